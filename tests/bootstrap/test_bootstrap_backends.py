"""One seed gives one answer on any backend, and memory stays flat."""

import pickle
import subprocess
import sys
import tracemalloc
from pathlib import Path

import distributed
import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

import garchinf as gi
from garchinf.bootstrap.distribution import Outcome
from garchinf.resampling import runner

pytestmark = pytest.mark.filterwarnings("ignore::garchinf.InferenceWarning")

CALLS = [
    {},
    {"method": "smoothed", "design": "fixed"},
    {"method": "wild", "multipliers": "matched"},
    {"method": "wild_two_step"},
    {"method": "weighted", "weights": stats.gamma(4)},
    {"method": "subsample", "m": 600},
]


def answers(res, **options):
    boots = [res.bootstrap(**call, reps=700, rng=7, **options) for call in CALLS]
    return [np.vstack([boot.draws, boot.conf_int(method="studentized").T]) for boot in boots]


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_the_same_draws_on_threads_and_processes(g, backend, monkeypatch):
    res = gi.GARCH(g).fit()
    expected = answers(res, n_jobs=1)
    monkeypatch.setattr(runner, "_WORTH_THREADS", 0.0)
    with joblib.parallel_config(backend=backend, n_jobs=2):
        assert_array_equal(answers(res), expected)


def test_the_same_draws_on_dask(g, client):
    res = gi.GARCH(g).fit()
    expected = answers(res, n_jobs=1)
    with joblib.parallel_config(backend="dask"), distributed.get_task_stream(client) as stream:
        assert_array_equal(answers(res), expected)
    assert stream.data


@pytest.mark.parametrize(
    ("model", "method", "call"),
    [
        ({"dist": "skewt"}, "qmle", {"method": "parametric"}),
        ({"order": (1, 0)}, "ols", {"method": "wild_two_step"}),
        ({}, "lad", {"method": "parametric"}),
        *(({}, "qmle", call) for call in CALLS),
    ],
)
def test_results_are_rebuilt_from_their_plain_state(g, model, method, call):
    res = gi.GARCH(g, **model).fit(method)
    boot = res.bootstrap(**call, reps=39, rng=np.random.default_rng(0))
    request, run = pickle.loads(pickle.dumps((boot._outcome.plan.request, boot._outcome.run)))
    plan = pickle.loads(pickle.dumps(res._bootstrap_plan(*request)))
    rebuilt = gi.BootstrapResults(res, Outcome(plan, run))
    assert str(rebuilt.summary(method="studentized")) == str(boot.summary(method="studentized"))


def test_seeds_differ_and_global_state_is_left_alone(g):
    res, before = gi.GARCH(g).fit(), np.random.get_state()[1:3]  # noqa: NPY002
    draws = [res.bootstrap(**CALLS[4], reps=200, rng=rng).draws for rng in (0, 1, None, None)]
    assert not np.isin(np.vstack(draws[1:])[:, 0], draws[0]).any()
    assert np.unique(np.vstack(draws)[:, 0]).size == 800
    np.testing.assert_equal(np.random.get_state()[1:3], before)  # noqa: NPY002


def test_memory_beyond_the_draws_does_not_grow(g):
    res, peaks = gi.GARCH(g).fit(), []
    for reps in (256, 256, 10_256):
        tracemalloc.start()
        res.bootstrap(reps=reps, rng=0, n_jobs=1).conf_int(method="studentized")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    # The draws take 32 bytes each, and their series would take 8,000.
    assert peaks[2] - peaks[1] < 10_000 * 32 * 4


def test_the_study_runs():
    script = Path(__file__).parents[2] / "examples" / "studies" / "bootstraps.py"
    done = subprocess.run([sys.executable, script, "--quick"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert all(word in done.stdout for word in ("lad_squares", "one_step", "matched", "skewed"))
