"""A probability that keeps its accuracy near 0, near 1 and past underflow."""

from typing import Any, NamedTuple

import numpy as np

from .arrays import Array

# Stands for log(0). It is finite so that 0 · log(0) is 0, and a count times it cannot overflow.
LOG_ZERO = -1e280


class Chance(NamedTuple):
    """`p` and its complement `q`, each computed in its own right, and their logarithms."""

    p: Array
    q: Array
    log_p: Array
    log_q: Array

    @classmethod
    def of(cls, p: Array, q: Array | None = None) -> "Chance":
        """Give `q` too where it is known better than as 1 − p."""
        q = 1 - p if q is None else q
        with np.errstate(divide="ignore"):
            smaller = np.minimum(p, q)
            log_smaller, log_larger = np.maximum(np.log(smaller), LOG_ZERO), np.log1p(-smaller)
        low = p < q
        return cls(
            p, q, np.where(low, log_smaller, log_larger), np.where(low, log_larger, log_smaller)
        )

    def flipped(self) -> "Chance":
        return Chance(self.q, self.p, self.log_q, self.log_p)

    def take(self, index: Any) -> "Chance":
        return Chance(*(side[index] for side in self))
