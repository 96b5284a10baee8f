"""The chance that the chain reaches a down state by a given time."""

import numpy as np

from kofn_pipeline import Floats, ModelError
from kofn_pipeline.numerics import LIFETIMES, binomial_tails, blocks, groups, log_age, log_poisson

from .chain import Chain

MAX_STATES = 1024
MAX_STEPS = 500_000_000  # states × jumps
_FEW_STATES = 128
_TERMS = 20


def survival(chain: Chain, time: Floats) -> Floats:
    """The reliability and the unreliability."""
    result = np.empty((2, len(time)))
    independent = (chain.repair_rate == 0) & (chain.standby == 1)
    result[:, independent] = _unrepaired(chain.take(independent), time[independent])
    for (states, is_done), members in groups(chain.fatal, independent):
        for block in () if is_done else blocks(len(members), (states + 1) ** 2):
            rows = members[block]
            part = chain.take((rows, None))
            jumps = Jumps(part, states)
            expected = jumps.speed * time[rows]
            # A vector takes a step for each jump; a matrix, states³ steps for each doubling.
            stepwise = states > _FEW_STATES and expected.max() <= states**2 / 50
            if states > MAX_STATES and states * expected.max() > MAX_STEPS:
                raise ModelError(
                    f"with more than {MAX_STATES:,} spares, a mission is limited to "
                    f"{MAX_STEPS:.0e} spares × events. Shorten it, or use steady_state."
                )
            final = (
                _stepped(jumps, expected)
                if stepwise or states > MAX_STATES
                else _squared(jumps, expected)
            )
            result[:, rows] = final[:, :-1].sum(axis=1), final[:, -1]
    return result / result.sum(axis=0)


class Jumps:
    """The chain uniformised: every state jumps at the same speed, some jumps to itself.

    The last state is "down". No entry is negative, so no product of them loses digits.
    """

    def __init__(self, chain: Chain, states: int) -> None:
        failed = np.arange(states)
        up, down, shock = chain.failing(failed), chain.repairing(failed), chain.shock_rate
        speed = 1.125 * (up + down + shock).max(axis=1, keepdims=True)
        self.up, self.down, self.shock = ((rate / speed)[:, None] for rate in (up, down, shock))
        self.stay = 1 - self.up - self.down - self.shock
        self.speed = speed[:, 0]

    def after_one(self, chances: Floats) -> Floats:
        """Distributions, as (chains, starts, states), one jump later."""
        alive = chances[..., :-1]
        moved = np.concatenate([alive * self.stay, chances[..., -1:]], axis=-1)
        moved[..., 1:] += alive * self.up
        moved[..., :-2] += (alive * self.down)[..., 1:]
        moved[..., -1:] += alive.sum(axis=-1, keepdims=True) * self.shock
        return moved


def _squared(jumps: Jumps, expected: Floats) -> Floats:
    """Scaling and squaring. Rows are kept stochastic, or their error would double each time."""
    size = jumps.up.shape[-1] + 1
    # Steps so short, and so many, that no likely path makes more than _TERMS jumps in one.
    squarings = np.ceil(np.log2(2 * np.maximum(np.minimum(expected, 1e300), size))).astype(int)
    step = np.ldexp(expected, -squarings)[:, None, None]
    matrix = identity = np.broadcast_to(np.eye(size), (len(expected), size, size))
    for term in range(_TERMS, 0, -1):
        matrix = identity + jumps.after_one(matrix) * (step / term)
    for done in range(squarings.max()):
        matrix /= matrix.sum(axis=2, keepdims=True)
        going = squarings > done
        matrix[going] = matrix[going] @ matrix[going]
    return matrix[:, 0]


def _stepped(jumps: Jumps, expected: Floats) -> Floats:
    """The distribution after each number of jumps, weighted by its Poisson chance."""
    chances = np.zeros((len(expected), 1, jumps.up.shape[-1] + 1))
    chances[..., 0] = 1
    total, most = np.zeros_like(chances), expected.max()
    weights = np.exp(
        log_poisson(np.arange(int(most + 40 * np.sqrt(most) + 250)), expected[:, None])
    )
    for weight in weights.T:
        total += weight[:, None, None] * chances
        chances = jumps.after_one(chances)
    return total[:, 0]


def _unrepaired(chain: Chain, time: Floats) -> Floats:
    unit = LIFETIMES["weibull"].survival(log_age(chain.own_rate, time), np.ones(1))
    tails, shocks = binomial_tails(chain.k, chain.n, unit), chain.shock_rate * time
    return np.stack(
        [tails.at_least * np.exp(-shocks), tails.below * np.exp(-shocks) - np.expm1(-shocks)]
    )
