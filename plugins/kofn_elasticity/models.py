"""An elasticity is the relative gain from one more unit over its relative cost, 1/n."""

from typing import Annotated, NamedTuple

import numpy as np
import scipy

from kofn_pipeline import Column, Floats, Ints, model, null_where
from kofn_pipeline.datasheet import FAILURE_RATE
from kofn_pipeline.numerics import Chance, binomial_tails, harmonic_sum, padded_blocks

Installed = Annotated[Ints, Column("Units installed", ge=1, le=10**9)]
Needed = Annotated[Ints, Column("Units that must work", ge=1, le=10**9)]
Rate = Annotated[Floats, Column("Failure rate of a unit", **FAILURE_RATE, gt=0, default=1.0)]
UnitReliability = Annotated[Floats, Column("Chance that a unit works", ge=0, le=1)]


class Reliability(NamedTuple):
    reliability: Annotated[Floats, Column("Chance that the system works", ge=0, le=1)]
    unreliability: Annotated[Floats, Column("Chance that the system has failed", ge=0, le=1)]
    elasticity: Annotated[Floats, Column("Cost elasticity of reliability", ge=0)]
    log10_elasticity: Annotated[
        Floats, Column("Log10 of the elasticity; right also past underflow")
    ]
    continuous_elasticity: Annotated[
        Floats, Column("Elasticity in the continuous limit; for k = 1", ge=0)
    ]


@model(requires=["k <= n"])
def reliability(n: Installed, k: Needed, unit_reliability: UnitReliability) -> Reliability:
    """Cost elasticity of reliability: (ΔR / R) / (1 / n) for one more unit.

    Equation (14), without its cancellation. The new unit helps only if it works and exactly
    k − 1 of the others do, so ΔR = r · C(n, k − 1) · r^(k − 1) · (1 − r)^(n − k + 1).
    For a parallel system the continuous limit (7) is −n · (1 − r)^n · ln(1 − r) / R.
    At r = 0 both are 0/0, and null.
    """
    unit, undefined = Chance.of(unit_reliability), unit_reliability == 0
    tails = binomial_tails(k, n, unit)
    log_elasticity = np.log(k / (n - k + 1) * n) + np.log(unit.q) + tails.log_edge
    log_all_fail = n * unit.log_q
    continuous = np.exp(log_all_fail + np.log(log_all_fail / np.expm1(log_all_fail)))
    return Reliability(
        tails.at_least,
        tails.below,
        null_where(undefined, np.exp(log_elasticity)),
        null_where(undefined, log_elasticity / np.log(10)),
        null_where(undefined | (k != 1), continuous),
    )


class MeanLife(NamedTuple):
    mttf: Annotated[Floats, Column("Mean time to system failure", dimension="time", gt=0)]
    elasticity: Annotated[Floats, Column("Cost elasticity of the mean life", gt=0)]
    lower_bound: Annotated[Floats, Column("Lower bound on the elasticity", ge=0)]
    upper_bound: Annotated[Floats, Column("Upper bound on the elasticity", gt=0)]


@model(requires=["k <= n"])
def mttf(
    n: Installed,
    k: Needed,
    rate: Rate,
) -> MeanLife:
    """Cost elasticity of the mean life of exponential units, and its bounds.

    Equations (19) and (22): with S = 1/k + ... + 1/n, MTTF = S / rate and the elasticity is
    n / ((n + 1)·S). The bounds (25) put ln(n / (k − 1)) and ln((n + 1) / k) for S, so the lower
    one is 0 at k = 1.
    """
    life, gain, states = harmonic_sum(k, n), n / (n + 1), n - k + 1
    return MeanLife(
        life / rate, gain / life, gain / np.log1p(states / (k - 1)), gain / np.log1p(states / k)
    )


class RoundOff(NamedTuple):
    as_printed: Annotated[Floats, Column("Formula (14) in floating point: noise, for good units")]


@model(requires=["k <= n"])
def round_off(
    n: Annotated[Ints, Column("Units installed", ge=1, le=1000)],
    k: Annotated[Ints, Column("Units that must work", ge=1, le=1000)],
    unit_reliability: UnitReliability,
) -> RoundOff:
    """Formula (14) term by term, only to show its round-off. For results use `reliability`.

    (n / R) · (r^(n+1) + Σ_{m=k..n} r^m (1 − r)^(n − m) · C(n, m − 1) · (1 − (n + 1)·r / m)).
    Its terms cancel, which leaves an absolute error near 1e-15 and, often, a negative value.
    """
    gain = unit_reliability ** (n + 1)
    for rows, width in padded_blocks(n):
        m, size, r = np.arange(1, width + 1), n[rows, None], unit_reliability[rows, None]
        terms = (
            r**m
            * (1 - r) ** (size - m)
            * scipy.special.binom(size, m - 1)
            * (1 - (size + 1) * r / m)
        )
        gain[rows] += np.where((m >= k[rows, None]) & (m <= size), terms, 0).sum(axis=1)
    works = binomial_tails(k, n, Chance.of(unit_reliability)).at_least
    return RoundOff(null_where(works == 0, n * gain / works))
