"""What the system costs per unit of time, and how to make that least."""

from typing import Annotated, NamedTuple

import numpy as np

from kofn_pipeline import Column, Floats, Ints, model, refuse
from kofn_pipeline.datasheet import Law, Rate, Shape
from kofn_pipeline.numerics import log_age

from .cycles import cycle_until
from .demand import theta_of
from .design import Design
from .inputs import (
    K_FITS_N,
    K_IS_VALID,
    DiscountRate,
    FailureCost,
    Installed,
    KLaw,
    KTable,
    KTheta,
    Needed,
    PositiveUnitCost,
    ReplaceAt,
    Survivors,
    UnitCost,
    check_k_table,
    refuse_unbounded_lives,
)
from .mean_life import mean_life
from .replacement import best_discounted_age, best_policy
from .sizing import best_n
from .systems import MAX_RANDOM_K

CostRate = Annotated[Floats, Column("Long-run cost per unit of time", dimension="rate", ge=0)]


class Cost(NamedTuple):
    cost_rate: CostRate


@model(requires=K_FITS_N, precheck=check_k_table)
def cost_rate(
    n: Installed,
    k: Needed,
    k_law: KLaw,
    k_theta: KTheta,
    k_table: KTable,
    lifetime: Law,
    rate: Rate,
    shape: Shape,
    unit_cost: UnitCost,
    failure_cost: FailureCost,
    replace_at: ReplaceAt,
    survivors: Survivors,
    discount_rate: DiscountRate,
) -> Cost:
    """Cost rate of a system that is replaced at failure, or at a planned age if that is sooner.

    Equations (9) and (23): C(T) = (n·unit_cost + failure_cost·(1 − R(T))) / ∫₀ᵀ R dt.
    With no planned replacement they are (6), (17), (20) and (21). With Poisson survivors it is
    the curve whose minimum solves (27). With a discount rate δ it is the equivalent steady
    payment, E[exp(−δτ) · cost] / ∫₀ᵀ exp(−δt) R dt for a cycle of length τ; the first purchase
    is left out.
    """
    refuse_unbounded_lives(lifetime, shape)
    design = Design.of(n, k, k_law, k_theta, k_table, lifetime, shape)
    poisson_survivors = survivors == "poisson"
    renewal, failure_chance, uptime = np.ones((3, len(n)))
    is_discounted = discount_rate > 0
    runs_to_failure = np.isinf(replace_at) & ~poisson_survivors & ~is_discounted
    if runs_to_failure.any():
        distinct, inverse = design.take(np.flatnonzero(runs_to_failure)).distinct()
        uptime[runs_to_failure] = mean_life(distinct, theta_of(distinct))[inverse]
    if len(rows := np.flatnonzero(~runs_to_failure & ~is_discounted)):
        u = log_age(rate[rows], replace_at[rows])
        cycle = cycle_until(design.take(rows), poisson_survivors[rows], u)
        failure_chance[rows] = cycle.state.unreliability
        uptime[rows] = cycle.uptime
    if len(rows := np.flatnonzero(is_discounted)):
        u = log_age(rate[rows], replace_at[rows])
        discount = discount_rate[rows] / rate[rows]
        cycle = cycle_until(design.take(rows), poisson_survivors[rows], u, discount)
        failure_chance[rows] = cycle.state.unreliability
        renewal[rows] = cycle.state.unreliability + cycle.state.reliability
        uptime[rows] = cycle.uptime
    refuse(uptime == 0, "K always exceeds n, so the system never works. Raise n.")
    return Cost((n * unit_cost * renewal + failure_cost * failure_chance) / uptime * rate)


class BestSize(NamedTuple):
    optimal_n: Annotated[Ints, Column("Number of units with the least cost rate", ge=1)]
    cost_rate: CostRate


@model(requires=K_IS_VALID, precheck=check_k_table)
def optimal_n(
    k: Needed,
    k_law: KLaw,
    k_theta: KTheta,
    k_table: KTable,
    lifetime: Law,
    rate: Rate,
    shape: Shape,
    unit_cost: PositiveUnitCost,
    failure_cost: FailureCost,
) -> BestSize:
    """The number of units that is cheapest when the system runs to failure.

    The global minimum of C(n) = (n·unit_cost + failure_cost) / MTTF(n), as `cost_rate` gives it.
    For exponential units and a fixed k, that is the least n that meets (8). A random K can make
    several minima, and all are compared. Under "truncated_poisson", n is at least the mean demand
    k (or k_theta + 1): truncation would make a lone unit look cheap.
    """
    refuse_unbounded_lives(lifetime, shape)
    design = Design.of(np.ones(len(k), dtype=int), k, k_law, k_theta, k_table, lifetime, shape)
    poisson = (k_law == "poisson") | (k_law == "truncated_poisson")
    refuse(poisson & (design.k > MAX_RANDOM_K), f"a random K is limited to {MAX_RANDOM_K:,} here.")
    n = best_n(design, failure_cost / unit_cost)
    best = design._replace(n=n)
    return BestSize(n, (n * unit_cost + failure_cost) / mean_life(best, theta_of(best)) * rate)


class BestAge(NamedTuple):
    optimal_time: Annotated[
        Floats, Column("Best age of planned replacement; inf for never", dimension="time", gt=0)
    ]
    cost_rate: CostRate
    run_to_failure_cost_rate: Annotated[
        Floats, Column("Cost rate with no planned replacement", dimension="rate", ge=0)
    ]


@model(requires=K_FITS_N, precheck=check_k_table)
def optimal_time(
    n: Installed,
    k: Needed,
    k_law: KLaw,
    k_theta: KTheta,
    k_table: KTable,
    lifetime: Law,
    rate: Rate,
    shape: Shape,
    unit_cost: PositiveUnitCost,
    failure_cost: FailureCost,
    survivors: Survivors,
    discount_rate: DiscountRate,
) -> BestAge:
    """The age at which planned replacement is cheapest, or inf if it never pays.

    The global minimum of (9) or (23). Its candidates are the roots of (10) or (24),
    h(T)·∫₀ᵀ R dt − (1 − R(T)) = n·unit_cost / failure_cost. The system's hazard h need not be
    monotone. Where it is not, a bound rules out any age that is cheaper by a share of 1e-10.
    A discount rate acts as in `cost_rate`.
    """
    refuse_unbounded_lives(lifetime, shape)
    design = Design.of(n, k, k_law, k_theta, k_table, lifetime, shape)
    poisson_survivors = survivors == "poisson"
    purchase = n * unit_cost
    planned = purchase / failure_cost
    age, best, never = np.empty((3, len(n)))
    if len(rows := np.flatnonzero(discount_rate == 0)):
        policy = best_policy(design.take(rows), poisson_survivors[rows], planned[rows])
        age[rows] = policy.log_age
        never[rows] = (purchase[rows] + failure_cost[rows]) / policy.mean_life
        best[rows] = (purchase[rows] + failure_cost[rows] * policy.failure_chance) / policy.uptime
    if len(rows := np.flatnonzero(discount_rate > 0)):
        discount = discount_rate[rows] / rate[rows]
        age[rows] = best_discounted_age(
            design.take(rows), poisson_survivors[rows], planned[rows], discount
        )
        both = np.tile(rows, 2)
        ages = np.append(np.nan_to_num(age[rows], posinf=np.inf), np.full(len(rows), np.inf))
        state, uptime = cycle_until(
            design.take(both), poisson_survivors[both], ages, np.tile(discount, 2)
        )
        renewals = purchase[both] * (state.unreliability + state.reliability)
        costs = (renewals + failure_cost[both] * state.unreliability) / uptime
        best[rows], never[rows] = costs.reshape(2, -1)
    return BestAge(np.exp(age - np.log(rate)), np.minimum(best, never) * rate, never * rate)
