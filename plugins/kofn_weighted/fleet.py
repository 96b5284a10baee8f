"""A table of components, ready to compute with."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from kofn_pipeline import Floats, InputError, Ints, Table, Tables, null_where
from kofn_pipeline.datasheet import rates_of
from kofn_pipeline.numerics import (
    LIFETIMES,
    Chance,
    Demands,
    Lifetime,
    blocks,
    distinct_rows,
    groups,
    log_age,
)

# Dividing by a smaller reliability would give a conditional value too few digits.
_LEAST_RELIABILITY = 1e-305


class Fleet:
    """Groups of identical units; rows of the table that agree are one group.

    Methods take one age for each case, and give (cases, groups).
    """

    def __init__(self, table: Table, resolution: float | None) -> None:
        rate = _rates(table)
        ages = rate > 0
        unavailability = np.where(ages, 0.0, np.ma.filled(table["unavailability"], 0.0))
        first, self.group_of_row = distinct_rows(
            table["weight"], rate, table["shape"], table["lifetime"], unavailability
        )
        weights = table["weight"][first]
        self.rate = rate[first]
        self.shape = table["shape"][first]
        unavailability = unavailability[first]
        self.counts = np.bincount(self.group_of_row, table["count"]).astype(int)
        self.ages = ages[first]
        ageing = np.flatnonzero(self.ages)
        self.laws: list[tuple[Lifetime, Ints]] = [
            (LIFETIMES[name], ageing[members])
            for (name,), members in groups(table["lifetime"][first[ageing]])
        ]
        self._fixed = Chance.of(1 - unavailability, unavailability)
        try:
            self.grid = Demands(weights, self.counts, resolution)
        except InputError as error:
            raise InputError(f"{table.name}: {error}") from None

    def working(self, time: Floats) -> Chance:
        if not self.laws:
            return self.working_at(np.empty((len(time), 0)))
        return self.working_at(log_age(self.rate, time[:, None]))

    def working_at(self, u: Floats) -> Chance:
        """From each group's own log(rate · time)."""
        chance = Chance(*(side[None].repeat(len(u), axis=0) for side in self._fixed))
        for law, members in self.laws:
            for side, values in zip(
                chance, law.survival(u[:, members], self.shape[members]), strict=True
            ):
                side[:, members] = values
        return chance

    def failing_between(self, start: Floats, time: Floats) -> Floats:
        chance = np.zeros((len(time), len(self.counts)))
        for law, members in self.laws:
            chance[:, members] = law.failure_between(
                self.rate[members], self.shape[members], start[:, None], time[:, None]
            )
        return chance

    def passes(self, *times: Floats) -> Iterator[tuple[Ints, Ints, list[Floats]]]:
        """Points that share their times share a pass: (points, their cases, the cases' times)."""
        first, inverse = distinct_rows(*times)
        order = np.argsort(inverse, kind="stable")
        for block in blocks(len(first), max(self.grid.size, len(self.counts)) // 4 + 1):
            low, high = np.searchsorted(inverse, [block.start, block.stop], sorter=order)
            points = order[low:high]
            yield points, inverse[points] - block.start, [t[first[block]] for t in times]


@lru_cache(maxsize=16)
def fleet_of(table: Table, resolution: float | None) -> Fleet:
    return Fleet(table, resolution)


def fleets(components: Tables, resolution: Floats) -> Iterator[tuple[Fleet, Ints]]:
    for (table, step), rows in groups(components, resolution):
        yield fleet_of(table, step), rows


def check_fleets(components: Tables, resolution: Floats) -> None:
    for _ in fleets(components, resolution):
        pass


def check_time(components: Tables, resolution: Floats, time: Floats) -> None:
    for fleet, rows in fleets(components, resolution):
        if fleet.ages.any() and np.ma.is_masked(time[rows]):
            raise InputError(
                f"{components[rows[0]].name} has components with a life, so `time` is needed."
            )


def from_level_on(values: Floats) -> Floats:
    """Sums over the levels from each one up, with a final 0 for a demand that none meets."""
    sums = np.zeros((*values.shape[:-1], values.shape[-1] + 1))
    np.cumsum(values[..., ::-1], axis=-1, out=sums[..., -2::-1])
    return sums


def given_survival(joint: Floats, reliability: Floats, at_most: float = np.inf) -> Floats:
    return null_where(reliability < _LEAST_RELIABILITY, np.minimum(joint / reliability, at_most))


def _rates(table: Table) -> Floats:
    """Each row's rate, or 0 where it has a fixed unavailability."""
    cells = {name: np.ma.filled(table[name], np.nan) for name in ("rate", "scale", "mttf", "shape")}
    rate = rates_of(cells, table["lifetime"], table.place)
    if (is_blank := np.isnan(rate) & np.ma.getmaskarray(table["unavailability"])).any():
        raise InputError(
            f"{table.place(int(np.argmax(is_blank)))}: it needs a rate, scale or mttf, or else an "
            "unavailability, and these cells are empty."
        )
    return np.fmax(rate, 0)
