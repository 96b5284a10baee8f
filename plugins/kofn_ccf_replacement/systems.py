"""An old system fails faster after each repair. Costs are in units of its price."""

from typing import Any, NamedTuple

import numpy as np

from kofn_pipeline import Bools, Floats, Ints, Strings, Tables
from kofn_pipeline.numerics import groups


class Rates(NamedTuple):
    """A system's own failure rate after each repair: geometric, or listed in a table."""

    first: Floats
    growth: Floats
    table: Tables

    @classmethod
    def of(cls, rate: Floats, growth: Floats, rate_table: Tables) -> "Rates":
        first = rate.copy()
        for (table,), rows in groups(rate_table):
            if table is not None:
                first[rows] = table["rate"][0]
        return cls(first, growth, rate_table)

    def rise(self, failures: Ints) -> Floats:
        """The rate after so many failures, less the first; NaN past the end of a table."""
        rise = self.first * np.expm1(failures * np.log(self.growth))
        for (table,), rows in groups(self.table):
            if table is not None:
                rates = np.append(table["rate"], np.nan)
                rise[rows] = rates[np.minimum(failures[rows], len(table))] - rates[0]
        return rise

    def after(self, failures: Ints) -> Floats:
        rate = self.first * self.growth**failures
        for (table,), rows in groups(self.table):
            if table is not None:
                rate[rows] = np.append(table["rate"], np.nan)[
                    np.minimum(failures[rows], len(table))
                ]
        return rate


class Choice(NamedTuple):
    """Between keeping the old system and buying the new one."""

    rates: Rates
    ccf_rate: Floats
    salvage_scale: Floats
    old_upkeep: Floats
    cost_ratio: Floats
    new_upkeep: Floats
    new_cost_form: Strings

    def take(self, rows: Any) -> "Choice":
        rates = Rates(*(column[rows] for column in self.rates))
        return Choice(rates, *(column[rows] for column in self[1:]))

    def old_cost_rate(self, failures: Ints) -> Floats:
        """E_o(n), equation (2): the old system's cost over its next mean time to failure."""
        return self._old_cost(failures) * (self.rates.after(failures) + self.ccf_rate)

    def new_cost_rate(self) -> Floats:
        """E_N, equation (3)."""
        return self._new_cost() * (self.rates.first + self.ccf_rate)

    def gap(self, failures: Ints) -> Floats:
        """E_o(n) − E_N. The old cost tends to 2, so late on, both costs are measured from 2."""
        old_cost = self._old_cost(failures)
        old_short_of_2 = np.exp(-failures / self.salvage_scale) - np.expm1(
            -self.old_upkeep / (failures + 1)
        )
        cost_gap = np.where(
            old_cost < 1, old_cost - self._new_cost(), self._new_short_of_2() - old_short_of_2
        )
        return cost_gap * (self.rates.first + self.ccf_rate) + old_cost * self.rates.rise(failures)

    def is_ever_dearer(self) -> Bools:
        """Whether the old system, with a geometric rate, comes to cost more than the new."""
        return (self.rates.growth > 1) | (self._new_short_of_2() > 0)

    def _old_cost(self, failures: Ints) -> Floats:
        """Price and upkeep, less salvage."""
        upkeep = np.exp(-self.old_upkeep / (failures + 1))
        return upkeep - np.expm1(-failures / self.salvage_scale)

    def _new_cost(self) -> Floats:
        as_printed = self.new_cost_form == "equation"
        factor = np.where(as_printed, 1 + np.exp(-self.new_upkeep), -np.expm1(-self.new_upkeep))
        return self.cost_ratio * factor

    def _new_short_of_2(self) -> Floats:
        sign = np.where(self.new_cost_form == "equation", 1, -1)
        upkeep = sign * self.cost_ratio * np.exp(-self.new_upkeep)
        return np.where(self.new_upkeep < 1, 2 - self._new_cost(), (2 - self.cost_ratio) - upkeep)
