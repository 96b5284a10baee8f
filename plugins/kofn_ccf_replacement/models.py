"""The old and the new system at each stage, and the stage at which to change."""

from typing import Annotated, NamedTuple

import numpy as np

from kofn_pipeline import Bools, Column, Floats, Ints, model, null_where, refuse
from kofn_pipeline.numerics import blocks, first_true, groups

from .inputs import (
    MAX_FAILURES,
    CcfRate,
    CostRatio,
    Failures,
    Growth,
    NewCostForm,
    NewUpkeep,
    OldUpkeep,
    Rate,
    RateTable,
    SalvageScale,
    check_rate_table,
)
from .systems import Choice, Rates

_NEVER = -1
_PAST_THE_TABLE = "rate_table has no row for so many failures. Add rows for the later stages."


class StageLife(NamedTuple):
    reliability: Annotated[Floats, Column("Chance of no failure in that time", ge=0, le=1)]
    unreliability: Annotated[Floats, Column("Chance of a failure in that time", ge=0, le=1)]
    mttf: Annotated[
        Floats,
        Column("Mean time to the old system's next failure, M_o(n + 1)", dimension="time", ge=0),
    ]
    new_mttf: Annotated[
        Floats, Column("Mean time to the new system's first failure", dimension="time", ge=0)
    ]


@model(precheck=check_rate_table)
def stage_life(
    failures: Failures,
    ccf_rate: CcfRate,
    rate: Rate,
    growth: Growth,
    rate_table: RateTable,
    time: Annotated[
        Floats, Column("Time since the last repair", dimension="time", ge=0, optional=True)
    ],
) -> StageLife:
    """Reliability and mean life of the old system after a number of failures.

    Equations (11) to (13): its own failure races a common cause, so R(t) = exp(−(λ + ccf_rate)·t)
    and the mean life is 1 / (λ + ccf_rate). Without a time, the two chances are null.
    """
    rates = Rates.of(rate, growth, rate_table)
    total_rate = rates.after(failures) + ccf_rate
    refuse(np.isnan(total_rate), _PAST_THE_TABLE)
    no_time = np.ma.getmaskarray(time)
    time = np.ma.filled(time, 0.0)
    exposure = np.where(time == 0, 0, total_rate * time)
    return StageLife(
        reliability=null_where(no_time, np.exp(-exposure)),
        unreliability=null_where(no_time, -np.expm1(-exposure)),
        mttf=1 / total_rate,
        new_mttf=1 / (rates.first + ccf_rate),
    )


class Stage(NamedTuple):
    old_cost_rate: Annotated[
        Floats, Column("Cost rate of keeping the old system, E_o(n)", dimension="rate", ge=0)
    ]
    new_cost_rate: Annotated[
        Floats, Column("Cost rate of the new system, E_N", dimension="rate", ge=0)
    ]
    cost_gap: Annotated[Floats, Column("Gap between the cost rates, C(n)", dimension="rate", ge=0)]
    threshold: Annotated[Floats, Column("Cost ratio below which to replace by now, S(n)", ge=0)]


@model(precheck=check_rate_table)
def stage(
    failures: Failures,
    cost_ratio: CostRatio,
    ccf_rate: CcfRate,
    rate: Rate,
    growth: Growth,
    rate_table: RateTable,
    salvage_scale: SalvageScale,
    old_upkeep: OldUpkeep,
    new_upkeep: NewUpkeep,
    new_cost_form: NewCostForm,
) -> Stage:
    """Cost rates of the old and the new system after a number of failures.

    Equations (2) to (4) and (6):
    E_o(n) = (1 + exp(−m/(n + 1)) − exp(−n/d)) · (rate·growth^n + ccf_rate),
    E_N = cost_ratio · (1 + exp(−r)) · (rate + ccf_rate), C(n) = |E_o(n) − E_N|, and
    S(n) = cost_ratio · (E_o(n) + E_o(n + 1)) / (2·E_N), which is null at a table's last row.
    """
    rates = Rates.of(rate, growth, rate_table)
    refuse(np.isnan(rates.after(failures)), _PAST_THE_TABLE)
    choice = Choice(
        rates, ccf_rate, salvage_scale, old_upkeep, cost_ratio, new_upkeep, new_cost_form
    )
    old = choice.old_cost_rate(failures)
    new = choice.new_cost_rate()
    threshold = (old + choice.old_cost_rate(failures + 1)) / 2 / (new / cost_ratio)
    is_last_row = np.isnan(rates.after(failures + 1))
    return Stage(old, new, np.abs(choice.gap(failures)), null_where(is_last_row, threshold))


class BestStage(NamedTuple):
    optimal_failures: Annotated[Ints, Column("Failures after which to replace, n*", ge=0)]
    break_even_failures: Annotated[Ints, Column("First number of failures with E_o ≥ E_N", ge=0)]


@model(precheck=check_rate_table)
def optimal_stage(
    cost_ratio: CostRatio,
    ccf_rate: CcfRate,
    rate: Rate,
    growth: Growth,
    rate_table: RateTable,
    salvage_scale: SalvageScale,
    old_upkeep: OldUpkeep,
    new_upkeep: NewUpkeep,
    new_cost_form: NewCostForm,
) -> BestStage:
    """The number of failures after which to change to the new system.

    The theorem's n* minimises C(n). With a geometric rate E_o only rises, so by (5) it is the
    least n with S(n) ≥ cost_ratio; with a table, every stage is tried. Both outputs are null if
    the old system never becomes the dearer, as it may with growth = 1.
    """
    rates = Rates.of(rate, growth, rate_table)
    choice = Choice(
        rates, ccf_rate, salvage_scale, old_upkeep, cost_ratio, new_upkeep, new_cost_form
    )
    stages = np.empty((2, len(rate)), dtype=int)
    too_short, too_late = np.zeros((2, len(rate)), dtype=bool)
    for (table,), rows in groups(rate_table):
        if table is None:
            stages[:, rows] = _by_the_theorem(choice.take(rows))
            too_late[rows] = (stages[1, rows] == _NEVER) & choice.take(rows).is_ever_dearer()
        else:
            for block in blocks(len(rows), len(table)):
                stages[:, rows[block]] = _by_trying_each(choice.take(rows[block]), len(table))
            too_short[rows] = stages[1, rows] == _NEVER
    refuse(too_short, "the old system is still the cheaper at rate_table's last row. Add rows.")
    refuse(too_late, f"the old system becomes the dearer only after {MAX_FAILURES:.0e} failures.")
    return BestStage(*null_where(stages[1] == _NEVER, stages))


def _by_the_theorem(choice: Choice) -> BestStage:
    def is_dearer(failures: Ints, rows: Ints) -> Bools:
        return choice.take(rows).gap(failures) >= 0

    limit = np.where(choice.is_ever_dearer(), MAX_FAILURES, _NEVER)
    break_even = first_true(is_dearer, np.zeros(len(limit)), limit)
    after = np.maximum(break_even, 0)
    before = np.maximum(break_even - 1, 0)
    return BestStage(np.where(-choice.gap(before) <= choice.gap(after), before, after), break_even)


def _by_trying_each(choice: Choice, stages: int) -> BestStage:
    count = len(choice.ccf_rate)
    each = choice.take(np.repeat(np.arange(count), stages))
    gaps = each.gap(np.tile(np.arange(stages), count)).reshape(count, stages)
    break_even = np.where(gaps.max(axis=1) >= 0, np.argmax(gaps >= 0, axis=1), _NEVER)
    return BestStage(np.argmin(np.abs(gaps), axis=1), break_even)
