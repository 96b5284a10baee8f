"""Sums of reciprocals."""

import numpy as np

from .arrays import Array

_TABLE = 64
# _SHORT[a, b] = 1/a + ... + 1/(b − 1)
_SHORT = np.zeros((_TABLE + 1, _TABLE + 1))
_SHORT[1:, 2:] = np.cumsum(np.triu(np.tile(1 / np.arange(1, _TABLE), (_TABLE, 1))), axis=1)


def harmonic_sum(first: Array, last: Array) -> Array:
    """1/first + ... + 1/last, or 0 where first > last.

    The asymptotic series of ψ(last + 1) − ψ(first) is differenced term by term, so no digits
    are lost when `first` is close to a large `last`.
    """
    start, stop = np.asarray(first, dtype=np.int64), np.asarray(last, dtype=np.int64) + 1
    stop = np.maximum(start, stop)
    head = _SHORT[np.minimum(start, _TABLE), np.minimum(stop, _TABLE)]
    a, b = np.maximum(start, _TABLE).astype(float), np.maximum(stop, _TABLE).astype(float)
    gap, x, y = (b - a) / (a * b), 1 / (a * a), 1 / (b * b)
    even_terms = (1 / a + 1 / b) * (1 / 12 - (x + y) / 120 + (x * x + x * y + y * y) / 252)
    return head + np.log1p((b - a) / a) + gap * (0.5 + even_terms)
