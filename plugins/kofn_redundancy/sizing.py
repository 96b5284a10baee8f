"""The number of units that makes running to failure cheapest."""

import numpy as np

from kofn_pipeline import Bools, Floats, Ints, ModelError
from kofn_pipeline.numerics import first_true, groups

from .demand import largest_k
from .design import Design
from .inputs import MAX_UNITS
from .mean_life import gain_from_last_unit, mean_life

_SCAN = np.linspace(0, 1, 64)


def best_n(design: Design, cost_ratio: Floats) -> Ints:
    """The optimal n, or −1 if it is past the limit. `design.n` is not used."""
    best = np.ones(len(cost_ratio), dtype=int)  # right for a uniform K, which gains nothing from n
    for (k_law,), rows in groups(design.k_law):
        part, ratio = design.take(rows), cost_ratio[rows]
        if k_law == "table":
            best[rows] = _best_of_several(part, ratio)
        elif k_law != "uniform":
            best[rows] = _first_minimum(
                part, ratio, part.k if k_law == "fixed" else np.ones(len(rows))
            )
    return best


def _first_minimum(
    design: Design, ratio: Floats, start: Floats | Ints, limit: Ints | int = MAX_UNITS
) -> Ints:
    return first_true(
        lambda n, rows: _enough(design.take(rows)._replace(n=n), ratio[rows]), start, limit
    )


def _enough(design: Design, ratio: Floats) -> Bools:
    """C(n + 1) ≥ C(n), in the form of (8) and (18): mean life / gain − n ≥ c_R / c₁."""
    n, (design, inverse) = design.n, design.distinct()
    theta = design.k - 1
    if design.k_law[0] == "truncated_poisson":  # (19) keeps K truncated at n for both
        gain = gain_from_last_unit(design, theta, added=1)
    else:
        gain = gain_from_last_unit(design._replace(n=design.n + 1), theta)
    life, gain = mean_life(design, theta)[inverse], gain[inverse]
    if np.isnan(life + gain).any():
        raise ModelError("the mean life is out of a float's range at some n.")
    return (life > 0) & (life * (1 + 1e-13) >= gain * (n + ratio))


def _best_of_several(design: Design, ratio: Floats) -> Ints:
    """A table can give a minimum for each of its peaks, none past that of its largest K."""
    count = len(ratio)
    largest = largest_k(design._replace(n=np.full(count, MAX_UNITS)))
    last = _first_minimum(design._replace(k=largest, k_law=np.full(count, "fixed")), ratio, largest)
    scan = np.rint(np.maximum(last, 1)[:, None] ** _SCAN).astype(int)
    owner = np.repeat(np.arange(count), len(_SCAN))
    enough = _enough(design.take(owner)._replace(n=scan.ravel()), ratio[owner]).reshape(scan.shape)
    owner, step = np.nonzero(enough & ~np.pad(enough[:, :-1], ((0, 0), (1, 0))))
    start = np.pad(scan, ((0, 0), (1, 0)))[owner, step] + 1
    n = _first_minimum(design.take(owner), ratio[owner], start, scan[owner, step])
    cost = (n + ratio[owner]) / mean_life(design.take(owner)._replace(n=n), design.k[owner] - 1)
    best = np.full(count, -1)
    order = np.lexsort((-n, -cost))
    best[owner[order]] = n[order]  # the last one written is the cheapest
    return np.where(last < 0, -1, best)
