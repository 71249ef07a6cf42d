"""Chunks, seeds, backends and interruption."""

import os
import signal
import threading
import time

import joblib
import numpy as np
import pandas as pd
import pytest

import garchinf as gi
from garchinf.resampling import runner


def uniform(scale, generator, count):
    return scale * generator.random(count)


def slow_thread(payload, task):
    time.sleep(0.01)
    return threading.get_ident()


def nested_threads(payload, task):
    inner = set(runner.run_tasks(slow_thread, None, range(12), n_jobs=2))
    return inner == {threading.get_ident()}


def everything(y, **workers):
    """One long job of each kind."""
    res = gi.GARCH(y).fit()
    frame = pd.DataFrame({lag: y.to_numpy()[lag : 600 + lag] for lag in range(0, 400, 50)})
    options = {"rng": 0, "samples": 24, "reps": 39}
    return [
        res.bootstrap(reps=1500, rng=0, **workers).draws,
        gi.coverage_study(res, **options, **workers),
        gi.rolling_forecast(gi.GARCH(y), 500, **workers).forecasts,
        gi.fit_many(frame, **workers).params,
    ]


def assert_identical(ours, theirs):
    for one, other in zip(ours, theirs, strict=True):
        pd.testing.assert_frame_equal(one, other, check_exact=True)


@pytest.fixture
def eager(monkeypatch):
    """Hand out even small jobs, in the smallest tasks."""
    for name in ("_WORTH_THREADS", "_THREAD_TASK", "_REMOTE_TASK"):
        monkeypatch.setattr(runner, name, 0.0)


def test_chunks_cover_the_total_and_leave_global_state_alone():
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    chunks = list(runner.run_chunks(uniform, 2.0, 25, 10, rng=1))
    assert [chunk.size for chunk in chunks] == [10, 10, 5]
    assert np.unique(np.concatenate(chunks)).size == 25
    np.testing.assert_array_equal(np.random.get_state()[1], before)  # noqa: NPY002


@pytest.mark.parametrize(
    "options", [{"n_jobs": 0}, {"n_jobs": 1.5}, {"progress": "yes"}, {"rng": -1}]
)
def test_bad_options(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        list(runner.run_chunks(uniform, 1.0, 5, 5, **{"rng": 0} | options))


def test_threads_are_used_and_joblibs_setting_is_honoured():
    assert len(set(runner.run_tasks(slow_thread, None, range(30), n_jobs=2))) > 1
    with joblib.parallel_config(n_jobs=1):
        assert set(runner.run_tasks(slow_thread, None, range(30))) == {threading.get_ident()}


def test_the_default_is_all_cores_unless_joblib_is_set(monkeypatch):
    monkeypatch.setattr(joblib._parallel_backends, "cpu_count", lambda: 3)
    assert len(set(runner.run_tasks(slow_thread, None, range(60))) - {threading.get_ident()}) == 3
    with joblib.parallel_config(n_jobs=2):
        used = set(runner.run_tasks(slow_thread, None, range(60)))
    assert len(used - {threading.get_ident()}) == 2


def test_nested_work_starts_no_threads():
    assert all(runner.run_tasks(nested_threads, None, range(6), n_jobs=2))


def test_the_bar_shows_when_asked_or_when_work_is_long(capsys, monkeypatch):
    list(runner.run_tasks(slow_thread, None, range(3)))
    assert not capsys.readouterr().err
    list(runner.run_tasks(slow_thread, None, range(3), progress=True))
    assert "fits" in capsys.readouterr().err
    monkeypatch.setattr(runner, "_BAR_DELAY", 0.0)
    list(runner.run_tasks(slow_thread, None, range(3), progress=False))
    assert not capsys.readouterr().err
    list(runner.run_tasks(slow_thread, None, range(3)))
    assert "fits" in capsys.readouterr().err


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_one_seed_gives_the_same_numbers_on_threads_and_processes(g, eager, backend):
    alone = everything(g, n_jobs=1)
    with joblib.parallel_config(backend=backend, n_jobs=2):
        assert_identical(everything(g), alone)


def executed(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


@pytest.mark.filterwarnings(
    "ignore:::distributed", "ignore::pytest.PytestUnraisableExceptionWarning"
)
def test_on_dask_too_even_when_a_worker_dies(g, eager, client):
    alone = everything(g, n_jobs=1)
    with joblib.parallel_config(backend="dask"):
        assert_identical(everything(g), alone)
    before = executed(client)
    assert before > 20

    victim = next(iter(client.run(os.getpid).values()))
    killed_at = []

    def kill_midway():
        while not killed_at:
            if executed(client) > before + 10:
                os.kill(victim, signal.SIGKILL)
                killed_at.append(time.perf_counter())

    res = gi.GARCH(g).fit()
    killer = threading.Thread(target=kill_midway, daemon=True)
    killer.start()
    with joblib.parallel_config(backend="dask"):
        draws = res.bootstrap(reps=30_000, rng=0, progress=False).draws
    assert killed_at and killed_at[0] < time.perf_counter()
    assert_identical([draws], [res.bootstrap(reps=30_000, rng=0, n_jobs=1, progress=False).draws])


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_stops_a_long_bootstrap_and_leaves_the_results_usable(g, n_jobs):
    res = gi.GARCH(g).fit()
    before = res.bootstrap(reps=99, rng=0).draws
    timer = threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    began = time.process_time()
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            res.bootstrap(reps=5_000_000, rng=0, n_jobs=n_jobs, progress=False)
    finally:
        signal.signal(signal.SIGINT, handler)
    time.sleep(0.5)
    assert time.process_time() - began < 3  # a minute of work was left
    assert_identical([res.bootstrap(reps=99, rng=0, n_jobs=n_jobs).draws], [before])
