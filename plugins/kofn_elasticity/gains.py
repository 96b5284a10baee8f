"""What any number of further units adds.

Each gain is summed unit by unit. Every term is positive, so no two reliabilities or mean lives
are ever subtracted.
"""

from typing import Annotated, NamedTuple

import numpy as np

from kofn_pipeline import Column, Floats, Ints, model, null_where, refuse
from kofn_pipeline.datasheet import Law, Rate, Shape
from kofn_pipeline.numerics import (
    LIFETIMES,
    MAX_SIGMA,
    Chance,
    SystemLife,
    binomial_tails,
    groups,
    log_age,
    log_binomial,
    padded_blocks,
)

from .models import Installed, Needed

Added = Annotated[Ints, Column("Units added, Δn", ge=1, le=10**4, default=1)]


class ReliabilityGain(NamedTuple):
    reliability: Annotated[Floats, Column("Chance that the system works, R", ge=0, le=1)]
    new_reliability: Annotated[Floats, Column("The same with the added units", ge=0, le=1)]
    gain: Annotated[Floats, Column("Gain in reliability, ΔR", ge=0, le=1)]
    continuous_gain: Annotated[Floats, Column("The gain by the slope ∂R/∂n; for k = 1", ge=0)]
    elasticity: Annotated[Floats, Column("Cost elasticity of reliability", ge=0)]


@model(
    requires={
        "k <= n": "",
        "(unit_reliability is null) <> (time is null)": (
            "give unit_reliability, or else a time and a unit's life."
        ),
    }
)
def reliability_gain(
    n: Installed,
    k: Needed,
    added: Added,
    unit_reliability: Annotated[
        Floats, Column("Chance that a unit works; in place of a life", ge=0, le=1, optional=True)
    ],
    lifetime: Law,
    rate: Rate,
    shape: Shape,
    time: Annotated[Floats, Column("Age of the system", dimension="time", ge=0, optional=True)],
) -> ReliabilityGain:
    """The reliability that further units add, and its cost elasticity.

    Equations (1), (5), (9) and (13). Unit j + 1 helps only if it works and exactly k − 1 of the
    first j do, so ΔR = Σ_j r · C(j, k − 1) · r^(k − 1) · (1 − r)^(j − k + 1), from j = n on.
    The elasticity is (ΔR / R) / (added / n), and is null where no unit can work.
    """
    unit = Chance.of(np.ma.filled(unit_reliability, 0.0))
    for (name, ages), rows in groups(lifetime, ~np.ma.getmaskarray(time)):
        if ages:
            u = log_age(rate[rows], np.ma.getdata(time)[rows])
            for side, values in zip(unit, LIFETIMES[name].survival(u, shape[rows]), strict=True):
                side[rows] = values

    log_gain = np.empty(len(n))
    for rows, width in padded_blocks(added):
        so_far = np.arange(width)
        log_terms = log_binomial(k[rows, None] - 1, n[rows, None] + so_far, unit.take((rows, None)))
        log_terms = np.where(so_far < added[rows, None], log_terms, -np.inf)
        log_gain[rows] = unit.log_p[rows] + np.logaddexp.reduce(log_terms, axis=1)
    before = binomial_tails(k, n, unit)
    slope = np.exp(n * unit.log_q + np.log(-unit.log_q))
    return ReliabilityGain(
        reliability=before.at_least,
        new_reliability=binomial_tails(k, n + added, unit).at_least,
        gain=np.minimum(np.exp(log_gain), 1),
        continuous_gain=null_where(k != 1, slope * added),
        elasticity=null_where(unit.p == 0, np.exp(log_gain - before.log_at_least) * n / added),
    )


class LifeGain(NamedTuple):
    mttf: Annotated[Floats, Column("Mean time to system failure, T", dimension="time", ge=0)]
    new_mttf: Annotated[Floats, Column("The same with the added units", ge=0, dimension="time")]
    gain: Annotated[Floats, Column("Gain in mean life, ΔT", dimension="time", ge=0)]
    elasticity: Annotated[Floats, Column("Cost elasticity of the mean life", ge=0)]


@model(requires=["k <= n"])
def mttf_gain(
    n: Installed, k: Needed, added: Added, lifetime: Law, rate: Rate, shape: Shape
) -> LifeGain:
    """The mean life that further units add, and its cost elasticity, also for ageing units.

    Equations (15), (16), (20) and (21). An exponential unit j adds 1 / (j·rate). An ageing one
    adds E[1 / h(T)] / j, where h is a unit's hazard and T the life of the system of j units.
    The elasticity is (ΔT / T) / (added / n).
    """
    too_wide = (lifetime == "lognormal") & (shape > MAX_SIGMA)
    refuse(too_wide, f"a lognormal life with σ over {MAX_SIGMA} has a mean beyond a float's reach.")
    life, gain = np.empty((2, len(n)))
    for (name,), members in groups(lifetime):
        law = LIFETIMES[name]
        life[members] = SystemLife(n[members], k[members], law, shape[members]).mean()
        for block, width in padded_blocks(added[members]):
            rows = members[block]
            owner, so_far = np.nonzero(np.arange(width) < added[rows, None])
            larger = SystemLife(
                n[rows][owner] + so_far + 1, k[rows][owner], law, shape[rows][owner]
            )
            gain[rows] = np.bincount(owner, larger.gain_from_last_unit())
    return LifeGain(life / rate, (life + gain) / rate, gain / rate, gain / life * n / added)
