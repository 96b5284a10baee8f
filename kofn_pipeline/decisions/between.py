"""`between`: for each point of the grid, the best value of one variable."""

import numpy as np
import polars as pl

from .. import sql
from ..errors import InputError
from ..models.columns import Floats, Ints
from ..scenarios.question import AT_BOUND, FEASIBLE, Choice, Interval
from .judging import Judge
from .record import Scores
from .scan import COARSE, scan_of
from .search import Found, searched
from .trials import RunModel, Trials, Tried, spread


class Between:
    def __init__(self, choice: Choice, interval: Interval, trials: Trials) -> None:
        self._interval = interval
        self._trials = trials
        self._judge = Judge(choice, trials.schema)
        for text in () if interval.is_whole else choice.limits:
            self._refuse_equality(text)

    def answers(self, points: pl.DataFrame, run: RunModel) -> pl.DataFrame:
        """Whole rows at the best values; of nulls where none is feasible."""
        errors = np.full(points.height, None, dtype=object)
        best = self._search(points, run, errors).best
        edges = [self._interval.low, self._interval.high]
        feasible = pl.Series(FEASIBLE, ~np.isnan(best))
        return self._rows_at(points, best, run).with_columns(
            feasible,
            pl.when(feasible).then(pl.Series(np.isin(best, edges))).alias(AT_BOUND),
            error=pl.Series(errors.tolist(), dtype=pl.String),
        )

    def nearest(self, points: pl.DataFrame, run: RunModel) -> pl.DataFrame:
        """Whole rows at the values that come nearest to the limits."""
        found = self._search(points, run, np.full(points.height, None, dtype=object))
        return self._rows_at(points, found.nearest, run)

    def scanned(self, point: pl.DataFrame) -> pl.DataFrame:
        """The inputs that a search would first try, to be checked before any work."""
        scan = scan_of(self._interval, COARSE)
        repeated = point[np.zeros(len(scan), dtype=int)]
        return self._trials.valid(repeated, self._series(scan), kept=True).rows

    def profile(self, point: pl.DataFrame, run: RunModel) -> pl.DataFrame:
        """Whole rows along one point's scan. Of many whole numbers, a dozen do."""
        scan = scan_of(self._interval, COARSE)
        if self._interval.is_whole and len(scan) > COARSE // 2:
            scan = scan[np.linspace(0, len(scan) - 1, 12).astype(int)]
        repeated = point[np.zeros(len(scan), dtype=int)]
        return self._trials.at(repeated, self._series(scan), run, kept=True).rows

    def _search(self, points: pl.DataFrame, run: RunModel, errors: np.ndarray) -> Found:
        def score(x: Floats, cases: Ints) -> Scores:
            places, rows = self._trials.at(points[cases], self._series(x), run, kept=True)
            valid = self._judge.scores(rows)
            has_failed = rows["error"].is_not_null().to_numpy()
            failures = np.flatnonzero(has_failed)
            for row in failures[np.unique(cases[places[failures]], return_index=True)[1]].tolist():
                errors[cases[places[row]]] = errors[cases[places[row]]] or self._failure(rows, row)
            if len(places) == len(x) and not len(failures):
                return valid
            cost, excess = np.full((2, len(x)), np.nan)
            scores = Scores(cost, excess, np.zeros(len(x), dtype=bool))
            for every, some in zip(scores, valid, strict=True):
                every[places[~has_failed]] = some[~has_failed]
            return scores

        return searched(score, points.height, self._interval)

    def _failure(self, rows: pl.DataFrame, row: int) -> str:
        name = self._interval.name
        return f"the search could not try {name} = {rows[name][row]:g}: {rows['error'][row]}"

    def _rows_at(self, points: pl.DataFrame, x: Floats, run: RunModel) -> pl.DataFrame:
        found = np.flatnonzero(~np.isnan(x))
        places, rows = self._trials.at(points[found], self._series(x[found]), run, kept=False)
        return spread(Tried(found[places], rows), points.height)

    def _series(self, x: Floats) -> pl.Series:
        name = self._interval.name
        return pl.Series(name, x).cast(self._trials.schema[name])

    def _refuse_equality(self, text: str) -> None:
        comparison = sql.comparison_in(text)
        schema = self._trials.schema
        moving = self._trials.completion.made_from([self._interval.name])
        moving |= set(schema) - set(self._trials.inputs)
        reals = [name for name in sql.names_in(text) & moving if schema[name].is_float()]
        if comparison and comparison.operator == "=" and reals:
            raise InputError(
                f"subject_to: a real number is seldom exactly equal to another, as {text!r} asks. "
                f"Write <= or >=, and maximize or minimize {self._interval.name}."
            )
