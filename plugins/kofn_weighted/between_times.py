"""The capacity that is lost between two ages."""

from collections.abc import Iterator
from typing import Annotated, NamedTuple

import numpy as np

from kofn_pipeline import Column, Floats, Ints, Tables, model
from kofn_pipeline.datasheet import Resolution
from kofn_pipeline.numerics import JointCapacity, groups

from .at_one_time import Distribution
from .fleet import Fleet, check_fleets, fleet_of, fleets, from_level_on, given_survival
from .inputs import Capacity, Components, Demand, Start, Time

_IN_ORDER = {"start <= time": "the interval cannot end before it starts."}


class MeanLoss(NamedTuple):
    mean_capacity_loss: Annotated[
        Floats, Column("Mean capacity lost by a working system", dimension="capacity", ge=0)
    ]


@model(requires=_IN_ORDER, precheck=check_fleets)
def capacity_loss(
    components: Components, k: Demand, start: Start, time: Time, resolution: Resolution
) -> MeanLoss:
    """Mean capacity lost between two ages, in a system that still works at the later one.

    Equation (12): E[W(start) − W(time) | W(time) ≥ k]. A unit that is down at `time` was lost
    after `start` with chance (F(time) − F(start)) / F(time), so the mean is carried beside the
    distribution of W in one pass, and the joint distribution (7) is not needed.
    """
    lost, works = np.empty((2, len(k)))
    for fleet, rows in fleets(components, resolution):
        for points, cases, (starts, times) in fleet.passes(start[rows], time[rows]):
            working = fleet.working(times)
            recent = np.where(working.q > 0, fleet.failing_between(starts, times) / working.q, 0)
            at = rows[points]
            least = fleet.grid.index_meeting(k[at])
            first = int(least.min())
            rewards = np.zeros(recent.shape), fleet.grid.weights * recent
            both = fleet.grid.with_reward(working, *rewards, first)
            works[at], lost[at] = from_level_on(both[..., first:])[:, cases, least - first]
    return MeanLoss(given_survival(lost, works))


@model(requires=_IN_ORDER, precheck=check_fleets)
def loss_distribution(
    components: Components,
    k: Demand,
    start: Start,
    time: Time,
    loss: Annotated[
        Floats,
        Column(
            "Capacity lost between the two ages", dimension="capacity", ge=0, examples=[0.7, 1, 3]
        ),
    ],
    resolution: Resolution,
) -> Distribution:
    """Chance of a given loss of capacity, in a system that still works.

    Equation (11): P(W(start) − W(time) = loss | W(time) ≥ k).
    """
    joint, works = np.empty((2, len(k)))
    for fleet, rows, pairs in _joints(components, resolution, start, time, loss):
        level = pairs.losses.index_of(loss[rows])
        tails = from_level_on(pairs.probability)
        joint[rows] = np.where(level >= 0, tails[level, pairs.capacities.index_meeting(k[rows])], 0)
        mass = fleet.grid.distribution(fleet.working(time[rows[:1]]))
        works[rows] = from_level_on(mass)[0, fleet.grid.index_meeting(k[rows])]
    return Distribution(given_survival(joint, works, at_most=1))


@model(requires=_IN_ORDER, precheck=check_fleets)
def joint_distribution(
    components: Components,
    start: Start,
    time: Time,
    start_capacity: Annotated[
        Floats,
        Column("Working capacity at `start`", dimension="capacity", ge=0, examples=[0.8, 3, 6]),
    ],
    capacity: Capacity,
    resolution: Resolution,
) -> Distribution:
    """Chance of given capacities at two ages.

    Recursion (7): P(W(start) = start_capacity, W(time) = capacity). Each unit has failed before
    `start`, fails in between, or outlives `time`.
    """
    probability, loss = np.empty(len(time)), start_capacity - capacity
    noise = 4e-16 * start_capacity  # what the subtraction may be off by
    for _, rows, pairs in _joints(components, resolution, start, time, loss + noise):
        lost, left = (
            pairs.losses.index_of(loss[rows], noise[rows]),
            pairs.capacities.index_of(capacity[rows]),
        )
        probability[rows] = np.where((lost >= 0) & (left >= 0), pairs.probability[lost, left], 0)
    return Distribution(np.minimum(probability, 1))


def _joints(
    components: Tables, resolution: Floats, start: Floats, time: Floats, loss: Floats
) -> Iterator[tuple[Fleet, Ints, JointCapacity]]:
    for (table, step, *_), rows in groups(components, resolution, start, time):
        fleet, starts, times = fleet_of(table, step), start[rows[:1]], time[rows[:1]]
        states = (
            fleet.working(starts).q,
            fleet.failing_between(starts, times),
            fleet.working(times).p,
        )
        gone, lost, working = (state[0] for state in states)
        yield fleet, rows, fleet.grid.joint(gone, lost, working, max(loss[rows].max(), 0))
