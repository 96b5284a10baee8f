"""Switches that fail open or closed: reliability, cost and the best k."""

from kofn_pipeline import Model, Paper, hookimpl

from .models import cost_rate, optimal_k, reliability
from .paper import PAPER


@hookimpl
def kofn_models() -> list[Model]:
    return [reliability, cost_rate, optimal_k]


@hookimpl
def kofn_papers() -> list[Paper]:
    return [PAPER]
