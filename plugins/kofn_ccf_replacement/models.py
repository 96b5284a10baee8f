"""An old system fails faster after each repair. Costs are in units of its price."""

from collections.abc import Callable
from typing import Annotated, NamedTuple

import numpy as np

from kofn_pipeline import Column, Floats, Ints, Strings, model, null_where
from kofn_pipeline.numerics import first_true

MAX_FAILURES = 10**15

CostRatio = Annotated[Floats, Column("Price of the new system over that of the old", gt=0)]
CcfRate = Annotated[Floats, Column("Rate of common-cause failures", ge=0)]
Rate = Annotated[
    Floats, Column("Failure rate of either system before any repair", gt=0, default=1.0)
]
Growth = Annotated[Floats, Column("Factor on the failure rate at each repair", ge=1, default=1.1)]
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


class OldSystem(NamedTuple):
    ccf_rate: Floats
    rate: Floats
    growth: Floats
    salvage_scale: Floats
    upkeep: Floats

    def cost_rate(self, failures: Ints) -> Floats:
        """E_o(n): price and upkeep less salvage, over the next mean time to failure."""
        cost = np.exp(-self.upkeep / (failures + 1)) - np.expm1(-failures / self.salvage_scale)
        return cost * (self.rate * self.growth**failures + self.ccf_rate)

    def midway(self, failures: Ints) -> Floats:
        return (self.cost_rate(failures) + self.cost_rate(failures + 1)) / 2

    def new_cost_rate(self, upkeep: Floats, form: Strings) -> Floats:
        """E_N of a new system in the same place, at the old one's price."""
        factor = np.where(form == "equation", 1 + np.exp(-upkeep), -np.expm1(-upkeep))
        return factor * (self.rate + self.ccf_rate)


class Stage(NamedTuple):
    old_cost_rate: Annotated[Floats, Column("Cost rate of keeping the old system, E_o(n)", ge=0)]
    new_cost_rate: Annotated[Floats, Column("Cost rate of the new system, E_N", ge=0)]
    cost_gap: Annotated[Floats, Column("Gap between the cost rates, C(n)", ge=0)]
    threshold: Annotated[Floats, Column("Cost ratio below which to replace by now, S(n)", ge=0)]


@model
def stage(
    failures: Annotated[Ints, Column("Failures of the old system so far", ge=0, le=MAX_FAILURES)],
    cost_ratio: CostRatio,
    ccf_rate: CcfRate,
    rate: Rate,
    growth: Growth,
    salvage_scale: SalvageScale,
    old_upkeep: OldUpkeep,
    new_upkeep: NewUpkeep,
    new_cost_form: NewCostForm,
) -> Stage:
    """Cost rates of the old and the new system after a number of failures.

    Equations (2) to (4) and (6):
    E_o(n) = (1 + exp(−m/(n + 1)) − exp(−n/d)) · (rate·growth^n + ccf_rate),
    E_N = cost_ratio · (1 + exp(−r)) · (rate + ccf_rate), C(n) = |E_o(n) − E_N|, and
    S(n) = cost_ratio · (E_o(n) + E_o(n + 1)) / (2·E_N).
    """
    old = OldSystem(ccf_rate, rate, growth, salvage_scale, old_upkeep)
    at_par = old.new_cost_rate(new_upkeep, new_cost_form)
    keep, replace = old.cost_rate(failures), cost_ratio * at_par
    return Stage(keep, replace, np.abs(keep - replace), old.midway(failures) / at_par)


class BestStage(NamedTuple):
    optimal_failures: Annotated[Ints, Column("Failures after which to replace, n*", ge=0)]
    break_even_failures: Annotated[Ints, Column("First number of failures with E_o ≥ E_N", ge=0)]


@model
def optimal_stage(
    cost_ratio: CostRatio,
    ccf_rate: CcfRate,
    rate: Rate,
    growth: Growth,
    salvage_scale: SalvageScale,
    old_upkeep: OldUpkeep,
    new_upkeep: NewUpkeep,
    new_cost_form: NewCostForm,
) -> BestStage:
    """The number of failures after which to change to the new system.

    The theorem's n* minimises C(n): by (5) it is the least n with S(n) ≥ cost_ratio.
    Both outputs are null if the old system never becomes the dearer, as it may with growth = 1.
    """
    old = OldSystem(ccf_rate, rate, growth, salvage_scale, old_upkeep)
    replace = cost_ratio * old.new_cost_rate(new_upkeep, new_cost_form)

    def first_dearer(measure: Callable[[OldSystem, Ints], Floats]) -> Ints:
        found = first_true(
            lambda n, rows: (
                measure(OldSystem(*(column[rows] for column in old)), n) >= replace[rows]
            ),
            np.zeros(len(replace)),
            2**61,
        )
        return null_where(found < 0, found)

    return BestStage(first_dearer(OldSystem.midway), first_dearer(OldSystem.cost_rate))
