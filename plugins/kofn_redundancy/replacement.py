"""The best age of planned replacement.

Costs are in units of the failure cost: C(T) = (planned + Q(T)) / U(T), where `planned` is
n·c₁ / c_R, Q is the unreliability and U the uptime. The slope of C has the sign of
h·U − Q − planned, equation (10), which rises wherever the system's hazard h does. So a stretch
of rising hazard holds at most one minimum, and its two ends show whether it does. Any other
stretch is halved until a bound rules out a better age within it. That bound takes a unit's
hazard to have no trough between two knots, so a law that may have one gets many more knots.
"""

from typing import NamedTuple

import numpy as np
import scipy

from kofn_pipeline import Bools, Floats, Ints
from kofn_pipeline.numerics import branch_and_bound, find_root

from .cycles import uptimes
from .design import Design
from .state import Cycle
from .uptime import Uptime

# The cost rate must rise by more than rounding could, or a flat curve would show an optimum.
_RISE = 1e-11
_WORTHWHILE_SAVING = 1e-14  # over never replacing
_SEARCH_TOLERANCE = 1e-10  # a stretch that can save no more than this share is left
_AGE_TOLERANCE = 1e-12
_LOG_HUGE = 700
_MARGIN = 0.02  # around a bracket, against rounding


class Policy(NamedTuple):
    log_age: Floats
    failure_chance: Floats  # in one cycle
    uptime: Floats  # of one cycle
    mean_life: Floats

    @classmethod
    def never(cls, mean_life: Floats) -> "Policy":
        count = len(mean_life)
        return cls(np.full(count, np.inf), np.ones(count), mean_life.copy(), mean_life)


def best_discounted_age(
    design: Design, poisson_survivors: Bools, planned: Floats, discount: Floats
) -> Floats:
    log_age = np.empty(len(planned))
    for points, rows, uptime in uptimes(design, poisson_survivors, discount):
        log_age[points] = _Search(uptime, rows, planned[points]).best().log_age
    return log_age


def best_policy(design: Design, poisson_survivors: Bools, planned: Floats) -> Policy:
    result = np.empty((len(Policy._fields), len(planned)))
    in_series = (design.k_law == "fixed") & (design.k == design.n) & ~poisson_survivors
    simple = in_series & (design.lifetime == "weibull")
    result[:, simple] = _weibull_series(design.n[simple], design.shape[simple], planned[simple])
    others = np.flatnonzero(~simple)
    if len(others):
        for points, rows, uptime in uptimes(design.take(others), poisson_survivors[others]):
            result[:, others[points]] = _Search(uptime, rows, planned[others[points]]).best()
    return Policy(*result)


class _Age(NamedTuple):
    """What is known at some age of one point's system."""

    problem: Ints
    panel: Ints
    u: Floats
    cost: Floats
    slope: Floats
    failure_chance: Floats
    uptime: Floats
    log_critical: Floats
    log_unit_hazard: Floats


class _Search:
    """For points whose systems are the given rows of one table of uptimes."""

    def __init__(self, uptime: Uptime, rows: Ints, planned: Floats) -> None:
        self._uptime = uptime
        self._rows = rows
        self._planned = planned

    def best(self) -> Policy:
        uptime = self._uptime
        at_knots = Cycle(uptime.state.take(self._rows), uptime.at_knots[self._rows])
        cost_rises = _slope(at_knots, self._planned[:, None]) > _RISE
        least_at_knots = _cost(at_knots, self._planned[:, None]).min(axis=1)
        has_minimum = ~cost_rises[:, :-1] & cost_rises[:, 1:]
        # Over a panel, Q is at least its first value and U at most its last.
        floor = (self._planned[:, None] + at_knots.state.unreliability[:, :-1]) / (
            at_knots.uptime[:, 1:]
        )
        may_hide_one = floor * (1 + _SEARCH_TOLERANCE) < least_at_knots[:, None]
        may_hide_one &= ~self._hazard_rises()[self._rows]

        problem, panel = np.nonzero(has_minimum | may_hide_one)
        left = self._at_knot(problem, panel, panel)
        right = self._at_knot(problem, panel, panel + 1)
        if may_hide_one.any():
            left, right = self._halved(left, right, may_hide_one, least_at_knots)
        policy = self._best_minimum(left, right, ends_rising=cost_rises[:, -1])
        policy.log_age[left.problem[np.isnan(left.cost)]] = np.nan
        return policy

    def _hazard_rises(self) -> Bools:
        """The panels over which both factors of the hazard are still short of their one peak."""
        state = self._uptime.state
        peak = np.minimum(_peak_knot(state.log_critical), _peak_knot(state.log_unit_hazard))
        last_knot = np.arange(1, self._uptime.knots.shape[1])
        has_one_peak = self._uptime.system.has_one_peak & self._uptime.is_regular
        return (last_knot < peak[:, None]) & has_one_peak[:, None]

    def _halved(
        self, left: _Age, right: _Age, may_hide_one: Bools, least: Floats
    ) -> tuple[_Age, _Age]:
        def middle(left: _Age, right: _Age) -> _Age:
            return self._at(left.problem, left.panel, (left.u + right.u) / 2)

        def floor(left: _Age, right: _Age) -> Floats:
            is_open = may_hide_one[left.problem, left.panel] & (right.u - left.u > _AGE_TOLERANCE)
            return np.where(is_open, self._floor(left, right) * (1 + _SEARCH_TOLERANCE), np.inf)

        return branch_and_bound(left, right, middle, floor, least)

    def _floor(self, left: _Age, right: _Age) -> Floats:
        """dQ = h·dU, so C is nowhere less than if the hazard stayed at its least."""
        system = self._uptime.system
        rows = self._rows[left.problem]
        least_critical = np.where(
            system.has_one_peak[rows],
            np.minimum(left.log_critical, right.log_critical),
            left.log_critical - system.steepest_fall(rows, left.u, right.u),
        )
        least_hazard = least_critical + np.minimum(left.log_unit_hazard, right.log_unit_hazard)
        failing = np.exp(least_hazard) * np.maximum(right.uptime - left.uptime, 0)
        failure_chance = np.fmin(left.failure_chance + failing, right.failure_chance)
        return (self._planned[left.problem] + failure_chance) / right.uptime

    def _best_minimum(self, left: _Age, right: _Age, ends_rising: Bools) -> Policy:
        """Solve (10) wherever the slope turns upwards; keep the best, or else never replacing."""
        turns = ~(left.slope > _RISE) & (right.slope > _RISE)
        problem = left.problem[turns]
        panel = left.panel[turns]
        u = find_root(
            lambda u, which: self._at(problem[which], panel[which], u).slope,
            left.u[turns],
            right.u[turns],
            (np.minimum(left.slope[turns], 0), right.slope[turns]),
            _AGE_TOLERANCE,
        )
        minimum = self._at(problem, panel, np.nan_to_num(u))

        policy = Policy.never(self._uptime.mean_life[self._rows])
        # A curve that ends rising is above its last minimum for ever, however little that shows.
        final_failure = self._uptime.final_failure[self._rows]
        never = (self._planned + final_failure) / policy.mean_life * (1 - _WORTHWHILE_SAVING)
        least = np.where(ends_rising, np.inf, never)
        np.minimum.at(least, problem, minimum.cost)
        wins = minimum.cost == least[problem]
        policy.log_age[problem[wins]] = minimum.u[wins]
        policy.failure_chance[problem[wins]] = minimum.failure_chance[wins]
        policy.uptime[problem[wins]] = minimum.uptime[wins]

        policy.log_age[np.isnan(least) | (self._planned == 0)] = np.nan
        policy.log_age[problem[np.isnan(u)]] = np.nan
        return policy

    def _at(self, problem: Ints, panel: Ints, u: Floats) -> _Age:
        return self._age(problem, panel, u, self._uptime.until(self._rows[problem], panel, u))

    def _at_knot(self, problem: Ints, panel: Ints, knot: Ints) -> _Age:
        uptime = self._uptime
        at = (self._rows[problem], knot)
        cycle = Cycle(uptime.state.take(at), uptime.at_knots[at])
        return self._age(problem, panel, uptime.knots[at], cycle)

    def _age(self, problem: Ints, panel: Ints, u: Floats, cycle: Cycle) -> _Age:
        planned = self._planned[problem]
        return _Age(
            problem,
            panel,
            u,
            cost=_cost(cycle, planned),
            slope=_slope(cycle, planned),
            failure_chance=cycle.state.unreliability,
            uptime=cycle.uptime,
            log_critical=cycle.state.log_critical,
            log_unit_hazard=cycle.state.log_unit_hazard,
        )


def _cost(cycle: Cycle, planned: Floats) -> Floats:
    return (planned + cycle.state.unreliability) / cycle.uptime


def _slope(cycle: Cycle, planned: Floats) -> Floats:
    """Has the sign of dC/dT: the log of the two sides of h·U = Q + planned."""
    state = cycle.state
    return state.log_hazard + np.log(cycle.uptime) - np.log(state.unreliability + planned)


def _peak_knot(values: Floats) -> Ints:
    """The last knot at which each row is at its highest."""
    highest = values >= np.fmax.reduce(values, axis=1, keepdims=True) - _RISE
    return values.shape[1] - 1 - np.argmax(highest[:, ::-1], axis=1)


def _weibull_series(n: Ints, shape: Floats, planned: Floats) -> Policy:
    """Weibull units in series live as one Weibull unit, for which U is a gamma function.

    Its hazard is monotone, so (10) has one root if the units wear out, and else none.
    """
    special = scipy.special
    policy = Policy.never(special.gamma(1 + 1 / shape) * n ** (-1 / shape))
    wears = np.flatnonzero((shape > 1) & np.isfinite(planned))
    power = 1 / shape[wears]
    ratio = planned[wears]
    log_gamma = special.gammaln(power)

    def slope(log_cumulative: Floats, rows: Ints) -> Floats:
        cumulative = np.exp(np.minimum(log_cumulative, _LOG_HUGE))
        share = special.gammainc(power[rows], cumulative) / (ratio[rows] - np.expm1(-cumulative))
        return (1 - power[rows]) * log_cumulative + log_gamma[rows] + np.log(share)

    # With H the cumulative hazard, the left side of (10) is below (shape − 1)·H. It is above both
    # (shape − 1)·(1 − exp(−H)), which is close early, and Γ(power)·H^(1 − power) − 1, close late.
    least = ratio / (shape[wears] - 1)
    high = np.fmin(np.log(-np.log1p(-least)), (np.log1p(ratio) - log_gamma) / (1 - power))
    root = find_root(slope, np.log(least) - _MARGIN, high + _MARGIN * np.maximum(np.abs(high), 1))
    policy.log_age[wears] = (root - np.log(n[wears])) * power
    policy.failure_chance[wears] = -np.expm1(-np.exp(root))
    policy.uptime[wears] *= special.gammainc(power, np.exp(root))
    return policy
