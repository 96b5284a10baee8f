"""A model's `requires`: the conditions that a combination of inputs must meet."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .. import sql
from ..errors import located
from ..sql.plain import Cells, Test, plain_condition
from .columns import Field, Ints
from .series import to_series

if TYPE_CHECKING:
    import polars as pl

ALL_MET = -1
_FEW_POINTS = 4096  # of a frame: for more, Polars is the quicker
_IS_NULL = re.compile(r"(?:^|(?<=\()|(?<= and )|(?<= or ))\w+ is (?:not )?null\b")


class Requirements:
    def __init__(self, model: str, advice: Mapping[str, str], inputs: Mapping[str, Field]) -> None:
        self._model = model
        self._advice = advice
        self._inputs = inputs

    @cached_property
    def names(self) -> list[str]:
        """The inputs that the conditions look at."""
        with located(f"{self._model} has a faulty `requires`"):
            mentioned = set().union(*map(sql.names_in, self._advice))
        return [name for name in self._inputs if name in mentioned]

    @cached_property
    def compared(self) -> set[str]:
        """Those whose values matter, and not only whether they are given."""
        texts = (_IS_NULL.sub("true", text) for text in self._advice)
        return set(self.names) & set().union(*map(sql.names_in, texts))

    def apart_from(self, names: Collection[str]) -> Requirements:
        """Those conditions that mention none of these."""
        if not names:
            return self
        rest = {k: v for k, v in self._advice.items() if sql.names_in(k).isdisjoint(names)}
        return Requirements(self._model, rest, self._inputs)

    def ask_for_whole(self, name: str) -> bool:
        """Whether a real input must, at least at times, be a whole number."""
        return any(f"{name} = floor({name})" in text for text in self._advice)

    def first_unmet(self, points: Mapping[str, NDArray[Any] | pl.Series], count: int) -> Ints:
        """For each point, the number of the first condition that it breaks, or ALL_MET."""
        unmet = np.full(count, ALL_MET)
        for number, met in reversed(list(enumerate(self._verdicts(points, count)))):
            unmet[~met] = number
        return unmet

    def explain(self, number: int) -> str:
        condition, advice = list(self._advice.items())[number]
        rule = f"{self._model} requires `{condition}`."
        return f"{advice} ({rule})" if advice else rule

    def _verdicts(self, points: Mapping[str, Any], count: int) -> list[NDArray[np.bool_]]:
        are_arrays = all(isinstance(points[name], np.ndarray) for name in self.names)
        if self._plain_tests is not None and (are_arrays or count <= _FEW_POINTS):
            cells = {name: _cells(points[name]) for name in self.names}
            return [np.broadcast_to(test(cells), count) for test in self._plain_tests]
        import polars as pl

        columns = [
            to_series(self._inputs[name], values) if isinstance(values, np.ndarray) else values
            for name, values in ((name, points[name]) for name in self.names)
        ]
        frame = pl.DataFrame(columns) if columns else pl.DataFrame(height=count)
        return [met.to_numpy() for met in sql.values_of(self._conditions, frame)]

    @cached_property
    def _plain_tests(self) -> list[Test] | None:
        """If all of the conditions are plain."""
        kinds = {n: "number" if spec.numeric else spec.kind for n, spec in self._inputs.items()}
        tests = [test for text in self._advice if (test := plain_condition(text, kinds))]
        return tests if len(tests) == len(self._advice) else None

    @cached_property
    def _conditions(self) -> list[pl.Expr]:
        import polars as pl

        schema = pl.Schema({name: spec.dtype for name, spec in self._inputs.items()})
        with located(f"{self._model} has a faulty `requires`"):
            return [sql.condition(text, schema) for text in self._advice]


def _cells(values: NDArray[Any] | pl.Series) -> Cells:
    if not isinstance(values, np.ndarray):
        if not values.has_nulls():
            return Cells(values.to_numpy(), np.False_)
        if values.null_count() == len(values):
            return Cells(np.nan, np.True_)
        return Cells(values.to_numpy(), values.is_null().to_numpy())
    if values.dtype == object:  # of tables
        return Cells(values, np.equal(values, None))  # type: ignore[call-overload]
    return Cells(np.ma.getdata(values), np.ma.getmaskarray(values))
