"""Repairable systems, with limited crews, standby spares and a common cause."""

from kofn_pipeline import Model, hookimpl

from .models import mission, steady_state


@hookimpl
def kofn_models() -> list[Model]:
    return [steady_state, mission]
