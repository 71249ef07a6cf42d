"""Measure the errors of rare dummies, and how often each caution fires, rightly and wrongly.

    python examples/studies/cautions.py [--quick] [placebo] [alarms] [starts] [roots] [subsample]

``--quick`` shows that the script runs; its figures are too noisy to mean much.
"""

import argparse
import warnings
from itertools import product

import numpy as np
import pandas as pd
from scipy import stats

import garchinf as gi

LAWS = {"normal": None, "t5": stats.t(5)}
MODELS = {
    "GARCH": ({"alpha": 0.1}, {}),
    "AR-GARCH": ({"alpha": 0.1, "ar": 0.3}, {"arma": (1, 0)}),
    "GJR": ({"alpha": 0.03, "gamma": 0.14, "family": "gjr"}, {"family": "gjr"}),
    "AR-GJR": (
        {"alpha": 0.03, "gamma": 0.14, "family": "gjr", "ar": 0.3},
        {"family": "gjr", "arma": (1, 0)},
    ),
    "GARCH, t likelihood": ({"alpha": 0.1}, {"dist": "t"}),
}


def samples(count, nobs, seed, **process):
    truth, rng = (
        gi.GARCHProcess(**{"omega": 0.05, "beta": 0.85, **process}),
        np.random.default_rng(seed),
    )
    return (truth.simulate(nobs, rng=rng)["y"].to_numpy() for _ in range(count))


def flagged(call):
    """Return what a call gives, and the text of its warnings on data and inference."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call()
    ours = (gi.DataWarning, gi.InferenceWarning)
    return result, " ".join(str(x.message) for x in caught if x.category in ours)


def placebo(quick):
    """Percent of samples (n = 1,000) in which a dummy without effect is rejected at 5%."""
    rows, count = {}, 2 if quick else 2000
    for seed, (model, law) in enumerate(product(MODELS, LAWS)):
        (process, options), rng = MODELS[model], np.random.default_rng([1, seed])
        rows[model, law] = dict.fromkeys((1, 2, 5, 20), 0.0)
        for y in samples(count, 1000, seed, innovations=LAWS[law], **process):
            for days in rows[model, law]:
                dummy = np.roll(np.arange(1000) < days, rng.integers(10, 970))
                res = gi.GARCH(y, 1.0 * dummy, **options).fit()
                rows[model, law][days] += 100 / count * (res.pvalues["x1"] < 0.05)
    return pd.DataFrame(rows).T


def alarms(quick):
    """Percent of clean samples under t4 innovations in which a fit or its VaR gives any warning."""
    rows, count = {}, 2 if quick else 1000
    for seed, (model, nobs) in enumerate(product(MODELS, (250, 1000, 5000))):
        process, options = MODELS[model]
        texts = [
            flagged(lambda: gi.GARCH(y, **options).fit().value_at_risk())[1]
            for y in samples(count, nobs, [2, seed], innovations=stats.t(4), **process)
        ]
        rows.setdefault(model, {})[nobs] = 100 * np.mean(list(map(bool, texts)))
    return pd.DataFrame(rows).T


def starts(quick):
    """An MA term at one lag: percent of 95% intervals that cover, and of fits that are flagged."""
    rows = {}
    designs = [(1, -0.5, 240), (1, -0.9, 240), (1, -0.9, 2000), (12, -0.3, 240), (12, -0.5, 1000)]
    for seed, (lag, value, nobs) in enumerate([*designs, (12, -0.6, 240), (12, -0.9, 240)]):
        name, found = f"ma.L{lag}", []
        held = {"const": 0.0} | {f"ma.L{i}": 0.0 for i in range(1, lag)}
        ma = [0.0] * (lag - 1) + [value]
        for y in samples(1 if quick else 300, nobs, [3, seed], alpha=0.1, ma=ma):
            res, text = flagged(lambda: gi.GARCH(y, arma=(0, lag)).fit_constrained(held))
            lower, upper = res.conf_int().loc[name]
            found.append((lower <= value <= upper, "feels its start" in text))
        rows[lag, value, nobs] = 100 * np.mean(found, axis=0)
    return pd.DataFrame(rows, ["covers", "flagged"]).T.rename_axis(["lag", "coefficient", "n"])


def roots(quick):
    """Percent of AR(1)-GARCH samples that are flagged for a root near 1, by coefficient and n."""
    rows = {}
    for seed, (ar, nobs) in enumerate(product((1.0, 0.99, 0.9, 0.5), (200, 1000, 5000))):
        texts = [
            flagged(lambda: gi.GARCH(y, arma=(1, 0)).fit())[1]
            for y in samples(2 if quick else 500, nobs, [4, seed], alpha=0.1, ar=ar)
        ]
        rows.setdefault(ar, {})[nobs] = 100 * np.mean(["with diff()" in text for text in texts])
    return pd.DataFrame(rows).T


def subsample(quick):
    """Percent of the default subsample's 90% upper bounds that cover, under t3 innovations."""
    rows, truth = {}, np.array([1.0, 0.5, 0.4])
    process = {"omega": 1.0, "alpha": 0.5, "beta": 0.4, "innovations": stats.t(3)}
    for nobs in (1000,) if quick else (1000, 10_000, 100_000):
        covered = []
        for seed, y in enumerate(samples(3 if quick else 400, nobs, [5, nobs], **process)):
            boot = (
                gi.GARCH(y, trend="n")
                .fit()
                .bootstrap("subsample", reps=49, rng=seed, n_jobs=1, progress=False)
            )
            covered.append(boot.conf_int(0.1, side="upper")["upper"] >= truth)
        rows[nobs] = 100 * pd.DataFrame(covered).mean()
    return pd.DataFrame(rows).T


def main():
    parts = {part.__name__: part for part in (placebo, alarms, starts, roots, subsample)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="a few samples only")
    parser.add_argument("parts", nargs="*", metavar="part", help=f"any of {', '.join(parts)}")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")  # the warnings are counted here, not read
    for part in [parts[name] for name in arguments.parts or parts]:
        table = part(arguments.quick).to_string(float_format="{:.1f}".format)
        print(f"\n{part.__doc__}\n\n{table}", flush=True)


if __name__ == "__main__":
    main()
