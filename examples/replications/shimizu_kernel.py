"""Section 5.4 of Shimizu (2010): bootstraps of the kernel estimate of the variance function."""

import numpy as np
import pandas as pd
from _shared import SERIAL, compare, draw_comparison, expect_flags, options, show

import garchinf as gi

OMEGA, ALPHA = 0.607, 0.135
PROCESS = gi.GARCHProcess(OMEGA, ALPHA, const=0.141, ar=0.433)
NOBS = 10_000
BANDWIDTH, PILOT = NOBS ** (-1 / 5), NOBS ** (-1 / 15)
SCALE = np.sqrt(NOBS * BANDWIDTH)
POINTS = pd.Series({"e = 0": 0.0, "e = 1.5": 1.5})  # the book has only the first


def scaled(differences):
    return pd.DataFrame(SCALE * np.asarray(differences), columns=POINTS.index)


def main():
    args = options(
        __doc__,
        samples=(2000, 150, "samples"),
        resampled=(10, 2, "how many of them are bootstrapped"),
        reps=(2000, 199, "replicates of each bootstrap"),
    )
    expect_flags()
    rng, points = np.random.default_rng(0), POINTS.to_numpy()
    estimates, asymptotic = [], []
    imitations, flagged = {"residual": [], "wild": []}, {"residual": [], "wild": []}
    for place in range(args.samples):
        res = gi.SemiparametricARCH(PROCESS.simulate(NOBS, rng=rng)["y"]).fit(BANDWIDTH)
        estimates.append(res.variance_function(points))
        if place >= args.resampled:
            continue
        asymptotic.append(res.variance_se(points))
        for scheme, found in imitations.items():
            boot = res.bootstrap(scheme, pilot_bandwidth=PILOT, reps=args.reps, rng=rng, **SERIAL)
            found.append(scaled(boot.variance_draws(points) - estimates[-1]))
            flagged[scheme].append(not boot.validity.ok)

    errors = scaled(np.array(estimates) - (OMEGA + ALPHA * points**2))
    table = pd.concat(
        {
            scheme: compare(errors, found).assign(flagged=np.mean(flagged[scheme]))
            for scheme, found in imitations.items()
        }
    )
    show("Section 5.4: root-Th errors of the variance function (the book: both fit)", table)
    theorem = pd.DataFrame({"simulated": errors.std(), "variance_se": scaled(asymptotic).median()})
    show("Theorem 5.2: their standard deviation", theorem)
    if args.figures:
        firsts = {scheme: found[0] for scheme, found in imitations.items()}
        draw_comparison(args.figures / "shimizu_5_4.png", errors, firsts, columns=2)


if __name__ == "__main__":
    main()
