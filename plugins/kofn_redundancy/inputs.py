"""The inputs that this plugin's models share."""

from typing import Annotated, NamedTuple

import numpy as np

from kofn_pipeline import Column, Floats, InputError, Ints, Strings, Tables, refuse
from kofn_pipeline.numerics import MAX_SIGMA, groups

MAX_UNITS = 10**9


class DemandRow(NamedTuple):
    k: Annotated[Ints, Column("Units that must work", ge=1, le=10**6)]
    probability: Annotated[Floats, Column("Chance of this k; the column adds up to 1", ge=0, le=1)]


Installed = Annotated[Ints, Column("Units installed", ge=1, le=MAX_UNITS)]
Needed = Annotated[
    Floats,
    Column(
        "Units that must work; their mean number under a Poisson law",
        ge=1,
        le=MAX_UNITS,
        optional=True,
    ),
]
KLaw = Annotated[
    Strings,
    Column(
        "Distribution of the number of units that must work",
        choices=("fixed", "truncated_poisson", "poisson", "uniform", "table"),
        default="fixed",
    ),
]
KTheta = Annotated[
    Floats,
    Column(
        "θ, the parameter of a Poisson law of K − 1; in place of k",
        ge=0,
        le=MAX_UNITS,
        optional=True,
        added_later=True,
    ),
]
KTable = Annotated[
    Tables,
    Column(
        'The distribution of K, for k_law = "table"',
        columns=DemandRow,
        optional=True,
        examples=[[{"k": 1, "probability": 0.25}, {"k": 3, "probability": 0.75}]],
    ),
]
ReplaceAt = Annotated[
    Floats,
    Column("Age of planned replacement", dimension="time", gt=0, infinite=True, default=np.inf),
]
DiscountRate = Annotated[
    Floats,
    Column(
        "Continuous rate at which later costs count less",
        dimension="rate",
        ge=0,
        default=0.0,
        added_later=True,
    ),
]
Survivors = Annotated[
    Strings,
    Column(
        "Law of the number of surviving units; poisson is the approximation (27)",
        choices=("binomial", "poisson"),
        default="binomial",
    ),
]
UnitCost = Annotated[Floats, Column("Cost of one unit", ge=0)]
PositiveUnitCost = Annotated[Floats, Column("Cost of one unit", gt=0)]
FailureCost = Annotated[Floats, Column("Further cost of a system failure", ge=0)]

_HAS_K = "k_law in ('uniform', 'table') or k is not null or k_theta is not null"
K_IS_VALID = {
    _HAS_K: "give k, the number of units that must work.",
    "k_theta is null or (k is null and k_law in ('poisson', 'truncated_poisson'))": (
        "k_theta takes the place of k, under a Poisson k_law."
    ),
    "k_law <> 'fixed' or k = floor(k)": "a fixed k must be a whole number.",
}
K_FITS_N = K_IS_VALID | {
    "k_law in ('uniform', 'table') or k is null or k <= n": "k cannot exceed n."
}


def refuse_unbounded_lives(lifetime: Strings, shape: Floats) -> None:
    too_wide = (lifetime == "lognormal") & (shape > MAX_SIGMA)
    refuse(too_wide, f"a lognormal life with σ over {MAX_SIGMA} has a mean beyond a float's reach.")


def check_k_table(k_law: Strings, k_table: Tables) -> None:
    for table in set(k_table[k_law == "table"]):
        if table is None:
            raise InputError('k_law = "table" needs k_table, with the columns k and probability.')
        if abs((total := table["probability"].sum()) - 1) > 1e-9:
            raise InputError(f"{table.name}: the probabilities add up to {total:.12g}, not to 1.")
    if not np.any(k_law == "table") and any(t is not None for (t,), _ in groups(k_table)):
        raise InputError('k_table is given but not used. Set k_law = "table".')
