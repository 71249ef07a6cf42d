"""Example 1.1 and sections 4.4 and 2.2 of Shimizu (2010): the QMLE of ARMA(1,1)-GARCH(1,1)."""

import numpy as np
import pandas as pd
from _shared import (
    SERIAL,
    compare,
    densities,
    deviations,
    draw_comparison,
    expect_flags,
    options,
    panels,
    save,
    show,
)
from scipy import stats

import garchinf as gi

PROCESS = gi.GARCHProcess(
    0.007, 0.135, 0.829, const=0.141, ar=0.433, ma=-0.162, innovations=stats.t(5)
)
EXAMPLE_NOBS = 2000
LEVEL, ALPHA = 0.01, 0.1
BOOK = {"residual": (-0.5752, -0.5600), "wild": (-0.5737, -0.5614)}


def sampling(nobs, samples, kept, rng):
    """Return the root-n errors of many fits, the first few fits, and their true value at risk."""
    errors, fits, risks = [], [], []
    for place in range(samples):
        path = PROCESS.simulate(nobs + 1, rng=rng)
        res = gi.GARCH(path["y"].iloc[:-1], arma=(1, 1)).fit(cov_type="iid")
        errors.append(np.sqrt(nobs) * (res.params - PROCESS.params))
        if place < kept:
            y, variance, innovation = path.iloc[-1][["y", "variance", "innovation"]]
            fits.append(res)
            risks.append(y + np.sqrt(variance) * (stats.norm.ppf(LEVEL) - innovation))
    return pd.DataFrame(errors), fits, risks


def one_step(res, scheme, reps, rng):
    return res.bootstrap(scheme, design="one_step", reps=reps, rng=rng, **SERIAL)


def printed_error(res):
    """Return the standard error of omega by step 5, which takes one element of the information."""
    place = res.model.param_names.index("omega")
    information = np.asarray(res.model.information(res.params))[place, place]
    return np.sqrt((np.mean(res.std_resid**4) - 1) / 2 / information)


def normal_approximation(args, rng):
    """Example 1.1, with Figures 1.2 and 1.4."""
    samples = max(args.samples // 2, args.resampled)
    errors, fits, _ = sampling(EXAMPLE_NOBS, samples, args.resampled, rng)
    normal = stats.norm.ppf((np.arange(args.reps) + 0.5) / args.reps)
    ways = {
        "normal, as printed": lambda res: printed_error(res) * normal,
        "normal, Theorem 4.2": lambda res: res.bse["omega"] * normal,
        "one-step bootstrap": lambda res: deviations(one_step(res, "residual", args.reps, rng)),
        "recursive bootstrap": lambda res: deviations(
            res.bootstrap(reps=args.reps, rng=rng, **SERIAL)
        ),
    }
    found = {
        label: [np.sqrt(EXAMPLE_NOBS) * pd.DataFrame(way(res), columns=["omega"]) for res in fits]
        for label, way in ways.items()
    }
    table = pd.concat({label: compare(errors[["omega"]], found[label]) for label in ways})
    show("Example 1.1: omega (the book: normal far off, bootstrap a little better)", table)
    print(f"\nSkewness of the errors of omega: {errors['omega'].skew():.1f}")
    if args.figures:
        figure, grid = panels(1, 2, sharex=True)
        for axes, labels in zip(grid.flat, (list(ways)[:2], list(ways)[2:]), strict=True):
            curves = {label: found[label][0]["omega"] for label in labels}
            densities(axes, "omega", {"sampling": errors["omega"]} | curves)
            axes.legend(frameon=False, fontsize="small")
        figure.set_size_inches(9, 3.2)
        save(figure, args.figures / "shimizu_1_1.png", legend=False)


def large_sample(args, errors, boots):
    """Section 4.4."""
    tables, firsts = {}, {}
    for scheme, found in boots.items():
        scaled = [np.sqrt(args.nobs) * deviations(boot) for boot in found]
        flagged = np.mean([not boot.validity.ok for boot in found])
        tables[scheme], firsts[scheme] = compare(errors, scaled).assign(flagged=flagged), scaled[0]
    show("Section 4.4 (the book: wild has half the spread for the variance)", pd.concat(tables))
    if args.figures:
        draw_comparison(args.figures / "shimizu_4_4.png", errors, firsts, columns=3)


def interval(boot, refilter=False):
    risk = boot.value_at_risk(LEVEL, alpha=ALPHA, quantile="model", refilter=refilter)
    return risk.iloc[0][["VaR_lower", "VaR_upper"]].to_numpy(float)


def risk_draws(res, boot):
    """Return each replicate's value at risk by the formula of step 5."""
    const, ar, ma, omega, alpha, beta = boot.draws.to_numpy().T
    shock, variance = res.resid.iloc[-1], res.conditional_variance.iloc[-1]
    mean = const + ar * res.model.endog[-1] + ma * shock
    return stats.norm.ppf(LEVEL, mean, np.sqrt(omega + alpha * shock**2 + beta * variance))


def value_at_risk(args, fits, risks, boots, rng):
    """Section 2.2: the book's one sample, and then how often such intervals cover."""
    draws = {scheme: risk_draws(fits[0], boots[scheme][0]) for scheme in BOOK}
    rows = {}
    for scheme, reported in BOOK.items():
        rows[scheme, "book"] = reported
        rows[scheme, "library"] = interval(boots[scheme][0])
        rows[scheme, "formula"] = np.quantile(
            draws[scheme], [ALPHA / 2, 1 - ALPHA / 2], method="weibull"
        )
    table = pd.DataFrame(rows, ["lower", "upper"]).T.eval("width = upper - lower")
    show("Section 2.2: 90% intervals for the 1% value at risk, in one sample", table, digits=4)

    bounds = {"residual": [], "wild": [], "residual, refiltered": []}
    for res in fits:
        residual, wild = (one_step(res, scheme, 199, rng) for scheme in BOOK)
        bounds["residual"].append(interval(residual))
        bounds["wild"].append(interval(wild))
        bounds["residual, refiltered"].append(interval(residual, refilter=True))
    rows, base = {}, np.diff(bounds["residual"]).ravel()
    for label, found in bounds.items():
        lower, upper = np.transpose(found)
        low, median, high = np.quantile((upper - lower) / base, [0.1, 0.5, 0.9])
        rows[label] = {
            "coverage": np.mean((lower <= risks) & (risks <= upper)),
            "width": np.median(upper - lower),
            "ratio": median,
            "10%": low,
            "90%": high,
        }
    title = f"Over {len(fits)} samples (the book's ratio of wild to residual width: 0.81)"
    show(title, pd.DataFrame(rows).T, digits=4)
    shorter = np.mean(base <= np.ptp(BOOK["residual"]))
    print(f"\nResidual intervals as short as the book's: {shorter:.1%}")
    if args.figures:
        figure, grid = panels(1, 1)
        densities(grid[0, 0], "1% value at risk", draws)
        save(figure, args.figures / "shimizu_2_2.png")


def main():
    args = options(
        __doc__,
        nobs=(10_000, 4000, "length of a series in sections 4.4 and 2.2"),
        samples=(2000, 80, "samples; Example 1.1 takes half as many"),
        resampled=(20, 3, "how many of them are bootstrapped"),
        reps=(2000, 199, "replicates of each bootstrap"),
        intervals=(200, 10, "samples for the coverage of the value at risk"),
    )
    expect_flags()
    first, rng = np.random.default_rng(0).spawn(2)
    normal_approximation(args, first)
    errors, fits, risks = sampling(
        args.nobs, args.samples, max(args.resampled, args.intervals), rng
    )
    boots = {
        scheme: [one_step(res, scheme, args.reps, rng) for res in fits[: args.resampled]]
        for scheme in BOOK
    }
    large_sample(args, errors, boots)
    value_at_risk(args, fits[: args.intervals], risks[: args.intervals], boots, rng)


if __name__ == "__main__":
    main()
