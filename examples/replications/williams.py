"""Chapter 8 of Williams (2011): GARCH(1,1) for the dollar in euros, and the year that follows.

The thesis uses daily averages on every calendar day. The ECB sets one rate on each working day,
so the script also rebuilds series like the thesis's from it, to show what the difference does.
"""

import warnings

import numpy as np
import pandas as pd
from _shared import options, panels, save, show

import garchinf as gi

START, END = "2002-01-01", "2011-07-09"
CALENDAR = pd.date_range(START, END)
THESIS = pd.Series({"omega": 2.27e-8, "alpha.L1": 0.0248, "beta.L1": 0.9744})
THESIS_MINIMUM = -3.4017e4


def versions(rate):
    """Return the log returns of the rate as published, and of two series on calendar days."""
    filled = rate.asfreq("D").ffill()
    prices = {
        "working days": rate.loc[START:END],
        "calendar days": filled.loc[START:END],
        # A day's average is taken as the mean of its two ends.
        "averaged": filled.rolling(2).mean().loc[START:END],
    }
    return {name: gi.log_returns(price, percent=False) for name, price in prices.items()}


def model(returns):
    with warnings.catch_warnings():
        # Weekends are filled in on purpose here, which the library rightly warns of.
        warnings.filterwarnings("ignore", ".*filled days", gi.DataWarning)
        return gi.GARCH(returns, trend="n", presample="unconditional")


def criterion(params, returns):
    """Return the sum that the thesis minimises, without the library."""
    omega, alpha, beta = params
    variance, total = omega / (1 - alpha - beta), 0.0
    for value in returns:
        total += np.log(variance) + value**2 / variance
        variance = omega + alpha * value**2 + beta * variance
    return total


def row(params, nobs, minimum):
    omega, alpha, beta = params
    return {
        "n": nobs,
        "1e8 omega": 1e8 * omega,
        "alpha": alpha,
        "beta": beta,
        "persistence": alpha + beta,
        "minimum": minimum,
        "per term": minimum / nobs,
    }


def show_estimates(series, fits):
    rows = {"thesis": row(THESIS, len(CALENDAR) - 1, THESIS_MINIMUM)}
    checks = {}
    for name, res in fits.items():
        minimum = -2 * res.llf - res.nobs * np.log(2 * np.pi)
        rows[name] = row(res.params, res.nobs, minimum)
        checks[name] = {
            "library": minimum,
            "plain loop": criterion(res.params, series[name]),
            "at the thesis's estimate": criterion(THESIS, series[name]),
        }
    table = pd.DataFrame(rows).T.astype({"n": int})
    show("Estimates", table, digits=4)
    show("The thesis's criterion", pd.DataFrame(checks).T, digits=2)


def show_inference(returns):
    """Apply chapter 5, on a fit whose persistence is free to pass 1."""
    res = gi.GARCH(returns, trend="n").fit()
    tests = {"lm_test": res.lm_test(), "wald_stationarity": res.wald_stationarity()}
    rows = {name: (test.statistic, test.pvalue) for name, test in tests.items()}
    show("Tests, on working days", pd.DataFrame(rows, ["statistic", "pvalue"]).T, digits=4)
    bounds = res.conf_int(method="profile").assign(estimate=res.params, thesis=THESIS)
    bounds.loc["omega"] *= 1e8
    show("95% profile intervals", bounds.rename({"omega": "1e8 omega"}), digits=4)


def draw(rate, res, ahead, paths, path):
    figure, ((levels, returns), (volatility, future)) = panels(2, 2)
    figure.set_size_inches(10, 5.7)
    levels.plot(rate.loc[START:END], linewidth=0.7)
    returns.plot(100 * res.resid, linewidth=0.4)
    volatility.plot(100 * res.conditional_volatility, color="black", linewidth=0.7)
    volatility.plot(100 * np.sqrt(paths.variance.iloc[:, :4]), linewidth=0.7)
    volatility.axhline(100 * np.sqrt(res.process.unconditional_variance), color="gray", ls=":")
    prices = rate.loc[:END].iloc[-1] * np.exp(paths.y.cumsum())
    future.fill_between(ahead.index, *prices.quantile([0.025, 0.975], axis=1).to_numpy(), fc="0.9")
    future.plot(prices.iloc[:, :4], linewidth=0.7)
    future.plot(ahead, color="black", linewidth=1.2)
    future.set_xticks(ticks := ahead.index[::60], ticks.strftime("%b %Y"))
    levels.set_title("Euros per dollar")
    returns.set_title("Log returns, %")
    volatility.set_title("Volatility, %, with four simulated years")
    future.set_title("Their rates, a 95% band, and the outcome (black)")
    save(figure, path)


def main():
    args = options(__doc__, paths=(10_000, 500, "simulated years"))
    rate = 1 / gi.datasets.load_ecb_rates()["USD"]
    series = versions(rate)
    fits = {name: model(returns).fit() for name, returns in series.items()}
    show_estimates(series, fits)
    show_inference(series["working days"])

    res, ahead = fits["working days"], rate.loc[END : CALENDAR[-1] + pd.DateOffset(years=1)]
    paths = res.simulate(len(ahead), index=ahead.index, paths=args.paths, rng=0)
    last = rate.loc[:END].iloc[-1]
    low, median, high = last * np.exp(paths.y.sum().quantile([0.025, 0.5, 0.975]))
    year = {"start": last, "2.5%": low, "median": median, "97.5%": high, "outcome": ahead.iloc[-1]}
    show("A year later", pd.DataFrame(year, ["euros per dollar"]), digits=4)
    if args.figures:
        draw(rate, res, ahead, paths, args.figures / "williams.png")


if __name__ == "__main__":
    main()
