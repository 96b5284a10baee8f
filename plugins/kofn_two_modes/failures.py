"""The system seen one unit failure at a time, with no alternating sum."""

import numpy as np

from kofn_pipeline import Floats, Ints
from kofn_pipeline.numerics import (
    Chance,
    binomial_tails,
    distinct_rows,
    log_binomial,
    padded_blocks,
)


def outlasting(n: Ints, k: Ints, p_open: Floats, width: int) -> Floats:
    """S_m, the chance to outlast m unit failures, for m = 0..width − 1.

    Failure m + 1 ends the system if it is the k-th open one or the (n − k + 1)-th closed one.
    S_m adds those chances from m on, so it is a sum of positive terms however small it is.
    """
    n, k, m = n[:, None], k[:, None], np.arange(width)
    opens = Chance.of(p_open[:, None])
    ends = opens.p * np.exp(log_binomial(k - 1, m, opens))
    ends += opens.q * np.exp(log_binomial(n - k, m, opens.flipped()))
    return np.minimum(np.cumsum(np.where(m < n, ends, 0)[:, ::-1], axis=1)[:, ::-1], 1)


def life_and_failures(n: Ints, k: Ints, p_open: Floats) -> tuple[Floats, Floats]:
    """The mean life at rate 1, and the mean number of units that fail in it."""
    first, inverse = distinct_rows(n, k, p_open)
    n, k, p_open = n[first], k[first], p_open[first]
    life, failures = np.empty((2, len(n)))
    for rows, width in padded_blocks(n):
        survives = outlasting(n[rows], k[rows], p_open[rows], width)
        life[rows] = (survives / np.maximum(n[rows, None] - np.arange(width), 1)).sum(axis=1)
        failures[rows] = survives.sum(axis=1)
    return life[inverse], failures[inverse]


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
        reliability[rows] = (failed * outlasting(n[rows], k[rows], p_open[rows], width)).sum(axis=1)
    return reliability, opened.at_least, closed.at_least
