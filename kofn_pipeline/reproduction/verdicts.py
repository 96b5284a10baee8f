"""Judging one printed cell against a computed value."""

import math
import re
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal, get_args

Verdict = Literal["match", "last_digit", "erratum", "mismatch"]
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)

_DECIMAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_FRACTION = re.compile(r"-?\d+/[1-9]\d*")
_ROUNDING = 1e-13


def judge(
    printed: str, computed: Any, decimals: int | None = None, corrected: str | None = None
) -> Verdict:
    """`decimals` is the column's last place, for a table that drops trailing zeros."""
    units = _distance(printed, computed, decimals)
    if units <= 0.5:
        return "match"
    if units <= 1:
        return "last_digit"
    return "erratum" if corrected and _distance(corrected, computed, None) <= 0.5 else "mismatch"


def comparable(printed: str, computed: Any) -> str | None:
    """The computed value with every digit; as a fraction where the print is one."""
    if _FRACTION.fullmatch(printed) and (fraction := _as_fraction(computed)) is not None:
        return str(fraction)
    return None if computed is None else str(computed)


def rounded_like(printed: str, computed: Any) -> str:
    """The computed value for a reader: two digits further than the print."""
    if isinstance(computed, float) and _DECIMAL.fullmatch(printed) and math.isfinite(computed):
        digits = Decimal(printed).as_tuple()
        if "e" in printed.lower():
            return f"{computed:.{len(digits.digits) + 1}e}"
        return f"{computed:.{2 - int(digits.exponent)}f}"
    return comparable(printed, computed) or "none"


def _distance(printed: str, computed: Any, decimals: int | None) -> float:
    """In units of the last printed place. What must be exact is 0 or infinitely far."""
    if isinstance(computed, str | bool) or computed is None:
        same = (
            computed is not None
            and str(computed).replace(" ", "").casefold() == printed.replace(" ", "").casefold()
        )
        return 0 if same else math.inf
    if _FRACTION.fullmatch(printed):
        return 0 if _as_fraction(computed) == Fraction(printed) else math.inf
    if not _DECIMAL.fullmatch(printed) or not math.isfinite(computed):
        return 0 if printed.replace("∞", "inf").casefold() == str(computed) else math.inf
    gap = max(abs(float(computed) - float(printed)) - _ROUNDING * abs(float(printed)), 0)
    if isinstance(computed, int) or (decimals is None and printed.lstrip("+-").isdecimal()):
        return 0 if gap == 0 else math.inf
    exponent = int(Decimal(printed).as_tuple().exponent)
    return gap / 10.0 ** (exponent if decimals is None else min(exponent, -decimals))


def _as_fraction(value: Any) -> Fraction | None:
    """The one fraction with a denominator up to a million that a float stands for, if any."""
    if not isinstance(value, int | float) or not math.isfinite(value):
        return None
    fraction = Fraction(value).limit_denominator(10**6)
    return fraction if math.isclose(fraction, value, rel_tol=1e-14) else None
