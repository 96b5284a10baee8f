"""Points from a model's declared domain, edges included."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..models.columns import Field
from ..models.declaration import Model
from ..models.drafts import draft_from
from ..models.given import default_of
from ..models.laws import LAWS, has_a_life
from ..models.requirements import ALL_MET
from ..models.tables import Table, table_array
from ..numerics.lifetimes import OWN_LAWS, Lifetime
from ..units.ledger import Units

# Where a domain is open or vast, the sample keeps to sizes at which any model is quick.
_WHOLE_SPAN = 30
_NEAR_EDGE = 1e-3
_OVERSAMPLING = 200
_TABLES = 4

Points = dict[str, NDArray[Any]]


def sample(model: Model, size: int, seed: int) -> Points:
    """Up to `size` points that meet the model's `requires` and pass its precheck."""
    rng = np.random.default_rng(seed)
    count = min(size * _OVERSAMPLING, max(size * 4, 20_000))
    return _valid(
        model, {name: _values(spec, count, rng) for name, spec in model.inputs.items()}, size
    )


def at_bounds(model: Model, points: Points) -> Iterator[Points]:
    """For each end of each input's domain, however far out, a sampled point moved onto it."""
    for name, spec in model.inputs.items():
        for bound in (spec.column.ge, spec.column.le):
            if bound is not None and math.isfinite(bound) and bound not in points[name]:
                moved = _valid(model, points | {name: spec.coerce([bound] * len(points[name]))}, 1)
                if len(moved[name]):
                    yield moved


def _valid(model: Model, points: Points, size: int) -> Points:
    count = len(next(iter(points.values())))
    valid = model.requirements.first_unmet(points, count) == ALL_MET
    kept: list[int] = []
    for row in np.flatnonzero(valid)[: size * 20]:
        with suppress(InputError):
            model.run_precheck({name: values[row : row + 1] for name, values in points.items()})
            kept.append(row)
        if len(kept) == size:
            break
    return {name: values[kept] for name, values in points.items()}


def _values(spec: Field, count: int, rng: np.random.Generator) -> NDArray[Any]:
    column = spec.column
    null = rng.random(count) < (0.25 if column.optional else 0)
    if spec.kind == "table":
        tables = [_example(spec, rows) for rows in column.examples] or [
            _table(spec, rng) for _ in range(_TABLES)
        ]
        return np.where(
            null, table_array([None]), table_array(tables)[rng.integers(len(tables), size=count)]
        )
    special = [*column.examples, *([] if column.default is None else [default_of(spec, Units())])]
    if spec.kind == "bool":
        values = rng.random(count) < 0.5
    elif spec.kind == "string":
        choices = OWN_LAWS if column.choices is LAWS else column.choices  # others have own checks
        values = rng.choice(list(choices or special or ["a", "b"]), count)
    else:
        inside, edges = _numbers(spec, count, rng)
        values = np.where(rng.random(count) < 0.3, rng.choice([*edges, *special], count), inside)
    return spec.coerce(np.ma.MaskedArray(values, null))


def _numbers(spec: Field, count: int, rng: np.random.Generator) -> tuple[NDArray[Any], list[float]]:
    column = spec.column
    low, high = spec.limits
    if spec.kind == "int":
        first = low if math.isfinite(low) else min(high, _WHOLE_SPAN) - 2 * _WHOLE_SPAN
        whole = np.arange(math.floor(first), math.ceil(min(high, first + 1000)) + 1)
        whole = whole[spec.within_bounds(whole)]
        usual = whole[: (2 if math.isinf(low) else 1) * _WHOLE_SPAN]
        return rng.choice(usual, count), [whole[0], whole[-1] if len(whole) <= 200 else usual[-1]]
    near = _NEAR_EDGE * min(high - low, 1)
    edges = (
        [low, low + near] * math.isfinite(low)
        + [high, high - near] * (high - low <= 100)
        + [0.0, 1.0]
    )
    if high - low <= 100:
        inside = rng.uniform(low, high, count)
    else:
        distance = 10 ** rng.uniform(-2, 1.3, count)
        if math.isfinite(low):
            inside = low + distance
        else:
            inside = (
                high - distance if math.isfinite(high) else distance * rng.choice([-1, 1], count)
            )
            edges += [high] * math.isfinite(high)
        # Whole values too: they are what meets a condition such as k = floor(k).
        whole = np.ceil(inside)
        inside = np.where((rng.random(count) < 0.3) & spec.within_bounds(whole), whole, inside)
    edges += [math.inf] * column.infinite + [inside[0]]
    return inside, [edge for edge in edges if spec.within_bounds(np.array([edge]))[0]]


def _example(spec: Field, rows: Any) -> Table:
    table = draft_from(spec, rows).in_units(spec.table_fields, Units())
    if not isinstance(table, Table):
        raise InputError(f"an example of {spec.name} has a variable in a cell. Give a number.")
    return table


def _table(spec: Field, rng: np.random.Generator) -> Table:
    rows = int(rng.integers(1, 6))
    cells = {column.name: _values(column, rows, rng).tolist() for column in spec.table_fields}
    if has_a_life(spec.table_fields):
        cells["shape"] = [shape and max(shape, Lifetime.least_shape) for shape in cells["shape"]]
    return Table(spec.table_fields, cells)
