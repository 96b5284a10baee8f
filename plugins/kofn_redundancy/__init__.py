"""Reliability, mean life and replacement of k-out-of-n systems, with k fixed or random."""

from kofn_pipeline import Model, Paper, hookimpl

from .conditions import age_condition, age_existence, size_condition
from .costs import cost_rate, optimal_n, optimal_time
from .paper import PAPER
from .survival import fewest_units, mttf, reliability


@hookimpl
def kofn_models() -> list[Model]:
    return [
        reliability,
        mttf,
        cost_rate,
        optimal_n,
        optimal_time,
        fewest_units,
        size_condition,
        age_condition,
        age_existence,
    ]


@hookimpl
def kofn_papers() -> list[Paper]:
    return [PAPER]
