"""The log-likelihood of several tables of records at once.

Ages are in units of each table's oldest. The parameters are a = log(rate · oldest) and
b = log(shape). Each table is a row of the matrices, padded with ages of no weight.
"""

from collections.abc import Sequence

import numpy as np

from kofn_pipeline import Floats, Ints
from kofn_pipeline.numerics import LIFETIMES, blocks

from .lives import Lives

_ALONE = 1 << 15


class Likelihood:
    def __init__(self, tables: Sequence[Lives], law: str, width: int) -> None:
        self._law = LIFETIMES[law]
        self._width = width
        self.failures = np.array([lives.failures for lives in tables], dtype=float)
        self.log_oldest = np.log([lives.oldest for lives in tables])
        self._exact, self._exact_counts = self._logs([lives.exact for lives in tables])
        self._survived, self._survived_counts = self._logs([lives.survived for lives in tables])
        self._has_intervals = any(lives.intervals.size for lives in tables)
        self._after, _ = self._logs([lives.intervals[::2] for lives in tables])
        self._before, self._interval_counts = self._logs([lives.intervals[1:] for lives in tables])
        self._is_weibull = law in ("weibull", "exponential") and not self._has_intervals
        self._log_ages = (self._exact * self._exact_counts).sum(axis=1)
        # From the density of u = log(rate · t) to that of t.
        self.offset = -self._log_ages - self._exact_counts.sum(axis=1) * self.log_oldest

    def __call__(self, rows: Ints, a: Floats, b: Floats) -> Floats:
        """Less its `offset`. Each of `rows` has a row of a's and one of b's, and gets a matrix."""
        result = np.empty((len(rows), a.shape[1], b.shape[1]))
        of_block = self._of_weibull if self._is_weibull else self._of_any_law
        for block in blocks(len(rows), self._width * b.shape[1]):
            result[block] = of_block(rows[block], a[block, :, None], np.exp(b[block, None, :]))
        return np.where(np.isfinite(result), result, -np.inf)

    def _of_weibull(self, rows: Ints, a: Floats, shape: Floats) -> Floats:
        """Σ t^shape serves every rate."""
        powers = sum(
            np.einsum("rbm,rm->rb", np.exp(shape.mT * logs[rows, None, some]), counts[rows, some])
            for logs, counts in (
                (self._exact, self._exact_counts),
                (self._survived, self._survived_counts),
            )
            for some in blocks(logs.shape[1], 4)
        )
        failures, log_ages = self.failures[rows, None, None], self._log_ages[rows, None, None]
        cumulative = np.exp(shape * a) * np.expand_dims(powers, 1)
        return failures * (np.log(shape) + shape * a) + shape * log_ages - cumulative

    def _of_any_law(self, rows: Ints, a: Floats, shape: Floats) -> Floats:
        law, shape = self._law, shape[..., None]

        def ages(logs: Floats) -> Floats:
            return a[..., None] + logs[rows, None, None] + 0 * shape

        def total(terms: Floats, counts: Floats) -> Floats:
            weights = counts[rows, None, None]
            return np.where(weights != 0, terms * weights, 0).sum(axis=-1)

        result = total(law.log_density(ages(self._exact), shape), self._exact_counts)
        result += total(law.survival(ages(self._survived), shape).log_p, self._survived_counts)
        if self._has_intervals:
            start, end = (law.survival(ages(logs), shape) for logs in (self._after, self._before))
            # From whichever tail is the smaller, so that neither underflows.
            late = start.log_p + np.log(-np.expm1(end.log_p - start.log_p))
            early = end.log_q + np.log(-np.expm1(start.log_q - end.log_q))
            result += total(np.where(end.q < 0.5, early, late), self._interval_counts)
        return result

    def _logs(self, columns: Sequence[Sequence[Floats] | Floats]) -> tuple[Floats, Floats]:
        longest = max(len(counts) for _, counts in columns)
        # A table this wide is never fitted with others, so it needs no common width.
        width = max(longest, 1) if self._width > _ALONE or not longest else self._width
        logs, weights = np.zeros((2, len(columns), width))
        for row, (ages, counts) in enumerate(columns):
            logs[row, : len(ages)] = np.log(ages) - self.log_oldest[row]
            weights[row, : len(ages)] = counts
        return logs, weights
