"""Errors, intervals and validity flags of HeteroskedasticAR and SemiparametricARCH, by simulation.

Errors are given as a share of the estimate's Monte Carlo standard deviation, so 1 is right.
Where a cell stands for both coefficients of the mean, it shows the one further from the ideal.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from scipy import stats
from scipy.signal import lfilter

import garchinf as gi

NOBS, REPS, BURN = 1000, 199, 100
TRUTH = np.array([0.2, 0.5])
TIME = np.arange(NOBS)
#: The standard deviations of the errors, and whether the model is told them.
VOLATILITIES = {
    "constant": (np.ones(NOBS), False),
    "alternating": (np.sqrt(np.where(TIME % 2, 10.0, 1.0)), False),
    "rising, known": (np.linspace(1.0, 5.0, NOBS), True),
}
SCHEMES = {
    "weighted": {"method": "weighted"},
    "multinomial": {"method": "weighted", "weights": "multinomial"},
    "multinomial, m = n/2": {"method": "weighted", "weights": "multinomial", "m": NOBS // 2},
    "normal weights": {"method": "weighted", "weights": "normal"},
    "gamma(4) weights": {"method": "weighted", "weights": stats.gamma(4)},
    "wild": {"method": "wild"},
    "residual": {"method": "residual"},
}
#: Variance functions, with the degrees of freedom of the innovations (None for normal ones).
FUNCTIONS = {
    "0.607 + 0.135 e^2": (lambda e: 0.607 + 0.135 * e**2, None),
    "0.5 + 0.4 e^2": (lambda e: 0.5 + 0.4 * e**2, None),
    "0.5 + 0.4 e^2 if e < 0, else 0.5 + 0.1 e^2; t8": (
        lambda e: 0.5 + np.where(e < 0, 0.4, 0.1) * e**2,
        8,
    ),
}
POINTS = np.array([-1.5, -0.75, 0.0, 0.75, 1.5])


def autoregression(errors):
    """Turn rows of errors into AR(1) series that start at their mean."""
    const, slope = TRUTH
    return const / (1 - slope) + lfilter([1.0], [1.0, -slope], errors)


def furthest(values, ideal):
    return values[np.argmax(np.abs(values - ideal))]


def covers(interval, truth):
    return (interval["lower"].to_numpy() <= truth) & (truth <= interval["upper"].to_numpy())


def asymptotic_row(fits, spread):
    return {
        "error": furthest(np.mean([fit.bse for fit in fits], axis=0) / spread, 1),
        "coverage": furthest(np.mean([covers(fit.conf_int(), TRUTH) for fit in fits], 0), 0.95),
    }


def bootstrap_row(boots, spread):
    def coverage(method):
        hits = [covers(boot.conf_int(method=method), TRUTH) for boot in boots]
        return furthest(np.mean(hits, axis=0), 0.95)

    return {
        "error": furthest(np.mean([boot.bse for boot in boots], axis=0) / spread, 1),
        "coverage": coverage("percentile"),
        "studentized": coverage("studentized"),
        "centre": furthest(np.mean([boot.bias for boot in boots], axis=0) / spread, 0),
        "flagged": np.mean([not boot.validity.ok for boot in boots]),
    }


def bootstraps(fits, rng, **options):
    return [fit.bootstrap(reps=REPS, rng=rng, n_jobs=1, **options) for fit in fits]


def heteroskedastic(samples, resampled, rng):
    variances = {}
    for design, (volatility, known) in VOLATILITIES.items():
        rows = {}
        series = autoregression(volatility * rng.standard_normal((samples, NOBS)))
        models = [gi.HeteroskedasticAR(y, volatility=volatility if known else None) for y in series]
        for method in ("ols", "lad"):
            fits = [model.fit(method) for model in models]
            spread = np.std([fit.params for fit in fits], axis=0, ddof=1)
            rows[method, "asymptotic"] = asymptotic_row(fits, spread)
            decisive = (design, method) == ("alternating", "ols")
            if decisive:
                variances = {"theory": 0.449, "Monte Carlo": NOBS * spread[1] ** 2}
            for scheme, options in SCHEMES.items():
                if (method, scheme) == ("lad", "normal weights"):
                    continue
                boots = bootstraps(fits[:resampled], rng, **options)
                rows[method, scheme] = bootstrap_row(boots, spread)
                if decisive:
                    variances[scheme] = NOBS * np.mean([b.bse["ar.L1"] ** 2 for b in boots])
        show(f"HeteroskedasticAR, volatility {design}", pd.DataFrame(rows).T)
    show("n times the variance of ar.L1, alternating variances", pd.Series(variances), 3)


def arch_errors(function, dof, samples, rng):
    shape = (samples, BURN + NOBS)
    errors = rng.standard_t(dof, shape) * np.sqrt(1 - 2 / dof) if dof else rng.normal(size=shape)
    for t in range(1, BURN + NOBS):
        errors[:, t] *= np.sqrt(function(errors[:, t - 1]))
    return errors[:, BURN:]


def semiparametric(samples, resampled, rng):
    for name, (function, dof) in FUNCTIONS.items():
        series = autoregression(arch_errors(function, dof, samples, rng))
        fits = [gi.SemiparametricARCH(y).fit() for y in series]
        spread = np.std([fit.params for fit in fits], axis=0, ddof=1)
        scatter = np.std([fit.variance_function(POINTS) for fit in fits], axis=0, ddof=1)
        errors = np.mean([fit.variance_se(POINTS) for fit in fits], axis=0)
        mean = {"asymptotic": asymptotic_row(fits, spread)}
        variance = {("asymptotic", "error"): errors / scatter}
        for scheme in ("residual", "wild"):
            boots = bootstraps(fits[:resampled], rng, method=scheme)
            mean[scheme] = bootstrap_row(boots, spread)
            bands = [boot.variance_bands(POINTS) for boot in boots]
            variance[scheme, "error"] = np.mean([band["se"] for band in bands], axis=0) / scatter
            variance[scheme, "coverage"] = np.mean([covers(b, function(POINTS)) for b in bands], 0)
        show(f"SemiparametricARCH, {name}: the mean", pd.DataFrame(mean).T)
        show("The variance function, by point", pd.DataFrame(variance, POINTS).T)


def power(samples, rng):
    """Show how often a scheme is flagged on data that break its conditions."""

    def flagged(model, series, **options):
        fits = [model(y).fit() for y in series]
        return np.mean([not boot.validity.ok for boot in bootstraps(fits, rng, **options)])

    garch = gi.GARCHProcess(0.05, 0.1, 0.85)
    clustered = [garch.simulate(NOBS, rng=rng)["y"] for _ in range(samples)]
    noise = rng.standard_normal((samples, NOBS))
    data = {
        "variances 1, 2 in turn": autoregression(noise * np.sqrt(1 + TIME % 2)),
        "variance doubles halfway": autoregression(noise * np.sqrt(1 + (TIME >= NOBS / 2))),
        "GARCH (0.05, 0.1, 0.85)": clustered,
        "iid t3": autoregression(rng.standard_t(3, noise.shape)),
    }
    shares = {
        name: {
            model.__name__: flagged(model, series, method="residual")
            for model in (gi.HeteroskedasticAR, gi.SemiparametricARCH)
        }
        for name, series in data.items()
    }
    show("Share of residual bootstraps flagged", pd.DataFrame(shares).T)


def show(title, table, digits=2):
    text = table.to_string(float_format=f"{{:.{digits}f}}".format, na_rep="")
    print(f"\n{title}\n{text}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a few samples, to see that it runs")
    samples, resampled = (10, 2) if parser.parse_args().quick else (1000, 150)
    print(f"n = {NOBS}; {samples} samples; {REPS} replicates of the first {resampled} of them")
    print("(of twice as many for SemiparametricARCH)")
    streams = np.random.default_rng(0).spawn(3)
    warnings.simplefilter("ignore", gi.InferenceWarning)  # they are counted, under "flagged"
    heteroskedastic(samples, resampled, streams[0])
    semiparametric(samples, 2 * resampled, streams[1])
    power(resampled, streams[2])


if __name__ == "__main__":
    main()
