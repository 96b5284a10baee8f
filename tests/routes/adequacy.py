from itertools import product

import numpy as np

from tests.routes import route

GENERATORS = [
    {"weight": 12.5, "count": 2, "unavailability": 0.08},
    {"weight": 30, "unavailability": 0.15},
    {"weight": 7, "unavailability": 0.03},
]
LOAD = [{"load": 31 + 17 * np.sin(hour / 3.7) + hour / 9} for hour in range(60)]


def states(components):
    """Every capacity, with its chance, by listing each unit's fate."""
    fates = [
        [(row["weight"], 1 - row["unavailability"]), (0, row["unavailability"])]
        for row in components
        for _ in range(row.get("count", 1))
    ]
    listed = np.array(list(product(*fates)))
    return listed[..., 0].sum(axis=1), listed[..., 1].prod(axis=1)


@route(
    "adequacy.loss_of_load",
    {"components": GENERATORS, "load": LOAD, "peak": 57.3, "resolution": 0.5},
)
def loss_of_load(components, load, peak, resolution):
    capacity, chance = states(components)
    hourly = np.array([row["load"] for row in load])
    hourly *= peak / hourly.max()
    short = np.maximum(hourly[:, None] - capacity, 0)
    risk = (short > 0) @ chance
    return {
        "lole": risk.sum(),
        "lole_days": sum(risk[day : day + 24].max() for day in range(0, len(risk), 24)),
        "lolp": risk.mean(),
        "eens": (short @ chance).sum(),
    }
