"""What the system costs per unit of time, and how to make that least."""

from typing import Annotated, NamedTuple

import numpy as np

from kofn_pipeline import Column, Floats, Ints, Strings, model, refuse
from kofn_pipeline.numerics import log_age

from .demand import theta_of
from .design import Design
from .inputs import (
    K_FITS_N,
    K_IS_VALID,
    MAX_UNITS,
    FailureCost,
    Installed,
    KLaw,
    KTable,
    Law,
    Needed,
    PositiveUnitCost,
    Rate,
    Shape,
    UnitCost,
    check_k_table,
    refuse_unbounded_lives,
)
from .mean_life import mean_life
from .replacement import best_policy, cycle_until
from .sizing import best_n
from .systems import MAX_RANDOM_K

CostRate = Annotated[Floats, Column("Long-run cost per unit of time", ge=0)]


class Cost(NamedTuple):
    cost_rate: CostRate


@model(requires=K_FITS_N, precheck=check_k_table)
def cost_rate(
    n: Installed,
    k: Needed,
    k_law: KLaw,
    k_table: KTable,
    lifetime: Law,
    rate: Rate,
    shape: Shape,
    unit_cost: UnitCost,
    failure_cost: FailureCost,
    replace_at: Annotated[
        Floats, Column("Age of planned replacement", gt=0, infinite=True, default=np.inf)
    ],
) -> Cost:
    """Cost rate of a system that is replaced at failure, or at a planned age if that is sooner.

    Equations (9) and (23): C(T) = (n·unit_cost + failure_cost·(1 − R(T))) / ∫₀ᵀ R dt.
    With no planned replacement they are (6), (17), (20) and (21).
    """
    refuse_unbounded_lives(lifetime, shape)
    design = Design.of(n, k, k_law, k_table, lifetime, shape)
    failure_chance, length = np.ones((2, len(n)))
    if len(never := np.flatnonzero(np.isinf(replace_at))):
        distinct, inverse = design.take(never).distinct()
        length[never] = mean_life(distinct, theta_of(distinct))[inverse]
    if len(planned := np.flatnonzero(np.isfinite(replace_at))):
        u = log_age(rate[planned], replace_at[planned])
        failure_chance[planned], length[planned] = cycle_until(design.take(planned), u)
    refuse(length == 0, "K always exceeds n, so the system never works. Raise n.")
    return Cost((n * unit_cost + failure_cost * failure_chance) / length * rate)


class BestSize(NamedTuple):
    optimal_n: Annotated[Ints, Column("Number of units with the least cost rate", ge=1)]
    cost_rate: CostRate


@model(requires=K_IS_VALID, precheck=check_k_table)
def optimal_n(
    k: Needed,
    k_law: KLaw,
    k_table: KTable,
    lifetime: Law,
    rate: Rate,
    shape: Shape,
    unit_cost: PositiveUnitCost,
    failure_cost: FailureCost,
) -> BestSize:
    """The number of units that is cheapest when the system runs to failure.

    It minimises C(n) = (n·unit_cost + failure_cost) / MTTF(n): the least n that meets (8) or (18).
    Both Poisson laws take θ = k − 1, as Table 3 does. For "truncated_poisson" the answer is the
    paper's rule (19), which is not always the minimum of (20): truncation makes a lone unit look
    cheap, although it cannot meet the demand.
    """
    refuse_unbounded_lives(lifetime, shape)
    design = Design.of(np.ones(len(k), dtype=int), k, k_law, k_table, lifetime, shape)
    poisson = (k_law == "poisson") | (k_law == "truncated_poisson")
    refuse(poisson & (design.k > MAX_RANDOM_K), f"a random K is limited to {MAX_RANDOM_K:,} here.")
    n = best_n(design, failure_cost / unit_cost)
    refuse(n < 0, f"the optimum lies past the limit of {MAX_UNITS:,} units.")
    life = mean_life(design._replace(n=n), design.k - 1)
    return BestSize(n, (n * unit_cost + failure_cost) / life * rate)


class BestAge(NamedTuple):
    optimal_time: Annotated[Floats, Column("Best age of planned replacement; inf for never", gt=0)]
    cost_rate: CostRate
    run_to_failure_cost_rate: Annotated[
        Floats, Column("Cost rate with no planned replacement", ge=0)
    ]


@model(requires=K_FITS_N, precheck=check_k_table)
def optimal_time(
    n: Installed,
    k: Needed,
    k_law: KLaw,
    k_table: KTable,
    lifetime: Law,
    rate: Rate,
    shape: Shape,
    unit_cost: PositiveUnitCost,
    failure_cost: FailureCost,
    survivors: Annotated[
        Strings,
        Column(
            "Law of the number of surviving units; poisson is the approximation (27)",
            choices=("binomial", "poisson"),
            default="binomial",
        ),
    ],
) -> BestAge:
    """The age at which planned replacement is cheapest, or inf if it never pays.

    The global minimum of (9) or (23). Its candidates are the roots of (10) or (24),
    h(T)·∫₀ᵀ R dt − (1 − R(T)) = n·unit_cost / failure_cost. The system's hazard h need not be
    monotone, so each local minimum is compared with the others and with never replacing.
    """
    refuse_unbounded_lives(lifetime, shape)
    design = Design.of(n, k, k_law, k_table, lifetime, shape)
    policy = best_policy(design, survivors == "poisson", n * unit_cost / failure_cost)
    never = (n * unit_cost + failure_cost) / policy.mean_life * rate
    best = (n * unit_cost + failure_cost * policy.failure_chance) / policy.uptime * rate
    return BestAge(np.exp(policy.log_age - np.log(rate)), np.minimum(best, never), never)
