"""The checks that any plugin should pass, for use in its tests."""

from collections.abc import Iterable

from ..models.declaration import Model
from ..models.discovery import PathLike, load_models
from .checks import Finding, findings

__all__ = ["Finding", "check_model", "check_plugin", "findings"]


def check_model(model: Model, *, samples: int = 100, seed: int = 0) -> None:
    """Raise `AssertionError`, naming each check that the model fails and a point that shows it."""
    failed = [found for found in findings(model, samples=samples, seed=seed) if found.problem]
    if failed:
        raise AssertionError(
            "\n".join(f"{model.name}: {found.check}: {found.problem}" for found in failed)
        )


def check_plugin(
    name: str, *, plugins: Iterable[PathLike] = (), samples: int = 100, seed: int = 0
) -> None:
    """`check_model` for each model of an installed or single-file plugin."""
    for model in load_models(name, plugins=plugins).values():
        check_model(model, samples=samples, seed=seed)
