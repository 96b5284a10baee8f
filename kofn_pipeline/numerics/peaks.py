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
_LAST_TERM = 8e-11  # the most at the last node, where the function is then 2e-12 of its peak
_NEGLIGIBLE = 1e-17  # of the sum
_LOG_NOTHING = -300.0  # `exp` is slow near underflow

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
    with np.errstate(all="ignore"):
        peak = _find_peak(log_f, centre.copy(), width.copy())
        rows = np.arange(len(centre))
        step = _FIRST_STEP
        nodes = -_LAST_NODE + step * np.arange(round(2 * _LAST_NODE / step) + 1)
        estimate, reach, has_died_away = _first_rule(nodes, log_f, peak)
        estimate *= step
        nodes = nodes[:-1]
        for _ in range(_MAX_REFINEMENTS):
            # Three, since two rules can agree by the luck of their error's phase.
            shifted = step * _shifted_rules(nodes, step, log_f, peak, rows, reach)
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
    return np.where(has_died_away, result, np.nan)


def _first_rule(nodes: Array, log_f: Integrand, peak: _Peak) -> tuple[Array, Array, Array]:
    """Its sum; the two nodes beyond which nothing adds to that; and whether the tails are gone."""
    count = len(peak.centre)
    total = np.empty(count)
    reach = np.empty((2, count))
    has_died_away = np.empty(count, dtype=bool)
    for block in blocks(count, 2 * len(nodes)):
        terms = _terms_at(nodes, log_f, peak, np.arange(block.start, block.stop))
        total[block] = np.einsum("pn->p", terms)
        has_died_away[block] = np.maximum(terms[:, 0], terms[:, -1]) < _LAST_TERM
        matters = ~(terms < _NEGLIGIBLE * total[block, None])
        reach[0, block] = nodes[np.argmax(matters, axis=1)] - _FIRST_STEP
        reach[1, block] = nodes[-1 - np.argmax(matters[:, ::-1], axis=1)] + _FIRST_STEP
    return total, reach, has_died_away


def _shifted_rules(
    nodes: Array, step: float, log_f: Integrand, peak: _Peak, rows: Array, reach: Array
) -> Array:
    """The sums of the two rules that lie between these nodes, as (2, rows)."""
    between = (nodes[:, None] + step * np.array([1, 2]) / 3).ravel()
    first, end = np.searchsorted(between, reach[:, rows])
    order = np.lexsort((end, first))  # so that the rows of a block reach about as far
    totals = np.empty((2, len(rows)))
    for block in blocks(len(rows), len(between)):
        some = order[block]
        places = np.arange(first[some].min(), end[some].max())
        is_own = (first[some, None] <= places) & (places < end[some, None])
        # At the full width, so that a row's sum rounds alike in any company.
        terms = np.zeros((len(some), len(between)))
        found = _terms_at(between[places], log_f, peak, rows[some])
        terms[:, places[0] : places[-1] + 1] = np.where(is_own, found, 0)
        totals[:, some] = [np.einsum("pn->p", terms[:, rule::2]) for rule in (0, 1)]
    return totals


def _terms_at(nodes: Array, log_f: Integrand, peak: _Peak, rows: Array) -> Array:
    """Of the trapezoid sum, in units of the peak's height and width."""
    offsets = _STRETCH * np.sinh(nodes)
    logs = log_f(peak.centre[rows, None] + peak.width[rows, None] * offsets, rows)
    fallen = np.maximum(logs - peak.log_height[rows, None], _LOG_NOTHING)
    return np.exp(fallen) * (_STRETCH * np.cosh(nodes))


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
