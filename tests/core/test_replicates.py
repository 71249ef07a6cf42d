"""The loop over replicates, on a toy model of two series."""

import threading

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from garchinf.resampling import runner
from garchinf.resampling.replicates import collect, replay
from garchinf.resampling.sources import Resample

POOL = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 500)
POOL -= POOL.mean(axis=0)
COEFFICIENTS = np.array([[0.5, 0.2], [-0.1, 0.3]])


def simulate(source, generator, count):
    y = source(generator, (300, count))
    for t in range(1, len(y)):
        y[t] += y[t - 1] @ COEFFICIENTS.T
    return y.swapaxes(0, 1)


def estimates(payload, generator, count):
    """Fit a VAR(1) to each replicate. One fails if its first shock is above a limit."""
    source, limit, threads = payload
    threads.add(threading.current_thread().name)
    y = simulate(source, generator, count)
    fits = np.array([np.linalg.lstsq(one[:-1], one[1:], rcond=None)[0].T for one in y])
    fits[y[:, 0, 0] > limit, 1, 1] = np.nan
    return fits


def correlations(source, generator, fits):
    y = simulate(source, generator, len(fits))
    resid = y[:, 1:] - y[:, :-1] @ fits.swapaxes(1, 2)
    return fits, y[:, 0, 0], np.array([np.corrcoef(one.T)[0, 1] for one in resid])


@pytest.mark.parametrize("rows", [500, 2**17 + 1])
def test_vectors_are_resampled_as_whole_rows(rows):
    pool = np.random.default_rng(1).normal(size=(rows, 3))
    table = Resample(pool)(runner.chunk_generator(0, 0), (40, 7))
    assert table.shape == (40, 7, 3)
    for column in range(3):
        alone = Resample(pool[:, column])(runner.chunk_generator(0, 0), (40, 7))
        assert_array_equal(table[..., column], alone)


def test_two_series_run_and_replay_on_threads(monkeypatch):
    monkeypatch.setattr(runner, "_WORTH_THREADS", 0.0)
    source, threads = Resample(POOL), set()
    serial = collect(estimates, (source, 1.0, set()), 203, 16, rng=5, n_jobs=1)
    with joblib.parallel_config(backend="threading", n_jobs=2):
        run = collect(estimates, (source, 1.0, threads), 203, 16, rng=5)
        fits, first, rho = map(
            np.concatenate, zip(*replay(correlations, source, run, 16), strict=True)
        )
    assert any(name.startswith("garchinf") for name in threads)
    assert_array_equal(run.draws, serial.draws)
    assert_array_equal(run.failed, serial.failed)
    assert run.reps == 203 and run.selective and len(run.failed) == pytest.approx(32, abs=15)
    assert_allclose(run.draws.mean(axis=0), COEFFICIENTS, atol=0.03)
    assert_array_equal(fits, run.draws)
    assert first.max() <= 1.0
    assert rho.mean() == pytest.approx(np.corrcoef(POOL.T)[0, 1], abs=0.01)


@pytest.mark.parametrize(("failed", "selective"), [(0, False), (5, False), (6, True), (100, True)])
def test_more_than_one_failure_in_twenty_is_a_selection(failed, selective):
    rows = np.where(np.arange(100) < failed, np.nan, np.inf)
    run = collect(lambda *_: rows, None, 100, 100, rng=0)
    assert (run.reps, len(run.failed), run.selective) == (100, failed, selective)
