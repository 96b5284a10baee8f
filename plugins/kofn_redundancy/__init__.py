"""Reliability, mean life and replacement of k-out-of-n systems, with k fixed or random."""

from kofn_pipeline import Model, Paper, hookimpl

from .costs import cost_rate, optimal_n, optimal_time
from .paper import PAPER
from .survival import fewest_units, mttf, reliability


@hookimpl
def kofn_models() -> list[Model]:
    return [reliability, mttf, cost_rate, optimal_n, optimal_time, fewest_units]


@hookimpl
def kofn_papers() -> list[Paper]:
    return [PAPER]
