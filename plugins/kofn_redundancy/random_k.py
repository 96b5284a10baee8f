"""Equation (11), summed over the number j of survivors: R = Σ P(K ≤ j) · P(j survive).

With Poisson survivors, j is a Poisson count that is cut off at n, as in equation (27).
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kofn_pipeline import Bools, Floats, Ints, ModelError
from kofn_pipeline.numerics import (
    Chance,
    Lifetime,
    SystemLife,
    binomial_tails,
    blocks,
    log_choose,
)

from .demand import Demand
from .polynomials import MAX_TERMS, Polynomials
from .state import Landmarks, State

_SAFE_FROM_UNDERFLOW = 1e-250
_LOG_NEVER = -600  # a chance so small that a system's mean life could underflow
_LOG_LONG_DEAD = -1e4  # of a unit's chance to survive: past it, the system's density is 0
_LOG_CANCELS = -2000  # past this, Horner's sum and its factor would cancel too many digits
_LANDMARKS_PER_ROOT_K = 1.25
_ROUNDING = 1e-9


class _Survivors(NamedTuple):
    at: tuple[slice, slice]  # its place among the systems and ages that were asked for
    rows: Ints
    log_chance: Floats  # log P(j survive), as (systems, ages, j)


class RandomK:
    """Its tables have a row for each system, and a column for each j from 0 to the largest K."""

    def __init__(
        self, n: Ints, demand: Demand, law: Lifetime, shape: Floats, poisson_survivors: bool
    ) -> None:
        self._n = n[:, None]
        self._law = law
        self._shape = shape[:, None]
        self._poisson_survivors = poisson_survivors
        self._never_works = demand.beyond[:, None]

        log_exactly = np.pad(demand.log_mass, ((0, 0), (1, 0)), constant_values=-np.inf)
        self._j = np.arange(log_exactly.shape[1])
        self._log_enough = np.logaddexp.accumulate(log_exactly, axis=1)  # log P(K ≤ j)
        if (self._log_enough[:, -1] < _LOG_NEVER).any():
            raise ModelError("K always exceeds n, so the system never works. Raise n.")
        at_least = np.cumsum(np.exp(log_exactly)[:, ::-1], axis=1)[:, ::-1]
        self._too_few = np.pad(at_least[:, 1:], ((0, 0), (0, 1)))  # P(j < K ≤ n)
        # The mean number of critical units among j survivors that are enough.
        self._critical: Floats = np.nan_to_num(np.exp(log_exactly - self._log_enough) * self._j)
        self._log_ways = self._ways_to_survive()

    @cached_property
    def has_one_peak(self) -> Bools:
        """A binomial or Poisson mean turns no more often than what it averages (Karlin, 1968)."""
        highest_so_far = np.maximum.accumulate(self._critical, axis=1)
        highest_to_come = np.maximum.accumulate(self._critical[:, ::-1], axis=1)[:, ::-1]
        in_a_dip = self._critical < np.minimum(highest_so_far, highest_to_come) * (1 - _ROUNDING)
        return np.count_nonzero(in_a_dip, axis=1) == 0

    def state(self, rows: Ints, u: Floats) -> State:
        unit = self._law.survival(u, self._shape[rows])
        log_ample = self._log_more_than_any_k(rows, unit)
        log_critical, log_enough, log_too_few = self._by_horner(slice(3), rows, unit)
        log_works = np.logaddexp(log_enough, log_ample)
        found = np.stack([np.exp(log_works), np.exp(log_too_few), log_critical - log_works])
        systems, ages = np.nonzero(np.isnan(found).any(axis=0))
        if len(systems):
            at = (systems, ages, None)
            found[:, systems, ages] = self._state_by_logs(
                rows[systems], unit.take(at), log_ample[at]
            )[..., 0]
        reliability, unreliability, log_critical = found
        return State(
            np.minimum(reliability, 1),
            np.minimum(unreliability + self._never_works[rows], 1),
            log_critical,
            self._law.log_hazard(u, self._shape[rows]),
        )

    def _state_by_logs(self, rows: Ints, unit: Chance, log_ample: Floats) -> Floats:
        found = np.empty((3, *log_ample.shape))
        reliability, unreliability, log_critical = found
        for at, some, log_chance in self._survivors(rows, unit):
            # The terms of R, in units of the largest.
            log_terms = log_chance + self._log_enough[some, None]
            log_largest = np.maximum(log_terms.max(axis=2), log_ample[at])
            log_terms -= log_largest[..., None]
            terms = np.exp(log_terms)
            total = terms.sum(axis=2) + np.exp(log_ample[at] - log_largest)

            reliability[at] = np.exp(log_largest) * total
            unreliability[at] = (np.exp(log_chance) * self._too_few[some, None]).sum(axis=2)
            log_critical[at] = _log_sum(terms, log_terms, self._critical[some]) - np.log(total)
        return found

    def drop(self, rows: Ints, u: Floats, log_weight: Floats) -> Floats:
        return self._flow(rows, u, log_weight, is_cut_at_n=self._poisson_survivors)

    def rise(self, rows: Ints, u: Floats, log_weight: Floats) -> Floats:
        return self._flow(rows, u, log_weight, is_cut_at_n=False)

    def _flow(self, rows: Ints, u: Floats, log_weight: Floats, *, is_cut_at_n: bool) -> Floats:
        """The rate at which critical units fail."""
        unit = self._law.survival(u, self._shape[rows])
        # The weight, times a unit's hazard in u.
        log_scale = log_weight + self._law.log_density(u, self._shape[rows]) - unit.log_p
        result = np.exp(self._by_horner(slice(1), rows, unit)[0] + log_scale)
        systems, ages = np.nonzero(np.isnan(result))
        if len(systems):
            at = (systems, ages, None)
            by_logs = self._flow_by_logs(rows[systems], unit.take(at), log_scale[at], is_cut_at_n)
            result[systems, ages] = by_logs[:, 0]
        return np.where(unit.log_p < _LOG_LONG_DEAD, 0.0, result)

    def _by_horner(self, which: slice, rows: Ints, unit: Chance) -> Floats:
        """The logs of the sums for critical units, for R and for 1 − R; or NaN."""
        if self._poisson_survivors or len(self._j) > MAX_TERMS:
            return np.full((which.stop, *unit.p.shape), np.nan)
        log_none_survive = self._n[rows] * unit.log_q
        logs = self._polynomials.logs_at(which, rows, unit.log_p - unit.log_q) + log_none_survive
        return np.where(log_none_survive > _LOG_CANCELS, logs, np.nan)

    @cached_property
    def _polynomials(self) -> Polynomials:
        log_works = self._log_ways + self._log_enough
        sums = [
            log_works + np.log(self._critical),
            log_works,
            self._log_ways + np.log(self._too_few),
        ]
        usual_k = np.argmax(self._log_enough >= self._log_enough[:, -1:] - 1, axis=1)
        return Polynomials.of(np.array(sums), np.log(usual_k / (self._n[:, 0] + 1 - usual_k)))

    def _flow_by_logs(
        self, rows: Ints, unit: Chance, log_scale: Floats, is_cut_at_n: bool
    ) -> Floats:
        result = np.empty(log_scale.shape)
        for at, some, log_chance in self._survivors(rows, unit):
            terms = np.exp(log_chance + self._log_enough[some, None] + log_scale[at][..., None])
            result[at] = (terms * self._critical[some, None]).sum(axis=2)
            if is_cut_at_n:  # a count that falls from n + 1 to n enters the sum
                n = self._n[some]
                term_at_n = np.take_along_axis(terms, n[..., None], axis=2)[..., 0]
                result[at] -= n * unit.p[at] * term_at_n
        return result

    def landmarks(self) -> Landmarks:
        # In the arcsine of the surviving share, every K makes a step of the same width.
        largest_k = np.minimum(self._j[-1], self._n)
        first = np.arcsin(np.sqrt(largest_k / (self._n + 1)))
        last = np.arcsin(np.sqrt(1 / (self._n + 1)))
        count = 2 + int(_LANDMARKS_PER_ROOT_K * np.sqrt(self._j[-1]))
        k = (self._n + 1) * np.sin(first + (last - first) * np.linspace(0, 1, count)) ** 2
        ages, widths = SystemLife(self._n, k, self._law, self._shape).typical_age()
        return Landmarks(ages, widths[:, 0], widths[:, -1])

    def steepest_fall(self, rows: Ints, early: Floats, late: Floats) -> Floats:
        """P(j survive) falls no faster than the j-th power of a unit's chance to survive."""
        shape = self._shape[rows, 0]
        log_fall = self._law.survival(early, shape).log_p - self._law.survival(late, shape).log_p
        return self._j[-1] * log_fall

    def _ways_to_survive(self) -> Floats:
        """log C(n, j); for Poisson survivors, log(n^j / j!)."""
        if self._poisson_survivors:
            factors = np.log(self._n / np.maximum(self._j, 1))
            ways = np.cumsum(factors, axis=1) - np.log(self._n)
        else:
            ways = log_choose(self._n, np.minimum(self._j, self._n))
        return np.where(self._j <= self._n, ways, -np.inf)

    def _log_more_than_any_k(self, rows: Ints, unit: Chance) -> Floats:
        """The rest of the sum (11): more survivors than the tables have columns for."""
        n = self._n[rows]
        if (n < len(self._j)).all():
            return np.full(unit.p.shape, -np.inf)
        log_tail = binomial_tails(np.minimum(len(self._j), n), n, unit).log_at_least
        return np.where(n >= len(self._j), log_tail + self._log_enough[rows, -1:], -np.inf)

    def _survivors(self, rows: Ints, unit: Chance) -> Iterator[_Survivors]:
        ages = unit.p.shape[1]
        for down in blocks(len(rows), ages * len(self._j)):
            some = rows[down]
            n = self._n[some, None]
            for across in blocks(ages, len(self._j)):
                part = unit.take((down, across, None))
                if self._poisson_survivors:
                    log_rest_failed = -n * part.p
                else:
                    log_rest_failed = np.maximum(n - self._j, 0) * part.log_q
                log_chance = self._log_ways[some, None] + self._j * part.log_p + log_rest_failed
                yield _Survivors((down, across), some, log_chance)


def _log_sum(terms: Floats, log_terms: Floats, factors: Floats) -> Floats:
    """log Σ_j terms · factors, also for a system so young that the sum underflows."""
    total = (terms * factors[:, None]).sum(axis=2)
    result = np.log(total)
    systems, ages = np.nonzero(total <= _SAFE_FROM_UNDERFLOW)
    logs = log_terms[systems, ages] + np.log(factors[systems])
    largest = logs.max(axis=1)
    result[systems, ages] = largest + np.log(np.exp(logs - largest[:, None]).sum(axis=1))
    return result
