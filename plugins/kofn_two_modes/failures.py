"""The system seen one unit failure at a time, with no alternating sum."""

from typing import NamedTuple

import numpy as np

from kofn_pipeline import Floats, Ints
from kofn_pipeline.numerics import (
    Chance,
    binomial_tails,
    distinct_rows,
    log_binomial,
    padded_blocks,
)


class Endings(NamedTuple):
    """The chance that unit failure m + 1 ends the system, as (systems, m), in each mode."""

    opened: Floats
    closed: Floats

    @classmethod
    def of(cls, n: Ints, k: Ints, p_open: Floats, width: int) -> "Endings":
        """It does if it is the k-th failure to open, or the (n − k + 1)-th failure to close."""
        n = n[:, None]
        k = k[:, None]
        m = np.arange(width)
        opens = Chance.of(p_open[:, None])
        opened = opens.p * np.exp(log_binomial(k - 1, m, opens))
        closed = opens.q * np.exp(log_binomial(n - k, m, opens.flipped()))
        return cls(np.where(m < n, opened, 0), np.where(m < n, closed, 0))

    def outlasting(self) -> Floats:
        """S_m, the chance to outlast m unit failures: a sum of positive terms however small."""
        ends = self.opened + self.closed
        return np.minimum(np.cumsum(ends[:, ::-1], axis=1)[:, ::-1], 1)


class Life(NamedTuple):
    """Means over one system life, at rate 1."""

    length: Floats
    failures: Floats  # of units
    # Were it never to fail, it would last until all n units had. What each mode takes from that:
    time_lost_to_opening: Floats
    failures_spared_by_closing: Floats


def life_of(n: Ints, k: Ints, p_open: Floats) -> Life:
    first, inverse = distinct_rows(n, k, p_open)
    sums = np.empty((len(Life._fields), len(first)))
    for block, width in padded_blocks(n[first]):
        rows = first[block]
        endings = Endings.of(n[rows], k[rows], p_open[rows], width)
        outlasts = endings.outlasting()
        working = np.maximum(n[rows, None] - np.arange(width), 0)  # after m failures
        wait = np.where(working > 0, 1 / working, 0)
        sums[:, block] = Life(
            length=(outlasts * wait).sum(axis=1),
            failures=outlasts.sum(axis=1),
            time_lost_to_opening=(endings.opened.cumsum(axis=1)[:, :-1] * wait[:, 1:]).sum(axis=1),
            failures_spared_by_closing=(endings.closed * (working - 1)).sum(axis=1),
        )
    return Life(*sums[:, inverse])


def state_at(n: Ints, k: Ints, p_open: Floats, alive: Chance) -> tuple[Floats, Floats, Floats]:
    """The reliability, and the chances of the two failures, which exclude each other."""
    p_close = 1 - p_open
    opened = binomial_tails(k, n, Chance.of(p_open * alive.q, p_close + p_open * alive.p))
    closed = binomial_tails(n - k + 1, n, Chance.of(p_close * alive.q, p_open + p_close * alive.p))
    bound = np.minimum(opened.below, closed.below)
    reliability = bound - np.minimum(opened.at_least, closed.at_least)
    # Where that difference has lost digits, sum over the number of failed units instead.
    unsure = np.flatnonzero(reliability < 0.2 * bound)
    for block, width in padded_blocks(n[unsure]):
        rows = unsure[block]
        failed = np.exp(
            log_binomial(np.arange(width), n[rows, None], alive.flipped().take((rows, None)))
        )
        outlasts = Endings.of(n[rows], k[rows], p_open[rows], width).outlasting()
        reliability[rows] = (failed * outlasts).sum(axis=1)
    return reliability, opened.at_least, closed.at_least
