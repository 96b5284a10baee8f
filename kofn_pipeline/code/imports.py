"""The units that some code imports, as far as its text tells."""

import re
import sys
from collections.abc import Iterable
from typing import NamedTuple

from .units import Unit

# These count in every fingerprint, or by their versions.
SHARED = ("kofn_pipeline", "numpy", "scipy")

_STATEMENT = rb"(?:from[ \t]+(\w+)[\w.]*[ \t]+import\b|import[ \t]+([\w., \t]+))"
_ANY_IMPORT = re.compile(rb"(?:^|[;:])[ \t]*" + _STATEMENT, re.MULTILINE)
# A library imports much that is optional, in functions and under `try`. That is left to `late`.
_CERTAIN_IMPORT = re.compile(rb"(?:^|;[ \t]*)" + _STATEMENT, re.MULTILINE)
_BY_A_COMPUTED_NAME = re.compile(
    rb"importlib(?!\.(?:resources|metadata))|__import__|runpy|pkgutil|pydoc|entry_points"
    rb"|load_models|sys\.(?:path|modules)|\b(?:exec|eval)\("
)


class Imports(NamedTuple):
    units: dict[str, Unit]
    is_complete: bool  # false if some code may import by a name that it computes


def imports_of(sources: Iterable[bytes], package: str | None) -> Imports:
    """All that a single file's source, or else a package, imports; directly or not."""
    units: dict[str, Unit] = {}
    texts = list(sources)
    is_complete = not any(map(_BY_A_COMPUTED_NAME.search, texts))
    wanted = {package} if package else _names_in(texts, _ANY_IMPORT)
    tried = {*sys.stdlib_module_names, *SHARED, "__main__"}
    while wanted := wanted - tried:
        name = wanted.pop()
        tried.add(name)
        unit = Unit.named(name)
        if unit is None:
            continue
        units[name] = unit
        if name == package or not unit.is_library:
            texts = list(unit.sources())
            is_complete &= not any(map(_BY_A_COMPUTED_NAME.search, texts))
            wanted |= _names_in(texts, _ANY_IMPORT)
        elif not unit.is_large:
            wanted |= _names_in(unit.sources(), _CERTAIN_IMPORT)
    return Imports(dict(sorted(units.items())), is_complete)


def _names_in(sources: Iterable[bytes], statement: re.Pattern[bytes]) -> set[str]:
    names = set()
    for source in sources:
        joined = re.sub(rb"\\\r?\n", b" ", source.removeprefix(b"\xef\xbb\xbf"))
        for single, several in statement.findall(joined):
            names |= {part.split()[0] for part in (single or several).split(b",") if part.strip()}
    return {name.decode().partition(".")[0] for name in names} - {""}
