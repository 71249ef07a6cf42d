"""Check every bootstrap against simulation: its errors, its known failures and its warnings.

    python examples/studies/bootstraps.py [--quick] [errors] [long] [wild] [flags]

``--quick`` shows that the script runs; its figures are too noisy to mean much.
"""

import argparse
import warnings
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import stats

import garchinf as gi

ALONE = {"n_jobs": 1, "progress": False}
IID_METHODS = ("residual", "smoothed", "parametric")
WEIGHTS = [
    {"method": "weighted"},
    {"method": "weighted", "weights": "multinomial"},
    {"method": "weighted", "weights": "multinomial", "m": 2500},
    {"method": "weighted", "weights": stats.gamma(4)},
]


def iid(*designs):
    return [{"method": method, "design": design} for method in IID_METHODS for design in designs]


def wild(*designs):
    return [
        {"method": "wild", "design": design, "multipliers": multipliers}
        for multipliers in ("normal", "matched")
        for design in designs
    ] + [{"method": "wild_two_step"}]


def describe(call):
    return ", ".join(
        value if isinstance(value, str) else f"m={value}" if name == "m" else "gamma(4)"
        for name, value in call.items()
    )


@dataclass
class Case:
    """A process, the model and estimator to fit to it, and the bootstraps that hold there."""

    name: str
    process: gi.GARCHProcess
    nobs: int
    model: dict = field(default_factory=dict)
    method: str = "qmle"
    calls: list = field(default_factory=list)

    def fits(self, samples, rng):
        """Yield fits to new samples."""
        for _ in range(samples):
            y = self.process.simulate(self.nobs, rng=rng)["y"]
            yield gi.GARCH(y, **self.model).fit(self.method)

    def spread(self, samples, rng):
        """Return the standard deviation of the estimates over new samples."""
        return pd.DataFrame([res.params for res in self.fits(samples, rng)]).std()


def cases():
    mean, ar = {"const": 0.1, "ar": 0.3}, {"arma": (1, 0)}
    garch = gi.GARCHProcess(0.2, 0.2, 0.6, **mean)
    gjr = gi.GARCHProcess(0.2, 0.1, 0.6, gamma=0.2, family="gjr", innovations=stats.t(6))
    arch = gi.GARCHProcess(1.0, 0.15, **mean)
    subsample = [{"method": "subsample"}]
    everything = iid("recursive", "fixed", "one_step") + wild("one_step", "fixed")
    refits = iid("recursive", "fixed") + WEIGHTS
    least_squares = refits + wild("fixed") + [{"method": "weighted", "weights": "normal"}]
    yield Case("QMLE", garch, 5000, ar, "qmle", everything + WEIGHTS + subsample)
    yield Case("QMLE, t", gjr, 5000, {"family": "gjr", "dist": "t"}, "qmle", refits + subsample)
    mild = gi.GARCHProcess(0.3, 0.15, 0.5)
    yield Case("Yule-Walker", mild, 50_000, {}, "yule_walker", iid("recursive"))
    yield Case("OLS", arch, 5000, {**ar, "order": (1, 0)}, "ols", least_squares)
    for method in ("lad", "lad_ratio", "lad_squares"):
        strong = gi.GARCHProcess(1.0, 0.3, **mean)
        yield Case(method, strong, 5000, {**ar, "order": (1, 0)}, method, refits)


def errors(quick):
    """Mean bootstrap error over Monte Carlo spread, and mean bias over it, across parameters."""
    samples, bootstrapped, reps = (10, 1, 8) if quick else (2000, 30, 199)
    rng, rows = np.random.default_rng(1), {}
    for case in cases():
        spread, fits = case.spread(samples, rng), list(case.fits(bootstrapped, rng))
        for call in case.calls:
            boots = [res.bootstrap(**call, reps=reps, rng=rng, **ALONE) for res in fits]
            ratio = pd.DataFrame([boot.bse for boot in boots]).mean() / spread
            bias = pd.DataFrame([boot.bias for boot in boots]).mean() / spread
            rows[case.name, describe(call)] = {
                "lowest": ratio.min(),
                "highest": ratio.max(),
                "largest bias": bias.abs().max(),
                "failed": np.mean([boot.n_failed for boot in boots]) / reps,
            }
    return pd.DataFrame(rows).T


def long(quick):
    """Errors of the residual bootstrap over the "iid" ones, on one long series with t8 errors."""
    nobs, reps = (2000, 19) if quick else (50_000, 1999)
    process = gi.GARCHProcess(0.05, 0.1, 0.85, const=0.1, ar=0.3, innovations=stats.t(8))
    res = gi.GARCH(process.simulate(nobs, rng=2)["y"], arma=(1, 0)).fit(cov_type="iid")
    ratios = {
        design: res.bootstrap(design=design, reps=reps, rng=3, **ALONE).bse / res.bse
        for design in ("recursive", "fixed", "one_step")
    }
    return pd.DataFrame(ratios).T


def wild_variances(quick):
    """Bootstrap over Monte Carlo variance under Laplace errors, where 2 / (kappa - 1) is 0.4."""
    samples, bootstrapped, reps = (10, 1, 8) if quick else (4000, 100, 199)
    process = gi.GARCHProcess(0.2, 0.2, 0.6, innovations=stats.laplace())
    case, rng = Case("QMLE", process, 10_000), np.random.default_rng(4)
    variance, fits = case.spread(samples, rng) ** 2, list(case.fits(bootstrapped, rng))
    rows = {}
    for call in wild("one_step", "fixed"):
        boots = (res.bootstrap(**call, reps=reps, rng=rng, **ALONE) for res in fits)
        rows[describe(call)] = pd.DataFrame([boot.bse**2 for boot in boots]).mean() / variance
    return pd.DataFrame(rows).T


def flags(quick):
    """Share of samples of 1,000 in which validity objects, by the law of the errors."""
    samples, rng = 2 if quick else 500, np.random.default_rng(5)
    laws = {
        "normal": None,
        "t8": stats.t(8),
        "t5": stats.t(5),
        "t3": stats.t(3),
        "skewed": stats.gamma(16),
    }
    qmle = [{"method": method} for method in (*IID_METHODS, "wild")]
    qmle += [{"method": "wild", "multipliers": "matched"}]
    qmle += [{"method": method} for method in ("wild_two_step", "weighted", "subsample")]
    columns = {}
    for name, law in laws.items():
        garch = gi.GARCHProcess(0.05, 0.1, 0.85, innovations=law)
        short = gi.GARCHProcess(0.3, 0.15, 0.5, innovations=law)
        arch = gi.GARCHProcess(1.0, 0.15, innovations=law)
        shares = columns[name] = {}
        for case in (
            Case("QMLE", garch, 1000, calls=qmle),
            Case("QMLE, t", garch, 1000, {"dist": "t"}, calls=qmle[2:3]),
            Case("Yule-Walker", short, 1000, {}, "yule_walker", qmle[1:2]),
            Case("OLS", arch, 1000, {"order": (1, 0)}, "ols", [qmle[0], qmle[3]]),
            Case("lad", garch, 1000, {}, "lad", qmle[6:7]),
        ):
            fits = list(case.fits(samples, rng))
            shares[case.name, "(on a bound)"] = np.mean([bool(res.at_boundary) for res in fits])
            for call in case.calls:
                boots = (res.bootstrap(**call, reps=20, rng=rng, **ALONE) for res in fits)
                shares[case.name, describe(call)] = np.mean([not b.validity.ok for b in boots])
    return pd.DataFrame(columns)


def main():
    parts = {"errors": errors, "long": long, "wild": wild_variances, "flags": flags}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="a few samples only")
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"there is no part {', '.join(sorted(unknown))}")
    # The objections are counted here, not read.
    warnings.simplefilter("ignore", gi.InferenceWarning)
    for name in arguments.parts or parts:
        print(f"\n{parts[name].__doc__}\n")
        print(parts[name](arguments.quick).to_string(float_format="{:.3f}".format), flush=True)


if __name__ == "__main__":
    main()
