"""How often fits converge, and whether scipy can improve one that says it has.

Each family is fitted to series of 500 to 2,000 observations from random parameters of its own:
shocks weigh 0.05 to 0.2, and persistence is 0.9 to 0.99. Half of the series have normal
innovations and half t(6); half of the latter are fitted with the t likelihood. scipy climbs with
SLSQP from the estimate and from the truth, and with Nelder-Mead from the estimate.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from scipy import optimize, stats

import garchinf as gi

FAMILIES = ["garch", "igarch", "gjr", "tgarch", "egarch", "aparch", "agarch", "qgarch"]


def random_process(family, innovations, rng):
    weight, persistence, tilt = rng.uniform(0.05, 0.2), rng.uniform(0.9, 0.99), rng.uniform(0, 0.7)
    omega, beta = 1 - persistence, persistence - weight
    terms = {
        "garch": {},
        "igarch": {"beta": 1 - weight},
        "gjr": {"alpha": weight * (1 - tilt), "gamma": 2 * weight * tilt},
        "tgarch": {"alpha": 1.25 * weight * (1 - tilt), "alpha_neg": 1.25 * weight * (1 + tilt)},
        "egarch": {"omega": 0, "alpha": 2 * weight, "gamma": -weight * tilt, "beta": persistence},
        "aparch": {"alpha": weight / (1 + tilt**2), "gamma": tilt, "delta": rng.uniform(1, 2)},
        "agarch": {"gamma": -tilt},
        "qgarch": {"gamma": -2 * tilt * np.sqrt(weight * omega)},
    }
    options = {"omega": omega, "alpha": weight, "beta": beta} | terms[family]
    return gi.GARCHProcess(**options, const=0.05, family=family, innovations=innovations)


def best_by_scipy(res, family, truth):
    """Return the highest likelihood that scipy sees inside the parameter space."""
    model, names, best = res.model, list(res.params.index), [res.llf]
    limits = {"omega": (1e-12, np.inf), "beta.L1": (0, 1 - 1e-8), "delta": (0.05, 20)}
    limits |= {name: (0, np.inf) for name in names if name.startswith("alpha")}
    limits = {"beta.L1": (-1 + 1e-8, 1 - 1e-8)} if family == "egarch" else limits
    limits |= {"nu": (2.01, 500)} | (
        {"gamma.L1": (-1 + 1e-8, 1 - 1e-8)} if family == "aparch" else {}
    )
    low, high = np.array([limits.get(name, (-np.inf, np.inf)) for name in names]).T
    centre, scale = res.params.to_numpy(), res.bse.fillna(0.01).clip(1e-4, 1).to_numpy()

    def point(u):
        theta = np.clip(centre + u * scale, low, high)
        if family == "igarch":
            theta[2] = 1 - theta[3]
        if family == "gjr":
            theta[3] = max(theta[3], -theta[2])
        if family == "qgarch":
            theta[3] = np.sign(theta[3]) * min(abs(theta[3]), 2 * np.sqrt(theta[1] * theta[2]))
        return theta

    def loss(u):
        best.append(model.loglike(point(u)))
        return min(res.llf - best[-1], 1e6)

    here = np.zeros(len(names))
    bounds = optimize.Bounds((low - centre) / scale, (high - centre) / scale)
    simplex = np.vstack([here, 0.3 * np.eye(len(names))])
    optimize.minimize(loss, here, method="SLSQP", bounds=bounds, options={"ftol": 1e-9})
    options = {"initial_simplex": simplex, "maxfev": 250, "xatol": 1e-3, "fatol": 1e-5}
    optimize.minimize(loss, here, method="Nelder-Mead", options=options)
    near = max(best)
    start = (truth.reindex(names).fillna(res.params).to_numpy() - centre) / scale
    optimize.minimize(loss, start, method="SLSQP", bounds=bounds, options={"ftol": 1e-6})
    return near, max(best)


def study(family, samples, seed):
    rows = []
    for sample in range(samples):
        rng = np.random.default_rng([FAMILIES.index(family) + seed, sample])
        process = random_process(family, stats.t(6) if sample % 2 else None, rng)
        y = process.simulate(int(rng.integers(500, 2001)), rng=rng)["y"]
        res = gi.GARCH(y, family=family, dist="t" if sample % 4 == 3 else "normal").fit()
        gains = np.subtract(best_by_scipy(res, family, process.params), res.llf)
        rows.append([res.converged, *(gains * res.converged)])
    return pd.DataFrame(rows, columns=["converged", "from the estimate", "from either"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="3 series per family, not 1,000")
    parser.add_argument("--seed", type=int, default=0, help="another one draws other series")
    parser.add_argument("families", nargs="*", default=FAMILIES)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in arguments.families:
        table = study(name, 3 if arguments.quick else 1000, arguments.seed)
        report = f"{name:7s} converged {table['converged'].mean():6.1%}"
        for start, gains in table.iloc[:, 1:].items():
            report += f"; {start}: {(gains > 1e-3).sum()} improved, at most by {gains.max():.1e}"
        flawed = table.index[~table["converged"] | (table["from either"] > 1e-3)]
        print(report + f"; see samples {list(flawed)}" * bool(flawed.size), flush=True)
