"""The distribution of K, the number of units that must work."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from kofn_pipeline import Floats, Ints, ModelError
from kofn_pipeline.numerics import distinct_rows, find_root, groups, log_poisson, padded_blocks

from .design import Design

MAX_REACH = 1 << 21


class Demand(NamedTuple):
    log_mass: Floats  # log P(K = j) for j = 1, 2, ...; −inf past n
    beyond: Floats  # P(K > n): such a system has failed from the start

    @property
    def k(self) -> Ints:
        return np.arange(1, self.log_mass.shape[1] + 1)


def demands(design: Design, theta: Floats, reach: Ints) -> Iterator[tuple[Ints, Demand]]:
    """Blocks of rows with their distributions, for a design with one law of K."""
    if reach.max() > MAX_REACH:
        raise ModelError(f"a random K is limited to about {MAX_REACH:,} units.")
    for rows, width in padded_blocks(reach):
        k, n = np.arange(1, width + 1), design.n[rows, None]
        beyond = np.zeros(len(rows))
        match design.k_law[0]:
            case "fixed":
                log_mass = np.where(k == design.k[rows, None], 0.0, -np.inf)
            case "uniform":
                log_mass = np.broadcast_to(-np.log(n), (len(rows), width))
            case "truncated_poisson":
                log_mass = _log_truncated_poisson(k - 1, theta[rows, None], n - 1)
            case "poisson":
                log_mass = log_poisson(k - 1, theta[rows, None])
                beyond = scipy.special.gammainc(design.n[rows], theta[rows])
            case _:
                log_mass, beyond = _from_tables(design.take(rows), width)
        yield rows, Demand(np.where(k <= n, log_mass, -np.inf), beyond)


def reach_of(design: Design, theta: Floats, *, far: bool) -> Ints:
    """The largest K that matters: to a tail of 1e-320 if `far`, and of 1e-40 otherwise."""
    match design.k_law[0]:
        case "fixed":
            reach = design.k
        case "uniform":
            return design.n
        case "table":
            reach = largest_k(design)
        case _:
            spread = 40 * np.sqrt(theta) + 250 if far else 14 * np.sqrt(theta) + 40
            reach = np.where(theta == 0, 1, theta + spread)
    return np.minimum(reach, design.n).astype(int)


def largest_k(design: Design) -> Floats:
    """The largest K with any chance, at most n."""
    largest = np.where((design.k_law == "fixed") | (design.k == 1), design.k, design.n)
    largest = np.where(design.k_law == "uniform", design.n, largest)
    for (law, table), rows in groups(design.k_law, design.k_table):
        if law == "table":
            possible = np.sort(table["k"][table["probability"] > 0])
            within = np.searchsorted(possible, design.n[rows], side="right")
            largest[rows] = np.append(1, possible)[within]
    return largest


def theta_of(design: Design) -> Floats:
    """The Poisson parameter that gives K the mean k: k − 1, unless the truncation bites."""
    theta = design.k - 1
    bites = (design.k_law == "truncated_poisson") & (theta > 0)
    bites &= design.n < theta + 10 * np.sqrt(theta) + 30
    theta[bites & (design.k == design.n)] = np.inf
    rows = np.flatnonzero(bites & (design.k < design.n))
    first, inverse = distinct_rows(design.n[rows], design.k[rows])
    theta[rows] = _solve_theta(design.n[rows][first], design.k[rows][first])[inverse]
    return theta


def _solve_theta(n: Ints, k: Floats) -> Floats:
    if n.max(initial=0) > MAX_REACH:
        raise ModelError(f"a random K is limited to about {MAX_REACH:,} units.")

    def excess(log_theta: Floats, rows: Ints) -> Floats:
        # E[K − 1] / E[n − K] has no difference in it, so k may be as close to 1 or n as it likes.
        result = np.empty(len(rows))
        for block, width in padded_blocks(n[rows]):
            j, last = np.arange(width), n[rows[block], None] - 1
            mass = np.exp(_log_truncated_poisson(j, np.exp(log_theta[block, None]), last))
            result[block] = np.log((mass * j).sum(axis=1) / (mass * (last - j)).sum(axis=1))
        return result - np.log((k - 1) / (n - k))[rows]

    return np.exp(
        find_root(excess, np.log(k - 1) - 0.1, np.log(2 * n * (1 + 1 / (n - k))), tolerance=1e-15)
    )


def _log_truncated_poisson(j: Ints, theta: Floats, last: Ints) -> Floats:
    """log P(J = j), for a Poisson J kept within 0..last."""
    # Tilting a law whose mode is in range avoids the huge exp(−θ) that normalising would cancel.
    anchor = np.minimum(theta, np.maximum(last, 1))
    tilt = np.where(theta > anchor, np.minimum(np.log(theta / anchor), 1e270), 0.0)
    weight = np.where(j <= last, log_poisson(j, anchor) + (j - last) * tilt, -np.inf)
    return weight - np.log(np.exp(weight).sum(axis=1, keepdims=True))


def _from_tables(design: Design, width: int) -> tuple[Floats, Floats]:
    log_mass, beyond = np.empty((len(design.n), width)), np.empty(len(design.n))
    for (table,), rows in groups(design.k_table):
        mass = np.bincount(table["k"], table["probability"], width + 2) / table["probability"].sum()
        log_mass[rows] = np.log(mass[1 : width + 1])
        from_k_on = np.append(np.cumsum(mass[::-1])[::-1], 0)
        beyond[rows] = from_k_on[np.minimum(design.n[rows] + 1, len(mass))]
    return log_mass, beyond
