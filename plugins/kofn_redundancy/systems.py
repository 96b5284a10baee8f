"""Sorting a design's rows into batches that one kind of system can compute."""

from collections.abc import Iterator

import numpy as np

from kofn_pipeline import Bools, Ints, ModelError
from kofn_pipeline.numerics import Lifetime, groups

from .demand import demands, reach_of, theta_of
from .design import Design
from .fixed_k import FixedK, OneUnit
from .random_k import RandomK
from .state import System

# Past this, a log-probability is a difference of terms too large for the stated accuracy.
MAX_RANDOM_K = 1 << 15


def systems(
    design: Design, poisson_survivors: Bools | None = None, *, far_tails: bool = False
) -> Iterator[tuple[Ints, System]]:
    """Each batch, with the design's rows that it holds."""
    if poisson_survivors is None:
        poisson_survivors = np.zeros(len(design.n), dtype=bool)
    for (is_poisson,), chosen in groups(poisson_survivors):
        subset = design if len(chosen) == len(design.n) else design.take(chosen)
        for rows, k_law, law, part in subset.by_kind():
            for members, system in _of_one_kind(part, k_law, law, is_poisson, far_tails):
                yield _within(chosen, _within(rows, members)), system


def _within(rows: Ints, members: Ints | slice) -> Ints:
    is_all = not isinstance(members, slice) and len(members) == len(rows)
    return rows if is_all else rows[members]


def _of_one_kind(
    design: Design, k_law: str, law: Lifetime, poisson_survivors: bool, far_tails: bool
) -> Iterator[tuple[Ints | slice, System]]:
    if k_law == "fixed" and not poisson_survivors:
        yield from _of_fixed_k(design, law)
        return
    if k_law == "uniform" and not poisson_survivors:
        # As the paper notes after (12), such a system lives as one unit does.
        yield slice(None), OneUnit(law, design.shape)
        return
    theta = theta_of(design)
    reach = design.n if poisson_survivors else reach_of(design, theta, far_tails=far_tails)
    if reach.max() > MAX_RANDOM_K:
        raise ModelError(
            f"a random K, or n with Poisson survivors, is limited to {MAX_RANDOM_K:,}."
        )
    for rows, demand in demands(design, theta, reach):
        yield rows, RandomK(design.n[rows], demand, law, design.shape[rows], poisson_survivors)


def _of_fixed_k(design: Design, law: Lifetime) -> Iterator[tuple[Ints, System]]:
    for (is_alone,), rows in groups(design.n == 1):
        part = design if len(rows) == len(design.n) else design.take(rows)
        yield (
            rows,
            OneUnit(law, part.shape) if is_alone else FixedK(part.n, part.k, law, part.shape),
        )
