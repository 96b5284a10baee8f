"""Global minima by branch and bound, for many problems at once.

A *probe* is a NamedTuple of equal arrays: what is known at some points. It has at least
`problem`, which says whose point each is, and `cost`.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from ..errors import ModelError
from .arrays import Array

Probe = TypeVar("Probe", bound=tuple[Any, ...])
_MAX_OPEN_STRETCHES = 4000  # of one problem


def branch_and_bound(
    left: Probe,
    right: Probe,
    middle: Callable[[Probe, Probe], Probe],
    floor: Callable[[Probe, Probe], Array],
    known: Array,
) -> tuple[Probe, Probe]:
    """Halve the stretches from `left` to `right` until none can hide a better point.

    `floor` is a cost that no point strictly inside a stretch goes below; inf if there is no such
    point. `middle` probes a point inside each. `known` is a cost that each problem is known to
    reach, or inf. Returns the two ends of all the stretches that are left: every point tried.
    """
    least = known.copy()
    closed_left, closed_right = [], []
    while True:
        ends: Any = _joined([left, right])
        np.fmin.at(least, ends.problem, ends.cost)
        problem = ends.problem[: len(left[0])]
        is_open = floor(left, right) < least[problem]
        closed_left.append(_rows(left, ~is_open))
        closed_right.append(_rows(right, ~is_open))
        if not is_open.any():
            return _joined(closed_left), _joined(closed_right)
        if np.bincount(problem[is_open]).max() > _MAX_OPEN_STRETCHES:
            raise ModelError("the cost is too flat for its least value to be told from the others.")
        left = _rows(left, is_open)
        right = _rows(right, is_open)
        between = middle(left, right)
        left = _joined([left, between])
        right = _joined([between, right])


def _rows(probe: Probe, rows: Array) -> Probe:
    return type(probe)(*(column[rows] for column in probe))


def _joined(probes: Sequence[Probe]) -> Probe:
    return type(probes[0])(*map(np.concatenate, zip(*probes, strict=True)))
