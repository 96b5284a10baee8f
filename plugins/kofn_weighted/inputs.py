"""The inputs that this plugin's models share."""

from typing import Annotated, NamedTuple

from kofn_pipeline import Column, Floats, Ints, Strings, Tables
from kofn_pipeline.numerics import LIFETIMES


class Component(NamedTuple):
    name: Annotated[Strings, Column("Name of the component", optional=True)]
    count: Annotated[Ints, Column("Identical units in this row", ge=0, le=10**7, default=1)]  # type: ignore[assignment]
    weight: Annotated[Floats, Column("Capacity of one unit", ge=0)]
    rate: Annotated[Floats, Column("Failure rate: 1 / the time scale", gt=0, optional=True)]
    scale: Annotated[Floats, Column("Time scale, in place of a rate", gt=0, optional=True)]
    mttf: Annotated[Floats, Column("Mean life, in place of a rate", gt=0, optional=True)]
    shape: Annotated[
        Floats, Column("Shape of the life; σ if lognormal", ge=0.05, le=1000, default=1.0)
    ]
    lifetime: Annotated[
        Strings, Column("Law of the life", choices=tuple(LIFETIMES), default="weibull")
    ]
    unavailability: Annotated[
        Floats, Column("Fixed chance to be down, for a row with no life", ge=0, le=1, optional=True)
    ]


_EXAMPLES = [
    [
        {"name": "a", "weight": 3, "rate": 0.5},
        {"name": "b", "weight": 1, "count": 3, "mttf": 2, "shape": 2},
    ],
    [
        {"name": "a", "weight": 0.1, "scale": 3, "lifetime": "gamma", "shape": 0.5},
        {"name": "b", "weight": 0.7, "rate": 10, "lifetime": "lognormal"},
        {"name": "c", "weight": 0, "rate": 1},
    ],
]

Components = Annotated[
    Tables, Column("The system's components", columns=Component, examples=_EXAMPLES)
]
Demand = Annotated[Floats, Column("Demand, in the unit of the weights", ge=0, examples=[0.8, 1, 3])]
Time = Annotated[Floats, Column("Age of the system", ge=0)]
AnyTime = Annotated[
    Floats, Column("Age of the system; needed if any component has a life", ge=0, optional=True)
]
Start = Annotated[Floats, Column("The earlier age", ge=0)]
Capacity = Annotated[Floats, Column("Working capacity at `time`", ge=0, examples=[0.8, 1, 3])]
Resolution = Annotated[
    Floats,
    Column(
        "Step to round every weight to; exact if not given", gt=0, optional=True, examples=[0.5]
    ),
]
Probability = Annotated[Floats, Column("Probability", ge=0, le=1)]
