"""One row for each design, from its rows for all the draws."""

import polars as pl

from .. import sql
from ..errors import located
from ..scenarios.points import Points
from ..scenarios.question import Choice
from .judging import Judge

DESIGN = " design"
IS_WHOLE = " has every draw"


class Averager:
    """A number becomes its mean, and a truth holds if it does in every draw.

    A null in any draw gives null: a mean of the other draws would be biased.
    """

    def __init__(self, choice: Choice, points: Points, schema: pl.Schema) -> None:
        study = points.study
        self._schema = pl.Schema({name: kind for name, kind in schema.items() if name != "draw"})
        drawn = set(points.drawn)
        self._varying = [n for n in self._schema if n in drawn or n not in points.columns]
        self._varying.remove("error")
        is_thinned = bool(sql.names_in(study.where or "") & drawn)
        self._least_draws = 1 if is_thinned else study.spec.draws
        self._calls: dict[str, str] = {}
        self._rewritten: dict[str, str] = {}
        with located("choose"):
            for text in [choice.objective, *choice.limits]:
                comparison = sql.comparison_in(text)
                for part in (comparison.left, comparison.right) if comparison else (text,):
                    self._rewritten[part] = self._summary_of(part)
            empty = pl.DataFrame(schema={**schema, DESIGN: pl.Int64})
            self.schema = self.designs(empty).schema
        self.judge = Judge(choice, self.schema, self._rewrite)

    def designs(self, draws: pl.DataFrame) -> pl.DataFrame:
        """`draws` has the column DESIGN, in rising order."""
        constant = [name for name in self._schema if name not in [*self._varying, "error"]]
        designs = draws.group_by(DESIGN, maintain_order=True).agg(
            *(pl.col(name).first() for name in constant),
            *(_summary(name, self._schema[name]) for name in self._varying),
            pl.col("error").drop_nulls().first(),
            (pl.len() >= self._least_draws).alias(IS_WHOLE),
        )
        if self._calls:
            calls = ", ".join(f"{call} as {sql.quote(name)}" for name, call in self._calls.items())
            query = f'select {calls} from draws group by "{DESIGN}" order by "{DESIGN}"'
            with sql.explained(", ".join(self._calls.values())):
                sums = sql.planned(query, {"draws": sql.as_floats(draws.lazy())}).collect()
            designs = designs.with_columns(
                self._unless_null(designs, sums[name], call) for name, call in self._calls.items()
            )
        return designs

    def _unless_null(self, designs: pl.DataFrame, values: pl.Series, call: str) -> pl.Expr:
        if any(word in call.lower() for word in ("coalesce", "null")):  # its author saw to them
            return pl.lit(values)
        used = [
            pl.col(name).is_not_null() for name in sql.names_in(call) if name in designs.columns
        ]
        return pl.when(pl.all_horizontal(True, *used)).then(values).alias(values.name)

    def _rewrite(self, text: str) -> str:
        comparison = None if text in self._rewritten else sql.comparison_in(text)
        if comparison:
            left, right = self._rewritten[comparison.left], self._rewritten[comparison.right]
            return f"({left}) {comparison.operator} ({right})"
        return self._rewritten[text]

    def _summary_of(self, text: str) -> str:
        """The mean of an expression is not the expression of the means."""
        if not sql.has_aggregate(text) and sql.names_in(text) & set(self._varying):
            empty = pl.DataFrame(schema=self._schema)
            (values,) = sql.values_of([sql.expression(text, self._schema)], empty)
            text = f"avg({text})" if values.dtype.is_numeric() else text
        return sql.without_aggregates(text, self._calls)


def _summary(name: str, kind: pl.DataType) -> pl.Expr:
    column = pl.col(name)
    if kind == pl.String:
        return pl.when(column.n_unique() == 1).then(column.first())
    summary = column.all() if kind == pl.Boolean else column.mean()
    return pl.when(column.null_count() == 0).then(summary)
