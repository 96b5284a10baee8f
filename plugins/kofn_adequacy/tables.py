"""The generators and the load."""

import logging
from typing import Annotated, NamedTuple

import numpy as np

from kofn_pipeline import Column, Floats, Ints, Strings, Table
from kofn_pipeline.datasheet import COUNT, UNAVAILABILITY, WEIGHT

_HOURS_A_YEAR = 8760
log = logging.getLogger("kofn_pipeline")


def _from_mean_times(
    mttf: Annotated[
        Floats,
        Column("Mean time to failure", gt=0, dimension="time", aliases=["mtbf", "unit_mttf"]),
    ],
    mttr: Annotated[Floats, Column("Mean time to repair", ge=0, dimension="time")],
) -> Floats:
    return mttr / (mttf + mttr)


class Generator(NamedTuple):
    name: Annotated[Strings, Column("Name of the generator", optional=True)]
    count: Annotated[
        Ints, Column("Identical units in this row", ge=0, le=10**7, default=1, **COUNT)
    ]  # type: ignore[assignment]
    weight: Annotated[Floats, Column("Capacity of one unit", ge=0, **WEIGHT)]
    unavailability: Annotated[
        Floats,
        Column(
            "Forced outage rate",
            ge=0,
            le=1,
            aliases=UNAVAILABILITY["aliases"],
            spellings=[*UNAVAILABILITY["spellings"], _from_mean_times],
        ),
    ]


class Hour(NamedTuple):
    load: Annotated[Floats, Column("Load in one hour", dimension="capacity", aliases=["demand"])]
    hour: Annotated[
        Strings,
        Column(
            "Any label of the hour; read only to see that hours do not repeat",
            optional=True,
            always_read=True,
        ),
    ]
    zone: Annotated[
        Strings,
        Column(
            "Any label of the zone; read only to see that there is one",
            optional=True,
            always_read=True,
        ),
    ]


def warn_of_repeated_hours(load: Table) -> None:
    """A file with a row for each zone would count every hour once for each of them."""
    hours = load["hour"]
    repeats = np.flatnonzero(np.ma.filled(hours[1:] == hours[:-1], False)) + 1
    clock_changes = len(load) // _HOURS_A_YEAR + (len(load) > 24)
    zones = load["zone"].compressed()  # type: ignore[attr-defined]
    if len(repeats) > clock_changes:
        place = load.place(int(repeats[0]), "hour")
    elif (zones != zones[:1]).any():
        place = load.place(int(np.argmax(zones != zones[0])), "zone")
    else:
        return
    log.warning(
        "%s: the hours repeat, and each row is counted as an hour of its own. To add up zones, "
        "use a query such as: select sum(load) as load from zones group by hour.",
        place,
    )
