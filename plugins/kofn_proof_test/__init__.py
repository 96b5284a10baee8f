"""Safety functions that are proof-tested: PFDavg and SIL for any MooN vote."""

from typing import Annotated, NamedTuple

import numpy as np

from kofn_pipeline import Bools, Column, Floats, Ints, Model, hookimpl, model, null_where
from kofn_pipeline.datasheet import FAILURE_RATE
from kofn_pipeline.numerics import padded_blocks

SIL_LIMITS = np.array([1e-1, 1e-2, 1e-3, 1e-4])  # a PFD below the i-th reaches SIL i + 1

SIL_BANDS = {f"SIL {level}": (10.0 ** -(level + 1), 10.0**-level) for level in range(1, 5)}


class Safety(NamedTuple):
    pfd_avg: Annotated[
        Floats, Column("Average probability of failure on demand", ge=0, le=1, bands=SIL_BANDS)
    ]
    sil: Annotated[Ints, Column("Safety integrity level; 0 for none", ge=0, le=4)]
    approximation_holds: Annotated[
        Bools,
        Column(
            "Whether the first-order formula applies",
            if_false="The first-order approximation does not hold",
        ),
    ]


@model(requires=["k <= n"])
def pfd(
    n: Annotated[Ints, Column("Channels installed, the N of MooN", ge=1, le=10**4)],
    k: Annotated[Ints, Column("Channels that must work, the M of MooN", ge=1, le=10**4)],
    rate: Annotated[Floats, Column("Dangerous failure rate of a channel", **FAILURE_RATE, ge=0)],
    coverage: Annotated[
        Floats,
        Column(
            "Share of those failures that diagnostics detect",
            ge=0,
            le=1,
            default=0.0,
            aliases=["dc"],
        ),
    ],
    beta: Annotated[
        Floats,
        Column("Common-cause share of undetected failures", ge=0, le=1, default=0.0, aliases=["β"]),
    ],
    beta_detected: Annotated[
        Floats,
        Column(
            "Common-cause share of detected failures", ge=0, le=1, default=0.0, aliases=["beta_d"]
        ),
    ],
    test_interval: Annotated[
        Floats,
        Column("Time between proof tests", dimension="time", gt=0, aliases=["proof_test_interval"]),
    ],
    mttr: Annotated[
        Floats, Column("Mean time to restore after a detected failure", dimension="time", ge=0)
    ],
    mrt: Annotated[
        Floats,
        Column("Mean repair time after a proof test", dimension="time", ge=0, default_from="mttr"),
    ],
) -> Safety:
    """Average probability of failure on demand, by IEC 61508-6, Annex B.

    With λ_DD = coverage·rate, λ_DU = rate − λ_DD, m = n − k + 1 and
    t_i = (1 − coverage)·(T/(i + 1) + mrt) + coverage·mttr, PFD = n·rate·t_1 for k = n, and else
    PFD = n!/(k − 1)! · ((1 − β_D)·λ_DD + (1 − β)·λ_DU)^m · t_1 ⋯ t_m
          + β_D·λ_DD·mttr + β·λ_DU·(T/2 + mrt).
    The formula is of first order. It is taken to hold while rate times each of T, mttr and mrt is
    at most 0.1, and k times that is at most 0.5. Elsewhere the SIL is null, and so is a PFD that
    would exceed 1. The SIL is that of the PFD alone: architectural limits are not assessed.
    """
    detected, undetected = coverage * rate, (1 - coverage) * rate
    independent = np.where(k == n, rate, (1 - beta_detected) * detected + (1 - beta) * undetected)
    common = beta_detected * detected * mttr + beta * undetected * (test_interval / 2 + mrt)
    hidden, repair = (1 - coverage) * test_interval, (1 - coverage) * mrt + coverage * mttr
    fatal, log_all_down = n - k + 1, np.empty(len(n))
    for rows, width in padded_blocks(fatal):
        i = np.arange(1, width + 1)
        down_time = hidden[rows, None] / (i + 1) + repair[rows, None]
        factors = (n[rows, None] - i + 1) * independent[rows, None] * down_time
        log_all_down[rows] = np.log(np.where(i <= fatal[rows, None], factors, 1)).sum(axis=1)
    average = np.exp(log_all_down) + np.where(k == n, 0, common)

    exposure = rate * np.maximum(test_interval, np.maximum(mttr, mrt))
    holds = (exposure <= 0.1 + 1e-15) & (k * exposure <= 0.5) & (average <= 1)
    # A PFD that is on a limit but for rounding does not reach the higher level.
    sil = (average[:, None] < SIL_LIMITS * (1 - 1e-12)).sum(axis=1)
    return Safety(null_where(average > 1, average), null_where(~holds, sil), holds)


@hookimpl
def kofn_models() -> list[Model]:
    return [pfd]
