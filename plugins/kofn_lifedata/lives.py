"""Records, summed by age."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kofn_pipeline import Floats, Ints, Table
from kofn_pipeline.numerics import distinct_rows

from .records import Records


class Ages(NamedTuple):
    """Distinct ages, and how many units have each."""

    ages: Floats
    counts: Floats

    @classmethod
    def of(cls, ages: Floats, counts: Floats) -> "Ages":
        (summed,) = _summed(1, np.zeros(len(ages), dtype=int), counts, ages)
        return cls(*summed)


class Lives(NamedTuple):
    """One table, as its likelihood needs it."""

    exact: Ages  # the failures at a known age
    survived: Ages  # + for a unit still running at that age, − for one that entered then
    intervals: Floats  # three rows: after, time and count
    failures: int
    units: int
    oldest: float


def lives_of(tables: Sequence[Table]) -> list[Lives]:
    records = Records.of(tables)
    table, time, failed, _, units, entry, after = records
    count = len(tables)
    between = records.in_an_interval
    exact = failed & ~between
    running = ~failed
    owners = np.append(table[running], table)
    changes = np.append(units[running], -units)
    each = zip(
        map(Ages._make, _summed(count, table[exact], units[exact], time[exact])),
        map(Ages._make, _summed(count, owners, changes, np.append(time[running], entry))),
        _summed(count, table[between], units[between], after[between], time[between]),
        np.bincount(table, units * failed).astype(int).tolist(),
        np.bincount(table, units).astype(int).tolist(),
        np.maximum.reduceat(time, np.searchsorted(table, np.arange(count))).tolist(),
        strict=True,
    )
    return list(map(Lives._make, each))


def _summed(count: int, table: Ints, units: Floats, *ages: Floats) -> Iterator[Floats]:
    """For each table, a row for each kind of age and a last one of units; in order of age."""
    first, inverse = distinct_rows(table, *ages)
    sums = np.bincount(inverse, units, len(first))
    is_kept = (sums != 0) & (ages[-1][first] > 0)
    kept = first[is_kept]
    rows = np.stack([*(column[kept] for column in ages), sums[is_kept]])
    starts = np.searchsorted(table[kept], np.arange(count + 1)).tolist()
    return (rows[:, start:stop] for start, stop in pairwise(starts))
