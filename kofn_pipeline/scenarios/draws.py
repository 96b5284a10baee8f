"""Uncertain inputs: one scrambled Sobol sequence, mapped through each input's quantiles."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from ..errors import InputError, located
from ..models.columns import Column, Field, Floats
from ..models.given import given_for, note_units, plain
from ..units.ledger import Ledger, Mention, Units
from .axes import ListAxis, label_field, variable_field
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
_IN_THE_INPUTS_UNIT = ("low", "high", "mode", "mean", "sd", "median")
_BITS = 30


@dataclass
class Uncertain:
    """One drawn input or variable."""

    field: Field
    spec: DistributionSpec
    is_input: bool

    @classmethod
    def read(cls, name: str, spec: DistributionSpec, field: Field | None) -> "Uncertain":
        own = field or variable_field(name, [*_measured(spec).values(), 0.0])
        own = own if own.numeric or field else label_field(name, [0.0])
        if own.kind != "float":
            raise InputError(f"{name} is {own.domain}; only real inputs can be drawn.")
        return cls(own, spec, field is not None)

    def note_units(self, ledger: Ledger) -> None:
        field = self.field
        given = given_for(field, list(_measured(self.spec).values()))
        note_units(ledger, field.name, field, given, is_input=self.is_input)
        has_no_scale = self.spec.frozen is not None or self.spec.distribution == "beta"
        if has_no_scale and field.column.dimension and not field.column.unit:
            ledger.add(Mention(field.name, field.column.dimension, None))

    def quantiles(self, shares: Floats, units: Units) -> Floats:
        measured = _measured(self.spec)
        numbers = plain(self.field, given_for(self.field, list(measured.values())), units).tolist()
        values = dict(zip(measured, numbers, strict=True))
        ends = [values.pop("from", -math.inf), values.pop("to", math.inf)]
        law = self.spec.frozen or _law(self.spec.model_copy(update=values))
        if self.spec.frozen:
            _check_frozen(law)
        low, high = (values["low"], values["high"]) if "low" in values else law.support()
        low, high = max(low, ends[0]), min(high, ends[1])
        # Whichever tail is the smaller keeps its accuracy under a far truncation.
        upper = law.cdf(low) > 0.5
        first, last = law.sf([low, high]) if upper else law.cdf([low, high])
        if not low < high or first == last:
            raise InputError(f"truncate = {self.spec.truncate} leaves nothing of the distribution.")
        least, most = self.field.limits
        if low < least or high > most:
            cure = f"Add truncate = [{least:g}, {most:g}]."
            raise InputError(
                f"this {self.spec.distribution} distribution runs from {low:g} to {high:g}, but "
                f"{self.field.name} must be {self.field.domain}. "
                + ("Use one that stays within." if self.spec.frozen else cure)
            )
        drawn = (law.isf if upper else law.ppf)(first + shares * (last - first))
        return np.clip(drawn, np.nextafter(low, high), np.nextafter(high, low))


def draw_axis(uncertain: Mapping[str, Uncertain], draws: int, seed: int, units: Units) -> ListAxis:
    """All the draws, made once, so that they cannot depend on chunks or workers."""
    names = sorted(uncertain)
    sobol = scipy.stats.qmc.Sobol(len(names), bits=_BITS, rng=seed)
    # The middle of each cell, so that no draw lands on the end of its distribution.
    shares = sobol.random_base2(math.ceil(math.log2(draws)))[:draws] + 2.0 ** -(_BITS + 1)
    fields = [DRAW]
    columns = [np.arange(draws)]
    for name, share in zip(names, shares.T, strict=True):
        with located(f"uncertain.{name}"):
            fields.append(uncertain[name].field)
            columns.append(fields[-1].coerce(uncertain[name].quantiles(share, units)))
    return ListAxis(fields, columns)


def _check_frozen(law: Any) -> None:
    if not hasattr(law, "pdf"):
        raise InputError("only a continuous distribution can be drawn from. Sweep the values.")
    if np.ndim(law.support()[0]) or np.isnan(law.support()[0]):
        raise InputError("its parameters must be single, valid numbers.")


def _measured(spec: DistributionSpec) -> dict[str, Any]:
    """The parameters that may have a unit, with the ends of `truncate`."""
    values = {name: getattr(spec, name) for name in _IN_THE_INPUTS_UNIT}
    values |= dict(zip(("from", "to"), spec.truncate or (), strict=False))
    return {name: value for name, value in values.items() if value is not None}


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
        case _, values if not np.isfinite(values).all():
            raise InputError(f"a {spec.distribution} distribution needs finite numbers.")
        case "uniform", [low, high] if low < high:
            return stats.uniform(low, high - low)
        case "loguniform", [low, high] if 0 < low < high:
            return stats.loguniform(low, high)
        case "triangular", [low, mode, high] if low <= mode <= high and low < high:
            return stats.triang((mode - low) / (high - low), low, high - low)
        case "normal", [mean, sd] if sd > 0:
            return stats.norm(mean, sd)
        case "lognormal", [median, error_factor] if median > 0:
            return stats.lognorm(math.log(error_factor) / scipy.special.ndtri(0.95), scale=median)
        case "beta", [alpha, beta]:
            return stats.beta(alpha, beta)
    needs = {"normal": "0 < sd", "lognormal": "0 < median", "loguniform": "0 < low < high"}
    needed = needs.get(spec.distribution, " < ".join(wanted))
    raise InputError(f"a {spec.distribution} distribution needs {needed}.")
