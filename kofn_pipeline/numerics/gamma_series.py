"""The lower incomplete gamma function, by its power series (DLMF 8.7.1).

The ages of one shape share the coefficients, so it is quicker than SciPy where it converges soon.
"""

from itertools import accumulate

import numpy as np
import scipy

from .arrays import Array
from .batching import rows_in_place
from .chance import LOG_ZERO

_TERMS = 36
_LOG_LAST_TERM = -37.0  # against the first: the rest then adds less than a rounding
_LARGEST_SHAPE = 12  # past it, the exponent is a difference of large terms
_LOG_OLDEST = 4.0  # no series converges at this age, and none overflows


@rows_in_place()
def log_lower_gamma(u: Array, shape: Array) -> Array:
    """log P(shape, t) at t = exp(u); NaN where the series does not serve.

    P = t^shape · exp(−t) / Γ(shape + 1) · Σ_j t^j / ((shape + 1) ··· (shape + j)).
    """
    cells = np.broadcast_shapes(np.shape(u), np.shape(shape))
    is_small = shape <= _LARGEST_SHAPE
    if not np.any(is_small):
        return np.full(cells, np.nan)
    shape = np.minimum(shape, _LARGEST_SHAPE)
    coefficients = list(accumulate(1 / np.add.outer(np.arange(1, _TERMS), shape), np.multiply))
    # A shape's ages lie along the last axis, so NumPy had best run along the first.
    u = np.minimum(np.broadcast_to(u, cells), _LOG_OLDEST, order="F")
    age = np.exp(u)
    series = age * coefficients[-1]
    for coefficient in reversed(coefficients[:-1]):
        series += coefficient
        series *= age
    log_p = shape * u - age - scipy.special.gammaln(shape + 1) + np.log1p(series)
    oldest = np.where(is_small, (_LOG_LAST_TERM - np.log(coefficients[-1])) / (_TERMS - 1), np.nan)
    return np.where(u < oldest, np.maximum(log_p, LOG_ZERO), np.nan)
