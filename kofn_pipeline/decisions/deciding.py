"""From a study's candidates to its table of choices, and the record of how they were made."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from .. import sql
from ..scenarios.formulas import labels_of_derived
from ..scenarios.points import Chunk
from ..scenarios.question import AT_BOUND, FEASIBLE, Choice, limits_of
from ..scenarios.survey import ValidPoints
from ..store.decision import Case, Decision, Design, Offer
from .answers import Answers
from .offers import offer_of
from .over import CASE, RANK, Choices, Ranking
from .trials import RunModel

TOLD_CASES = 20
_MOST_SEARCHED_AGAIN = 4096  # designs of one infeasible case, to find the nearest


class Deciding:
    def __init__(self, choice: Choice, valid: ValidPoints, answers: Answers) -> None:
        self._choice = choice
        self._valid = valid
        self._answers = answers
        candidates = answers.stored_schema()
        self._ranking = Ranking(choice, valid, candidates)
        self._choices = Choices(choice, valid, self._ranking.empty) if choice.over else None
        self.schema = self._choices.schema if self._choices else candidates
        self.given = self._choices.given if self._choices else valid.points.columns
        self._variables = [*(choice.over.columns if choice.over else ())]
        self._variables += [choice.between.name] if choice.between else []
        axes = valid.study.axes
        varying = {field.name for axis in axes if axis.size > 1 for field in axis.fields}
        self._keys = [name for name in self.given if name in varying]
        self._leaders = self._ranking.empty
        self._cases: list[Case] = []
        self._count = self._infeasible = self._at_bound = self._first_number = 0

    def rows(self, candidates: Iterable[Chunk], run: RunModel) -> Iterator[Chunk]:
        """The study's table. Take all of it, and then ask for the `decision`."""
        if self._choices:
            chunks = self._choices.rows(self._remembered(self._ranking.leaders(candidates)))
        else:
            chunks = iter(candidates)
        for chunk in chunks:
            self._note(chunk, run)
            yield chunk

    def decision(self, run: RunModel | None = None) -> Decision:
        """Given a way to `run` the model, it also holds the designs for a picture."""
        written = self._valid.study.spec.choose
        assert written is not None
        measures = [self._choice.objective]
        for text in self._choice.limits:
            comparison = sql.comparison_in(text)
            measures.append(comparison.left if comparison else "1")
        labels = self._valid.study.unit_labels
        units = [labels_of_derived({" ": text}, labels).get(" ") for text in measures]
        return Decision(
            goal=self._choice.goal,
            objective=written.objective,
            limits=limits_of(written),
            units=[unit.label if unit else None for unit in units],
            variables=self._variables,
            is_over_draws=self._choice.averages_draws,
            count=self._count,
            infeasible=self._infeasible,
            at_bound=self._at_bound,
            cases=self._cases,
            offer=self._offer(run) if run else None,
        )

    def _offer(self, run: RunModel) -> Offer | None:
        sample, judge = self._ranking.first_case, self._ranking.judge
        if self._answers.between and not self._choices:
            point = self._valid.build(np.array([self._first_number])).frame
            sample.add(self._answers.between.profile(point, run))
        if self._choices and sample.count and sample.rows[CASE][0] != self._first_number:
            return None  # the first case has no valid design
        offer = offer_of(sample, judge, self._variables, is_scan=not self._choices)
        if offer and self._choice.over and self._choice.between:
            # Each design was searched up to its limit, so they differ in their objective only.
            values = {name: offer.values[name] for name in self._choice.over.names}
            return replace(offer, values=values, limit=None, risk=[], bound=None)
        return offer

    def _remembered(self, leaders: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
        for self._leaders in leaders:
            yield self._leaders

    def _note(self, chunk: Chunk, run: RunModel) -> None:
        rows = chunk.frame
        if rows.height and not self._count:
            self._first_number = int(chunk.numbers[0])
        infeasible = (~rows[FEASIBLE]).arg_true()
        at_bound = rows[AT_BOUND].fill_null(False).arg_true()
        told = set(range(min(rows.height, TOLD_CASES - self._count)))
        told |= set(() if self._infeasible else infeasible.head(1))
        told |= set(() if self._at_bound else at_bound.head(1))
        self._cases += [self._case(rows[row], int(chunk.numbers[row]), run) for row in sorted(told)]
        self._count += rows.height
        self._infeasible += len(infeasible)
        self._at_bound += len(at_bound)

    def _case(self, row: pl.DataFrame, number: int, run: RunModel) -> Case:
        given = {name: row[name].item() for name in self._keys}
        leaders = self._leaders.filter(pl.col(CASE) == number).sort(RANK) if self._choices else row
        if not row[FEASIBLE].item():
            return Case(given, nearest=self._nearest(leaders, number, run))
        first, second = leaders.head(1), leaders.slice(1).filter(FEASIBLE)
        edges = dict(self._choice.over.edges) if self._choice.over else {}
        if between := self._choice.between:
            edges[between.name] = (between.low, between.high)
        on_edge = [name for name, bounds in edges.items() if row[name].item() in bounds]
        return Case(given, self._design(first), self._design(second), on_edge=on_edge)

    def _nearest(self, leaders: pl.DataFrame, number: int, run: RunModel) -> Design | None:
        if between := self._answers.between:  # its candidates hold nulls, so search again
            over = self._choice.over
            start, stop = over.first_number(number + np.arange(2)) if over else (number, number + 1)
            points = self._valid.build(np.arange(start, min(stop, start + _MOST_SEARCHED_AGAIN)))
            leaders = between.nearest(points.frame, run)
        excess = self._ranking.judge.scores(leaders).excess
        if np.isnan(excess).all() or np.nanmin(excess) < 0:  # such a one failed, or lacks draws
            return None
        return self._design(leaders[int(np.nanargmin(excess))])

    def _design(self, row: pl.DataFrame) -> Design | None:
        if row.is_empty():
            return None
        values = {name: row[name].item() for name in self._variables if name in row}
        return Design(values, *self._ranking.judge.standing(row))
