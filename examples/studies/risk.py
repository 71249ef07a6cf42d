"""Coverage of the intervals for risk and for future returns, and the size of the backtests.

Run ``python examples/studies/risk.py``; ``--quick`` shows that it works in a few seconds.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from scipy import stats

import garchinf as gi

OMEGA, ALPHA, BETA, NU = 0.05, 0.1, 0.85, 6
NOBS, STEPS, LEVEL = 1000, 10, 0.05
LAW = stats.t(NU, scale=np.sqrt((NU - 2) / NU))
QUANTILE = LAW.ppf(LEVEL)
SHORTFALL = LAW.expect(lambda z: z, ub=QUANTILE) / LEVEL


def true_futures(variance, paths, rng):
    """Return paths of returns and volatilities from the true process, given the next variance."""
    returns, volatility = LAW.rvs((STEPS, paths), random_state=rng), np.empty((STEPS, paths))
    for step in range(STEPS):
        volatility[step] = np.sqrt(variance)
        returns[step] *= volatility[step]
        variance = OMEGA + ALPHA * returns[step] ** 2 + BETA * variance
    return returns, volatility


def interval(row, prefix, truth):
    """Return the shares of `truth` below, inside and above an interval, and its length."""
    lower, upper = row[f"{prefix}lower"], row[f"{prefix}upper"]
    below, above = np.mean(truth < lower), np.mean(truth > upper)
    return 1 - below - above, below, above, upper - lower


def one_sample(number, reps):
    rng = np.random.default_rng([1, number])
    path = gi.GARCHProcess(OMEGA, ALPHA, BETA, innovations=LAW).simulate(NOBS + 1, rng=rng)
    variance = path["variance"].iloc[-1]
    res = gi.GARCH(path["y"].iloc[:-1]).fit()
    boot = res.bootstrap(reps=reps, rng=rng, n_jobs=1)
    wild = res.bootstrap("wild", multipliers="matched", reps=reps, rng=rng, n_jobs=1)
    found, var, shortfall = {}, np.sqrt(variance) * QUANTILE, np.sqrt(variance) * SHORTFALL

    row = boot.value_at_risk(LEVEL, alpha=0.1).iloc[0]
    found["90% for VaR"] = interval(row, "VaR_", var)
    found["90% for ES"] = interval(row, "ES_", shortfall)
    row = wild.value_at_risk(LEVEL, alpha=0.1).iloc[0]
    found["90% for VaR, wild matched"] = interval(row, "VaR_", var)
    row = boot.value_at_risk(LEVEL, alpha=0.1, refilter=False).iloc[0]
    found["90% for VaR, refilter=False"] = interval(row, "VaR_", var)

    # Many futures of each sample give its coverage with little noise of their own.
    costly = number % 4 == 0
    returns, volatility = true_futures(variance, 50_000 if costly else 2_000, rng)
    if costly:
        row = boot.value_at_risk(LEVEL, STEPS, alpha=0.1, cumulative=True, rng=rng).iloc[-1]
        truth = np.quantile(returns.sum(axis=0), LEVEL)
        found[f"90% for {STEPS}-day VaR"] = interval(row, "VaR_", truth)
    for name, source in (("bootstrap", boot), ("plug-in", res)):
        table = source.prediction_intervals(STEPS, paths=20_000, rng=rng)
        for step in (1, STEPS):
            row = table.loc[step]
            found[f"95% for return {step}, {name}"] = interval(row, "", returns[step - 1])
            if name == "bootstrap" or step > 1:
                found[f"95% for volatility {step}, {name}"] = interval(
                    row, "volatility_", volatility[step - 1]
                )
    return pd.DataFrame(found, ["coverage", "below", "above", "length"]).T


def coverage(samples, reps):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gi.InferenceWarning)  # doubtful samples count as well
        rows = pd.concat([one_sample(number, reps) for number in range(samples)])
    groups = rows.groupby(level=0, sort=False)
    table = 100 * groups[["coverage", "below", "above"]].mean()
    table.insert(1, "mc_se", 100 * groups["coverage"].sem())
    return table.assign(length=groups["length"].median(), samples=groups.size())


def size(samples, reps):
    """Return how often each backtest rejects the true VaR of a GARCH series, at the 5% level."""
    process, rng, rates = gi.GARCHProcess(OMEGA, ALPHA, BETA), np.random.default_rng(2), {}
    for days, level in ((250, 0.01), (1000, 0.01), (1000, 0.05), (5000, 0.05)):
        rejections = {"chi-squared": [], "simulated": []}
        for _ in range(samples):
            path = process.simulate(days, rng=rng)
            data = path["y"], stats.norm.ppf(level) * np.sqrt(path["variance"]), level
            rejections["chi-squared"].append(gi.backtest_var(*data)["pvalue"] <= 0.05)
            simulated = gi.backtest_var(*data, reps=reps, rng=rng, n_jobs=1)
            rejections["simulated"].append(simulated["pvalue"] <= 0.05)
        for kind, flags in rejections.items():
            rates[days, level, kind] = 100 * pd.DataFrame(flags).mean()
    return pd.DataFrame(rates).T.rename_axis(["days", "level", "p-values"])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a few samples only")
    quick = parser.parse_args().quick
    samples, reps = (8, 99) if quick else (1000, 199)
    print(f"Coverage in %: GARCH({OMEGA}, {ALPHA}, {BETA}), t({NU}), n = {NOBS}, {reps} replicates")
    print(coverage(samples, reps).round(2).to_string(), flush=True)
    samples = 10 if quick else 1000
    print(f"\nRejections in % of a true VaR at the 5% level, in {samples} samples")
    print(size(samples, 99).round(1).to_string())


if __name__ == "__main__":
    main()
