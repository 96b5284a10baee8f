"""The inputs that this plugin's models share."""

from typing import Annotated, NamedTuple

import numpy as np

from kofn_pipeline import Column, Floats, InputError, Ints, Strings, Tables
from kofn_pipeline.datasheet import FAILURE_RATE

MAX_FAILURES = 10**15
_USUAL_RATE = 1.0
_USUAL_GROWTH = 1.1


class StageRate(NamedTuple):
    rate: Annotated[
        Floats, Column("Failure rate λn, one row for each stage from new", dimension="rate", gt=0)
    ]


Failures = Annotated[Ints, Column("Failures of the old system so far", ge=0, le=MAX_FAILURES)]
CostRatio = Annotated[Floats, Column("Price of the new system over that of the old", gt=0)]
CcfRate = Annotated[Floats, Column("Rate of common-cause failures", dimension="rate", ge=0)]
Rate = Annotated[
    Floats,
    Column(
        "Failure rate of either system before any repair",
        **FAILURE_RATE,
        gt=0,
        default=_USUAL_RATE,
        rivals=["rate_table"],
    ),
]
Growth = Annotated[
    Floats, Column("Factor on the failure rate at each repair", ge=1, default=_USUAL_GROWTH)
]
RateTable = Annotated[
    Tables,
    Column(
        "The failure rates after 0, 1, 2, ... repairs; in place of rate and growth",
        columns=StageRate,
        optional=True,
        examples=[[{"rate": 0.5 * 1.3**stage} for stage in range(32)]],
    ),
]
SalvageScale = Annotated[
    Floats, Column("Failures over which salvage value falls by e, d", gt=0, default=3.0)
]
OldUpkeep = Annotated[Floats, Column("Upkeep exponent of the old system, m", gt=0, default=2.0)]
NewUpkeep = Annotated[Floats, Column("Upkeep exponent of the new system, r", gt=0, default=4.0)]
NewCostForm = Annotated[
    Strings,
    Column(
        "The new system's cost factor: 1 + exp(−r) as in (3), or 1 − exp(−r) as in the tables",
        choices=("equation", "tabulated"),
        default="equation",
    ),
]


def check_rate_table(rate: Floats, growth: Floats, rate_table: Tables) -> None:
    listed = np.not_equal(rate_table, None)  # type: ignore[call-overload]
    if (listed & ((rate != _USUAL_RATE) | (growth != _USUAL_GROWTH))).any():
        raise InputError("rate_table takes the place of rate and growth. Give one or the other.")
