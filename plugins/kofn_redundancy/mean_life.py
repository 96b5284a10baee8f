"""The system's mean life, and what one more unit adds to it, averaged over K."""

from collections.abc import Callable

import numpy as np

from kofn_pipeline import Floats, Ints
from kofn_pipeline.numerics import Lifetime, SystemLife

from .demand import likely_demands
from .design import Design

ForFixedK = Callable[[Ints, Floats, Lifetime, Floats], Floats]


def mean_life(design: Design, theta: Floats) -> Floats:
    """Equations (2) and (12)."""
    return averaged_over_k(design, theta, _mean_life)


def gain_from_last_unit(design: Design, theta: Floats) -> Floats:
    """The mean life less that with one unit fewer, for the same law of K."""
    return averaged_over_k(design, theta, lambda *system: SystemLife(*system).gain_from_last_unit())


def averaged_over_k(design: Design, theta: Floats, quantity: ForFixedK) -> Floats:
    """Σ P(K = k) · quantity(n, k, law, shape), over k up to n."""
    result = np.empty(len(design.n))
    for rows, k_law, law, part in design.by_kind():
        if k_law == "fixed":
            result[rows] = quantity(part.n, part.k, law, part.shape)
        elif k_law == "uniform" and quantity is _mean_life:
            result[rows] = np.exp(law.log_mean(part.shape))
        else:
            for block, terms in likely_demands(part, theta[rows]):
                systems = block[terms.owner]
                values = quantity(part.n[systems], terms.k, law, part.shape[systems])
                result[rows[block]] = np.bincount(terms.owner, values * terms.chance, len(block))
    return result


def _mean_life(n: Ints, k: Floats, law: Lifetime, shape: Floats) -> Floats:
    return SystemLife(n, k, law, shape).mean()
