"""How the cost grows: with the estimator, the threads, the sample, the replicates and a cluster.

pip install ".[dask]" && python examples/benchmarks/scaling.py
"""

import argparse
import os
import signal
import threading
import time
import tracemalloc
import warnings
from types import FunctionType

from timing import in_turn, seconds, series, show, show_machine, spread  # isort: split

import joblib
import numpy as np
import pandas as pd
from scipy import stats

import garchinf as gi
from garchinf.engine import jit
from garchinf.estimators.qmle import maximise
from garchinf.filtering.problem import Problem
from garchinf.inference.simulator import Simulator
from garchinf.optimize import SUFFICIENT, Solver, driver
from garchinf.resampling.sources import Resample
from garchinf.specification.spec import Spec


def bootstrap(res, reps=999, n_jobs=1):
    return lambda: res.bootstrap(reps=reps, rng=0, n_jobs=n_jobs, progress=False)


def compile_solver():
    """Compile a copy of the driver, whose module cannot be imported and so is never cached."""
    source = driver.solve._function
    copy = FunctionType(source.__code__, source.__globals__ | {"__name__": "nowhere"})
    jit.kernel(driver.solve._signature)(copy)._build()


def passes():
    """Time the solver alone, which the public interface does not show."""
    t7 = {"family": "gjr", "alpha": 0.05, "gamma": 0.1, "innovations": stats.t(7)}
    cases = [
        (Spec(constant=False), {}),
        (Spec(), {}),
        (Spec(arma=(1, 0)), {}),
        (Spec("gjr", "t"), t7),
    ]
    rows = {}
    for spec, process in cases:
        fit = maximise(Problem.of(spec, series(**process).to_numpy()))
        simulator = Simulator.of(fit.problem, fit.params, fit.std_resid)
        batch = simulator.batch(Resample(fit.std_resid), np.random.default_rng(0), 56)
        solver = Solver(fit.problem)
        starts = np.tile(solver.scaled(fit.params), (56, 1))
        calls = {"solve": lambda: solver.solve(starts, SUFFICIENT, batch=batch, columns=range(56))}
        calls["solve"]()
        count = solver.passes
        cost = in_turn(calls, 5)["solve"] / count / 2000
        name = f"{spec.title}, {spec.dist}" + ", no mean" * (not spec.constant)
        rows[name] = {"passes per refit": f"{count / 56:.1f}", "ns": spread(1e9 * cost)}
    show("Time per observation and pass", rows)


def estimators(rounds):
    y, arch = series(), series(omega=0.5, alpha=0.25, beta=())
    fits = {"qmle": gi.GARCH(y).fit(), "yule_walker": gi.GARCH(y).fit("yule_walker")}
    fits["ols"] = gi.GARCH(arch, order=(1, 0), arma=(1, 0)).fit("ols")
    fits |= {method: gi.GARCH(y).fit(method) for method in ("lad", "lad_ratio", "lad_squares")}
    fits |= {f"HeteroskedasticAR {m}": gi.HeteroskedasticAR(y).fit(m) for m in ("ols", "lad")}
    fits["SemiparametricARCH"] = gi.SemiparametricARCH(arch).fit()
    times = in_turn({name: bootstrap(res) for name, res in fits.items()}, rounds)
    rows = {
        name: {"ms": f"{1e3 * cost.median():.0f}", "times qmle": spread(cost / times["qmle"])}
        for name, cost in times.items()
    }
    show("Each estimator's default bootstrap, 999 replicates", rows)


def threads(res, rounds):
    rows = {}
    for reps in (99, 999, 2999, 9999):
        times = in_turn({jobs: bootstrap(res, reps, jobs) for jobs in (1, 2, None)}, rounds)
        one, two, default = (times.iloc[:, column] for column in range(3))
        rows[reps] = {"one thread, ms": f"{1e3 * one.median():.1f}"}
        rows[reps] |= {
            "speed-up of two": spread(one / two),
            "of the default": spread(one / default),
        }
    show("Threads, by the number of replicates", rows)


def growth(res, sizes, replicates):
    rows = {}
    for nobs in sizes:
        y = series(nobs).to_numpy()
        calls = {"fit": lambda: gi.GARCH(y).fit(), "replicate": bootstrap(gi.GARCH(y).fit(), 96)}
        times = in_turn(calls, 3).min() / [1, 96]
        rows[nobs] = {f"{name}, ns": f"{1e9 * cost / nobs:.1f}" for name, cost in times.items()}
    show("Time per observation, by the length of the series", rows)
    rows = {}
    for reps in replicates:
        cost = min(seconds(bootstrap(res, reps)) for _ in range(3))
        tracemalloc.start()
        boot = bootstrap(res, reps)()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        draws = boot.draws
        rows[reps] = {"us per replicate": f"{1e6 * cost / reps:.1f}"}
        rows[reps] |= {"peak, MB": f"{peak / 1e6:.1f}", "draws, MB": f"{8 * draws.size / 1e6:.1f}"}
    show("Time and memory, by the number of replicates", rows)


def until_prompt(call, after=1.0):
    """Press Ctrl-C during a call that is repeated until then; return the wait in milliseconds."""
    due = time.perf_counter() + after
    threading.Timer(after, os.kill, (os.getpid(), signal.SIGINT)).start()
    try:
        while True:
            call()
    except KeyboardInterrupt:
        return f"{1e3 * (time.perf_counter() - due):.0f}"


def interruption(res, nobs):
    signal.signal(signal.SIGINT, signal.default_int_handler)
    long = gi.GARCH(series(nobs), arma=(1, 1), family="egarch", dist="t")
    calls = {
        f"bootstrap of {name}, n_jobs={jobs}": bootstrap(fit, 10**6, jobs)
        for name, fit in {"qmle": res, "lad": res.model.fit("lad")}.items()
        for jobs in (1, 2)
    }
    calls[f"ARMA-EGARCH-t fit of {nobs:,} rows"] = long.fit
    calls["its bootstrap"] = bootstrap(long.fit())
    calls[f"LAD fit of {nobs:,} rows"] = lambda: gi.GARCH(long.endog).fit("lad")
    calls["compiling"] = compile_solver
    rows = {
        name: {x: until_prompt(call, x) for x in (0.5, 1.0, 2.0)} for name, call in calls.items()
    }
    show("Milliseconds from Ctrl-C to the prompt, by the seconds after which it came", rows)


def cluster(res, reps):
    from dask.distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as workers, Client(workers):
        local = in_turn({"one": bootstrap(res, reps)}, 2)["one"].min()
        with joblib.parallel_config(backend="dask"):
            remote = in_turn({"dask": bootstrap(res, reps, None)}, 2)["dask"].min()
            # Tasks that carry a sample and do nothing show what scheduling alone costs.
            load = (np.ones(2000), np.ones(2000))
            idle = joblib.Parallel(-1, batch_size=1)
            empty = seconds(lambda: idle(joblib.delayed(len)(load) for _ in range(300))) / 300
    row = {"one core, s": local, "two workers, s": remote, "scheduling, ms per task": 1e3 * empty}
    show(f"Dask, {reps:,} replicates", {"GARCH": pd.Series(row).round(2)})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small sizes, to see that it runs")
    quick = parser.parse_args().quick
    warnings.simplefilter("ignore")
    show_machine("distributed")
    fitted = gi.GARCH(series()).fit()
    passes()
    estimators(1 if quick else 5)
    threads(fitted, 1 if quick else 15)
    top = 2 if quick else 3
    growth(fitted, [10_000, 100_000, 1_000_000][:top], [1000, 10_000, 100_000][:top])
    if os.name == "posix":
        interruption(fitted, 10_000 if quick else 1_000_000)
    cluster(fitted, 5000 if quick else 200_000)
