"""Peak memory and time of SemiparametricARCH on a long series. Needs Linux or macOS."""

import argparse
import resource
import sys
import time

import numpy as np

import garchinf as gi


def peak_megabytes():
    """Return the most memory that this process has held, the interpreter and imports included."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def analyse(y):
    """Do the work, and yield the name of each stage when it is done."""
    points = np.linspace(-2.0, 2.0, 41)
    res = gi.SemiparametricARCH(y).fit()
    res.summary()
    yield "fit and summary"
    res.variance_function(res.resid)
    yield "the function at every residual"
    boot = res.bootstrap(reps=199, rng=0, n_jobs=1, progress=False)
    boot.variance_bands(points)
    yield "bands at 41 points, 199 replicates"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="5,000 observations, not 100,000")
    nobs = 5_000 if parser.parse_args().quick else 100_000
    y = gi.GARCHProcess(0.607, 0.135, const=0.141, ar=0.433).simulate(nobs, rng=0)["y"]
    list(analyse(y[:1000]))  # compiles, or loads the compiled code

    print(f"{f'{nobs:,} observations':<38}{'seconds':>8}{'peak MB':>9}")
    print(f"{'before':<38}{'':>8}{peak_megabytes():>9.0f}")
    began = time.perf_counter()
    for stage in analyse(y):
        print(f"{stage:<38}{time.perf_counter() - began:>8.2f}{peak_megabytes():>9.0f}")
        began = time.perf_counter()


if __name__ == "__main__":
    main()
