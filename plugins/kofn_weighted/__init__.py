"""Systems of unlike components that work while their total capacity meets a demand."""

from kofn_pipeline import Model, Paper, hookimpl

from .at_one_time import capacity_distribution, importance, reliability
from .between_times import capacity_loss, joint_distribution, loss_distribution
from .failure import at_failure, failure_distribution
from .paper import PAPER


@hookimpl
def kofn_models() -> list[Model]:
    return [
        reliability,
        capacity_loss,
        at_failure,
        capacity_distribution,
        loss_distribution,
        joint_distribution,
        importance,
        failure_distribution,
    ]


@hookimpl
def kofn_papers() -> list[Paper]:
    return [PAPER]
