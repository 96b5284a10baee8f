"""Uncertain inputs: one scrambled Sobol sequence, mapped through each input's quantiles."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy

from ..errors import InputError, located
from ..models.columns import Column, Field, Floats
from .axes import ListAxis, label_field
from .schema import DistributionSpec

DRAW = Field("draw", "int", Column("Number of the draw of the uncertain inputs"))

_PARAMETERS = {
    "uniform": ("low", "high"),
    "loguniform": ("low", "high"),
    "triangular": ("low", "mode", "high"),
    "normal": ("mean", "sd"),
    "lognormal": ("median", "error_factor"),
    "beta": ("alpha", "beta"),
}
_BITS = 30


def draw_axis(
    uncertain: Mapping[str, DistributionSpec], draws: int, seed: int, inputs: Mapping[str, Field]
) -> ListAxis:
    """All the draws, made once, so that they cannot depend on chunks or workers."""
    names = sorted(uncertain)
    sobol = scipy.stats.qmc.Sobol(len(names), bits=_BITS, rng=seed)
    # The middle of each cell, so that no draw lands on the end of its distribution.
    shares = sobol.random_base2(math.ceil(math.log2(draws)))[:draws] + 2.0 ** -(_BITS + 1)
    fields, columns = [DRAW], [np.arange(draws)]
    for name, share in zip(names, shares.T, strict=True):
        with located(f"uncertain.{name}"):
            field = inputs.get(name) or label_field(name, [0.0])
            if field.kind != "float":
                raise InputError(f"{name} is {field.domain}; only real inputs can be drawn.")
            fields.append(field)
            columns.append(field.coerce(_quantiles(uncertain[name], field, share)))
    return ListAxis(fields, columns)


def _quantiles(spec: DistributionSpec, field: Field, share: Floats) -> Floats:
    law = _law(spec)
    low, high = law.support() if spec.low is None or spec.high is None else (spec.low, spec.high)
    if spec.truncate:
        low, high = max(low, spec.truncate[0]), min(high, spec.truncate[1])
    # Whichever tail is the smaller keeps its accuracy under a far truncation.
    upper = law.cdf(low) > 0.5
    first, last = law.sf([low, high]) if upper else law.cdf([low, high])
    if not low < high or first == last:
        raise InputError(f"truncate = {spec.truncate} leaves nothing of the distribution.")
    least, most = field.limits
    if low < least or high > most:
        raise InputError(
            f"this {spec.distribution} distribution runs from {low:g} to {high:g}, but "
            f"{field.name} must be {field.domain}. Add truncate = [{least:g}, {most:g}]."
        )
    values = (law.isf if upper else law.ppf)(first + share * (last - first))
    return np.clip(values, np.nextafter(low, high), np.nextafter(high, low))


def _law(spec: DistributionSpec) -> Any:
    wanted = _PARAMETERS[spec.distribution]
    given = spec.model_dump(exclude={"distribution", "truncate"}, exclude_none=True)
    if set(given) != set(wanted):
        raise InputError(
            f"a {spec.distribution} distribution takes {', '.join(wanted)}; "
            f"this one has {', '.join(given) or 'none'}."
        )
    stats = scipy.stats
    match spec.distribution, [given[name] for name in wanted]:
        case "uniform", [low, high] if low < high:
            return stats.uniform(low, high - low)
        case "loguniform", [low, high] if 0 < low < high:
            return stats.loguniform(low, high)
        case "triangular", [low, mode, high] if low <= mode <= high and low < high:
            return stats.triang((mode - low) / (high - low), low, high - low)
        case "normal", [mean, sd]:
            return stats.norm(mean, sd)
        case "lognormal", [median, error_factor]:
            return stats.lognorm(math.log(error_factor) / scipy.special.ndtri(0.95), scale=median)
        case "beta", [alpha, beta]:
            return stats.beta(alpha, beta)
    order = ("0 < " if spec.distribution == "loguniform" else "") + " < ".join(wanted)
    raise InputError(f"a {spec.distribution} distribution needs {order}.")
