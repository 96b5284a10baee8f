"""The NAME=VALUES arguments of `kofn eval`, as a study's grid."""

from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any

from ..errors import InputError, located
from ..models.columns import Field
from ..models.declaration import Model


def parse_grid(model: Model, arguments: Sequence[str]) -> dict[str, Any]:
    grid: dict[str, Any] = {}
    for argument in arguments:
        name, equals, text = argument.partition("=")
        if not equals:
            raise InputError(
                f"cannot read {argument!r}. Write NAME=VALUES, as in n=3:10, k=1,2 or time=0.5."
            )
        if name in grid:
            raise InputError(f"{name} is given twice. List its values once, as in {name}=1,2.")
        with located(argument):
            grid[name] = [_item(item.strip(), model.inputs.get(name)) for item in text.split(",")]
    return grid


def _item(text: str, spec: Field | None) -> Any:
    if spec and spec.kind == "bool":
        return {"true": True, "false": False}.get(text.lower(), text)
    parts = [_number(part) for part in text.split(":")]
    is_range = len(parts) in (2, 3) and not any(isinstance(part, str) for part in parts)
    if spec and not spec.numeric and not (is_range and spec.kind == "string"):
        return text
    if is_range:
        return dict(zip(("from", "to", "step"), parts, strict=False))
    if len(parts) > 1:
        raise InputError("a range is FROM:TO or FROM:TO:STEP.")
    return parts[0]


def _number(text: str) -> int | float | str:
    with suppress(ValueError):
        return int(text)
    with suppress(ValueError, ArithmeticError):
        return float(Decimal(text[:-1]).scaleb(-2)) if text.endswith("%") else float(text)
    return text
