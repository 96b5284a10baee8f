"""The `model` decorator: one declaration drives validation, storage and the docs."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, get_type_hints, overload

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, ModelError, suggest
from .columns import Field, field_from, fields_of
from .outcome import outcome_of
from .requirements import ALL_MET, Requirements
from .tables import table_array, table_from

RESERVED = ("error", "draw", "snapshot")


@dataclass(frozen=True, eq=False)
class Model:
    """A function of arrays, with its declared inputs and outputs. Made by `model`."""

    function: Callable[..., Any] = field(repr=False)
    name: str
    inputs: Mapping[str, Field] = field(repr=False)
    outputs: Mapping[str, Field] = field(repr=False)
    result_type: type = field(repr=False)
    requires: Mapping[str, str]  # each condition, with the advice to give when it is not met
    precheck: Callable[..., object] | None = field(repr=False)
    scalar: bool

    @property
    def doc(self) -> str:
        return inspect.cleandoc(self.function.__doc__ or "")

    @property
    def summary(self) -> str:
        return self.doc.partition("\n")[0]

    @cached_property
    def prechecked(self) -> list[str]:
        """The inputs that the precheck looks at."""
        return list(inspect.signature(self.precheck).parameters) if self.precheck else []

    @cached_property
    def requirements(self) -> Requirements:
        return Requirements(self.name, self.requires, self.inputs)

    def __call__(self, **inputs: Any) -> Any:
        """Validate and broadcast the inputs, and return the outputs in the broadcast shape."""
        for name in inputs:
            if name not in self.inputs:
                raise InputError(f"{self.name} has no input {name!r}. {suggest(name, self.inputs)}")
        self.refuse_missing(list(inputs))
        given = {name: self._array(spec, inputs) for name, spec in self.inputs.items()}
        try:
            shape = np.broadcast_shapes(*(array.shape for array in given.values()))
        except ValueError:
            shapes = ", ".join(f"{name} {a.shape}" for name, a in given.items() if a.ndim)
            raise InputError(f"the inputs do not broadcast together: {shapes}.") from None
        arrays = {name: _flat(array, shape) for name, array in given.items()}
        unmet = self.requirements.first_unmet(arrays, math.prod(shape))
        if (unmet != ALL_MET).any():
            raise InputError(self.requirements.explain(unmet[unmet != ALL_MET].min()))
        self.run_precheck(arrays)
        outcome = outcome_of(self, arrays)
        if outcome.errors:
            row = min(outcome.errors)
            raise ModelError(f"{self.name} failed at point {row}: {outcome.errors[row]}")
        return self.result_type(**{n: outcome.output(n).reshape(shape) for n in self.outputs})

    def refuse_missing(self, given: Sequence[str]) -> None:
        missing = [
            spec for name, spec in self.inputs.items() if spec.required and name not in given
        ]
        if missing:
            wanted = "; ".join(f"{spec.name} ({spec.column.description})" for spec in missing)
            raise InputError(f"{self.name} needs a value for {wanted}.")

    def run_precheck(self, arrays: Mapping[str, NDArray[Any]]) -> None:
        if self.precheck:
            self.precheck(**{name: arrays[name] for name in self.prechecked})

    def _array(self, spec: Field, inputs: Mapping[str, Any]) -> NDArray[Any]:
        source = spec.name if spec.name in inputs else spec.column.default_from or spec.name
        value = inputs.get(source, self.inputs[source].column.default)
        if spec.kind == "table":
            return table_array([None if value is None else table_from(spec, value)]).reshape(())
        array = value if isinstance(value, np.ndarray) else np.array(value, dtype=object)
        return spec.coerce(array.ravel()).reshape(array.shape)


def _flat(array: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    if array.size == 1 and array.dtype.kind in "UO" and not np.ma.isMaskedArray(array):
        return np.broadcast_to(array.ravel(), math.prod(shape))
    values = np.broadcast_to(array, shape).flatten()
    if isinstance(array, np.ma.MaskedArray):
        return np.ma.MaskedArray(
            values, np.broadcast_to(np.ma.getmaskarray(array), shape).flatten()
        )
    return values


@overload
def model(function: Callable[..., Any], /) -> Model: ...
@overload
def model(
    *,
    requires: Sequence[str] | Mapping[str, str] = (),
    precheck: Callable[..., object] | None = None,
    scalar: bool = False,
    name: str | None = None,
) -> Callable[[Callable[..., Any]], Model]: ...
def model(
    function: Callable[..., Any] | None = None,
    /,
    *,
    requires: Sequence[str] | Mapping[str, str] = (),
    precheck: Callable[..., object] | None = None,
    scalar: bool = False,
    name: str | None = None,
) -> Model | Callable[[Callable[..., Any]], Model]:
    """Declare a function as a model. See docs/api.md for the options."""
    conditions = [requires] if isinstance(requires, str) else requires
    advice = dict(conditions) if isinstance(conditions, Mapping) else dict.fromkeys(conditions, "")

    def declare(function: Callable[..., Any]) -> Model:
        hints = get_type_hints(function, include_extras=True)
        result_type = hints.get("return")
        if not isinstance(result_type, type) or not getattr(result_type, "_fields", None):
            raise TypeError(f"annotate what {function.__name__} returns with a NamedTuple class.")
        inputs = {
            key: field_from(key, hints.get(key), None if p.default is p.empty else p.default)
            for key, p in inspect.signature(function).parameters.items()
        }
        outputs = {spec.name: spec for spec in fields_of(result_type)}
        declared = Model(
            function,
            name or function.__name__,
            inputs,
            outputs,
            result_type,
            advice,
            precheck,
            scalar,
        )
        _check_declaration(declared)
        return declared

    return declare(function) if function else declare


def _check_declaration(declared: Model) -> None:
    if not declared.inputs:
        raise TypeError(f"{declared.name} needs at least one input.")
    for name in [*declared.inputs, *declared.outputs]:
        if name in RESERVED or (name in declared.inputs and name in declared.outputs):
            raise TypeError(f"{declared.name}: the column name {name!r} is taken; choose another.")
    sources = [s.column.default_from for s in declared.inputs.values() if s.column.default_from]
    for name in [*sources, *declared.prechecked]:
        if name not in declared.inputs:
            raise TypeError(
                f"{declared.name} has no input {name!r}. {suggest(name, declared.inputs)}"
            )
    for spec in declared.inputs.values():
        if spec.column.default is not None:
            spec.coerce([spec.column.default])
