"""A design's cost, and how it stands to each limit."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import polars as pl

from .. import sql
from ..errors import InputError, located
from ..models.columns import Floats
from ..scenarios.question import OBJECTIVE, Choice
from ..store.decision import Standing
from .record import Scores


class _Limit(NamedTuple):
    holds: pl.Expr
    operator: str = ""  # none, unless it compares two numbers
    sides: tuple[pl.Expr, ...] = ()


class Judge:
    """`rewrite` is applied to the objective, to each side of a comparison, and to other limits."""

    def __init__(
        self, choice: Choice, schema: pl.Schema, rewrite: Callable[[str], str] = str
    ) -> None:
        self._sign = 1 if choice.goal == "minimize" else -1
        self._schema = schema
        self._rewrite = rewrite
        with located(OBJECTIVE):
            objective = self._number(choice.objective)
            if objective is None:
                raise InputError(f"{choice.objective!r} is not a number, so nothing is best at it.")
        self._objective = objective
        self._limits = []
        for text in choice.limits:
            with located("subject_to"):
                self._limits.append(self._limit(text))

    def scores(self, designs: pl.DataFrame) -> Scores:
        columns = iter(self._values(designs))
        cost = self._sign * _floats(next(columns))
        feasible = ~np.isnan(cost)
        excess = np.full(len(cost), -np.inf if self._limits else -1.0)
        for limit in self._limits:
            holds = next(columns).to_numpy()
            own = np.where(holds, -np.inf, 1.0)
            if limit.sides:
                left, right = _floats(next(columns)), _floats(next(columns))
                # In SQL, NaN is greater than any number.
                holds = holds & ~np.isnan(left) & ~np.isnan(right)
                own = _excess(left, limit.operator, right)
            feasible &= holds
            excess = np.maximum(excess, own)
        return Scores(cost, np.where(np.isnan(cost), np.nan, excess), feasible)

    def standing(self, design: pl.DataFrame) -> tuple[float | None, list[Standing]]:
        """One design's objective, and where it stands to each limit."""
        values = iter(column.item() for column in self._values(design))
        objective = next(values)
        return objective, [
            Standing(next(values), *(next(values) for _ in limit.sides)) for limit in self._limits
        ]

    def first_comparison(
        self, designs: pl.DataFrame
    ) -> tuple[pl.Series, int | None, pl.Series, pl.Series]:
        """The objective; and the place and the two sides of the first limit that has sides."""
        index = next((i for i, limit in enumerate(self._limits) if limit.sides), None)
        sides = (self._objective,) * 2 if index is None else self._limits[index].sides
        objective, left, right = sql.values_of([self._objective, *sides], designs)
        return objective, index, left, right

    def _values(self, designs: pl.DataFrame) -> list[pl.Series]:
        parts = [part for limit in self._limits for part in (limit.holds, *limit.sides)]
        return sql.values_of([self._objective, *parts], designs)

    def _limit(self, text: str) -> _Limit:
        comparison = sql.comparison_in(text)
        if comparison:
            left, right = self._number(comparison.left), self._number(comparison.right)
            if left is not None and right is not None:
                sides = (f"({self._rewrite(side)})" for side in (comparison.left, comparison.right))
                holds = sql.condition(comparison.operator.join(sides), self._schema)
                return _Limit(holds, comparison.operator, (left, right))
        return _Limit(sql.condition(self._rewrite(text), self._schema))

    def _number(self, text: str) -> pl.Expr | None:
        expression = sql.expression(self._rewrite(text), self._schema)
        (values,) = sql.values_of([expression], pl.DataFrame(schema=self._schema))
        return expression.cast(pl.Float64) if values.dtype.is_numeric() else None


def _floats(values: pl.Series) -> Floats:
    return values.to_numpy()


def _excess(left: Floats, operator: str, right: Floats) -> Floats:
    with np.errstate(all="ignore"):
        share = (left - right) / np.where((right == 0) | np.isinf(right), 1, np.abs(right))
    if operator == "=":
        return np.where(share == 0, -np.inf, np.abs(share))
    return share if "<" in operator else -share
