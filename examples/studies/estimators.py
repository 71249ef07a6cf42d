"""Check each estimator's standard errors by simulation, and compare LAD with QMLE.

Run ``python examples/studies/estimators.py``; ``--quick`` makes a rough pass in a few seconds.
"""

import argparse
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import garchinf as gi

MEAN = {"const": 0.1, "ar": 0.3}


class Design(NamedTuple):
    """An AR(1) mean and a variance at which the theory of a method holds."""

    process: gi.GARCHProcess
    order: tuple[int, int]
    nobs: int
    #: Standard errors that take a bootstrap are computed for one sample in this many.
    stride: int = 1


NORMAL = gi.GARCHProcess(0.2, 0.2, 0.6, **MEAN)
DESIGNS = {
    "qmle": Design(NORMAL, (1, 1), 4000),
    "yule_walker": Design(gi.GARCHProcess(0.1, 0.1, 0.4, **MEAN), (1, 1), 50_000),
    "ols": Design(gi.GARCHProcess(1.0, (0.15, 0.1), **MEAN), (2, 0), 10_000),
    "lad": Design(gi.GARCHProcess(0.2, 0.2, 0.6, **MEAN, innovations=stats.t(5)), (1, 1), 4000),
    "lad_ratio": Design(NORMAL, (1, 1), 4000, stride=10),
    "lad_squares": Design(NORMAL, (1, 1), 4000, stride=10),
}


def error_ratios(method, samples, shrink):
    """Return the median reported standard error over the spread of the estimates."""
    design, rng = DESIGNS[method], np.random.default_rng(0)
    estimates, errors = [], []
    for sample in range(samples):
        y = design.process.simulate(design.nobs // shrink, rng=rng)["y"]
        res = gi.GARCH(y, order=design.order, arma=(1, 0)).fit(method)
        estimates.append(res.params)
        if sample % design.stride == 0:
            errors.append(res.bse)
    return pd.DataFrame(errors).median() / pd.DataFrame(estimates).std()


def median_errors(innovations, samples):
    """Return each method's median error in alpha / omega, which is free of its scale."""
    process, rng = gi.GARCHProcess(1.0, 0.5, innovations=innovations), np.random.default_rng(0)
    errors = []
    for _ in range(samples):
        model = gi.GARCH(process.simulate(500, rng=rng)["y"], order=(1, 0), trend="n")
        fits = {method: model.fit(method).params for method in DESIGNS if method != "yule_walker"}
        errors.append({name: abs(p["alpha.L1"] / p["omega"] - 0.5) for name, p in fits.items()})
    return pd.DataFrame(errors).median()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="few and short samples")
    samples, shrink = (10, 8) if parser.parse_args().quick else (500, 1)
    warnings.simplefilter("ignore", gi.InferenceWarning)  # doubtful samples count as well

    ratios = pd.DataFrame({method: error_ratios(method, samples, shrink) for method in DESIGNS})
    print(f"Reported standard error / Monte Carlo spread, {samples} samples")
    ratios = ratios.loc[["const", "ar.L1", "omega", "alpha.L1", "alpha.L2", "beta.L1"]]
    print(ratios.T.to_string(float_format="{:.2f}".format, na_rep=""), flush=True)

    laws = {"normal": None, "t3": stats.t(3)}
    errors = pd.DataFrame({name: median_errors(law, 2 * samples) for name, law in laws.items()})
    print(f"\nMedian error of alpha / omega, ARCH(1) with (1, 0.5), n = 500, {2 * samples} samples")
    print(errors.to_string(float_format="{:.3f}".format))


if __name__ == "__main__":
    main()
