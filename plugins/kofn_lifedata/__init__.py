"""From failure records to a lifetime law, with its bounds. It also adds the Gompertz law."""

import numpy as np

from kofn_pipeline import Model, hookimpl
from kofn_pipeline.numerics import HazardLaw

from .fitting import fit, uncertainty
from .kaplan_meier import survival

GOMPERTZ = HazardLaw(
    "gompertz",
    cumulative_hazard=lambda age, shape: shape * np.expm1(age),
    hazard=lambda age, shape: shape * np.exp(age),
    inverse=lambda cumulative, shape: np.log1p(cumulative / shape),
)


@hookimpl
def kofn_models() -> list[Model]:
    return [fit, uncertainty, survival]


@hookimpl
def kofn_lifetimes() -> list[HazardLaw]:
    return [GOMPERTZ]
