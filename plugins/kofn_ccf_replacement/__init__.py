"""When to swap an ageing system for a newer one, under common-cause failures."""

from kofn_pipeline import Model, Paper, hookimpl

from .models import optimal_stage, stage, stage_life
from .paper import PAPER


@hookimpl
def kofn_models() -> list[Model]:
    return [stage, optimal_stage, stage_life]


@hookimpl
def kofn_papers() -> list[Paper]:
    return [PAPER]
