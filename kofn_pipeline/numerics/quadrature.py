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
_STRETCH, _REACH, _FIRST_STEP = 2, 3.75, 0.3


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
        middle, half = (low + high) / 2, (high - low) / 2
        sums = np.empty((3, len(rows)))
        for block in [slice(None)] if at_once else blocks(len(rows), 2 * _ORDER):
            values = f(middle[block, None] + half[block, None] * _NODES, rows[block])
            sums[:, block] = np.einsum("rn,pn->rp", _RULES, values) * half[block]
        value, unresolved = sums[0], np.abs(sums[1]) + np.abs(sums[2])
        scale = np.maximum(np.abs(total + np.bincount(rows, value, count)), floor)
        # The rule has twice the degree of those coefficients, so its error is about their square.
        error = unresolved * np.minimum(1, unresolved / (np.abs(value) + 1e-320))
        split = error > 1e-13 * scale[rows] + 1e-315
        total += np.bincount(rows[~split], value[~split], count)
        rows = np.repeat(rows[split], 2)
        low = np.column_stack([low[split], middle[split]]).ravel()
        high = np.column_stack([middle[split], high[split]]).ravel()
    total[rows] = np.nan
    return total


def log_integrate_peak(
    log_f: Integrand, centre: Array, width: Array, agreement: float = 1e-8
) -> Array:
    """log ∫ exp(log_f) over the whole line, for a function with one smooth peak.

    `centre` and `width` are first guesses. The trapezoid rule, stretched by sinh around the
    peak, converges geometrically: it is refined until three interleaved rules are in the given
    `agreement`, and their mean is then better than that by at least two digits.
    """
    result = np.empty(len(centre))
    with np.errstate(all="ignore"):
        centre, width, top = _find_peak(log_f, centre.copy(), width.copy())

        def trapezoid_sum(rows: Array, nodes: Array) -> Array:
            offsets, weights = _STRETCH * np.sinh(nodes), _STRETCH * np.cosh(nodes)
            total = np.empty(len(rows))
            for block in blocks(len(rows), 2 * len(nodes)):
                some = rows[block]
                logs = log_f(centre[some, None] + width[some, None] * offsets, some)
                total[block] = np.einsum("pn,n->p", np.exp(logs - top[some, None]), weights)
            return total

        rows, step = np.arange(len(centre)), _FIRST_STEP
        nodes = -_REACH + step * np.arange(round(2 * _REACH / step))
        estimate = step * trapezoid_sum(rows, nodes)
        for _ in range(6):
            # Three, since two rules can agree by the luck of their error's phase.
            shifted = [step * trapezoid_sum(rows, nodes + step * third / 3) for third in (1, 2)]
            going = ~(np.ptp([estimate, *shifted], axis=0) < agreement * estimate)
            estimate, step = (estimate + sum(shifted)) / 3, step / 3
            result[rows] = np.where(going, np.nan, top[rows] + np.log(estimate * width[rows]))
            rows, estimate = rows[going], estimate[going]
            nodes = -_REACH + step * np.arange(3 * len(nodes))
            if not len(rows):
                break
        ends = log_f(centre[:, None] + width[:, None] * [-40, 40], np.arange(len(centre)))
    return np.where(ends.max(axis=1) < top - 27, result, np.nan)


def _find_peak(log_f: Integrand, centre: Array, width: Array) -> tuple[Array, Array, Array]:
    """Fit parabolas until the log falls by about a half at one width from the centre."""
    top = np.zeros(len(centre))
    rows = np.arange(len(centre))
    for _ in range(200):
        logs = log_f(centre[rows, None] + width[rows, None] * [-1.0, 0.0, 1.0], rows)
        left, top[rows], right = logs.T
        bend = np.maximum(2 * top[rows] - left - right, 1e-12)
        shift = np.clip((right - left) / (2 * bend), -4, 4)
        stretch = np.clip(bend**-0.5, 0.5, 2)
        going = (np.abs(shift) > 0.4) | (np.abs(stretch - 1) > 0.25)
        rows, shift, stretch = rows[going], shift[going], stretch[going]
        if not len(rows):
            break
        centre[rows] += np.where(stretch > 0.5, shift, np.trunc(2 * shift) / 2) * width[rows]
        width[rows] *= stretch**0.7
    return centre, width, top
