"""Theorem 2.1 of Hall and Yao (2003): without a fourth moment, a slower rate and a stable limit.

The model is the GARCH(1,1) of their section 4. With t3 innovations the squares have tail index
3/2, so that the error shrinks as n^(-1/3) and tends to the series (2.11).
"""

import numpy as np
import pandas as pd
from _shared import densities, expect_flags, options, panels, save, show
from scipy import special, stats

import garchinf as gi

TRUTH = pd.Series({"omega": 1.0, "alpha.L1": 0.5, "beta.L1": 0.4})
HEAVY = stats.t(3)
INDEX = 1.5
RATES = {"normal": (None, -1 / 2), "t3": (HEAVY, 1 / INDEX - 1)}
LEVELS = [0.05, 0.25, 0.5, 0.75, 0.95]
TERMS = 200


def model(process, nobs, rng):
    y = process.simulate(nobs, rng=rng)["y"]
    return gi.GARCH(y, trend="n", presample="zero", loglikelihood_burn=19)


def errors(law, nobs, samples, rng):
    """Return errors of the QMLE, started at the truth: the theorem is about the peak near it."""
    process = gi.GARCHProcess(*TRUTH, innovations=law)
    fits = (model(process, nobs, rng).fit(start_params=TRUTH) for _ in range(samples))
    return pd.DataFrame([res.params for res in fits]) - TRUTH


def directions(nobs, rng):
    """Return draws of V = M^-1 U / sigma^2, from the scores of a long series at the truth."""
    long = model(gi.GARCHProcess(*TRUTH, innovations=HEAVY), nobs, rng)
    surprises = long.filter(TRUTH).std_resid.to_numpy() ** 2 - 1
    slopes = 2 * np.asarray(long.score_obs(TRUTH)) / surprises[:, None]
    return slopes @ np.linalg.inv(slopes.T @ slopes / len(slopes))


def series_limit(v, size, rng):
    """Draw (2.11), whose Y_k are the arrival times of a Poisson process to the power -1/index.

    The series converges too slowly to be cut short. Given the last arrival that is drawn, the
    centring is an integral up to it, and the many small terms beyond it add up to a normal.
    """
    arrivals = rng.exponential(size=(size, TERMS)).cumsum(axis=1)
    head = np.einsum("sk,skj->sj", arrivals ** (-1 / INDEX), rng.choice(v, (size, TERMS)))
    last = arrivals[:, -1:]
    centring = v.mean(axis=0) * last ** (1 - 1 / INDEX) / (1 - 1 / INDEX)
    rest = rng.multivariate_normal(np.zeros(len(TRUTH)), v.T @ v / len(v), size)
    rest *= np.sqrt(last ** (1 - 2 / INDEX) / (2 / INDEX - 1))
    return pd.DataFrame(head - centring + rest, columns=TRUTH.index)


def stable_law(v):
    """Return the law (2.13) of one component of the limit."""
    powers = np.abs(v) ** INDEX
    constant = (1 - INDEX) / (special.gamma(2 - INDEX) * np.cos(INDEX * np.pi / 2))
    skew, scale = np.mean(powers * np.sign(v)) / powers.mean(), powers.mean() / constant
    return stats.levy_stable(INDEX, skew, scale=scale ** (1 / INDEX))


def norming(nobs):
    """Return n / lambda_n, where a squared innovation passes lambda_n once in n times (2.9)."""
    return nobs / (HEAVY.isf(0.5 / nobs) / HEAVY.std()) ** 2


def show_rates(found):
    rows = {}
    for law, (_, theory) in RATES.items():
        medians = pd.Series({n: e.abs().mean(axis=1).median() for n, e in found[law].items()})
        slope = np.polyfit(np.log(medians.index), np.log(medians), 1)[0]
        rows[law] = {**medians, "exponent": slope, "theorem": theory}
    show("Rate: median of the average absolute error, by n", pd.DataFrame(rows).T, digits=4)


def show_limit(scaled, limit, v):
    rows = {}
    for place, name in enumerate(TRUTH.index):
        for label, values in scaled.items():
            distance = stats.ks_2samp(values[name], limit[name], method="asymp").statistic
            rows[name, label] = [*values[name].quantile(LEVELS), distance]
        rows[name, "(2.11)"] = [*limit[name].quantile(LEVELS), np.nan]
        rows[name, "(2.13)"] = [*stable_law(v[:, place]).ppf(LEVELS), np.nan]
    table = pd.DataFrame(rows, [*(f"{level:.0%}" for level in LEVELS), "KS"]).T
    show("Limit: quantiles of n / lambda_n times the error, under t3", table)


def draw(scaled, limit, path):
    figure, grid = panels(1, len(TRUTH))
    for axes, name in zip(grid.flat, TRUTH.index, strict=True):
        curves = {label: values[name] for label, values in scaled.items()}
        densities(axes, name, {"limit (2.11)": limit[name]} | curves, tail=0.025)
    save(figure, path)


def main():
    args = options(
        __doc__, samples=(500, 60, "samples of each length"), draws=(20000, 4000, "of the limit")
    )
    expect_flags()
    lengths = (300, 10_000) if args.quick else (1000, 10_000, 100_000)
    rng = np.random.default_rng(0)
    found = {
        name: {nobs: errors(law, nobs, args.samples, rng) for nobs in lengths}
        for name, (law, _) in RATES.items()
    }
    show_rates(found)
    v = directions(5 * lengths[-1], rng)
    limit = series_limit(v, args.draws, rng)
    scaled = {f"n={nobs}": norming(nobs) * values for nobs, values in found["t3"].items()}
    show_limit(scaled, limit, v)
    if args.figures:
        draw(scaled, limit, args.figures / "hall_yao_limit.png")


if __name__ == "__main__":
    main()
