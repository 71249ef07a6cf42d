"""Sections 2.1 and 3.4 of Shimizu (2010): bootstraps of two-step least squares in AR(1)-ARCH(1)."""

import numpy as np
import pandas as pd
from _shared import SERIAL, compare, deviations, draw_comparison, expect_flags, options, show
from scipy import stats

import garchinf as gi

CONST, SLOPE, OMEGA, ALPHA = 0.141, 0.433, 0.007, 0.135
NAIVE_NOBS = 5000


def sampling(process, nobs, samples, kept, rng, trend="c"):
    """Return the root-n errors of many fits, and the first few fits themselves."""
    errors, fits = [], []
    for place in range(samples):
        y = process.simulate(nobs, rng=rng)["y"]
        res = gi.GARCH(y, order=(1, 0), arma=(1, 0), trend=trend).fit("ols")
        errors.append(np.sqrt(nobs) * (res.params - process.params))
        if place < kept:
            fits.append(res)
    return pd.DataFrame(errors), fits


def naive(res, scheme, reps, rng):
    """Return the deviations of a scheme of section 2.1, which the library omits since it fails."""
    resid = res.resid.to_numpy()
    if scheme == "residual":
        shocks = rng.choice(resid - resid.mean(), (resid.size, reps))
    else:
        shocks = resid[:, None] * rng.standard_normal((resid.size, reps))
    lagged = res.model.endog[:-1]
    slope = res.params["ar.L1"] + lagged @ shocks / (lagged @ lagged)
    design = np.column_stack([np.ones(resid.size - 1), resid[:-1] ** 2])
    omega, alpha = np.linalg.pinv(design) @ shocks[1:] ** 2
    return pd.DataFrame({"ar.L1": slope, "omega": omega, "alpha.L1": alpha}) - res.params


def naive_schemes(args, rng):
    """Section 2.1, with normal innovations, so that no failure can be blamed on their tails."""
    process = gi.GARCHProcess(OMEGA, ALPHA, ar=SLOPE)
    errors, fits = sampling(process, NAIVE_NOBS, args.samples, args.resampled, rng, trend="n")
    schemes = {
        "naive residual": [naive(res, "residual", args.reps, rng) for res in fits],
        "naive wild": [naive(res, "wild", args.reps, rng) for res in fits],
        "section 3.2": [
            deviations(res.bootstrap(reps=args.reps, rng=rng, **SERIAL)) for res in fits
        ],
    }
    tables, firsts = {}, {}
    for label, found in schemes.items():
        scaled = [np.sqrt(NAIVE_NOBS) * draws for draws in found]
        table, firsts[label] = compare(errors, scaled), scaled[0]
        centres = pd.DataFrame([draws.mean() for draws in scaled]).median()
        tables[label] = table.assign(centre=centres / table["spread"])
    show("Section 2.1: naive schemes (the book: both fail for the variance)", pd.concat(tables))
    if args.figures:
        draw_comparison(args.figures / "shimizu_2_1.png", errors, firsts, columns=3)


def proper_schemes(args, rng):
    """Section 3.4."""
    process = gi.GARCHProcess(OMEGA, ALPHA, const=CONST, ar=SLOPE, innovations=stats.t(5))
    errors, fits = sampling(process, args.nobs, args.samples, args.resampled, rng)
    tables, firsts = {}, {}
    for scheme in ("residual", "wild", "wild_two_step"):
        boots = [res.bootstrap(scheme, reps=args.reps, rng=rng, **SERIAL) for res in fits]
        scaled = [np.sqrt(args.nobs) * deviations(boot) for boot in boots]
        flagged = np.mean([not boot.validity.ok for boot in boots])
        tables[scheme], firsts[scheme] = compare(errors, scaled).assign(flagged=flagged), scaled[0]
    show("Section 3.4: t5 innovations (the book: only the residual one fits)", pd.concat(tables))

    kurtosis = np.array([np.mean(res.std_resid**4) for res in fits])
    low, median, high = np.quantile(np.sqrt((kurtosis - 1) / 8), [0.1, 0.5, 0.9])
    print(
        f"\nThe error in the estimated kurtosis scales the two-step scheme by {median:.2f} "
        f"({low:.2f} to {high:.2f}).\nSkewness of the errors of alpha: "
        f"{errors['alpha.L1'].skew():.1f}. Tail index of the process: {process.tail_index:.2f}."
    )
    if args.figures:
        draw_comparison(args.figures / "shimizu_3_4.png", errors, firsts, columns=2)


def main():
    args = options(
        __doc__,
        nobs=(50_000, 5000, "length of a series in section 3.4"),
        samples=(2000, 200, "samples"),
        resampled=(10, 3, "how many of them are bootstrapped"),
        reps=(2000, 199, "replicates of each bootstrap"),
    )
    expect_flags()
    first, second = np.random.default_rng(0).spawn(2)
    naive_schemes(args, first)
    proper_schemes(args, second)


if __name__ == "__main__":
    main()
