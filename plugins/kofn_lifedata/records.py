"""Failure records: their columns, their checks, and their sums by age."""

from functools import lru_cache
from typing import Annotated, NamedTuple

import numpy as np

from kofn_pipeline import Bools, Column, Floats, InputError, Ints, Table, Tables
from kofn_pipeline.datasheet import COUNT

_FAILED = ("f", "failed", "failure", "fail", "y")
_RUNNING = ("s", "suspended", "suspension", "censored", "c", "running", "survived", "n")
_STATUS = dict.fromkeys(_FAILED, True) | dict.fromkeys(_RUNNING, False)


def _from_censored(
    censored: Annotated[
        Bools,
        Column(
            "Whether the unit had not failed", words={"y": True, "n": False}, aliases=["suspended"]
        ),
    ],
) -> Bools:
    return ~censored


class Record(NamedTuple):
    time: Annotated[
        Floats, Column("Age at failure, or when last seen", dimension="time", ge=0, aliases=["age"])
    ]
    failed: Annotated[
        Bools,
        Column(
            "Whether it failed, also as 1/0, yes/no or F/S; with no such column, all did",
            optional=True,
            words=_STATUS,
            aliases=["event", "status"],
            spellings=[_from_censored],
        ),
    ]
    count: Annotated[Ints, Column("Units in this row", ge=0, le=10**9, default=1, **COUNT)]  # type: ignore[assignment]
    entry: Annotated[
        Floats, Column("Age at which observation began", dimension="time", ge=0, default=0.0)
    ]
    after: Annotated[
        Floats,
        Column("The failure lies between this age and time", dimension="time", ge=0, optional=True),
    ]


Data = Annotated[
    Tables,
    Column(
        "The records",
        columns=Record,
        examples=[
            [{"time": time, "failed": time < 9} for time in (1.5, 2.9, 4, 4.2, 6, 7.7, 9, 9)],
            [
                {"time": 8, "after": 5, "count": 4},
                {"time": 3, "entry": 1},
                {"time": 11},
                {"time": 6},
            ],
        ],
    ),
]
Confidence = Annotated[Floats, Column("Of the two-sided bounds", ge=0.01, le=0.999999, default=0.9)]


class Ages(NamedTuple):
    """Distinct ages, and how many units have each."""

    ages: Floats
    counts: Floats

    @classmethod
    def of(cls, ages: Floats, counts: Floats) -> "Ages":
        distinct, inverse = np.unique(ages, return_inverse=True)
        sums = np.bincount(inverse, counts, len(distinct))
        kept = (sums != 0) & (distinct > 0)
        return cls(distinct[kept], sums[kept])


class Lives(NamedTuple):
    """One table, as its likelihood needs it."""

    exact: Ages  # the failures at a known age
    survived: Ages  # + for a unit still running at that age, − for one that entered then
    intervals: Floats  # three rows: after, time and count
    failures: int
    units: int
    oldest: float


def failed_in(table: Table) -> Bools:
    return np.ma.filled(table["failed"], True)


def in_an_interval(table: Table) -> Bools:
    return failed_in(table) & np.ma.filled(table["after"] < table["time"], False)


@lru_cache(maxsize=16)
def lives_of(table: Table) -> Lives:
    time, count = table["time"], table["count"].astype(float)
    failed, is_interval = failed_in(table), in_an_interval(table)
    is_exact = failed & ~is_interval
    intervals = np.empty((3, 0))
    if (is_interval := is_interval & (count > 0)).any():
        ends = np.stack([np.ma.getdata(table["after"]), time])[:, is_interval]
        ends, inverse = np.unique(ends, axis=1, return_inverse=True)
        intervals = np.vstack([ends, np.bincount(inverse.ravel(), count[is_interval])])
    return Lives(
        exact=Ages.of(time[is_exact], count[is_exact]),
        survived=Ages.of(
            np.append(time[~failed], table["entry"]), np.append(count[~failed], -count)
        ),
        intervals=intervals,
        failures=int(count[failed].sum()),
        units=int(count.sum()),
        oldest=float(time.max()),
    )


def check_records(data: Tables) -> None:
    for table in dict.fromkeys(data):
        time, entry = table["time"], table["entry"]
        failed, blank = failed_in(table), np.ma.getmaskarray(table["failed"])
        has_after = ~np.ma.getmaskarray(table["after"])
        after = np.ma.getdata(table["after"])
        for column, is_wrong, cause in (
            ("failed", blank & ~blank.all(), "it is empty. Say whether the unit failed."),
            ("entry", entry > time, "observation begins after its end. Mend entry or time."),
            (
                "time",
                failed & (time == entry),
                "it failed before it was observed. Leave it out, or mend its age.",
            ),
            ("after", has_after & (after > time), "the interval ends before it begins. Mend it."),
            (
                "after",
                has_after & failed & (after < entry),
                "the interval begins before the entry. Mend it.",
            ),
            (
                "after",
                has_after & ~failed & (after > 0) & (after < time),
                "only a failure has an interval. Empty this cell.",
            ),
        ):
            if is_wrong.any():
                raise InputError(f"{table.place(int(np.argmax(is_wrong)), column)}: {cause}")
