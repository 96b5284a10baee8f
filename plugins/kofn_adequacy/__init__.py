"""Generation adequacy: how often a fleet of generators falls short of an hourly load."""

from functools import lru_cache
from typing import Annotated, NamedTuple

import numpy as np

from kofn_pipeline import (
    Column,
    Floats,
    InputError,
    Model,
    Table,
    Tables,
    hookimpl,
    model,
)
from kofn_pipeline.numerics import CapacityGrid, Chance, blocks, distinct_rows, groups

from .tables import Generator, Hour, warn_of_repeated_hours

HOURS_A_DAY = 24


class LossOfLoad(NamedTuple):
    lole: Annotated[Floats, Column("Expected hours in which load is lost", ge=0, unit="h")]
    lole_days: Annotated[Floats, Column("Expected days on whose peak load is lost", ge=0, unit="d")]
    lolp: Annotated[Floats, Column("Chance of losing load in an hour", ge=0, le=1)]
    eens: Annotated[Floats, Column("Expected energy not served", dimension="energy", ge=0)]


@lru_cache(maxsize=8)
def _capacity(table: Table, resolution: float | None) -> tuple[CapacityGrid, Chance]:
    first, group = distinct_rows(table["weight"], table["unavailability"])
    down = table["unavailability"][None, first]
    try:
        grid = CapacityGrid(
            table["weight"][first], np.bincount(group, table["count"]).astype(int), resolution
        )
    except InputError as error:
        raise InputError(f"{table.name}: {error}") from None
    return grid, Chance.of(1 - down, down)


def _check(components: Tables, load: Tables, peak: Floats, resolution: Floats) -> None:
    for (table, step), _ in groups(components, resolution):
        _capacity(table, step)
    for table in set(load):
        warn_of_repeated_hours(table)
    for table in set(load[~np.ma.getmaskarray(peak)]):
        if table["load"].max() <= 0:
            raise InputError(
                f"{table.name}: a load that is never above 0 cannot be scaled to a peak."
            )


@model(precheck=_check)
def loss_of_load(
    components: Annotated[
        Tables,
        Column(
            "The generators",
            columns=Generator,
            examples=[[{"weight": 12.5, "count": 2, "unavailability": 0.1}]],
        ),
    ],
    load: Annotated[
        Tables,
        Column("The load, one row an hour", columns=Hour, examples=[[{"load": 10}, {"load": 25}]]),
    ],
    peak: Annotated[
        Floats,
        Column(
            "Peak to scale the load to; unscaled if not given",
            dimension="capacity",
            ge=0,
            optional=True,
        ),
    ],
    resolution: Annotated[
        Floats,
        Column(
            "Step to round every weight to; exact if not given",
            dimension="capacity",
            gt=0,
            optional=True,
            examples=[0.5],
        ),
    ],
) -> LossOfLoad:
    """Loss-of-load expectation and probability, and the expected energy not served.

    With C the available capacity and L_h the load: LOLE = Σ_h P(C < L_h), strictly and on the
    unrounded load; LOLP = LOLE / hours; EENS = Σ_h E[max(L_h − C, 0)]. A day is 24 rows, counted
    from the first; a shorter last day counts too.
    """
    lole, lole_days, lolp, eens = np.empty((4, len(peak)))
    for (table, step), fleet_rows in groups(components, resolution):
        grid, working = _capacity(table, step)
        # Indexed by how many levels lie below a load: P(C < load), the highest such level, and
        # E[that level − C; C < load]. Each is a sum of positive terms.
        short = np.minimum(np.append(0, np.cumsum(grid.distribution(working)[0])), 1)
        highest = np.append(0, grid.levels)
        shortfall = np.append(0, np.cumsum(short[:-1] * np.diff(highest)))
        for (profile,), same_load in groups(load[fleet_rows]):
            hourly = profile["load"]
            peaks = np.maximum.reduceat(hourly, np.arange(0, len(hourly), HOURS_A_DAY))
            for block in blocks(len(same_load), len(hourly)):
                rows = fleet_rows[same_load[block]]
                scale = np.where(
                    np.ma.getmaskarray(peak[rows]), 1, np.ma.getdata(peak[rows]) / hourly.max()
                )[:, None]
                below = grid.index_meeting(scale * hourly)
                lole[rows] = short[below].sum(axis=1)
                lole_days[rows] = short[grid.index_meeting(scale * peaks)].sum(axis=1)
                lolp[rows] = lole[rows] / len(hourly)
                eens[rows] = (
                    shortfall[below] + short[below] * (scale * hourly - highest[below])
                ).sum(axis=1)
    return LossOfLoad(lole, lole_days, lolp, eens)


@hookimpl
def kofn_models() -> list[Model]:
    return [loss_of_load]
