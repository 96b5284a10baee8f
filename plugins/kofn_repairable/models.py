"""Of w working units, min(k, w) run and the rest stand by. Units fail in an outage too."""

from typing import Annotated, NamedTuple

from kofn_pipeline import Column, Floats, Ints, model
from kofn_pipeline.datasheet import FAILURE_RATE, REPAIR_RATE

from .chain import Chain
from .long_run import balance, time_to_first_failure
from .transient import survival

Installed = Annotated[Ints, Column("Units installed", ge=1, le=20_000)]
Needed = Annotated[Ints, Column("Units that must work", ge=1, le=20_000)]
Rate = Annotated[
    Floats, Column("Failure rate of a running unit, common cause included", **FAILURE_RATE, gt=0)
]
Crews = Annotated[Ints, Column("Repairs that can go on at once", ge=1, default_from="n")]
Standby = Annotated[
    Floats,
    Column("A spare's failure rate over a running unit's: 1 hot, 0 cold", ge=0, le=1, default=1.0),
]
Beta = Annotated[
    Floats, Column("Share of the rate that fails every unit at once", ge=0, le=1, default=0.0)
]
RebuildError = Annotated[
    Floats,
    Column(
        "Chance that a repair made with no spare left takes the system down",
        ge=0,
        le=1,
        default=0.0,
        added_later=True,
    ),
]


class SteadyState(NamedTuple):
    availability: Annotated[Floats, Column("Long-run share of time up", ge=0, le=1)]
    unavailability: Annotated[Floats, Column("Long-run share of time down", ge=0, le=1)]
    failure_frequency: Annotated[
        Floats, Column("System failures per unit of time", dimension="rate", ge=0)
    ]
    mean_downtime: Annotated[Floats, Column("Mean length of an outage", dimension="time", ge=0)]
    mttf: Annotated[
        Floats,
        Column("Mean time to the first system failure, from all working", dimension="time", ge=0),
    ]


@model(requires=["k <= n"])
def steady_state(
    n: Installed,
    k: Needed,
    rate: Rate,
    repair_rate: Annotated[
        Floats, Column("Rate at which one crew ends a repair", **REPAIR_RATE, gt=0)
    ],
    crews: Crews,
    standby: Standby,
    beta: Beta,
    rebuild_error: RebuildError,
) -> SteadyState:
    """Availability, failure frequency and mean time to first failure (storage's MTTDL).

    A Markov chain on the number i of failed units. Running units fail at (1 − beta)·rate and
    spares at standby times that; a shock at beta·rate fails them all; repairs end at
    min(i, crews)·repair_rate. With no spare left, a share `rebuild_error` of them lose one more
    unit instead; for disks it is 1 − (1 − bit error rate)^(bits read). The chain is solved by
    recurrences without subtraction, so it stays accurate when repair is 1e9 times faster than
    failure.
    """
    chain = Chain.of(n, k, rate, repair_rate, crews, standby, beta, rebuild_error)
    availability, unavailability, frequency, downtime = balance(chain)
    return SteadyState(
        availability, unavailability, frequency, downtime, time_to_first_failure(chain)
    )


class Mission(NamedTuple):
    reliability: Annotated[Floats, Column("Chance of no system failure in the mission", ge=0, le=1)]
    unreliability: Annotated[
        Floats, Column("Chance of a system failure in the mission", ge=0, le=1)
    ]


@model(requires=["k <= n"])
def mission(
    n: Installed,
    k: Needed,
    rate: Rate,
    repair_rate: Annotated[
        Floats, Column("Rate at which one crew ends a repair; 0 for none", **REPAIR_RATE, ge=0)
    ],
    crews: Crews,
    standby: Standby,
    beta: Beta,
    time: Annotated[Floats, Column("Length of the mission", dimension="time", ge=0)],
    rebuild_error: RebuildError,
) -> Mission:
    """Chance to get through a mission, from all working, without a system failure.

    The chain of `steady_state`, stopped at its first down state. Its transition matrix is found
    by uniformisation and squaring, in which no entry is ever negative, so both outputs keep
    their relative accuracy.
    """
    chain = Chain.of(n, k, rate, repair_rate, crews, standby, beta, rebuild_error)
    return Mission(*survival(chain, time))
