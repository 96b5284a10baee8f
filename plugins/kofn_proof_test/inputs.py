"""The inputs of a vote."""

from dataclasses import replace
from typing import Annotated

import numpy as np

from kofn_pipeline import Column, Floats, InputError, Ints
from kofn_pipeline.datasheet import FAILURE_RATE


def _share(description: str, default: float, *aliases: str) -> Column:
    return Column(description, ge=0, le=1, default=default, aliases=aliases)


Installed = Annotated[Ints, Column("Channels installed, the N of MooN", ge=1, le=10**4)]
Needed = Annotated[Ints, Column("Channels that must work, the M of MooN", ge=1, le=10**4)]
Rate = Annotated[Floats, Column("Dangerous failure rate of a channel", **FAILURE_RATE, ge=0)]
Coverage = Annotated[Floats, _share("Share of those failures that diagnostics detect", 0.0, "dc")]
Beta = Annotated[Floats, _share("Common-cause share of undetected failures", 0.0, "β")]
BetaDetected = Annotated[Floats, _share("Common-cause share of detected failures", 0.0, "beta_d")]
TestInterval = Annotated[
    Floats,
    Column("Time between proof tests", dimension="time", gt=0, aliases=["proof_test_interval"]),
]
Mttr = Annotated[
    Floats, Column("Mean time to restore after a detected failure", dimension="time", ge=0)
]
Mrt = Annotated[
    Floats,
    Column("Mean repair time after a proof test", dimension="time", ge=0, default_from="mttr"),
]
TestCoverage = Annotated[
    Floats,
    replace(
        _share(
            "Share of undetected failures that a proof test finds",
            1.0,
            "ptc",
            "proof_test_coverage",
        ),
        added_later=True,
    ),
]
OverhaulInterval = Annotated[
    Floats,
    Column(
        "Time between overhauls, which find the rest",
        dimension="time",
        gt=0,
        optional=True,
        added_later=True,
    ),
]

CONDITIONS = {
    "k <= n": "",
    "overhaul_interval is null or overhaul_interval >= test_interval": (
        "an overhaul finds every failure, so it cannot be shorter than the test interval."
    ),
}


def check_overhaul(test_coverage: Floats, overhaul_interval: Floats) -> None:
    if ((test_coverage < 1) & np.ma.getmaskarray(overhaul_interval)).any():
        raise InputError(
            "a test_coverage below 1 needs an overhaul_interval: what the tests miss stays hidden "
            "until then. If there is no overhaul, give the equipment's service life."
        )
