"""The best k for a given n."""

from collections.abc import Callable

import numpy as np

from kofn_pipeline import Floats, Ints, Strings

_CANDIDATES = 48
_TIE = 1e-12


def least(objective: Callable[[Ints, Ints], Floats], n: Ints) -> tuple[Ints, Strings]:
    """The least k in 1..n that minimises `objective(k, rows)`, and all that tie with it.

    Up to 48 values are tried together. A wider range is narrowed to the neighbours of the best
    of 48 spread over it: away from k ≈ n·p_open one mode rules, and the curve is monotone.
    """
    low, high = np.ones_like(n), n.copy()
    best, ties = np.empty_like(n), np.empty(len(n), dtype=object)
    rows, steps = np.arange(len(n)), np.arange(_CANDIDATES)
    while len(rows):
        span = (high - low)[rows, None]
        k = low[rows, None] + steps * np.maximum(span, _CANDIDATES - 1) // (_CANDIDATES - 1)
        owner, column = np.nonzero(k <= high[rows, None])
        values = np.full(k.shape, np.inf)
        values[owner, column] = objective(k[owner, column], rows[owner])
        minimum = values.min(axis=1, keepdims=True)
        tied = values <= minimum + _TIE * np.abs(minimum)
        place, line = tied.argmax(axis=1), np.arange(len(rows))
        best[rows] = k[line, place]
        listed = np.where(tied, np.strings.add(k.astype(str), ","), "").astype(object).sum(axis=1)
        ties[rows] = listed
        low[rows] = k[line, np.maximum(place - 1, 0)]
        high[rows] = np.minimum(k[line, np.minimum(place + 1, _CANDIDATES - 1)] + 1, n[rows])
        rows = rows[span[:, 0] >= _CANDIDATES]
    return best, np.strings.rstrip(ties.astype(str), ",")
