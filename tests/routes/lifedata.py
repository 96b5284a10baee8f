import numpy as np
from scipy import optimize, stats

from tests.routes import route

RECORDS = [
    {"time": time, "entry": 0.3 * (time > 4)} for time in (2.1, 3.3, 4.4, 5.2, 6.9, 7.5, 8.1)
]
RECORDS += [
    {"time": 6.0, "failed": False, "count": 3, "entry": 2.5},
    {"time": 9.5, "failed": False},
]
RECORDS = [{"failed": True} | row for row in RECORDS]
INSPECTED = [*RECORDS, {"time": 7.2, "after": 4.1, "count": 2, "failed": True}]
INSPECTED += [{"time": 3.0, "after": 0.0, "failed": True}]
LAWS = {
    "weibull": stats.weibull_min,
    "gamma": stats.gamma,
    "lognormal": stats.lognorm,
    "gompertz": stats.gompertz,
}


def log_likelihood(data, lifetime, log_rate, log_shape):
    law, given = LAWS[lifetime], (np.exp(log_shape), 0, np.exp(-log_rate))
    time, entry, after, count, failed = (
        np.array([row.get(key, default) for row in data])
        for key, default in [
            ("time", 0),
            ("entry", 0),
            ("after", np.nan),
            ("count", 1),
            ("failed", True),
        ]
    )
    with np.errstate(all="ignore"):
        within = np.log(law.sf(after, *given) - law.sf(time, *given))
    terms = np.where(
        failed, np.where(np.isnan(after), law.logpdf(time, *given), within), law.logsf(time, *given)
    )
    return count @ (terms - law.logsf(entry, *given))


def peak(data, lifetime):
    options = {"xatol": 1e-9, "fatol": 1e-13, "initial_simplex": [[-2, 0], [-1, 0], [-2, 1]]}
    found = optimize.minimize(
        lambda x: -log_likelihood(data, lifetime, *x),
        [-1.5, 0],
        method="Nelder-Mead",
        options=options,
    )
    return found.x, -found.fun


@route(
    "lifedata.fit",
    {"data": RECORDS, "lifetime": "weibull", "confidence": 0.8},
    *({"data": INSPECTED, "lifetime": name, "confidence": 0.7} for name in LAWS),
    tolerance=1e-6,
)
def fit(data, lifetime, confidence):
    at, height = peak(data, lifetime)

    def bound(held, side):
        def fall(x):
            def cost(free):
                return -log_likelihood(data, lifetime, *((free, x) if held else (x, free)))

            best = optimize.minimize_scalar(cost, at[1 - held] + np.array([-0.1, 0.1])).fun
            return height + best - stats.chi2.ppf(confidence, 1) / 2

        far = next(x for x in at[held] + side * 0.2 * 1.5 ** np.arange(9) if fall(x) > 0)
        return np.exp(optimize.brentq(fall, at[held], far, xtol=1e-9))

    rate, shape = np.exp(at)
    return {
        "rate": rate,
        "shape": shape,
        "scale": 1 / rate,
        "unit_mttf": LAWS[lifetime].mean(shape) / rate,
        "rate_low": bound(0, -1),
        "rate_high": bound(0, 1),
        "shape_low": bound(1, -1),
        "shape_high": bound(1, 1),
        "log_likelihood": height,
        "aic": 4 - 2 * height,
        "failures": sum(row.get("count", 1) for row in data if row["failed"]),
        "units": sum(row.get("count", 1) for row in data),
    }


@route("lifedata.uncertainty", {"data": INSPECTED, "lifetime": "gamma"}, tolerance=1e-4)
def uncertainty(data, lifetime):
    at, _ = peak(data, lifetime)
    steps = 3e-4 * np.eye(2)

    def bend(one, other):
        signs = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
        corners = (
            i * j * log_likelihood(data, lifetime, *(at + i * one + j * other)) for i, j in signs
        )
        return -sum(corners) / (4 * 3e-4**2)

    factor = np.linalg.cholesky(np.linalg.inv([[bend(i, j) for i in steps] for j in steps]))
    values = [*np.exp(at), factor[0, 0], *factor[1]]
    names = ["fitted_rate", "fitted_shape", "rate_error", "shape_shift", "shape_error"]
    return dict(zip(names, values, strict=True))


@route(
    "lifedata.survival",
    {"data": [row | {"entry": 0} for row in RECORDS], "time": 6.9, "confidence": 0.8},
)
def survival(data, time, confidence):
    ages = {True: [], False: []}
    for row in data:
        ages[row["failed"]] += [row["time"]] * row.get("count", 1)
    estimate = stats.ecdf(stats.CensoredData(ages[True], right=ages[False])).sf
    low, high = estimate.confidence_interval(confidence, method="log-log")
    return {
        "reliability": float(estimate.evaluate(time)),
        "reliability_low": float(low.evaluate(time)),
        "reliability_high": float(high.evaluate(time)),
        "at_risk": sum(age >= time for age in ages[True] + ages[False]),
    }
