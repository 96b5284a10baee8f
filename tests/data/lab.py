"""Models for testing the engine. Each logs the points that it is given to calls.log."""

import os
import time
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np

from kofn_pipeline import Column, Floats, Ints, hookimpl, model

__version__ = "1.0"


class Square(NamedTuple):
    y: Annotated[Floats, Column("The square")]


@model
def square(
    x: Annotated[Ints, Column("A number")],
    pause: Annotated[Floats, Column("Seconds for each point", default=0.0)],
    fails_below: Annotated[
        Ints, Column("Smaller x fail until a file named `mended` exists", default=-1)
    ],
    fails_at: Annotated[Ints, Column("So does this x", default=-1)],
) -> Square:
    if not Path("mended").exists() and ((x < fails_below) | (x == fails_at)).any():
        raise ValueError("bad point")
    time.sleep(pause.sum())
    with Path("calls.log").open("a") as log:
        log.write(f"{os.getpid()} {len(x)}\n")
    return Square(np.square(x, dtype=float))


@hookimpl
def kofn_models():
    return [square]
