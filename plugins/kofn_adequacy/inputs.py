"""The inputs that this plugin's models share."""

from typing import Annotated

from kofn_pipeline import Column, Floats, Tables

from .tables import Generator, LoadRow, ScheduleRow, TimedGenerator

_UNITS = {"name": "a", "weight": 12.5, "count": 2, "unavailability": 0.1}
_DERATED = {"weight": 4, "unavailability": 0.05, "derated_weight": 1.5, "derated_chance": 0.2}

Components = Annotated[
    Tables, Column("The generators", columns=Generator, examples=[[_UNITS], [_UNITS, _DERATED]])
]
TimedComponents = Annotated[
    Tables,
    Column(
        "The generators",
        columns=TimedGenerator,
        examples=[[_UNITS | {"mttf": 90, "mttr": 10}], [_UNITS, _DERATED]],
    ),
]
Load = Annotated[
    Tables,
    Column(
        "The load, one row for each step of time",
        columns=LoadRow,
        examples=[[{"load": 10}, {"load": 25, "supply": 2}]],
    ),
]
Peak = Annotated[
    Floats,
    Column(
        "Peak to scale the load to; unscaled if not given",
        dimension="capacity",
        ge=0,
        optional=True,
    ),
]
Step = Annotated[
    Floats,
    Column(
        "Hours in a row of the load; else from its `time`; else 1",
        dimension="time",
        unit="h",
        gt=0,
        optional=True,
        added_later=True,
        examples=[0.5],
    ),
]
AddedLoad = Annotated[
    Floats,
    Column("Flat load to add, after scaling", dimension="capacity", default=0.0, added_later=True),
]
LoadSd = Annotated[
    Floats,
    Column(
        "Forecast error: its σ as a share of the net load",
        ge=0,
        le=0.33,
        default=0.0,
        added_later=True,
    ),
]
Schedule = Annotated[
    Tables,
    Column(
        "Maintenance and seasonal ratings",
        columns=ScheduleRow,
        optional=True,
        examples=[[{"name": "a", "start": 2, "end": 2, "count": 1}]],
    ),
]
