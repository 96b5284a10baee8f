"""A batch of systems: how many units, how many must work, and how they age."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from kofn_pipeline import Floats, Ints, Strings, Tables
from kofn_pipeline.numerics import LIFETIMES, Lifetime, distinct_rows, groups

NOT_GIVEN = -1.0


class Design(NamedTuple):
    """Time is in units of 1/rate throughout: every result scales exactly with the rate."""

    n: Ints
    k: Floats
    k_law: Strings
    k_theta: Floats  # NOT_GIVEN where it follows from k
    k_table: Tables
    lifetime: Strings
    shape: Floats

    @classmethod
    def of(
        cls,
        n: Ints,
        k: Floats,
        k_law: Strings,
        k_theta: Floats,
        k_table: Tables,
        lifetime: Strings,
        shape: Floats,
    ) -> "Design":
        theta = np.ma.filled(k_theta, NOT_GIVEN)
        k = np.ma.filled(k, 1.0)
        if np.ma.count(k_theta):
            k = np.where(theta == NOT_GIVEN, k, theta + 1)
        for (name,), rows in groups(lifetime):
            if name == "exponential":  # it has no shape, which the paper's formulas call 1
                shape = shape.copy()
                shape[rows] = 1
        return cls(n, k, k_law, theta, k_table, lifetime, shape)

    def take(self, rows: Ints) -> "Design":
        return Design(*(_take(column, rows) for column in self))

    def distinct(self) -> tuple["Design", Ints]:
        """Each system once, and which of them every row is."""
        first, inverse = distinct_rows(*self)
        return self.take(first), inverse

    def by_kind(self) -> Iterator[tuple[Ints, str, Lifetime, "Design"]]:
        """The rows that share a law of K and a lifetime law."""
        for (k_law, lifetime), rows in groups(self.k_law, self.lifetime):
            yield (
                rows,
                str(k_law),
                LIFETIMES[lifetime],
                self if len(rows) == len(self.n) else self.take(rows),
            )


def _take(column: Any, rows: Ints) -> Any:
    # A constant column stays one, and so costs nothing to group by.
    return np.broadcast_to(column[:1], len(rows)) if column.strides == (0,) else column[rows]
