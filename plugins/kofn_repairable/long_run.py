"""The chain's long-run behaviour, by recurrences that only add, multiply and divide."""

import numpy as np

from kofn_pipeline import Floats

from .chain import Chain


def balance(chain: Chain) -> Floats:
    """Availability, unavailability, failure frequency and mean downtime.

    What flows up across the cut between i and i + 1 failed units must flow down:
    π(i+1)·μ(i+1) = π(i)·λ(i) + shock·(π(0) + ... + π(i)). It is followed in ratios, so that
    nothing overflows and the mean downtime survives the underflow of both its factors.
    """
    order = np.argsort(-chain.fatal, kind="stable")
    top_share, entry = np.ones(len(order)), np.empty(len(order))
    for i, rows, part in (ordered := chain.take(order)).sweep(ordered.fatal):
        entry[rows] = (top_share[rows] * part.failing(i) + part.shock_rate) / part.repairing(i + 1)
        top_share[rows] = 1 / (1 + 1 / entry[rows])
    entry[order] = entry.copy()  # π(first down state) / availability

    # The down states, in units of the first.
    order = np.argsort(-chain.k, kind="stable")
    ordered, state, down = chain.take(order), np.ones(len(order)), np.ones(len(order))
    shocks_from_up = np.where(ordered.shock_rate > 0, ordered.shock_rate / entry[order], 0)
    for step, rows, part in ordered.sweep(ordered.k - 1):
        failed = part.fatal + step
        shocks = shocks_from_up[rows] + np.where(
            part.shock_rate > 0, part.shock_rate * down[rows], 0
        )
        own = np.where(part.own_rate > 0, state[rows] * part.failing(failed), 0)
        state[rows] = (own + shocks) / part.repairing(failed + 1)
        down[rows] += state[rows]
    down[order] = down.copy()

    odds, recovery = down * entry, chain.repairing(chain.fatal)
    return np.stack(
        [1 / (1 + odds), 1 / (1 + 1 / odds), recovery / (1 / entry + down), down / recovery]
    )


def time_to_first_failure(chain: Chain) -> Floats:
    """The sum, over i, of the chance to reach i failed units times the mean time to get past it.

    "Past" is to i + 1 or, by a shock, out; `shocked` is the chance of the latter.
    """
    order = np.argsort(-chain.fatal, kind="stable")
    total, passage, shocked = np.zeros((3, len(order)))
    reached = np.ones(len(order))
    for i, rows, part in (ordered := chain.take(order)).sweep(ordered.fatal):
        up, down = part.failing(i), part.repairing(i)
        out = part.shock_rate + down * shocked[rows]
        passage[rows] = (1 + down * passage[rows]) / (up + out)
        total[rows] += reached[rows] * passage[rows]
        reached[rows] *= up / (up + out)
        shocked[rows] = out / (up + out)
    total[order] = total.copy()
    return total
