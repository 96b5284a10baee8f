"""Fitting every point of a batch: each table once for each law, and tables of a size together."""

from typing import NamedTuple

import numpy as np
import scipy

from kofn_pipeline import Floats, Ints, Strings, Tables, refuse
from kofn_pipeline.numerics import LIFETIMES, distinct_rows, groups, padded_blocks

from .likelihood import Likelihood
from .lives import Lives, lives_of
from .peak import peak_of
from .profile import profile_bounds

_LARGEST_SHAPE = 1000


class Estimates(NamedTuple):
    rate: Floats
    shape: Floats
    log_likelihood: Floats
    covariance: Floats  # of log rate and log shape: a matrix for each point
    rate_bounds: Floats  # a row of low ones, and a row of high ones
    shape_bounds: Floats
    failures: Ints
    units: Ints


def estimates(data: Tables, lifetime: Strings, confidence: Floats | None = None) -> Estimates:
    """With no confidence, no bounds are sought."""
    first, table_of = distinct_rows(data)
    lives = lives_of(data[first].tolist())
    failures = np.array([each.failures for each in lives])[table_of]
    has_shape = lifetime != "exponential"
    _refuse_thin_data(lives, table_of, has_shape)

    count = len(data)
    found = Estimates(
        rate=np.zeros(count),
        shape=np.ones(count),
        log_likelihood=np.zeros(count),
        covariance=np.zeros((count, 2, 2)),
        rate_bounds=np.zeros((2, count)),
        shape_bounds=np.ones((2, count)),
        failures=failures,
        units=np.array([each.units for each in lives])[table_of],
    )
    sizes = np.array(
        [max(len(e.exact.ages), len(e.survived.ages), e.intervals.shape[1]) for e in lives]
    )
    has_intervals = np.array([each.intervals.size > 0 for each in lives])[table_of]
    for (law, _, has_failed), points in groups(lifetime, has_intervals, failures > 0):
        tables = np.unique(table_of[points]) if has_failed else np.zeros(0, dtype=int)
        for block, width in padded_blocks(sizes[tables]) if len(tables) else ():
            chosen = np.sort(tables[block])
            rows = points[np.isin(table_of[points], chosen)]
            likelihood = Likelihood([lives[table] for table in chosen], str(law), width)
            places = np.searchsorted(chosen, table_of[rows])
            _fill(found, rows, likelihood, places, law != "exponential", confidence)

    least = np.empty(count)
    for (law,), points in groups(lifetime):
        least[points] = LIFETIMES[law].least_shape
    is_plausible = (found.shape >= least) & (found.shape <= _LARGEST_SHAPE)
    refuse(
        ~is_plausible | np.isnan(found.rate),
        "these records cannot fix a shape under this law: its likelihood has no peak at a shape "
        "that a model takes. Try another law, or add records.",
    )
    if confidence is not None:
        exposure = np.array([_exposure(each) for each in lives])[table_of]
        exposure = np.where(failures > 0, failures / found.rate, exposure)
        found.rate_bounds[:, ~has_shape] = (_chi_square_bounds(failures, confidence) / exposure)[
            :, ~has_shape
        ]
    return found


def _fill(
    found: Estimates,
    rows: Ints,
    likelihood: Likelihood,
    tables: Ints,
    has_shape: bool,
    confidence: Floats | None,
) -> None:
    peak = peak_of(likelihood, has_shape=has_shape)
    log_oldest = likelihood.log_oldest[tables]
    found.rate[rows] = np.exp(peak.at[tables, 0] - log_oldest)
    found.shape[rows] = np.exp(peak.at[tables, 1])
    found.log_likelihood[rows] = (peak.height + likelihood.offset)[tables]
    found.covariance[rows] = peak.covariance[tables] * [[1, has_shape], [has_shape, has_shape]]
    ok = ~np.isnan(found.rate[rows])
    if confidence is not None and has_shape and ok.any():
        z = scipy.special.ndtri((1 + confidence[rows[ok]]) / 2)
        rates, shapes = (profile_bounds(likelihood, peak, tables[ok], z, held) for held in (0, 1))
        found.rate_bounds[:, rows[ok]] = np.exp(rates - log_oldest[ok])
        found.shape_bounds[:, rows[ok]] = np.exp(shapes)


def _refuse_thin_data(lives: list[Lives], table_of: Ints, has_shape: np.ndarray) -> None:
    ages = np.array([len(each.exact.ages) + each.intervals.shape[1] for each in lives])[table_of]
    is_unseen = np.array([not each.failures and _exposure(each) <= 0 for each in lives])[table_of]
    refuse(is_unseen, "no unit was observed for any time. Add records.")
    cure = 'cannot fix a shape. Add records, or use lifetime = "exponential".'
    refuse(has_shape & (ages == 0), f"records with no failure {cure}")
    refuse(has_shape & (ages == 1), f"failures that are all at one age {cure}")


def _exposure(lives: Lives) -> float:
    """Of a table with no failure."""
    return float(lives.survived.ages @ lives.survived.counts)


def _chi_square_bounds(failures: Ints, confidence: Floats) -> Floats:
    """Half the quantiles of χ² with 2r and with 2r + 2 degrees of freedom."""
    tail = (1 - confidence) / 2
    low = scipy.special.gammaincinv(np.maximum(failures, 1), tail) * (failures > 0)
    return np.stack([low, scipy.special.gammainccinv(failures + 1, tail)])
