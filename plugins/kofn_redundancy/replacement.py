"""Age replacement. Costs are in units of the failure cost: `planned` is n·c₁ / c_R."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from kofn_pipeline import Bools, Floats, Ints
from kofn_pipeline.numerics import blocks, distinct_rows, find_root

from .design import Design
from .systems import State, systems
from .uptime import HIGHEST, LOWEST, Uptime

# The cost rate must rise by more than rounding could, or a flat curve would show an optimum.
_RISE = 1e-11


class Policy(NamedTuple):
    log_age: Floats
    failure_chance: Floats  # in one cycle
    uptime: Floats  # of one cycle
    mean_life: Floats


def cycle_until(design: Design, u: Floats) -> tuple[Floats, Floats]:
    """The chance of a failure before the age exp(u), and the mean length of a cycle."""
    failure_chance, length = np.empty((2, len(u)))
    for points, rows, uptime in _uptimes(design, np.zeros(len(u), dtype=bool)):
        within = np.clip(u[points], LOWEST, HIGHEST)
        panels = (uptime.knots[rows, 1:-1] < within[:, None]).sum(axis=1)
        state = uptime.system.state(rows, within[:, None])
        failure_chance[points] = state.unreliability[:, 0]
        length[points] = uptime.until(rows, panels, within, state.reliability[:, 0])
    return failure_chance, np.where(u < LOWEST, np.nan, length)


def best_policy(design: Design, poisson: Bools, planned: Floats) -> Policy:
    result = np.empty((4, len(planned)))
    series = (
        (design.k_law == "fixed")
        & (design.k == design.n)
        & (design.lifetime == "weibull")
        & ~poisson
    )
    result[:, series] = _weibull_series(design.n[series], design.shape[series], planned[series])
    if len(others := np.flatnonzero(~series)):
        for points, rows, uptime in _uptimes(design.take(others), poisson[others]):
            result[:, others[points]] = _search(uptime, rows, planned[others[points]])
    return Policy(*result)


def _uptimes(design: Design, poisson: Bools) -> Iterator[tuple[Ints, Ints, Uptime]]:
    """Points, and their systems' rows in a table that is made once for all costs and ages."""
    first, inverse = distinct_rows(*design, poisson)
    for block in blocks(len(first), 32):
        for members, system in systems(design.take(first[block]), poisson[first[block]]):
            row_of = np.full(len(first), -1)
            row_of[block.start + members] = np.arange(len(members))
            points = np.flatnonzero(row_of[inverse] >= 0)
            yield points, row_of[inverse[points]], Uptime(system)


def _slope(state: State, uptime: Floats, planned: Floats) -> Floats:
    """Has the sign of dC/dT: the log of the two sides of h·∫R = Q + planned, equation (10)."""
    return state.log_hazard + np.log(uptime) - np.log(state.unreliability + planned)


def _search(uptime: Uptime, rows: Ints, planned: Floats) -> Policy:
    """Refine every minimum that the knots bracket, and keep the best, or else never replacing."""
    at_knots = State(*(values[rows] for values in uptime.state))
    slopes = _slope(at_knots, uptime.at_knots[rows], planned[:, None])
    rising = slopes > _RISE
    points, panels = np.nonzero(~rising[:, :-1] & rising[:, 1:])
    owners = rows[points]

    def cycle(u: Floats, which: Ints) -> tuple[State, Floats]:
        state = State(*(x[:, 0] for x in uptime.system.state(owners[which], u[:, None])))
        return state, uptime.until(owners[which], panels[which], u, state.reliability)

    u = find_root(
        lambda u, which: _slope(*cycle(u, which), planned[points[which]]),
        uptime.knots[owners, panels],
        uptime.knots[owners, panels + 1],
        (np.minimum(slopes[points, panels], 0), slopes[points, panels + 1]),
        tolerance=1e-12,
    )
    state, length = cycle(np.nan_to_num(u), np.arange(len(u)))
    cost = (planned[points] + state.unreliability) / length

    mean_life = uptime.mean_life[rows]
    # A curve that ends rising is above its last minimum for ever, however little that shows.
    best = np.where(rising[:, -1], np.inf, (planned + 1) / mean_life * (1 - 1e-14))
    np.minimum.at(best, points, cost)
    policy = Policy(np.full(len(rows), np.inf), np.ones(len(rows)), mean_life.copy(), mean_life)
    wins = cost == best[points]
    for column, values in zip(policy, (u, state.unreliability, length), strict=False):
        column[points[wins]] = values[wins]
    lost = np.isnan(best) | (planned == 0)
    lost[points[np.isnan(u)]] = True
    policy.log_age[lost] = np.nan
    return policy


def _weibull_series(n: Ints, shape: Floats, planned: Floats) -> Policy:
    """Weibull units in series live as one Weibull unit, for which ∫R is a gamma function."""
    special = scipy.special
    mean_life = special.gamma(1 + 1 / shape) * n ** (-1 / shape)
    policy = Policy(np.full(len(n), np.inf), np.ones(len(n)), mean_life.copy(), mean_life)
    wears = np.flatnonzero((shape > 1) & np.isfinite(planned))
    power, ratio = 1 / shape[wears], planned[wears]
    log_gamma = special.gammaln(power)

    def slope(log_cumulative: Floats, rows: Ints) -> Floats:
        cumulative = np.exp(np.minimum(log_cumulative, 700))
        share = special.gammainc(power[rows], cumulative) / (ratio[rows] - np.expm1(-cumulative))
        return (1 - power[rows]) * log_cumulative + log_gamma[rows] + np.log(share)

    # The left side of (10) is below (shape − 1)·H, and above 0.6·H^(1 − 1/shape) − 1 for H ≥ 1.
    low = np.log(ratio / (shape[wears] - 1)) - 0.1
    root = find_root(slope, low, np.maximum((np.log1p(ratio) + 0.6) / (1 - power), low + 1))
    policy.log_age[wears] = (root - np.log(n[wears])) * power
    policy.failure_chance[wears] = -np.expm1(-np.exp(root))
    policy.uptime[wears] *= special.gammainc(power, np.exp(root))
    return policy
