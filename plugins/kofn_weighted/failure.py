"""When the system fails, and what it has left then."""

from typing import Annotated, NamedTuple

import numpy as np

from kofn_pipeline import Column, Floats, InputError, Ints, Tables, model, null_where
from kofn_pipeline.numerics import MAX_SIGMA, Chance, blocks, distinct_rows, integrate_panels

from .fleet import Fleet, below_level, fleets, from_level_on
from .inputs import Components, Demand, Resolution

# Ages that bracket every stage of a unit's life, as the log-odds that it has failed.
_STAGES = np.array([-60, -40, -25, -15, -8, -4, -1.5, 0.5, 3, 8, 20, 50, 150, 400, 700])
_OLDEST = 700.0


class Failure(NamedTuple):
    mttf: Annotated[Floats, Column("Mean time to system failure", ge=0)]
    mean_capacity_after_failure: Annotated[
        Floats, Column("Mean capacity left at system failure", ge=0)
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
        fails[rows] = (least > 0) & (least < len(fleet.grid.levels))
        thresholds, inverse = np.unique(least[fails[rows]], return_inverse=True)
        results = np.empty((2, len(thresholds)))
        for block in blocks(len(thresholds), 8):
            results[:, block] = _integrate(fleet, thresholds[block])
        life[rows[fails[rows]]], left[rows[fails[rows]]] = results[:, inverse]
    return Failure(life, null_where(~fails, left))


def _integrate(fleet: Fleet, thresholds: Ints) -> Floats:
    """Both integrals for every threshold; panels that coincide share their passes."""
    count, knots = len(thresholds), _knots(fleet)

    def integrand(u: Floats, integrals: Ints) -> Floats:
        first, inverse = distinct_rows(u[:, 0], u[:, -1])
        values = _integrands(fleet, u[first].ravel(), thresholds).reshape(
            2 * count, *u[first].shape
        )
        return values[integrals, inverse]

    integrals = np.repeat(np.arange(2 * count), len(knots) - 1)
    low, high = np.tile(knots[:-1], 2 * count), np.tile(knots[1:], 2 * count)
    totals = integrate_panels(integrand, integrals, low, high, np.zeros(2 * count), at_once=True)
    life, left = totals.reshape(2, count)
    before, after = _integrands(fleet, knots[[0, -1]], thresholds)[0].T
    return np.stack([np.where(after < 1e-12 * life, life + before, np.nan), left])


def _integrands(fleet: Fleet, log_time: Floats, thresholds: Ints) -> Floats:
    """As (2, thresholds, times), per unit of log t."""
    values = np.empty((2, len(thresholds), len(log_time)))
    for block in blocks(len(log_time), len(fleet.grid.levels) // 4 + 1):
        u = log_time[block, None] + np.log(fleet.rate)
        working, outflow = fleet.working_at(u), np.zeros(u.shape)
        for law, members in fleet.laws:
            outflow[:, members] = np.exp(
                u[:, members] + law.log_hazard(u[:, members], fleet.shape[members])
            )
        outflow = np.where(working.p > 0, outflow * fleet.grid.weights, 0)
        mass, leaving = fleet.grid.with_reward(working, outflow, np.zeros(u.shape))
        values[0, :, block] = from_level_on(mass)[:, thresholds].T * np.exp(log_time[block])
        values[1, :, block] = below_level(leaving)[:, thresholds].T
    return values


def _knots(fleet: Fleet) -> Floats:
    """Knots in log t that follow every unit's life, however far apart their time scales are."""
    stages = Chance.of(1 / (1 + np.exp(_STAGES)), 1 / (1 + np.exp(-_STAGES)))
    ages = np.vstack([
        law.quantile(stages, fleet.shape[members, None]) - np.log(fleet.rate[members, None])
        for law, members in fleet.laws
    ])  # fmt: skip
    # Snapped to binary fractions near their own spacing, so that similar units share knots.
    gaps = np.diff(ages)
    spacing = 2 ** np.floor(
        np.log2(np.minimum(np.hstack([gaps[:, :1], gaps]), np.hstack([gaps, gaps[:, -1:]])))
    )
    knots = np.unique(np.clip(np.round(ages / spacing) * spacing, -745, _OLDEST))
    # Many units make R a sharp step, which must not fit between a panel's edge and its last node.
    pieces = int(np.ceil(np.sqrt(fleet.counts.sum()) / 30))
    return np.interp(
        np.arange((len(knots) - 1) * pieces + 1) / pieces, np.arange(len(knots)), knots
    )
