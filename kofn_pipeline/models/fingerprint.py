"""A hash of all the code that a plugin's results depend on."""

import hashlib
import re
import sys
import sysconfig
from functools import cache
from pathlib import Path

import numpy
import scipy

from .. import __version__

_CORE = Path(__file__).parent.parent
_IMPORT = re.compile(
    rb"^[ \t]*(?:from[ \t]+(\w+)[\w.]*[ \t]+import|import[ \t]+([\w., \t]+))", re.M
)
_SKIPPED_SUFFIXES = (".pyc", ".log", "~")


def of_source(source: bytes) -> str:
    """The fingerprint of a single-file plugin."""
    return _digest([source], seen=set())


@cache
def of_package(name: str) -> str:
    """The fingerprint of an imported package.

    It is taken once in a process, because it must describe the code that was imported, not
    what is on disk by now.
    """
    return _digest(_contents(_locations(name)), seen={name})


def _digest(contents: list[bytes], seen: set[str]) -> str:
    digest = hashlib.sha256(_shared_code())
    queue = list(contents)
    while queue:
        content = queue.pop(0)
        digest.update(hashlib.sha256(content).digest())
        for name in _imported_by(content):
            if name not in seen:
                seen.add(name)
                queue += _dependency(name)
    return digest.hexdigest()


def _imported_by(source: bytes) -> list[str]:
    names = set()
    for single, several in _IMPORT.findall(source):
        names |= {part.split()[0] for part in (single or several).split(b",") if part.strip()}
    tops = {name.decode().partition(".")[0] for name in names}
    return sorted(tops - sys.stdlib_module_names - {"kofn_pipeline", "numpy", "scipy", ""})


def _dependency(name: str) -> list[bytes]:
    """A helper module's source; for an installed library, its version."""
    locations = _locations(name)
    installed = Path(sysconfig.get_path("purelib"))
    if any(location.is_relative_to(installed) for location in locations):
        from importlib.metadata import packages_distributions, version

        if distributions := packages_distributions().get(name):
            return [f"{name} {version(distributions[0])}".encode()]
    return _contents(locations)


def _locations(name: str) -> list[Path]:
    from importlib.util import find_spec

    try:
        spec = find_spec(name)
    except (ImportError, ValueError):
        return []
    if spec is None:
        return []
    paths = spec.submodule_search_locations or ([spec.origin] if spec.origin else [])
    return [Path(path) for path in paths]


def _contents(locations: list[Path]) -> list[bytes]:
    found = []
    for location in locations:
        for path in sorted(location.rglob("*")) if location.is_dir() else [location]:
            relative = path.relative_to(location.parent)
            hidden = any(part.startswith((".", "__pycache__")) for part in relative.parts)
            if path.is_file() and not hidden and not path.name.endswith(_SKIPPED_SUFFIXES):
                found.append(relative.as_posix().encode() + b"\n" + path.read_bytes())
    return found


@cache
def _shared_code() -> bytes:
    versions = f"{__version__} {numpy.__version__} {scipy.__version__}".encode()
    return hashlib.sha256(b"".join([versions, *_contents([_CORE / "numerics"])])).digest()
