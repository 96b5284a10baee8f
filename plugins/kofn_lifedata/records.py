"""Failure records: their columns and their checks."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any, NamedTuple

import numpy as np

from kofn_pipeline import Bools, Column, Floats, InputError, Ints, Table, Tables
from kofn_pipeline.datasheet import COUNT
from kofn_pipeline.numerics import distinct_rows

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


class Records(NamedTuple):
    """The rows of several tables, end to end."""

    table: Ints  # of each row
    time: Floats
    failed: Bools
    is_blank: Bools  # of `failed`
    units: Floats
    entry: Floats
    after: Floats  # NaN where it is empty

    @classmethod
    def of(cls, tables: Sequence[Table]) -> "Records":
        def joined(name: str, part: Callable[[Any], Any] = np.asarray) -> Any:
            return np.concatenate([part(table[name]) for table in tables])

        is_blank = joined("failed", np.ma.getmaskarray)
        return cls(
            table=np.repeat(np.arange(len(tables)), [len(table) for table in tables]),
            time=joined("time"),
            failed=joined("failed") | is_blank,
            is_blank=is_blank,
            units=joined("count").astype(float),
            entry=joined("entry"),
            after=np.where(joined("after", np.ma.getmaskarray), np.nan, joined("after")),
        )

    @property
    def in_an_interval(self) -> Bools:
        return self.failed & (self.after < self.time)


def check_records(data: Tables) -> None:
    tables = data[np.sort(distinct_rows(data)[0])].tolist()
    table, time, failed, is_blank, _, entry, after = Records.of(tables)
    has_a_status = np.bincount(table, ~is_blank) > 0
    faults = (
        ("failed", is_blank & has_a_status[table], "it is empty. Say whether the unit failed."),
        ("entry", entry > time, "observation begins after its end. Mend entry or time."),
        (
            "time",
            failed & (time == entry),
            "it failed before it was observed. Leave it out, or mend its age.",
        ),
        ("after", after > time, "the interval ends before it begins. Mend it."),
        ("after", failed & (after < entry), "the interval begins before the entry. Mend it."),
        (
            "after",
            ~failed & (after > 0) & (after < time),
            "only a failure has an interval. Empty this cell.",
        ),
    )
    for column, is_wrong, cause in faults:
        if is_wrong.any():
            at = int(np.argmax(is_wrong))
            row = at - int(np.searchsorted(table, table[at]))
            raise InputError(f"{tables[table[at]].place(row, column)}: {cause}")
