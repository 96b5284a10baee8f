"""Values as a person reads them."""

import math
import re
from collections.abc import Mapping
from typing import Any

_CONTROL = re.compile(
    "[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
_LONGEST = 300


def harmless(text: str, *, keep: str = "") -> str:
    """The text with control characters spelled out, so that it cannot command a terminal."""
    return _CONTROL.sub(
        lambda m: m[0] if m[0] in keep else m[0].encode("unicode_escape").decode(), text
    )


def shown(value: Any) -> str:
    """Six significant digits, and more where a probability would otherwise look like 1."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 1e9:
            return str(int(value))
        text = f"{value:.6g}"
        return repr(round(value, 12) if value < 1 - 1e-12 else value) if text == "1" else text
    text = harmless(str(value))
    return text if len(text) <= _LONGEST else text[: _LONGEST - 1] + "…"


def measured(value: Any, unit: str | None) -> str:
    """As it could be typed again: 8 h, or 5e-07/h."""
    if not unit or not isinstance(value, int | float) or value in (math.inf, -math.inf):
        return shown(value)
    return shown(value) + (unit[1:] if unit.startswith("1/") else f" {harmless(unit)}")


def headed(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit else name


def assignments(values: Mapping[str, Any], units: Mapping[str, str]) -> str:
    return ", ".join(
        f"{harmless(name)} = {measured(value, units.get(name))}" for name, value in values.items()
    )
