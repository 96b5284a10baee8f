"""The Markov chain on the number of failed units."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from kofn_pipeline import Floats, Ints


class Chain(NamedTuple):
    n: Ints
    k: Ints
    own_rate: Floats  # of a running unit, without the common cause
    shock_rate: Floats
    repair_rate: Floats
    crews: Ints
    standby: Floats

    @classmethod
    def of(
        cls,
        n: Ints,
        k: Ints,
        rate: Floats,
        repair_rate: Floats,
        crews: Ints,
        standby: Floats,
        beta: Floats,
    ) -> "Chain":
        return cls(n, k, (1 - beta) * rate, beta * rate, repair_rate, crews, standby)

    @property
    def fatal(self) -> Ints:
        """The number of failed units at which the system is down."""
        return self.n - self.k + 1

    def failing(self, failed: Ints | int) -> Floats:
        working = self.n - failed
        running = np.minimum(self.k, working)
        return self.own_rate * (running + self.standby * (working - running))

    def repairing(self, failed: Ints | int) -> Floats:
        return np.minimum(failed, self.crews) * self.repair_rate

    def take(self, index: Any) -> "Chain":
        return Chain(*(column[index] for column in self))

    def sweep(self, lengths: Ints) -> Iterator[tuple[int, slice, "Chain"]]:
        """Steps 0, 1, ..., each with the rows that are that long. Lengths must descend."""
        for step, count in enumerate(np.searchsorted(-lengths, -np.arange(lengths[0]))):
            yield step, slice(count), self.take(slice(count))
