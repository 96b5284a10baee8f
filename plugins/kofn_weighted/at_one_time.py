"""The system at one age."""

from typing import Annotated, NamedTuple

import numpy as np

from kofn_pipeline import Column, Floats, InputError, Strings, Table, Tables, model, null_where
from kofn_pipeline.numerics import groups

from .fleet import below_level, check_time, fleet_of, fleets, from_level_on, given_survival
from .inputs import AnyTime, Capacity, Components, Demand, Probability, Resolution


class Reliability(NamedTuple):
    reliability: Annotated[Floats, Column("Chance that the capacity meets the demand", ge=0, le=1)]
    unreliability: Annotated[Floats, Column("Chance that the capacity falls short", ge=0, le=1)]
    mean_residual_capacity: Annotated[
        Floats, Column("Mean capacity of a working system", dimension="capacity", ge=0)
    ]


@model(precheck=check_time)
def reliability(
    components: Components, k: Demand, time: AnyTime, resolution: Resolution
) -> Reliability:
    """Chance that the working capacity W meets a demand, and the mean capacity if it does.

    R = P(W(t) ≥ k), by the recursion (2) on the whole distribution of W. Identical units enter
    as one binomial, which is (3) for any number of types. The mean of (4) is E[W | W ≥ k]; it is
    null where R is 0 or below 1e-305.
    """
    works, fails, capacity = np.empty((3, len(k)))
    for fleet, rows in fleets(components, resolution):
        for points, cases, (times,) in fleet.passes(np.ma.filled(time[rows], 0.0)):
            mass = fleet.grid.distribution(fleet.working(times))
            at = (cases, fleet.grid.index_meeting(k[rows[points]]))
            works[rows[points]], fails[rows[points]] = (
                from_level_on(mass)[at],
                below_level(mass)[at],
            )
            capacity[rows[points]] = from_level_on(mass * fleet.grid.levels)[at]
    total = works + fails  # 1 but for rounding; dividing makes a sure outcome exactly sure
    return Reliability(works / total, fails / total, given_survival(capacity, works))


class Distribution(NamedTuple):
    probability: Probability


@model(precheck=check_time)
def capacity_distribution(
    components: Components, k: Demand, time: AnyTime, capacity: Capacity, resolution: Resolution
) -> Distribution:
    """Chance of a given residual capacity, in a system that still works.

    The distribution of (4): P(W(t) = capacity | W(t) ≥ k). With k = 0 it is that of W itself.
    """
    joint, works = np.empty((2, len(k)))
    for fleet, rows in fleets(components, resolution):
        for points, cases, (times,) in fleet.passes(np.ma.filled(time[rows], 0.0)):
            at = rows[points]
            mass = fleet.grid.distribution(fleet.working(times))
            least, level = fleet.grid.index_meeting(k[at]), fleet.grid.index_of(capacity[at])
            joint[at] = np.where(level >= least, mass[cases, level], 0)
            works[at] = from_level_on(mass)[cases, least]
    return Distribution(given_survival(joint, works, at_most=1))


class Importance(NamedTuple):
    birnbaum: Annotated[
        Floats, Column("Chance that this unit decides whether the system works", ge=0, le=1)
    ]
    criticality: Annotated[
        Floats, Column("Chance that its repair alone would restore a failed system", ge=0, le=1)
    ]


def _check_components(
    components: Tables, resolution: Floats, time: Floats, component: Strings
) -> None:
    check_time(components, resolution, time)
    for (table, name), _ in groups(components, component):
        _row_named(table, name)


@model(precheck=_check_components)
def importance(
    components: Components,
    k: Demand,
    time: AnyTime,
    component: Annotated[
        Strings, Column("A component's name, or its number from 1", examples=["a", "2"])
    ],
    resolution: Resolution,
) -> Importance:
    """How much one unit of a component matters (not in the paper).

    Birnbaum's measure is P(k − w ≤ W' < k), where w is the unit's weight and W' the capacity of
    all the others. The criticality is that times F / (1 − R); it is null where 1 − R is 0.
    """
    decisive, unit_failed, fails = np.empty((3, len(k)))
    for (table, step, name), rows in groups(components, resolution, component):
        fleet = fleet_of(table, step)
        group = fleet.group_of_row[_row_named(table, name)]
        others, weight = fleet.without_one(group), fleet.grid.weights[group]
        for points, cases, (times,) in fleet.passes(np.ma.filled(time[rows], 0.0)):
            at, working = rows[points], fleet.working(times)
            mass = others.distribution(working)
            low, high = others.index_meeting(k[at], helped_by=weight), others.index_meeting(k[at])
            # Summed over the window itself: a difference of two tails could lose it all.
            window = np.column_stack([low, high]) + (cases * (mass.shape[1] + 1))[:, None]
            order = np.argsort(window[:, 0])
            sums = np.empty(len(at))
            sums[order] = np.add.reduceat(
                np.pad(mass, ((0, 0), (0, 1))).ravel(), window[order].ravel()
            )[::2]
            decisive[at], unit_failed[at] = np.where(low < high, sums, 0), working.q[cases, group]
            fails[at] = below_level(mass)[cases, low] + decisive[at] * unit_failed[at]
    criticality = null_where(fails < 1e-305, decisive * unit_failed / fails)
    return Importance(np.minimum(decisive, 1), criticality)


def _row_named(table: Table, name: str) -> int:
    names = np.ma.filled(table["name"], "")
    rows = np.flatnonzero((names == name) & (names != "")).tolist()
    if not rows and name.isdecimal() and 1 <= int(name) <= len(table):
        rows = [int(name) - 1]
    if len(rows) > 1:
        raise InputError(
            f"{table.name} has several components named {str(name)!r}. Give the number of one."
        )
    if not rows:
        known = ", ".join(names[names != ""][:20]) or "none are named"
        raise InputError(
            f"{table.name} has no component {str(name)!r}. Give a name ({known}) "
            f"or a number from 1 to {len(table)}."
        )
    if table["count"][rows[0]] == 0:
        raise InputError(
            f"{table.place(rows[0], 'count')}: this component has no units. Choose another."
        )
    return rows[0]
