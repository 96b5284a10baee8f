"""`over`: each case's best design, from the candidates as they stream by in grid order."""

from collections.abc import Iterable, Iterator

import numpy as np
import polars as pl

from ..errors import located
from ..scenarios.points import Chunk, Points
from ..scenarios.question import AT_BOUND, FEASIBLE, Choice
from ..scenarios.survey import ValidPoints
from .averaging import DESIGN, IS_WHOLE, Averager
from .judging import Judge
from .offers import Sample

CASE = " case"
RANK = " rank"  # 0 for a case's best design, or its nearest; 1 for the runner-up
_MERIT = " merit"
_FAILURES = " failures"
_CASES_AT_ONCE = 1 << 17


class Ranking:
    """The two leading designs of each case. With no `over`, each point is a case."""

    def __init__(self, choice: Choice, valid: ValidPoints, schema: pl.Schema) -> None:
        self._choice = choice
        self._draws = valid.study.spec.draws
        with located(valid.study.place):
            self._averager = (
                Averager(choice, valid.points, schema) if choice.averages_draws else None
            )
            self.judge = self._averager.judge if self._averager else Judge(choice, schema)
        self.first_case = Sample()
        self.empty = self._ranked(self._scored(self._designs_of(pl.DataFrame(schema=schema))))

    def leaders(self, candidates: Iterable[Chunk]) -> Iterator[pl.DataFrame]:
        """No case is split between two frames."""
        pending = self.empty
        first = None
        for designs in self._whole_designs(candidates):
            first = designs[CASE][0] if first is None else first
            if designs[CASE][0] == first:
                self.first_case.add(designs.filter(pl.col(CASE) == first))
            ranked = self._ranked(pl.concat([pending.drop(RANK), self._scored(designs)]))
            is_last = ranked[CASE] == ranked[CASE][-1]
            pending = ranked.filter(is_last)
            yield ranked.filter(~is_last)
        yield pending

    def _whole_designs(self, candidates: Iterable[Chunk]) -> Iterator[pl.DataFrame]:
        pending = None
        for chunk in candidates:
            if chunk.frame.is_empty():
                continue
            if not self._averager:
                yield self._designs_of(chunk.frame, chunk.numbers)
                continue
            rows = chunk.frame.with_columns(pl.Series(DESIGN, chunk.numbers // self._draws))
            rows = rows if pending is None else pl.concat([pending, rows])
            is_last = rows[DESIGN] == rows[DESIGN][-1]
            pending = rows.filter(is_last)
            if pending.height < rows.height:
                yield self._designs_of(rows.filter(~is_last))
        if pending is not None:
            yield self._designs_of(pending)

    def _designs_of(self, rows: pl.DataFrame, numbers: np.ndarray | None = None) -> pl.DataFrame:
        numbers = np.arange(0) if numbers is None else numbers
        if self._averager:
            rows = rows if DESIGN in rows else rows.with_columns(pl.Series(DESIGN, numbers))
            rows = self._averager.designs(rows)
            numbers = rows[DESIGN].to_numpy() * self._draws
        over = self._choice.over
        return rows.with_columns(pl.Series(CASE, over.case_of(numbers) if over else numbers))

    def _scored(self, designs: pl.DataFrame) -> pl.DataFrame:
        scores = self.judge.scores(designs)
        has_failed = designs["error"].is_not_null().to_numpy()
        if self._averager:
            is_usable = designs[IS_WHOLE].to_numpy() & ~has_failed
            feasible = scores.feasible & is_usable
        else:
            feasible = designs[FEASIBLE].to_numpy()
            is_usable = ~has_failed
        shortfall = np.where(is_usable, scores.excess, np.nan)
        return designs.with_columns(
            pl.Series(FEASIBLE, feasible),
            pl.Series(_MERIT, np.where(feasible, scores.cost, shortfall)),
            pl.Series(_FAILURES, has_failed.astype(np.int64)),
        )

    def _ranked(self, designs: pl.DataFrame) -> pl.DataFrame:
        """The leader also carries the case's failures, and the first one's reason."""
        cases = designs[CASE].to_numpy()
        # A stable sort, so ties go to the first in grid order. NaN sorts last.
        order = np.lexsort((designs[_MERIT].to_numpy(), ~designs[FEASIBLE].to_numpy(), cases))
        rank = np.arange(len(cases)) - np.searchsorted(cases, cases)
        if designs[_FAILURES].sum():
            designs = designs.with_columns(
                pl.col(_FAILURES).sum().over(CASE), pl.col("error").drop_nulls().first().over(CASE)
            )
        leaders = designs[order[rank < 2]].with_columns(pl.Series(RANK, rank[rank < 2]))
        return leaders.with_columns(pl.col(_FAILURES) * (pl.col(RANK) == 0))


class Choices:
    """The study's own table: a row for each case, whether or not it has a feasible design."""

    def __init__(self, choice: Choice, valid: ValidPoints, leaders: pl.DataFrame) -> None:
        assert choice.over is not None
        self._over = choice.over
        self._has_search = choice.between is not None
        drawn = valid.points.drawn
        self._cases = Points(valid.study, to_choose=[*self._over.columns, *drawn])
        self.count = self._over.cases_in(valid.study.size)
        names = [name for name in leaders.columns if not name.startswith(" ")]
        self._found = [
            n for n in names if n not in [*self._cases.columns, FEASIBLE, AT_BOUND, "error"]
        ]
        self.given = [name for name in names if name in self._cases.columns]
        self._columns = [n for n in names if n in [*self.given, *self._found]]
        self._columns += [FEASIBLE, AT_BOUND, "error"]
        self._empty = leaders
        self.schema = self._rows(0, 0, leaders).frame.schema

    def rows(self, leaders: Iterable[pl.DataFrame]) -> Iterator[Chunk]:
        """Numbered by their cases."""
        done = 0
        for ranked in leaders:
            if ranked.height:
                yield from self._blocks(done, ranked[CASE][-1] + 1, ranked)
                done = ranked[CASE][-1] + 1
        yield from self._blocks(done, self.count, self._empty)

    def _blocks(self, start: int, stop: int, ranked: pl.DataFrame) -> Iterator[Chunk]:
        for first in range(start, stop, _CASES_AT_ONCE):
            yield self._rows(first, min(first + _CASES_AT_ONCE, stop), ranked)

    def _rows(self, start: int, stop: int, ranked: pl.DataFrame) -> Chunk:
        numbers = self._over.first_number(np.arange(start, stop))
        given = self._cases.valid(numbers)
        cases = self._over.case_of(given.numbers)
        is_edge = [pl.col(name).is_in(edges) for name, edges in self._edges().items()]
        is_edge += [pl.col(AT_BOUND)] if self._has_search else []
        error = pl.format("{} of its designs failed. The first: {}", _FAILURES, "error")
        best = ranked.filter(pl.col(RANK) == 0).select(
            CASE,
            FEASIBLE,
            *(pl.when(FEASIBLE).then(pl.col(name)).alias(name) for name in self._found),
            pl.when(FEASIBLE).then(pl.any_horizontal(False, *is_edge)).alias(AT_BOUND),
            error=error,
        )
        rows = pl.DataFrame([*(given.frame[name] for name in self.given), pl.Series(CASE, cases)])
        rows = rows.join(best, on=CASE, how="left", maintain_order="left")
        return Chunk(rows.with_columns(pl.col(FEASIBLE).fill_null(False))[self._columns], cases)

    def _edges(self) -> dict[str, list[float]]:
        schema = self._empty.schema
        return {
            name: [int(edge) if schema[name].is_integer() else edge for edge in edges]
            for name, edges in self._over.edges.items()
        }
