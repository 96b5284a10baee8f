"""When the system fails, and what it has left then."""

from collections.abc import Callable
from typing import Annotated, NamedTuple

import numpy as np

from kofn_pipeline import Column, Floats, InputError, Ints, Tables, model, null_where
from kofn_pipeline.datasheet import Resolution
from kofn_pipeline.numerics import MAX_SIGMA, Chance, blocks, groups

from .at_one_time import Distribution
from .failure_span import FailureSpan
from .fleet import Fleet, fleets
from .inputs import Components, Demand
from .over_time import Integrands, integrals, knots

_INTEGRAL_WIDTH = 8  # for `blocks`: it bounds how many integrals are open at once
_NEGLIGIBLE_TAIL = 1e-12


class Failure(NamedTuple):
    mttf: Annotated[Floats, Column("Mean time to system failure", dimension="time", ge=0)]
    mean_capacity_after_failure: Annotated[
        Floats, Column("Mean capacity left at system failure", dimension="capacity", ge=0)
    ]


def _check_lives(components: Tables, resolution: Floats) -> None:
    for fleet, rows in fleets(components, resolution):
        table = components[rows[0]]
        if not (has_life := fleet.ages[fleet.group_of_row]).all():
            place = table.place(int(np.argmin(has_life)))
            raise InputError(
                f"{place}: a time of failure needs a life. Give a rate, scale or mttf."
            )
        if (too_wide := (table["lifetime"] == "lognormal") & (table["shape"] > MAX_SIGMA)).any():
            place = table.place(int(np.argmax(too_wide)), "shape")
            raise InputError(f"{place}: σ over {MAX_SIGMA} puts the mean beyond a float's reach.")


@model(precheck=_check_lives)
def at_failure(components: Components, k: Demand, resolution: Resolution) -> Failure:
    """Mean life of the system, and the mean capacity that is left when it fails.

    MTTF = ∫ P(W(t) ≥ k) dt. The mean of (6) is the weight of the units that outlive the system:
    ∫ Σ_i w_i · f_i(t) · P(W(t) < k | unit i works) dt, which has no subtraction in it. Both are
    integrated adaptively in log t. A system that never works has MTTF 0, and one with k = 0
    has MTTF inf; for both, the capacity is null.
    """
    life, left = np.zeros((2, len(k)))
    fails = np.zeros(len(k), dtype=bool)
    for fleet, rows in fleets(components, resolution):
        least = fleet.grid.index_meeting(k[rows])
        life[rows[least == 0]] = np.inf
        fails[rows] = (least > 0) & (least < fleet.grid.size)
        thresholds, inverse = np.unique(least[fails[rows]], return_inverse=True)
        results = np.empty((2, len(thresholds)))
        for block in blocks(len(thresholds), _INTEGRAL_WIDTH):
            results[:, block] = _life_and_capacity(fleet, thresholds[block])
        life[rows[fails[rows]]], left[rows[fails[rows]]] = results[:, inverse]
    return Failure(life, null_where(~fails, left))


def _life_and_capacity(fleet: Fleet, thresholds: Ints) -> Floats:
    """Both integrals, for each least level that meets a demand."""
    demands = fleet.grid.levels[thresholds]
    count = len(demands)

    def tails(reward_of: Callable[[Chance, Floats], Floats]) -> Integrands:
        def at(log_time: Floats, u: Floats) -> Floats:
            working = fleet.working_at(u)
            demand, case = np.indices((count, len(u))).reshape(2, -1)
            found = fleet.grid.tails(working, case, demands[demand], reward_of(working, u))
            figures = (found.met * np.exp(log_time[case]), found.short_reward, found.short)
            return np.reshape(figures, (-1, len(u)))

        return at

    def outflow(working: Chance, u: Floats) -> Floats:
        """The weight that a working unit loses, per unit of log t."""
        hazard = np.zeros(u.shape)
        for law, members in fleet.laws:
            log_hazard = law.log_hazard(u[:, members], fleet.shape[members])
            hazard[:, members] = np.exp(u[:, members] + log_hazard)
        return np.where(working.p > 0, hazard * fleet.grid.weights, 0)

    weights = tails(lambda _, u: np.broadcast_to(fleet.grid.weights, u.shape))
    span = FailureSpan(fleet, weights, demands)
    pieces = np.tile(span.pieces(), (2, 1))
    floors = np.append(span.least_life, span.least_left)
    life, left = integrals(fleet, tails(outflow), span.edges, pieces, floors).reshape(2, -1)
    each = np.arange(count)
    life += span.area[each, span.first]
    has_an_end = span.area[:, -1] < _NEGLIGIBLE_TAIL * span.least_life
    return np.stack([np.where(has_an_end, life, np.nan), left + span.held[each, span.last]])


@model(precheck=_check_lives)
def failure_distribution(
    components: Components,
    k: Demand,
    capacity: Annotated[
        Floats,
        Column(
            "Capacity left at system failure", dimension="capacity", ge=0, examples=[0, 0.1, 1, 2]
        ),
    ],
    resolution: Resolution,
) -> Distribution:
    """Chance that a given capacity is left when the system fails.

    The distribution of (6). The system fails into c when a unit i with c < k ≤ c + w_i fails
    while the others hold c, so P(W(T) = c) = ∫ Σ_i f_i(t) · P(the others hold c) dt. It is null
    for a system that never works or never fails.
    """
    probability = np.zeros(len(k))
    fails = np.zeros(len(k), dtype=bool)
    for fleet, rows in fleets(components, resolution):
        grid = fleet.grid
        least = grid.index_meeting(k[rows])
        fails[rows] = (least > 0) & (least < grid.size)
        level = grid.index_of(capacity[rows])
        lightest = np.full(len(rows), np.inf)  # of the units that would lift that level to k
        for weight in np.unique(grid.weights)[::-1]:
            lightest[grid.index_meeting(k[rows], helped_by=weight) <= level] = weight
        possible = fails[rows] & (level < least) & np.isfinite(lightest)
        rows, level = rows[possible], level[possible]
        for (weight,), alike in groups(lightest[possible]):
            levels, inverse = np.unique(level[alike], return_inverse=True)
            chances = [
                _chance_to_fall_into(fleet, levels[block], weight)
                for block in blocks(len(levels), _INTEGRAL_WIDTH)
            ]
            probability[rows[alike]] = np.concatenate(chances)[inverse]
    return Distribution(null_where(~fails, np.minimum(probability, 1)))


def _chance_to_fall_into(fleet: Fleet, levels: Ints, lightest: float) -> Floats:
    """That the capacity ever falls to each level by the failure of a unit at least so heavy."""

    def integrands(log_time: Floats, u: Floats) -> Floats:
        working = fleet.working_at(u)
        just_failed = np.zeros(u.shape)  # f / F: how likely a failed unit is to have failed now
        for law, members in fleet.laws:
            log_density = law.log_density(u[:, members], fleet.shape[members])
            just_failed[:, members] = np.exp(log_density - working.log_q[:, members])
        just_failed = np.where((working.q > 0) & (fleet.grid.weights >= lightest), just_failed, 0)
        _, arriving = fleet.grid.with_reward(working, np.zeros(u.shape), just_failed)
        return arriving[:, levels].T

    edges = knots(fleet)
    whole_life = np.ones((len(levels), len(edges) - 1), dtype=int)
    return integrals(fleet, integrands, edges, whole_life, np.zeros(len(levels)))
