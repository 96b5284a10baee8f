"""An independent route to every output of every bundled model.

A route takes a model's inputs and works its outputs out from their definitions, with none of the
product's code. tests/plugins/test_every_output.py runs them, and fails if one is missing.
"""

from collections.abc import Callable
from typing import NamedTuple


class Route(NamedTuple):
    model: str
    inputs: dict
    outputs: Callable[..., dict]
    tolerance: float


ROUTES = []


def route(model, *points, tolerance=1e-10):
    def register(outputs):
        ROUTES.extend(Route(model, inputs, outputs, tolerance) for inputs in points)
        return outputs

    return register
