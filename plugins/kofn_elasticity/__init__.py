"""What one more unit buys: the cost elasticities of reliability and of mean life."""

from kofn_pipeline import Model, Paper, hookimpl

from .gains import mttf_gain, reliability_gain
from .models import mttf, reliability, round_off
from .paper import PAPER


@hookimpl
def kofn_models() -> list[Model]:
    return [reliability, mttf, round_off, reliability_gain, mttf_gain]


@hookimpl
def kofn_papers() -> list[Paper]:
    return [PAPER]
