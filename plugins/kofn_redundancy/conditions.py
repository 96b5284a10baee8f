"""The conditions that the paper's optima meet, as its method tabulates them."""

from typing import Annotated, NamedTuple

import numpy as np
import scipy

from kofn_pipeline import Bools, Column, Floats, Ints, model, null_where
from kofn_pipeline.datasheet import Law, Rate, Shape
from kofn_pipeline.numerics import Lifetime, SystemLife, log_age

from .cycles import cycle_until
from .demand import theta_of
from .design import Design
from .inputs import (
    K_FITS_N,
    FailureCost,
    Installed,
    KLaw,
    KTable,
    KTheta,
    Needed,
    PositiveUnitCost,
    ReplaceAt,
    Survivors,
    check_k_table,
    refuse_unbounded_lives,
)
from .mean_life import averaged_over_k, mean_life
from .state import Cycle

_LOG_FOR_EVER = 1e300  # an age u at which every law's hazard has reached its limit
_TIE = 1e-12


class SizeCondition(NamedTuple):
    left_side: Annotated[Floats, Column("The highest failure_cost / unit_cost that n suffices for")]


@model(requires=K_FITS_N, precheck=check_k_table)
def size_condition(
    n: Installed,
    k: Needed,
    k_law: KLaw,
    k_theta: KTheta,
    k_table: KTable,
    lifetime: Law,
    shape: Shape,
) -> SizeCondition:
    """The left side of the paper's rule for the number of units.

    Inequalities (8), (18), (19) and (22): n units are enough once (n + 1)·rate·MTTF − n reaches
    failure_cost / unit_cost. For ageing units, 1 / (n + 1) becomes the life that one more unit
    adds to a system that can meet K. The rule leaves out that one more unit may meet a K of
    n + 1, and `optimal_n` does not. It is null where K always exceeds n.
    """
    refuse_unbounded_lives(lifetime, shape)
    design = Design.of(n, k, k_law, k_theta, k_table, lifetime, shape)
    theta = theta_of(design)
    can_meet_k = averaged_over_k(design, theta, lambda n, *_: np.ones(len(n)))
    gain = averaged_over_k(design, theta, _gain_from_next_unit) / can_meet_k
    return SizeCondition(null_where(can_meet_k == 0, mean_life(design, theta) / gain - n))


def _gain_from_next_unit(n: Ints, k: Floats, law: Lifetime, shape: Floats) -> Floats:
    return SystemLife(n + 1, k, law, shape).gain_from_last_unit()


class AgeCondition(NamedTuple):
    left_side: Annotated[Floats, Column("The n·unit_cost / failure_cost that this age solves for")]
    unscaled_left_side: Annotated[
        Floats, Column("The left side times Σ θ^i / i!, as (25) has it; for a truncated Poisson K")
    ]
    hazard: Annotated[
        Floats, Column("Failure rate of the system at that age, Q(T)", dimension="rate", ge=0)
    ]
    uptime: Annotated[Floats, Column("Mean length of a cycle, ∫₀ᵀ R dt", dimension="time", ge=0)]


@model(requires=K_FITS_N, precheck=check_k_table)
def age_condition(
    n: Installed,
    k: Needed,
    k_law: KLaw,
    k_theta: KTheta,
    k_table: KTable,
    lifetime: Law,
    rate: Rate,
    shape: Shape,
    replace_at: ReplaceAt,
    survivors: Survivors,
) -> AgeCondition:
    """The left side L(T) of the paper's equation for the replacement age.

    Equations (10), (24) and (27): L(T) = Q(T)·∫₀ᵀ R dt − (1 − R(T)). The cost rate is stationary
    where L(T) = n·unit_cost / failure_cost. With replace_at = inf, the outputs are their limits.
    L is a difference, so its error is relative to 1 − R(T).
    """
    refuse_unbounded_lives(lifetime, shape)
    design = Design.of(n, k, k_law, k_theta, k_table, lifetime, shape)
    cycle = _cycle(design, survivors == "poisson", log_age(rate, replace_at))
    left_side = _left_side(cycle)
    theta = theta_of(design)
    normaliser = np.exp(theta + np.log(scipy.special.gammaincc(n, theta)))
    unscaled = left_side * normaliser
    return AgeCondition(
        left_side,
        null_where((k_law != "truncated_poisson") | np.isnan(unscaled), unscaled),
        np.exp(cycle.state.log_hazard + np.log(rate)),
        cycle.uptime / rate,
    )


class Existence(NamedTuple):
    limit: Annotated[Floats, Column("The limit of the left side, L(∞) = Q(∞)·MTTF − 1", ge=-1)]
    right_side: Annotated[Floats, Column("n·unit_cost / failure_cost", gt=0)]
    holds: Annotated[Bools, Column("Whether the limit exceeds the right side")]


@model(requires=K_FITS_N, precheck=check_k_table)
def age_existence(
    n: Installed,
    k: Needed,
    k_law: KLaw,
    k_theta: KTheta,
    k_table: KTable,
    lifetime: Law,
    shape: Shape,
    unit_cost: PositiveUnitCost,
    failure_cost: FailureCost,
) -> Existence:
    """Whether the paper's condition for a finite replacement age holds.

    Theorems 1 and 3: a finite optimum exists if L(∞) > n·unit_cost / failure_cost. The condition
    is also necessary if the system's hazard only rises. Otherwise, as with lognormal lives or a
    random K, `optimal_time` may find a finite age although it fails.
    """
    refuse_unbounded_lives(lifetime, shape)
    design = Design.of(n, k, k_law, k_theta, k_table, lifetime, shape)
    limit = _left_side(_cycle(design, np.zeros(len(n), dtype=bool), np.full(len(n), np.inf)))
    right_side = n * unit_cost / failure_cost
    return Existence(limit, right_side, limit + 1 > (right_side + 1) * (1 + _TIE))


def _cycle(design: Design, poisson_survivors: Bools, u: Floats) -> Cycle:
    cycle = cycle_until(design, poisson_survivors, u)
    for rows, _, law, part in design.by_kind():
        for_ever = np.isposinf(u[rows])
        ages = np.full(for_ever.sum(), _LOG_FOR_EVER)
        cycle.state.log_unit_hazard[rows[for_ever]] = law.log_hazard(ages, part.shape[for_ever])
    return cycle


def _left_side(cycle: Cycle) -> Floats:
    return np.exp(cycle.state.log_hazard + np.log(cycle.uptime)) - cycle.state.unreliability
