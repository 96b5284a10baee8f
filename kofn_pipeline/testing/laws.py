"""Checks of a lifetime law that a plugin adds."""

from collections.abc import Iterator

import numpy as np

from ..errors import describe
from ..numerics import Chance, HazardLaw, integrate_panels

_SHAPES = (0.3, 1.0, 2.5)
_HAZARDS = np.geomspace(1e-9, 30, 60)  # the cumulative ones at which a law is looked at
_TOLERANCE = 1e-8


def law_problems(law: HazardLaw) -> Iterator[tuple[str, str | None]]:
    """Each check's name, and its problem if it has one."""
    for check, problem_at in (
        ("a rising cumulative hazard", _cumulative_problem),
        ("the hazard is its slope", _slope_problem),
    ):
        try:
            with np.errstate(all="ignore"):
                found = [(shape, problem_at(law, np.array([shape]))) for shape in _SHAPES]
            yield check, next((f"at shape {shape}, {text}" for shape, text in found if text), None)
        except Exception as error:
            yield check, describe(error)


def _ages(law: HazardLaw, shape: np.ndarray) -> np.ndarray:
    return law.quantile(Chance.of(np.exp(-_HAZARDS), -np.expm1(-_HAZARDS)), shape)


def _cumulative_problem(law: HazardLaw, shape: np.ndarray) -> str | None:
    u = _ages(law, shape)
    between = np.interp(np.arange(0, len(u) - 1, 0.05), np.arange(len(u)), u)
    if not (np.diff(law.survival(between, shape).log_p) <= 0).all():
        return "H falls somewhere, or is NaN."
    if not np.allclose(-law.survival(u, shape).log_p, _HAZARDS, rtol=_TOLERANCE, atol=0):
        return (
            "H does not run smoothly from 0 to inf (use expm1 and log1p), or its inverse is wrong."
        )
    return None


def _slope_problem(law: HazardLaw, shape: np.ndarray) -> str | None:
    u = _ages(law, shape)
    rises = -np.diff(law.survival(u, shape).log_p)
    integrals = integrate_panels(
        lambda x, _: np.exp(x + law.log_hazard(x, shape)),
        np.arange(len(rises)),
        u[:-1],
        u[1:],
        0 * rises,
    )
    is_wrong = ~np.isclose(integrals, rises, rtol=100 * _TOLERANCE, atol=0)
    return (
        f"h is not dH/dt near t = {np.exp(u[np.argmax(is_wrong)]):.3g}." if is_wrong.any() else None
    )
