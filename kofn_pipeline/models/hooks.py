"""The hooks that a plugin may implement."""

import pluggy

from ..numerics.hazard_law import HazardLaw
from .declaration import Model
from .papers import Paper

PROJECT = "kofn_pipeline"
API_VERSION = 1

hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


@hookspec
def kofn_models() -> list[Model] | None:
    """The plugin's models."""


@hookspec
def kofn_papers() -> list[Paper] | None:
    """The papers whose tables and figures the plugin rebuilds."""


@hookspec
def kofn_lifetimes() -> list[HazardLaw] | None:
    """Lifetime laws, for every model that takes one."""
