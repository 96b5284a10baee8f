"""Importing one plugin, so that whatever goes wrong stays with that plugin."""

from __future__ import annotations

import hashlib
import importlib
import re
import sys
import traceback
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import ModuleType
from typing import Any

import pluggy

from ..code.fingerprint import Code, code_of, prepare_import
from ..errors import InputError, describe, suggest
from ..numerics.hazard_law import HazardLaw
from ..numerics.lifetimes import OWN_LAWS
from . import hooks
from .declaration import Model
from .papers import Paper

HOOKS = ("kofn_models", "kofn_papers", "kofn_lifetimes")


@dataclass(frozen=True)
class Origin:
    """Where a plugin comes from. It is small and can be sent to a worker."""

    name: str
    where: str  # the distribution, or the file
    version: str | None = None
    target: str = ""  # an entry point's `module` or `module:attribute`
    source: bytes | None = field(default=None, repr=False)  # a single file's text

    @property
    def package(self) -> str | None:
        return self.target.partition(":")[0].partition(".")[0] or None


@dataclass(frozen=True)
class Plugin:
    origin: Origin
    version: str = "0"
    models: Mapping[str, Model] = field(default_factory=dict)
    papers: tuple[Paper, ...] = ()
    description: str = ""
    problem: str | None = None
    code: Code = field(default_factory=Code)
    laws: tuple[HazardLaw, ...] = ()

    @property
    def name(self) -> str:
        return self.origin.name

    @property
    def fingerprint(self) -> str:
        return self.code.fingerprint


def load(origin: Origin, *, traced: bool = True) -> Plugin:
    """The plugin; if it is broken, one with no models and the reason in `problem`.

    Unless it is `traced`, its code gets no fingerprint, and its results must not be stored.
    """
    try:
        if not traced:
            return _from_module(origin, _import(origin))
        prepare_import(origin.source, origin.package)
        plugin = _from_module(origin, _import(origin))
        return replace(plugin, code=code_of(origin.source, origin.package))
    except KeyboardInterrupt:
        raise
    except BaseException as error:
        return Plugin(origin, origin.version or "0", problem=_reason(error))


def _import(origin: Origin) -> Any:
    if origin.source is None:
        module_name, _, attributes = origin.target.partition(":")
        found = importlib.import_module(module_name)
        for attribute in filter(None, attributes.split(".")):
            found = getattr(found, attribute)
        return found
    # Compiled from the very bytes that are fingerprinted: cached bytecode could be stale.
    module = ModuleType(f"_kofn_{origin.name}_{hashlib.sha256(origin.source).hexdigest()[:12]}")
    module.__file__ = origin.where
    sys.modules[module.__name__] = module
    exec(compile(origin.source, origin.where, "exec", dont_inherit=True), module.__dict__)
    return module


def _from_module(origin: Origin, module: Any) -> Plugin:
    if (needed := getattr(module, "KOFN_API", 1)) > hooks.API_VERSION:
        raise InputError(
            f"it needs plugin API {needed}, and this kofn-pipeline offers {hooks.API_VERSION}. "
            "Upgrade kofn-pipeline."
        )
    manager = pluggy.PluginManager(hooks.PROJECT)
    manager.add_hookspecs(hooks)
    manager.register(module, name=origin.name)
    implemented = [caller.name for caller in manager.get_hookcallers(module) or ()]
    for name in implemented:
        if name not in HOOKS and not getattr(manager.hook, name).get_hookimpls()[0].optionalhook:
            raise InputError(f"there is no hook {name!r}. {suggest(name, HOOKS)}")
    for name in HOOKS:
        if name not in implemented and hasattr(module, name):
            raise InputError(f"{name} lacks the decorator @hookimpl.")
    if not implemented:
        raise InputError("it implements no hook. Define kofn_models(), marked with @hookimpl.")
    models: dict[str, Model] = {}
    for offered in _offered(manager, "kofn_models", Model):
        if offered.name in models:
            raise InputError(f"it offers two models named {offered.name!r}. Rename one.")
        models[offered.name] = replace(offered, name=f"{origin.name}.{offered.name}")
    laws = tuple(_offered(manager, "kofn_lifetimes", HazardLaw))
    for law in laws:
        if law.name in OWN_LAWS or not re.fullmatch(r"[a-z][a-z0-9_]*", law.name):
            raise InputError(f"its law {law.name!r} needs a name of its own, in lower case.")
    return Plugin(
        origin,
        origin.version or str(getattr(module, "__version__", "0")),
        models,
        tuple(_offered(manager, "kofn_papers", Paper)),
        (module.__doc__ or "").strip(),
        laws=laws,
    )


def _offered(manager: pluggy.PluginManager, hook: str, kind: type) -> list[Any]:
    offered: Any = next(iter(getattr(manager.hook, hook)()), [])
    if not isinstance(offered, list | tuple) or not all(isinstance(x, kind) for x in offered):
        made = " made with @model" if kind is Model else ""
        raise InputError(f"{hook} must return a list of {kind.__name__} objects{made}.")
    return list(offered)


def _reason(error: BaseException) -> str:
    if isinstance(error, SystemExit):
        return f"it called sys.exit({error.code!r}) on import."
    core = str(Path(__file__).parent.parent)
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith((core, "<")) and "importlib" not in frame.filename
    ]
    reason = describe(error)
    if frames:
        reason += f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})"
    if isinstance(error, ImportError) and (error.name or "").startswith(hooks.PROJECT):
        reason += " It may need a newer kofn-pipeline."
    return reason
