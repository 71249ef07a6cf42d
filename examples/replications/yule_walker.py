"""Section 5 of the paper on Yule-Walker estimates of GARCH(1,1) and their smoothed bootstrap.

The paper draws the sampling density of each estimate beside the bootstrap of one sample. That is
repeated here, for many samples, and for a longer series too.
"""

import numpy as np
import pandas as pd
from _shared import SERIAL, compare, deviations, draw_comparison, expect_flags, options, show

import garchinf as gi

PROCESS = gi.GARCHProcess(0.1, 0.1, 0.4)
NOBS = 1000


def experiment(nobs, samples, resampled, reps, rng):
    """Return the errors, their imitations, which fits are on a bound, and which are flagged."""
    errors, bounded, imitations, flagged = [], [], [], []
    for place in range(samples):
        res = gi.GARCH(PROCESS.simulate(nobs, rng=rng)["y"], trend="n").fit("yule_walker")
        errors.append(np.sqrt(nobs) * (res.params - PROCESS.params))
        bounded.append(bool(res.at_boundary))
        if place < resampled:
            boot = res.bootstrap("smoothed", reps=reps, rng=rng, **SERIAL)
            imitations.append(np.sqrt(nobs) * deviations(boot))
            flagged.append(not boot.validity.ok)
    return pd.DataFrame(errors), imitations, bounded, flagged


def main():
    args = options(
        __doc__,
        samples=(2500, 200, "samples of each length"),
        resampled=(100, 10, "how many are bootstrapped; of the long ones, a tenth as many"),
        reps=(2500, 199, "replicates of each bootstrap"),
    )
    expect_flags()
    rng = np.random.default_rng(0)
    tables, shares = {}, {}
    for nobs, resampled in [(NOBS, args.resampled), (25 * NOBS, max(args.resampled // 10, 3))]:
        errors, imitations, bounded, flagged = experiment(
            nobs, args.samples, resampled, args.reps, rng
        )
        shares[nobs] = {"on a bound": np.mean(bounded), "flagged": np.mean(flagged)}
        groups = {
            label: [draws for place, draws in enumerate(imitations) if bounded[place] == wanted]
            for label, wanted in [("inside", False), ("bound", True)]
        }
        tables |= {
            (nobs, label): compare(errors, group) for label, group in groups.items() if group
        }
        if args.figures:
            curves = {f"bootstrap {i + 1}": draws for i, draws in enumerate(groups["inside"][:3])}
            draw_comparison(args.figures / f"yule_walker_{nobs}.png", errors, curves, columns=3)
    show("Share of estimates on a bound, and of bootstraps flagged", pd.DataFrame(shares).T)
    show("Figures 1 to 3: spread of root-n errors, and the bootstrap's over it", pd.concat(tables))


if __name__ == "__main__":
    main()
