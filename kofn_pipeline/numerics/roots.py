"""Many searches at once. A function is called as `f(x, rows)`, on the rows still open."""

from collections.abc import Callable

import numpy as np

from .arrays import Array


def find_root(
    f: Callable[[Array, Array], Array],
    low: Array,
    high: Array,
    ends: tuple[Array, Array] | None = None,
    tolerance: float = 1e-13,
) -> Array:
    """A root in each bracket, by Chandrupatla's method; NaN where there is no sign change.

    `ends` are the values at `low` and `high`, if known. The tolerance is absolute, so search
    in a logarithm. SciPy's batched solver has this method, at several times the cost a step.
    """
    rows = np.arange(len(low))
    a, b = low.astype(float), high.astype(float)
    fa, fb = ends or (f(a, rows), f(b, rows))
    root = np.where(fa == 0, a, np.where(fb == 0, b, np.nan))
    going = np.sign(fa) * np.sign(fb) < 0
    share = np.full(len(rows), 0.5)
    with np.errstate(all="ignore"):
        for _ in range(200):
            rows, a, b, fa, fb, share = (x[going] for x in (rows, a, b, fa, fb, share))
            if not len(rows):
                break
            x = a + share * (b - a)
            fx = f(x, rows)
            same = (fx < 0) == (fa < 0)
            c, fc = np.where(same, a, b), np.where(same, fa, fb)
            a, fa, b, fb = x, fx, np.where(same, b, a), np.where(same, fb, fa)

            xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
            smooth = (phi**2 < xi) & ((1 - phi) ** 2 < 1 - xi)
            parabola = fa / (fb - fa) * fc / (fb - fc)
            parabola += (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
            least = (tolerance + 4e-16 * np.abs(a)) / np.abs(b - a)
            share = np.clip(np.where(smooth, parabola, 0.5), least, 1 - least)

            settled = (least > 0.5) | (fa == 0)
            root[rows[settled]] = np.where(np.abs(fa) < np.abs(fb), a, b)[settled]
            going = ~settled & ~np.isnan(fa)
    return root


def first_true(holds: Callable[[Array, Array], Array], start: Array, limit: Array | int) -> Array:
    """The least whole number in start..limit at which `holds` is true, or −1 if there is none.

    Once true, `holds` must stay true. The search doubles its stride and then bisects.
    """
    start = start.astype(np.int64)
    limits = np.broadcast_to(limit, start.shape).astype(np.int64)
    known_false, known_true = start - 1, np.full(len(start), -1)
    rows = np.flatnonzero(start <= limits)
    while len(rows):
        false, true = known_false[rows], known_true[rows]
        further = np.minimum(2 * false - start[rows] + 2, limits[rows])
        trial = np.where(true < 0, further, (false + true) // 2)
        verdict = holds(trial, rows)
        known_true[rows[verdict]] = trial[verdict]
        known_false[rows[~verdict]] = trial[~verdict]
        false, true = known_false[rows], known_true[rows]
        rows = rows[np.where(true < 0, false < limits[rows], true - false > 1)]
    return known_true
