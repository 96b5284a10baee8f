"""A system's state at the age exp(u), for a fixed K and for a random one.

A method takes `rows`, which picks systems, and `u`, a matrix with a row of ages for each.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from kofn_pipeline import Bools, Floats, Ints, ModelError
from kofn_pipeline.numerics import Chance, Lifetime, binomial_tails, blocks, groups, log_choose

from .demand import Demand, demands, reach_of, theta_of
from .design import Design

# Past these, a log-probability is a difference of terms too large for the stated accuracy.
MAX_RANDOM_K = 1 << 15
MAX_SMALLER_SIDE = 2_000_000


class State(NamedTuple):
    reliability: Floats
    unreliability: Floats
    log_hazard: Floats


class System(Protocol):
    def state(self, rows: Ints, u: Floats) -> State: ...

    def drop(self, rows: Ints, u: Floats) -> Floats:
        """t · (−dR/du), whose integral is the mean life of the systems that fail."""

    def landmarks(self) -> tuple[Floats, Floats]:
        """Ascending ages u, close enough to follow R; and R's width in u at the first and last."""


class FixedK:
    """Equation (1): at least k of n units work."""

    def __init__(self, n: Ints, k: Floats, law: Lifetime, shape: Floats) -> None:
        self.n, self.k, self.law, self.shape = n, k.astype(int), law, shape

    def state(self, rows: Ints, u: Floats) -> State:
        n, k, shape = (x[rows][:, None] for x in (self.n, self.k, self.shape))
        tails = binomial_tails(k, n, self.law.survival(u, shape))
        # The system fails when it is down to k units and one of those fails.
        log_hazard = np.log(k) + tails.log_edge + self.law.log_hazard(u, shape)
        return State(tails.at_least, tails.below, log_hazard)

    def log_density(self, rows: Ints, u: Floats) -> Floats:
        """Of the log of the system's life, which is an order statistic."""
        n, k, shape = (x[rows][:, None] for x in (self.n, self.k, self.shape))
        unit = self.law.survival(u, shape)
        others = (k - 1.0) * unit.log_p + (n - k) * unit.log_q
        return others + self.law.log_density(u, shape) + self._log_ways[rows, None]

    def drop(self, rows: Ints, u: Floats) -> Floats:
        return np.exp(u + self.log_density(rows, u))

    def landmarks(self) -> tuple[Floats, Floats]:
        centre, width = typical_age(self.n[:, None], self.k[:, None], self.law, self.shape[:, None])
        return centre, np.hstack([width, width])

    @cached_property
    def _log_ways(self) -> Floats:
        if (np.minimum(self.k, self.n - self.k) > MAX_SMALLER_SIDE).any():
            raise ModelError(f"for an integral, k or n − k must be at most {MAX_SMALLER_SIDE:,}.")
        return np.log(self.k) + log_choose(self.n, self.k)


class RandomK:
    """Equation (11), summed over the number j of survivors: R = Σ P(K ≤ j) · P(j survive).

    With `poisson` the survivors are a Poisson count, cut off at n, as in equation (27).
    """

    def __init__(
        self, n: Ints, demand: Demand, law: Lifetime, shape: Floats, poisson: bool
    ) -> None:
        self.n, self.law, self.shape, self.poisson = n[:, None], law, shape[:, None], poisson
        log_mass = np.pad(demand.log_mass, ((0, 0), (1, 0)), constant_values=-np.inf)
        self.j = np.arange(log_mass.shape[1])
        self.log_enough = np.logaddexp.accumulate(log_mass, axis=1)
        if np.isneginf(self.log_enough[:, -1]).any():
            raise ModelError("K always exceeds n, so the system never works. Raise n.")
        from_j_on = np.cumsum(np.exp(log_mass)[:, ::-1], axis=1)[:, ::-1]
        self.too_few = np.pad(from_j_on[:, 1:], ((0, 0), (0, 1)))
        self.beyond = demand.beyond[:, None]
        # How many units' failure ends the system at j survivors, given that it works.
        self.critical = np.nan_to_num(self.j * np.exp(log_mass - self.log_enough))
        if poisson:
            ways = np.cumsum(np.log(self.n / np.maximum(self.j, 1)), axis=1) - np.log(self.n)
        else:
            ways = log_choose(self.n, np.minimum(self.j, self.n))
        self.log_ways = np.where(self.j <= self.n, ways, -np.inf)

    def state(self, rows: Ints, u: Floats) -> State:
        unit = self.law.survival(u, self.shape[rows])
        reliability, unreliability, log_critical = np.empty((3, *u.shape))
        last, n = self.j[-1], self.n[rows]
        log_more = binomial_tails(np.minimum(last + 1, n), n, unit).log_at_least
        log_more = np.where(n > last, log_more + self.log_enough[rows, -1:], -np.inf)
        for at, some, log_count in self._survivors(rows, unit):
            log_works = log_count + self.log_enough[some, None]
            top = np.maximum(log_works.max(axis=2), log_more[at])
            works = np.exp(log_works - top[..., None])
            total = works.sum(axis=2) + np.exp(log_more[at] - top)
            reliability[at] = np.exp(top) * total
            unreliability[at] = (np.exp(log_count) * self.too_few[some, None]).sum(axis=2)
            log_ends = log_works + np.log(self.critical[some, None])
            peak = log_ends.max(axis=2)
            ends = np.exp(log_ends - peak[..., None]).sum(axis=2)
            # Very old, the logs are too large to hold a factor j; very young, the terms underflow.
            direct = (works * self.critical[some, None]).sum(axis=2)
            log_critical[at] = np.where(
                direct > 1e-250, np.log(direct), peak - top + np.log(ends)
            ) - np.log(total)
        return State(
            np.minimum(reliability, 1),
            np.minimum(unreliability + self.beyond[rows], 1),
            log_critical + self.law.log_hazard(u, self.shape[rows]),
        )

    def drop(self, rows: Ints, u: Floats) -> Floats:
        unit = self.law.survival(u, self.shape[rows])
        log_scale = u + self.law.log_density(u, self.shape[rows]) - unit.log_p
        result = np.empty(u.shape)
        for at, some, log_count in self._survivors(rows, unit):
            works = np.exp(log_count + self.log_enough[some, None] + log_scale[at][..., None])
            result[at] = (works * self.critical[some, None]).sum(axis=2)
            if self.poisson:  # a count that falls from n + 1 to n enters the sum
                n = self.n[some]
                result[at] -= (
                    n * unit.p[at] * np.take_along_axis(works, n[..., None], axis=2)[..., 0]
                )
        return np.where(unit.log_p < -1e4, 0.0, result)

    def landmarks(self) -> tuple[Floats, Floats]:
        # In the arcsine of the surviving share, every K has a step of the same width.
        highest = np.minimum(self.j[-1], self.n)
        first, last = (np.arcsin(np.sqrt(k / (self.n + 1))) for k in (highest, 1))
        angles = first + (last - first) * np.linspace(0, 1, 2 + int(4 * np.sqrt(self.j[-1])))
        centres, widths = typical_age(
            self.n, (self.n + 1) * np.sin(angles) ** 2, self.law, self.shape
        )
        return centres, widths[:, [0, -1]]

    def _survivors(
        self, rows: Ints, unit: Chance
    ) -> Iterator[tuple[tuple[slice, slice], Ints, Floats]]:
        """Blocks of log P(j survive), as (systems, ages, j)."""
        ages = unit.p.shape[1]
        for down in blocks(len(rows), ages * len(self.j)):
            for across in blocks(ages, len(self.j)):
                some, part = rows[down], unit.take((down, across, None))
                n = self.n[some, None]
                dead = -n * part.p if self.poisson else np.maximum(n - self.j, 0) * part.log_q
                yield (down, across), some, self.log_ways[some, None] + self.j * part.log_p + dead


def typical_age(n: Ints, k: Floats | Ints, law: Lifetime, shape: Floats) -> tuple[Floats, Floats]:
    """Roughly the middle and the spread, in u, of a k-out-of-n system's life."""
    odds, spread = k / (n - k + 1), np.exp(np.sqrt(1 / k + 1 / (n - k + 1)))
    early, late = (
        law.quantile(Chance.of(x / (1 + x), 1 / (1 + x)), shape)
        for x in (odds * spread, odds / spread)
    )
    return (early + late) / 2, (late - early) / 2


def systems(
    design: Design, poisson: Bools | None = None, *, far: bool = False
) -> Iterator[tuple[Ints, System]]:
    """The design's rows, in batches that one class can handle."""
    counted = np.zeros(len(design.n), dtype=bool) if poisson is None else poisson
    for (is_poisson,), chosen in groups(counted):
        subset = design if len(chosen) == len(counted) else design.take(chosen)
        for rows, k_law, law, part in subset.by_kind():
            if k_law == "fixed" and not is_poisson:
                yield chosen[rows], FixedK(part.n, part.k, law, part.shape)
            elif k_law == "uniform" and not is_poisson:
                # As the paper notes after (12), such a system lives as one unit does.
                yield (
                    chosen[rows],
                    FixedK(np.ones_like(part.n), np.ones_like(part.k), law, part.shape),
                )
            else:
                theta = theta_of(part)
                reach = part.n if is_poisson else reach_of(part, theta, far=far)
                if reach.max() > MAX_RANDOM_K:
                    raise ModelError(
                        f"a random K, or n with Poisson survivors, is limited to {MAX_RANDOM_K:,}."
                    )
                for block, demand in demands(part, theta, reach):
                    yield (
                        chosen[rows[block]],
                        RandomK(part.n[block], demand, law, part.shape[block], is_poisson),
                    )
