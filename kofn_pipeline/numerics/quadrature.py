"""Many integrals at once, each refined by its own error estimate.

An integrand is called as `f(x, rows)`: `x` is a matrix, and `rows` says to which integral
each of its rows belongs. An integral that does not converge is NaN.
"""

from collections.abc import Callable

import numpy as np

from .arrays import Array
from .batching import blocks

Integrand = Callable[[Array, Array], Array]

_ORDER = 12
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(_ORDER)
# The integral, and the two highest Legendre coefficients, which measure what is unresolved.
_RULES = np.vstack(
    [_WEIGHTS]
    + [
        (2 * degree + 1) * _WEIGHTS * np.polynomial.Legendre.basis(degree)(_NODES)
        for degree in (_ORDER - 2, _ORDER - 1)
    ]
)
_MAX_HALVINGS = 18
_PANEL_TOLERANCE = 1e-13  # of the whole integral
_UNDERFLOW_NOISE = 1e-315  # an error this small is rounding among subnormal numbers
_NOT_ZERO = 1e-320


def integrate_panels(
    f: Integrand, rows: Array, low: Array, high: Array, floor: Array, *, at_once: bool = False
) -> Array:
    """Adaptive Gauss–Legendre quadrature: for each row, the sum of ∫f over its panels.

    There are `len(floor)` integrals, each good to about 1e-12 of the larger of itself and its
    floor. Panels must be narrow enough for 12 nodes to notice every feature. With `at_once`,
    `f` gets all the open panels in one call, so that it can share work between them.
    """
    count = len(floor)
    total = np.zeros(count)
    for _ in range(_MAX_HALVINGS):
        if not len(rows):
            break
        middle = (low + high) / 2
        half_width = (high - low) / 2
        sums = np.empty((3, len(rows)))
        for block in [slice(None)] if at_once else blocks(len(rows), 2 * _ORDER):
            values = f(middle[block, None] + half_width[block, None] * _NODES, rows[block])
            sums[:, block] = np.einsum("rn,pn->rp", _RULES, values) * half_width[block]
        value = sums[0]
        unresolved = np.abs(sums[1]) + np.abs(sums[2])
        # The rule has twice the degree of those coefficients, so its error is about their square.
        error = unresolved * np.minimum(1, unresolved / (np.abs(value) + _NOT_ZERO))
        scale = np.maximum(np.abs(total + np.bincount(rows, value, count)), floor)
        split = error > _PANEL_TOLERANCE * scale[rows] + _UNDERFLOW_NOISE
        total += np.bincount(rows[~split], value[~split], count)
        rows = np.repeat(rows[split], 2)
        low = np.column_stack([low[split], middle[split]]).ravel()
        high = np.column_stack([middle[split], high[split]]).ravel()
    total[rows] = np.nan
    return total
