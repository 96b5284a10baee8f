"""Reading scenario files."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from .. import sql
from ..errors import InputError, located
from ..models.discovery import Registry
from .schema import CheckSpec, ScenarioSpec
from .study import Study, resolve
from .tabular.decoding import decode, read_limited
from .validation import validated

MAX_SCENARIO_BYTES = 5 << 20


@dataclass(frozen=True)
class Scenario:
    path: Path
    studies: Sequence[Study]
    checks: Sequence[CheckSpec]
    paper_of: str | None = None  # the plugin that ships it


def load_scenario(path: Path, registry: Registry, paper_of: str | None = None) -> Scenario:
    content = read_limited(path, MAX_SCENARIO_BYTES)
    with located(str(path)):
        try:
            text = decode(content, str(path)).replace("\r\n", "\n").replace("\r", "\n")
            data = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            if isinstance(error, InputError):
                raise
            reason = "it is nested too deeply" if isinstance(error, RecursionError) else error
            raise InputError(
                f"this is not valid TOML: {reason}. Text goes in straight quotes, and a Windows "
                "path in single ones."
            ) from None
        spec = validated(ScenarioSpec, data)
        if not spec.study and not spec.check:
            raise InputError("there is nothing to run. Add a [[study]].")
        for name, wanted in spec.requires.items():
            with located(f"requires.{name}"):
                _require(registry, name, wanted)
        for check in spec.check:
            with located(f"check {check.name!r}"):
                sql.check_statement(check.query)
    studies = []
    for study in spec.study:
        place = f"{path}: study {study.name!r}"
        with located(f"{place}: model"):
            plugin, model = registry.model(study.model)
        studies.append(resolve(study, plugin, model, path.parent, place))
    return Scenario(path, studies, spec.check, paper_of)


def refuse_shared_names(scenarios: Sequence[Scenario]) -> None:
    """Names that differ only in letter case would be one folder on many disks."""
    seen: dict[str, Study] = {}
    for study in (study for scenario in scenarios for study in scenario.studies):
        if (other := seen.setdefault(study.name.casefold(), study)) is not study:
            raise InputError(
                f"{study.place}: its name is already used, letter case aside, by {other.place}. "
                "Rename one."
            )


def _require(registry: Registry, name: str, wanted: str) -> None:
    from packaging.specifiers import InvalidSpecifier, SpecifierSet

    try:
        versions = SpecifierSet(wanted)
    except InvalidSpecifier:
        raise InputError(f"{wanted!r} is not a version requirement, such as '>=1.2,<2'.") from None
    installed = registry.plugin(name).version
    if not versions.contains(installed, prereleases=True):
        raise InputError(
            f"the scenario needs {name} {wanted}, but version {installed} is here. "
            "Install one that fits."
        )
