"""The models that fit a law to records."""

from typing import Annotated, NamedTuple

import numpy as np

from kofn_pipeline import Column, Floats, Ints, model, null_where, refuse
from kofn_pipeline.datasheet import Law
from kofn_pipeline.numerics import LIFETIMES, groups

from .estimates import estimates
from .probability_plot import probability_plots
from .records import Confidence, Data, check_records


class Fit(NamedTuple):
    rate: Annotated[Floats, Column("Fitted rate: 1 / scale", dimension="rate", ge=0)]
    shape: Annotated[Floats, Column("Fitted shape; σ if lognormal, 1 if exponential", gt=0)]
    scale: Annotated[Floats, Column("Fitted time scale", dimension="time", gt=0)]
    unit_mttf: Annotated[Floats, Column("Mean life of a unit", dimension="time", gt=0)]
    rate_low: Annotated[Floats, Column("Lower bound of the rate", dimension="rate", ge=0)]
    rate_high: Annotated[Floats, Column("Upper bound of the rate", dimension="rate", ge=0)]
    shape_low: Annotated[Floats, Column("Lower bound of the shape", ge=0)]
    shape_high: Annotated[Floats, Column("Upper bound of the shape", ge=0)]
    log_likelihood: Annotated[Floats, Column("At the fit", varies_with_unit=True)]
    aic: Annotated[
        Floats, Column("Akaike's criterion; the least marks the best law", varies_with_unit=True)
    ]
    failures: Annotated[Ints, Column("Units that failed", ge=0)]
    units: Annotated[Ints, Column("Units in the records", ge=0)]


@model(precheck=check_records, charts=probability_plots)
def fit(data: Data, lifetime: Law, confidence: Confidence) -> Fit:
    """A lifetime law from failure records, by maximum likelihood.

    A failure adds log f(time), a running unit log R(time), and a failure in an interval
    log(R(after) − R(time)); each less log R(entry). Bounds are where the profile likelihood has
    fallen by χ²₁ / 2, and are 0 or inf if it never does. An exponential rate has those of χ² with
    2r and 2r + 2 degrees of freedom, also for r = 0 failures. See Meeker and Escobar, Statistical
    Methods for Reliability Data (1998), chapters 7, 8 and 11.
    """
    found = estimates(data, lifetime, confidence)
    mean_at_unit_rate = np.empty(len(data))
    for (name,), rows in groups(lifetime):
        mean_at_unit_rate[rows] = np.exp(LIFETIMES[name].log_mean(found.shape[rows]))
    parameters = np.where(lifetime == "exponential", 1, 2)
    return Fit(
        rate=found.rate,
        shape=found.shape,
        scale=1 / found.rate,
        unit_mttf=null_where(np.isnan(mean_at_unit_rate), mean_at_unit_rate / found.rate),
        rate_low=found.rate_bounds[0],
        rate_high=found.rate_bounds[1],
        shape_low=found.shape_bounds[0],
        shape_high=found.shape_bounds[1],
        log_likelihood=found.log_likelihood,
        aic=2 * parameters - 2 * found.log_likelihood,
        failures=found.failures,
        units=found.units,
    )


class Uncertainty(NamedTuple):
    fitted_rate: Annotated[Floats, Column("The rate that `fit` gives", dimension="rate", gt=0)]
    fitted_shape: Annotated[Floats, Column("The shape that `fit` gives", gt=0)]
    rate_error: Annotated[Floats, Column("Standard error of log rate", ge=0)]
    shape_shift: Annotated[Floats, Column("How far log shape moves with one such error")]
    shape_error: Annotated[Floats, Column("Standard error of log shape at a given rate", ge=0)]


@model(precheck=check_records)
def uncertainty(data: Data, lifetime: Law) -> Uncertainty:
    """A fit and its errors, from which a chained study draws rates and shapes.

    With x and y drawn from the standard normal law, rate = fitted_rate · exp(rate_error · x) and
    shape = fitted_shape · exp(shape_shift · x + shape_error · y) have the fit's correlation. This
    is the normal approximation to the likelihood, which needs a few tens of failures.
    """
    found = estimates(data, lifetime)
    refuse(found.failures == 0, "with no failure, a rate has only an upper bound. Use `fit`.")
    rate_error = np.sqrt(found.covariance[:, 0, 0])
    shape_shift = found.covariance[:, 0, 1] / rate_error
    shape_error = np.sqrt(found.covariance[:, 1, 1] - shape_shift**2)
    return Uncertainty(found.rate, found.shape, rate_error, shape_shift, shape_error)
