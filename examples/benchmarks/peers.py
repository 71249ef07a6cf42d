"""Time garchinf, scivol and arch in turn on the same data, on one core.

    pip install ".[benchmark]" && python examples/benchmarks/peers.py

A ratio is how many times as long the other takes, as a median with its range over the samples.
"""

import argparse
import warnings
from itertools import islice

from timing import in_turn, real_returns, real_series, seconds, series, show, show_machine, spread  # isort: split

import numpy as np
import pandas as pd
import scivol as sv
from arch import arch_model
from scipy import stats

import garchinf as gi

T7 = stats.t(7)
GJR = {"family": "gjr", "alpha": 0.05, "gamma": 0.1, "innovations": T7}
EGARCH = {"family": "egarch", "omega": 0.0, "alpha": 0.2, "gamma": -0.08, "beta": 0.95}
NORMAL_GARCH = sv.GARCH(1, 1) + sv.Normal()
ARMA_GARCH = sv.ARMA(1, 1) + sv.GARCH(1, 1) + sv.Normal()
# The process, then the model for garchinf, scivol and arch (which has no MA terms).
MODELS = {
    "GARCH": ({}, {}, NORMAL_GARCH, {}),
    "GARCH-t": ({"innovations": T7}, {"dist": "t"}, sv.GARCH(1, 1) + sv.StudentT(), {"dist": "t"}),
    "GJR-t": (
        GJR,
        {"family": "gjr", "dist": "t"},
        sv.GJRGARCH(1, 1) + sv.StudentT(),
        {"o": 1, "dist": "t"},
    ),
    "EGARCH": (
        EGARCH,
        {"family": "egarch"},
        sv.EGARCH(1, 1) + sv.Normal(),
        {"vol": "EGARCH", "o": 1},
    ),
    "ARMA(1,1)-GARCH": ({"ar": 0.5, "ma": -0.2}, {"arma": (1, 1)}, ARMA_GARCH, None),
}


def our_point(found, model):
    """Give scivol's estimates a constant of 0: its models have a mean only with ARMA."""
    return np.append([0.0] * (len(model.param_names) - found.params.size), found.params)


def single_fits(samples, real):
    rows = {}
    for name, (process, options, theirs, arch_options) in MODELS.items():
        times, margin = [], np.inf
        simulated = (series(seed=seed, **process) for seed in range(samples))
        for y in islice(real_returns().values(), samples) if real else simulated:
            values, model = y.to_numpy(), gi.GARCH(y, **options)
            calls = {
                "garchinf": lambda: gi.GARCH(y, **options).fit().bse,
                "without errors": lambda: gi.GARCH(y, **options).fit(),
                "scivol": lambda: theirs.fit(values),
            }
            points = [our_point(calls["scivol"](), model)]
            if arch_options is not None:
                calls["arch"] = lambda: arch_model(y, **arch_options).fit(disp="off")
                points.append(calls["arch"]().params.to_numpy())
            margin = min(margin, model.fit().llf - max(map(model.loglike, points)))
            times.append(in_turn(calls, 3).min())
        times = pd.DataFrame(times)
        rows[name] = {f"{who}, ms": f"{1e3 * times[who].median():.2f}" for who in times.columns[:2]}
        rows[name] |= {who: spread(times[who] / times["garchinf"]) for who in times.columns[2:]}
        rows[name]["least lead in llf"] = f"{margin:.1e}"
        if margin < -1e-6:
            raise SystemExit(f"{name}: another package found a better point, by {-margin:g}")
    show(f"A whole fit of 2,000 {'real' if real else 'simulated'} returns, with its errors", rows)


def bootstraps(samples):
    cases = {"GARCH": MODELS["GARCH"], "GJR-t": MODELS["GJR-t"]}
    ar = sv.ARMA(1, 0) + sv.GARCH(1, 1) + sv.Normal()
    cases["AR(1)-GARCH"] = ({"ar": 0.3}, {"arma": (1, 0)}, ar, {"mean": "AR", "lags": 1})
    rows = {}
    for name, (process, options, theirs, arch_options) in cases.items():
        times = []
        for seed in range(samples):
            res = gi.GARCH(series(seed=seed, **process), **options).fit()
            # The peers' time for 999 fits comes from 10 series of the fitted process.
            others = [res.process.simulate(2000, rng=i)["y"].to_numpy() for i in range(10)]
            calls = {
                "garchinf": lambda: res.bootstrap("residual", reps=999, rng=0, n_jobs=1),
                "scivol": lambda: [theirs.fit(y) for y in others],
                "arch": lambda: [arch_model(y, **arch_options).fit(disp="off") for y in others],
            }
            times.append(in_turn(calls, 2).min() * [1, 99.9, 99.9])
        times = pd.DataFrame(times)
        rows[name] = {"garchinf, ms": f"{1e3 * times['garchinf'].median():.0f}"}
        rows[name] |= {who: spread(times[who] / times["garchinf"]) for who in ("scivol", "arch")}
    show("A residual bootstrap with 999 replicates, against 999 fits", rows)


def profiles(samples):
    times = []
    for seed in range(samples):
        y = series(seed=seed)
        calls = {
            "profile": lambda: gi.GARCH(y).fit().conf_int(method="profile"),
            "garchinf": lambda: gi.GARCH(y).fit(),
            "scivol": lambda: NORMAL_GARCH.fit(y.to_numpy()),
            "arch": lambda: arch_model(y).fit(disp="off"),
        }
        times.append(in_turn(calls, 3).min())
    times = pd.DataFrame(times)
    cost = times.pop("profile") - times["garchinf"]
    row = {"ms": f"{1e3 * cost.median():.1f}"}
    row |= {f"fits of {who}": spread(cost / times[who]) for who in times}
    show("Profile intervals for all four parameters", {"GARCH": row})


def rolling(samples, days, source):
    def loop(y, fit):
        return [fit(y.iloc[day : day + 1000]) for day in range(days)]

    def by_arch(window):
        return arch_model(window).fit(disp="off").forecast(horizon=1)

    times = []
    for seed in range(samples):
        y = source(1000 + days, seed)
        ours = {"garchinf": lambda: gi.rolling_forecast(gi.GARCH(y), 1000, n_jobs=1)}
        times.append(in_turn(ours, 3).min().to_dict())
        times[-1]["scivol"] = seconds(lambda: loop(y, lambda w: NORMAL_GARCH.fit(w.to_numpy())))
        times[-1]["arch"] = seconds(lambda: loop(y, by_arch))
    times = pd.DataFrame(times)
    row = {"garchinf, ms": f"{1e3 * times['garchinf'].median():.0f}"}
    row |= {who: spread(times[who] / times["garchinf"]) for who in ("scivol", "arch")}
    show(
        f"{days:,} daily refits and forecasts on a window of 1,000 (scivol only fits)",
        {"simulated" if source is series else "ECB": row},
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one sample, to see that it runs")
    quick = parser.parse_args().quick
    warnings.simplefilter("ignore")
    show_machine("scivol", "arch")
    single_fits(1 if quick else 9, real=False)
    single_fits(1 if quick else 35, real=True)
    bootstraps(1 if quick else 5)
    profiles(1 if quick else 9)
    for source in (series, real_series):
        rolling(*(1, 50) if quick else (3, 1000), source)
