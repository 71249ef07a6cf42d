"""What the benchmarks share: timing in turns, and the data."""

import os
import platform
import time
from importlib.metadata import version
from pathlib import Path

# The comparison is of one core, so linear algebra gets no threads of its own.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

import numpy as np  # noqa: E402
import pandas as pd  # noqa: E402

import garchinf as gi  # noqa: E402


def series(nobs=2000, seed=0, **options):
    """Simulate dated returns, by default from GARCH(1,1) at (0.05, 0.1, 0.85)."""
    process = gi.GARCHProcess(**{"omega": 0.05, "alpha": 0.1, "beta": 0.85} | options)
    y = process.simulate(nobs, rng=seed)["y"]
    return y.set_axis(pd.bdate_range("1990-01-01", periods=nobs)) if nobs <= 10_000 else y


def real_series(nobs=2000, seed=0):
    """Return a stretch of ECB returns; seeds go through three currencies, then the years."""
    returns = gi.log_returns(gi.datasets.load_ecb_rates())
    return returns.iloc[seed // 3 * 2400 :, seed % 3].iloc[:nobs]


def real_returns(nobs=2000):
    """Return the first returns of the ECB's series and, if they are at hand, of 31 more."""
    returns = dict(gi.log_returns(gi.datasets.load_ecb_rates()))
    if folder := os.environ.get("GARCHINF_REFERENCE_DATA"):
        returns["Nikkei"] = pd.read_csv(Path(folder, "nikkei.csv"))["ret"]
        returns |= dict(pd.read_csv(Path(folder, "dow30.csv"), index_col=0, parse_dates=True))
    return {name: y.iloc[:nobs] for name, y in returns.items()}


def seconds(call, least=0.05):
    """Return the mean time of a call, repeated for at least `least` seconds."""
    began, calls = time.perf_counter(), 0
    while not calls or time.perf_counter() - began < least:
        call()
        calls += 1
    return (time.perf_counter() - began) / calls


def in_turn(calls, rounds, least=0.05):
    """Time each call once per round, after a first run, so that all meet the same noise."""
    for call in calls.values():
        call()
    return pd.DataFrame(
        [{name: seconds(call, least) for name, call in calls.items()} for _ in range(rounds)]
    )


def spread(values):
    """Write a median with the lowest and highest value."""
    low, middle, high = np.quantile(values, [0, 0.5, 1])
    digits = 0 if middle >= 100 else 1 if middle >= 3 else 2
    return f"{middle:.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"


def show(title, rows):
    """Print rows of named cells as a table."""
    print(f"\n{title}\n{pd.DataFrame(rows).T.fillna('').to_string()}", flush=True)


def show_machine(*packages):
    """Print the processor and the versions."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    versions = ", ".join(f"{name} {version(name)}" for name in ("garchinf", "numba", *packages))
    processor = names[0] if names else platform.processor()
    print(f"{processor}, {os.cpu_count()} cores; Python {platform.python_version()}, {versions}")
