"""A bank of n switches closes if at least k close, and opens if fewer than k stay shut."""

from typing import Annotated, NamedTuple

import numpy as np

from kofn_pipeline import Column, Floats, Ints, Strings, model
from kofn_pipeline.datasheet import FAILURE_RATE
from kofn_pipeline.numerics import LIFETIMES, Chance, binomial_tails, log_age

from .failures import life_of, state_at
from .search import cheapest_k

Installed = Annotated[Ints, Column("Units installed", ge=1, le=10**6)]
Needed = Annotated[Ints, Column("Units that must close for the system to close", ge=1, le=10**6)]
OpenShare = Annotated[
    Floats, Column("Chance that a unit's failure is a failure to open", ge=0, le=1)
]
Rate = Annotated[Floats, Column("Failure rate of a unit", **FAILURE_RATE, gt=0, default=1.0)]
FixedCost = Annotated[Floats, Column("Cost of each system replacement", ge=0)]
OpenCost = Annotated[Floats, Column("Cost of a unit that failed to open", ge=0)]
CloseCost = Annotated[Floats, Column("Cost of a unit that failed to close", ge=0)]


class Reliability(NamedTuple):
    reliability: Annotated[
        Floats, Column("Chance that the system can still open and close", ge=0, le=1)
    ]
    open_failure: Annotated[Floats, Column("Chance that the system has failed to open", ge=0, le=1)]
    close_failure: Annotated[
        Floats, Column("Chance that the system has failed to close", ge=0, le=1)
    ]
    unreliability: Annotated[
        Floats, Column("Chance that the system has failed either way", ge=0, le=1)
    ]


@model(requires=["k <= n"])
def reliability(
    n: Installed,
    k: Needed,
    p_open: OpenShare,
    rate: Rate,
    time: Annotated[Floats, Column("Age of the system", dimension="time", ge=0)],
) -> Reliability:
    """Chance that a system with two failure modes works at a given time.

    Equation (1): it works while fewer than k units have failed to open and at most n − k have
    failed to close. With F = 1 − exp(−rate·time), these are two binomial tails, in p_open·F and
    (1 − p_open)·F.
    """
    alive = LIFETIMES["weibull"].survival(log_age(rate, time), np.ones(1))
    works, opened, closed = state_at(n, k, p_open, alive)
    return Reliability(works, opened, closed, np.minimum(opened + closed, 1))


class Cycle(NamedTuple):
    mttf: Annotated[Floats, Column("Mean time to system failure", dimension="time", gt=0)]
    cycle_cost: Annotated[Floats, Column("Mean cost of one replacement", ge=0)]
    cost_rate: Annotated[Floats, Column("Long-run cost per unit of time", dimension="rate", ge=0)]
    mean_failures: Annotated[Floats, Column("Mean number of units that fail in a cycle", gt=0)]
    open_share: Annotated[
        Floats, Column("Chance that the system ends by failing to open", ge=0, le=1)
    ]
    cycle_cost_slope: Annotated[
        Floats, Column("Slope of the cycle cost in close_cost / open_cost", ge=0)
    ]


@model(requires=["k <= n"])
def cost_rate(
    n: Installed,
    k: Needed,
    p_open: OpenShare,
    rate: Rate,
    fixed_cost: FixedCost,
    open_cost: OpenCost,
    close_cost: CloseCost,
) -> Cycle:
    """Mean life and cost rate when the failed units are replaced at each system failure.

    Equations (2) to (5). With S_m the chance to outlast m unit failures,
    mttf = Σ S_m / ((n − m)·rate) and
    cycle_cost = fixed_cost + (p_open·open_cost + (1 − p_open)·close_cost) · Σ S_m.
    """
    life, failures, *_ = life_of(n, k, p_open)
    cost = fixed_cost + _unit_cost(p_open, open_cost, close_cost) * failures
    open_share = binomial_tails(k, n, Chance.of(p_open)).at_least
    return Cycle(
        life / rate,
        cost,
        cost / life * rate,
        failures,
        open_share,
        open_cost * (1 - p_open) * failures,
    )


class BestK(NamedTuple):
    k_min_cost: Annotated[Ints, Column("The k with the least cost rate; the least of a tie", ge=1)]
    k_max_mttf: Annotated[
        Ints, Column("The k with the longest mean life; the least of a tie", ge=1)
    ]
    cost_rate: Annotated[Floats, Column("Cost rate at k_min_cost", dimension="rate", ge=0)]
    mttf: Annotated[
        Floats, Column("Mean time to system failure at k_max_mttf", dimension="time", gt=0)
    ]
    k_min_cost_ties: Annotated[Strings, Column("Every k with the least cost rate, as in 5,6")]
    k_max_mttf_ties: Annotated[Strings, Column("Every k with the longest mean life")]


@model
def optimal_k(
    n: Annotated[Ints, Column("Units installed", ge=1, le=10**5)],
    p_open: OpenShare,
    rate: Rate,
    fixed_cost: FixedCost,
    open_cost: OpenCost,
    close_cost: CloseCost,
) -> BestK:
    """The k with the least cost rate (4), and the k with the longest mean life (2).

    Both are global: every k is tried, or ruled out by a bound.
    Values within 1e-12 of each other tie. If every cost is 0, so does every k, and only the
    first few are listed.
    """
    unit_cost = _unit_cost(p_open, open_cost, close_cost)
    # One search for both, so that they share sums. At a cost of 1 a cycle, cheapest is longest.
    best = cheapest_k(
        np.tile(n, 2),
        np.tile(p_open, 2),
        fixed_cost=np.append(fixed_cost, np.ones(len(n))),
        unit_cost=np.append(unit_cost, np.zeros(len(n))),
    )
    cheapest, longest = slice(len(n)), slice(len(n), None)
    return BestK(
        k_min_cost=best.k[cheapest],
        k_max_mttf=best.k[longest],
        cost_rate=best.cost_rate[cheapest] * rate,
        mttf=1 / best.cost_rate[longest] / rate,
        k_min_cost_ties=best.ties[cheapest],
        k_max_mttf_ties=best.ties[longest],
    )


def _unit_cost(p_open: Floats, open_cost: Floats, close_cost: Floats) -> Floats:
    return p_open * open_cost + (1 - p_open) * close_cost
