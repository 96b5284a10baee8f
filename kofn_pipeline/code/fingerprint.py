"""A hash of all the code that a plugin's results depend on."""

import hashlib
import secrets
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy
import scipy

from .. import __version__
from ..errors import log
from . import late
from .freshness import drop_stale_bytecode, forget, is_stale, note_loaded_modules, vouched_digest
from .imports import Imports, imports_of
from .late import UNKNOWN, LateCode
from .units import Unit

_CORE = Path(__file__).parents[1]
_LAYERS_THAT_COMPUTE = (
    *("datasheet.py", "decisions", "engine", "models"),
    *("numerics", "scenarios", "sql", "units"),
)
# Stands for code that cannot be vouched for, so that no other process reuses what it made.
_THIS_PROCESS_ONLY = secrets.token_hex(16)


@dataclass(frozen=True)
class Code:
    """A plugin's code, as it was imported."""

    fingerprint: str = ""
    imports: Imports = field(default_factory=lambda: Imports({}, is_complete=True), repr=False)
    package: str | None = None

    def loaded_late(self) -> list[LateCode]:
        """What has run beyond the fingerprint, or in place of what it describes."""
        known = self.imports.units
        found = [
            LateCode(name, str(unit.locations[0]), UNKNOWN)
            for name, unit in known.items()
            if unit.again().files != unit.files
        ]
        if not self.imports.is_complete:
            others = list(late.loaded_units(besides=known))
            found += late.described(others)
            found += late.files_run_by_path(besides=[*known.values(), *others])
        elif any(unit.is_library for name, unit in known.items() if name != self.package):
            found += late.described(u for u in late.loaded_units(besides=known) if u.is_library)
        return found


def prepare_import(source: bytes | None, package: str | None) -> None:
    """See to it that importing a plugin gives the code that is now on disk."""
    note_loaded_modules()
    imports = imports_of([source] if source else [], package)
    own = [unit for name, unit in imports.units.items() if name == package or not unit.is_library]
    stale = list(filter(is_stale, own))
    changed_by_path = False
    if not imports.is_complete:
        others = late.loaded_units(besides=imports.units)
        stale += [unit for unit in others if not unit.is_library and is_stale(unit)]
        changed_by_path = late.drop_changed_files()
        late.watch_source_files()
    elif any(unit.is_library for name, unit in imports.units.items() if name != package):
        late.watch_source_files()  # what a library imports late may have stale bytecode
    if stale or changed_by_path:
        # All of its own, since any of them may hold on to a piece of the stale ones.
        forget([*stale, *own])
    for unit in imports.units.values():
        for file in unit.files:
            if file.name.endswith(".py"):
                drop_stale_bytecode(file.path)


def code_of(source: bytes | None, package: str | None) -> Code:
    """Of a single file's source, or of a package, just after it was imported."""
    note_loaded_modules()
    imports = imports_of([source] if source else [], package)
    parts = [_shared_code(), hashlib.sha256(source or b"").hexdigest()]
    for name, unit in imports.units.items():
        parts += [name, vouched_digest(unit) or _unvouched(name)]
    return Code(_hash(parts), imports, package)


@cache
def _shared_code() -> str:
    """Taken once, since the core is imported once."""
    core = Unit("kofn_pipeline", tuple(_CORE / layer for layer in _LAYERS_THAT_COMPUTE))
    parts = [__version__, vouched_digest(core) or _unvouched("kofn_pipeline")]
    return _hash([*parts, numpy.__version__, scipy.__version__])


def _unvouched(name: str) -> str:
    log.warning(
        "%s changed after this process loaded it, so the results may be the old code's, and no "
        "other process will reuse them. Restart Python.",
        name,
    )
    return _THIS_PROCESS_ONLY


def _hash(parts: Iterable[str]) -> str:
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()
