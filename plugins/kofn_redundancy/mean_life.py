"""The system's mean life, and what one more unit adds to it."""

from collections.abc import Callable

import numpy as np

from kofn_pipeline import Floats, Ints
from kofn_pipeline.numerics import LIFETIMES, Lifetime, harmonic_sum, log_integrate_peak

from .demand import demands, reach_of
from .design import Design
from .systems import FixedK

ForFixedK = Callable[[Ints, Floats, Lifetime, Floats], Floats]


def mean_life(design: Design, theta: Floats) -> Floats:
    """Equations (2) and (12)."""
    return averaged_over_k(design, theta, _fixed_mean_life)


def gain_from_last_unit(design: Design, theta: Floats, added: int = 0) -> Floats:
    """The mean life of n + `added` units less that of one fewer, with K's law taken at n."""
    return averaged_over_k(
        design, theta, lambda n, k, law, shape: _fixed_gain(n + added, k, law, shape)
    )


def averaged_over_k(design: Design, theta: Floats, quantity: ForFixedK) -> Floats:
    result = np.empty(len(design.n))
    for rows, k_law, law, part in design.by_kind():
        if k_law == "fixed":
            result[rows] = quantity(part.n, part.k, law, part.shape)
        elif k_law == "uniform" and quantity is _fixed_mean_life:
            result[rows] = np.exp(law.log_mean(part.shape))
        else:
            for block, demand in demands(part, theta[rows], reach_of(part, theta[rows], far=False)):
                # An unlikely small K may matter, as it lives longer; a large one cannot.
                likeliest = np.maximum.accumulate(demand.log_mass, axis=1)
                owner, column = np.nonzero(demand.log_mass > np.maximum(likeliest - 45, -740))
                values = quantity(
                    part.n[block][owner], (column + 1).astype(float), law, part.shape[block][owner]
                )
                weighted = values * np.exp(demand.log_mass[owner, column])
                result[rows[block]] = np.bincount(owner, weighted, len(block))
    return result


def _fixed_mean_life(n: Ints, k: Floats, law: Lifetime, shape: Floats) -> Floats:
    result = harmonic_sum(k, n)  # equation (3)
    if (ageing := ~law.is_exponential(shape)).any():
        system = FixedK(n[ageing], k[ageing], law, shape[ageing])
        result[ageing] = _expectation(system, lambda u, rows: u)
    return result


def _fixed_gain(n: Ints, k: Floats, law: Lifetime, shape: Floats) -> Floats:
    """E[1 / h(T)] / n at the system's failure time T: no two mean lives are subtracted."""
    result = 1 / n
    first = n == k  # with one unit fewer the system never works
    result[first] = _fixed_mean_life(n[first], k[first], law, shape[first])
    if (ageing := ~law.is_exponential(shape) & ~first).any():
        system = FixedK(n[ageing], k[ageing], law, shape[ageing])
        result[ageing] *= _expectation(
            system, lambda u, rows: -law.log_hazard(u, system.shape[rows, None])
        )
    return result


def _expectation(system: FixedK, log_value: Callable[[Floats, Ints], Floats]) -> Floats:
    centre, width = system.landmarks()

    def log_integrand(u: Floats, rows: Ints) -> Floats:
        return system.log_density(rows, u) + log_value(u, rows)

    # Other laws can put a cliff far out in a tail, where the rule converges more slowly.
    agreement = 3e-5 if system.law is LIFETIMES["weibull"] else 1e-8
    return np.exp(log_integrate_peak(log_integrand, centre[:, 0], width[:, 0], agreement))
