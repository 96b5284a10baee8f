"""Integrals of one smooth peak over the whole line, by the trapezoid rule.

The rule converges geometrically for such a function (Trefethen and Weideman, 2014). Its nodes
are centre + width · 2·sinh(s), for evenly spaced s, so that a few of them reach far into a tail.
"""

from typing import NamedTuple

import numpy as np

from .arrays import Array
from .batching import blocks
from .quadrature import Integrand

_STRETCH = 2
_LAST_NODE = 3.75  # in s, which is 42 widths from the centre
_FIRST_STEP = 0.3  # in s
_MAX_REFINEMENTS = 6  # each triples the nodes
_TAIL_WIDTHS = 40  # where the function must have died away,
_TAIL_FALL = 27  # by this much in its log: to 2e-12 of the peak

_MAX_FITS = 200
_LEAST_BEND = 1e-12
_LONGEST_MOVE = 4  # widths, in one fit
_MOST_RESCALING = 2  # of the width, in one fit
_DAMPING = 0.7  # the power of the rescaling that is applied, so that the width settles
_CENTRED = 0.4  # widths from the parabola's top: near enough
_WELL_SCALED = 0.25  # relative error of the width: near enough


class _Peak(NamedTuple):
    centre: Array
    width: Array
    log_height: Array


def log_integrate_peak(
    log_f: Integrand, centre: Array, width: Array, agreement: float = 1e-8
) -> Array:
    """log ∫ exp(log_f) over the whole line, for a function with one smooth peak.

    `centre` and `width` are first guesses. The rule is refined until three interleaved rules are
    in the given `agreement`, and their mean is then better than that by at least two digits.
    """
    result = np.empty(len(centre))
    every = np.arange(len(centre))
    with np.errstate(all="ignore"):
        peak = _find_peak(log_f, centre.copy(), width.copy())
        rows = every
        step = _FIRST_STEP
        nodes = -_LAST_NODE + step * np.arange(round(2 * _LAST_NODE / step))
        estimate = step * _sum_at(nodes, log_f, peak, rows)
        for _ in range(_MAX_REFINEMENTS):
            # Three, since two rules can agree by the luck of their error's phase.
            shifted = [step * _sum_at(nodes + step * i / 3, log_f, peak, rows) for i in (1, 2)]
            agree = np.ptp([estimate, *shifted], axis=0) < agreement * estimate
            estimate = (estimate + sum(shifted)) / 3
            log_integral = peak.log_height[rows] + np.log(estimate * peak.width[rows])
            result[rows] = np.where(agree, log_integral, np.nan)
            if agree.all():
                break
            rows = rows[~agree]
            estimate = estimate[~agree]
            step /= 3
            nodes = -_LAST_NODE + step * np.arange(3 * len(nodes))
        tails = log_f(peak.centre[:, None] + peak.width[:, None] * _TAIL_WIDTHS * [-1, 1], every)
    return np.where(tails.max(axis=1) < peak.log_height - _TAIL_FALL, result, np.nan)


def _sum_at(nodes: Array, log_f: Integrand, peak: _Peak, rows: Array) -> Array:
    """The trapezoid sum, in units of the peak's height and width."""
    offsets = _STRETCH * np.sinh(nodes)
    weights = _STRETCH * np.cosh(nodes)
    total = np.empty(len(rows))
    for block in blocks(len(rows), 2 * len(nodes)):
        some = rows[block]
        logs = log_f(peak.centre[some, None] + peak.width[some, None] * offsets, some)
        total[block] = np.einsum("pn,n->p", np.exp(logs - peak.log_height[some, None]), weights)
    return total


def _find_peak(log_f: Integrand, centre: Array, width: Array) -> _Peak:
    """Fit parabolas until the log falls by about a half at one width from the centre."""
    log_height = np.zeros(len(centre))
    rows = np.arange(len(centre))
    for _ in range(_MAX_FITS):
        left, middle, right = log_f(centre[rows, None] + width[rows, None] * [-1, 0, 1], rows).T
        log_height[rows] = middle
        bend = np.maximum(2 * middle - left - right, _LEAST_BEND)
        move = np.clip((right - left) / (2 * bend), -_LONGEST_MOVE, _LONGEST_MOVE)
        rescaling = np.clip(bend**-0.5, 1 / _MOST_RESCALING, _MOST_RESCALING)
        unsettled = (np.abs(move) > _CENTRED) | (np.abs(rescaling - 1) > _WELL_SCALED)
        if not unsettled.any():
            break
        # A parabola that is far too wide is trusted only to whole half widths.
        move = np.where(rescaling > 1 / _MOST_RESCALING, move, np.trunc(2 * move) / 2)
        rows = rows[unsettled]
        centre[rows] += move[unsettled] * width[rows]
        width[rows] *= rescaling[unsettled] ** _DAMPING
    return _Peak(centre, width, log_height)
