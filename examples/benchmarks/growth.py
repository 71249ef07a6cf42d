"""The time and memory of every main call, at its usual size and at ten times that.

python examples/benchmarks/growth.py [words of the rows to run]
"""

import argparse
import io
import tracemalloc
import warnings
from functools import cache

from timing import real_series, seconds, series, show, show_machine  # isort: split

import numpy as np
import pandas as pd

import garchinf as gi

ALONE = {"n_jobs": 1, "progress": False}
RUN = {"reps": 199, "rng": 0, **ALONE}
#: Past this ratio, the manual must say why the job needs it.
LIMIT = 15


@cache
def sample(nobs, seed=0):
    y = series(nobs, seed)
    return y.set_axis(pd.date_range("2000-01-01", periods=nobs, freq="60min"))


def fitted(nobs, method="qmle", **options):
    return gi.GARCH(sample(nobs), **options).fit(method)


def fits(method="qmle", **options):
    """Fit five series, since the length of one search is much a matter of luck."""

    def prepare(nobs):
        samples = [sample(nobs, seed) for seed in range(5)]
        return lambda: [gi.GARCH(y, **options).fit(method) for y in samples]

    return prepare


def of_fit(name, *args, **options):
    def prepare(nobs):
        res = fitted(nobs)
        return lambda: getattr(res, name)(*args, **options)

    return prepare


def ahead(name, model=(), **options):
    def prepare(steps):
        res = fitted(2000, **dict(model))
        return lambda: getattr(res, name)(steps=steps, **options)

    return prepare


def regressors(role):
    def prepare(count):
        table = {role: np.random.default_rng(0).uniform(size=(20_000, count))}
        return lambda: gi.GARCH(sample(20_000), **table).fit()

    return prepare


def slow_mean(steps):
    res = gi.GARCH(sample(2000), arma=(1, 0)).filter([0, 0.999, 0.05, 0.1, 0.85])
    return lambda: res.forecast(steps)


def bands(nobs):
    boot = gi.SemiparametricARCH(sample(nobs)).fit().bootstrap(**RUN)
    return lambda: boot.variance_bands(np.linspace(-2, 2, 41))


def risk_intervals(nobs):
    boot = fitted(nobs).bootstrap(**RUN)
    return boot.value_at_risk


def storing(nobs):
    res = fitted(nobs)

    def save_and_load():
        res.save(file := io.BytesIO())
        gi.load(io.BytesIO(file.getvalue()))

    return save_and_load


def appending(nobs):
    res = fitted(nobs)
    return lambda: res.append([0.1])


def many(count):
    frame = pd.DataFrame({seed: sample(2000, seed) for seed in range(count)})
    return lambda: gi.fit_many(frame, **ALONE)


def with_data(call):
    """Return the preparation of ``call(y)`` on a series of the given length."""
    return lambda nobs: lambda: call(sample(nobs))


def rolling(every):
    return lambda days: (
        lambda: gi.rolling_forecast(gi.GARCH(sample(1000 + days)), 1000, refit_every=every, **ALONE)
    )


FAMILIES = ("garch", "igarch", "gjr", "tgarch", "egarch", "aparch", "agarch", "qgarch")
#: By name, the usual size and what turns a size into the call to measure.
CALLS = {
    **{f"fit {name}": (2000, fits(family=name)) for name in FAMILIES},
    **{f"fit {name}": (2000, fits(dist=name)) for name in ("t", "skewt", "ged")},
    **{
        f"fit {name}": (2000, fits(name))
        for name in ("yule_walker", "lad", "lad_ratio", "lad_squares")
    },
    "fit ols": (2000, fits("ols", order=(2, 0))),
    "fit ARMA-GARCH": (2000, fits(arma=(1, 1))),
    "fit ARMA-EGARCH": (2000, fits(arma=(1, 1), family="egarch")),
    "fit on ECB returns": (690, lambda n: (lambda y: lambda: gi.GARCH(y).fit())(real_series(n))),
    "fit, regressors of the mean": (10, regressors("exog")),
    "fit, regressors of the variance": (10, regressors("exog_variance")),
    "from_formula": (
        2000,
        with_data(lambda y: gi.GARCH.from_formula("y ~ y.shift(1)", y.to_frame())),
    ),
    "HeteroskedasticAR lad": (2000, with_data(lambda y: gi.HeteroskedasticAR(y).fit("lad").bse)),
    "SemiparametricARCH": (2000, with_data(lambda y: gi.SemiparametricARCH(y).fit().summary())),
    "variance_bands": (2000, bands),
    "log_returns": (2000, with_data(lambda y: gi.log_returns(np.exp(y)))),
    "summary": (2000, with_data(lambda y: gi.GARCH(y).fit().summary())),
    "profile intervals": (2000, of_fit("conf_int", method="profile")),
    "diagnostics": (2000, of_fit("diagnostics")),
    "diagnostics, long": (20_000, of_fit("diagnostics")),
    "lm_test sup": (2000, of_fit("lm_test", beta="sup", **RUN)),
    "lr_test": (2000, of_fit("lr_test", "beta.L1 = 0.85", **RUN)),
    "wald_stationarity": (2000, of_fit("wald_stationarity", **RUN)),
    "strict_stationarity_test": (2000, of_fit("strict_stationarity_test", **RUN)),
    **{
        f"bootstrap {x}": (2000, of_fit("bootstrap", x, **RUN))
        for x in ("residual", "wild", "weighted", "subsample")
    },
    "bootstrap, replicates": (999, lambda reps: of_fit("bootstrap", **RUN | {"reps": reps})(2000)),
    "bootstrap value_at_risk": (2000, risk_intervals),
    "fitted_value_at_risk": (2000, of_fit("fitted_value_at_risk")),
    "forecast, steps": (100, ahead("forecast")),
    "forecast EGARCH, steps": (100, ahead("forecast", {"family": "egarch"})),
    "forecast at AR 0.999, steps": (10_000, slow_mean),
    "value_at_risk, steps": (10, ahead("value_at_risk")),
    "prediction_intervals, steps": (10, ahead("prediction_intervals")),
    "simulate, steps": (100, ahead("simulate", paths=1000, rng=0)),
    "process.simulate": (
        2000,
        lambda n: lambda: gi.GARCHProcess(0.05, 0.1, 0.85).simulate(n, rng=0),
    ),
    "append": (2000, appending),
    "save and load": (2000, storing),
    "backtest_var": (2000, with_data(lambda y: gi.backtest_var(y, -1.6, 0.05, **RUN))),
    "rolling_forecast, days": (250, rolling(1)),
    "rolling_forecast every 20, days": (250, rolling(20)),
    "select_order": (2000, with_data(lambda y: gi.select_order(y, max_arma=(1, 1), **ALONE))),
    "fit_many, series": (10, many),
    "coverage_study, samples": (
        10,
        lambda count: lambda: gi.coverage_study(fitted(1000), samples=count, rng=0, **ALONE),
    ),
}


def cost(call):
    """Return the least of three times in ms, and the peak of Python's and numpy's memory in MB."""
    call()
    time = min(seconds(call) for _ in range(3))
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([1e3 * time, peak / 1e6])


def hopeless():
    """Time a model that is far too large for its sample, on twelve stretches of the yen."""
    y, options = real_series(1440, 1), {"arma": (1, 1), "order": (3, 3), "family": "egarch"}
    models = [gi.GARCH(part, dist="t", **options) for part in np.split(y.to_numpy(), 12)]
    times = pd.Series([seconds(model.fit) for model in models]).agg(["median", "max"])
    show("ARMA(1,1)-EGARCH(3,3)-t on 120 rows, seconds", {"fit": times.round(2)})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="run only the rows that hold one of these")
    words = parser.parse_args().words or [""]
    warnings.simplefilter("ignore")
    show_machine()
    rows = {}
    for name, (size, prepare) in CALLS.items():
        if any(word in name for word in words):
            usual, large = cost(prepare(size)), cost(prepare(10 * size))
            time, memory = large / usual
            rows[name] = {"size": size, "ms": f"{usual[0]:.3g}", "MB": f"{usual[1]:.2g}"}
            rows[name] |= {"time x": f"{time:.1f}", "memory x": f"{memory:.1f}"}
            rows[name][""] = f"over {LIMIT}" * bool(max(time, memory) > LIMIT)
    show("Cost at the usual size, and its ratio at ten times the size", rows)
    hopeless()
