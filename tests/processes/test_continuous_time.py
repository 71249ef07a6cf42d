"""The GARCH diffusion and COGARCH."""

import math
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import optimize, stats

import garchinf as gi
from garchinf import COGARCH, GARCHDiffusion, GARCHProcess

DIFFUSION = GARCHDiffusion(omega=2.0, theta=1.0, alpha=0.8)


def near(series, value):
    """Whether the mean of a long series is within 4 errors of a value, and sharp to 5%."""
    means = np.asarray(series)[-(len(series) // 100) * 100 :].reshape(100, -1).mean(axis=1)
    return abs(means.mean() - value) < 4 * stats.sem(means) < 0.05 * abs(value)


def test_stationary_laws():
    variance, returns = DIFFUSION.stationary_variance(), DIFFUSION.return_distribution(0.01)
    assert variance.mean() == approx(2.0)
    assert variance.moment(2) == approx(2 * 2.0 * 2.0 / (2 - 0.64))  # from Ito's formula
    mixed = variance.expect(lambda v: stats.norm.cdf(-0.3 / np.sqrt(0.01 * v)))
    assert returns.cdf(-0.3) == approx(mixed)


@pytest.mark.parametrize(
    ("process", "dt"), [(DIFFUSION, 6.0), (DIFFUSION, 40.0), (GARCHDiffusion(1, -0.1, 1.0), 40.0)]
)
def test_simulated_variance_has_its_inverse_gamma_law(process, dt):
    variance = process.simulate(5000 * dt, dt, rng=0)["variance"]
    assert variance.min() > 0
    assert stats.kstest(variance, process.stationary_variance().cdf).pvalue > 0.001


def test_a_path_starts_from_the_stationary_law():
    rng = np.random.default_rng(1)
    starts = [DIFFUSION.simulate(0.1, 0.1, rng=rng)["variance"].iloc[0] for _ in range(300)]
    assert stats.kstest(starts, DIFFUSION.stationary_variance().cdf).pvalue > 0.001


def test_simulated_returns_and_mean_reversion():
    path = DIFFUSION.simulate(30_000, 0.02, rng=2)
    returns = np.diff(path["level"])[::200]
    assert stats.kstest(returns, DIFFUSION.return_distribution(0.02).cdf).pvalue > 0.001
    assert path["variance"].autocorr(50) == approx(math.exp(-1), abs=0.03)
    assert near(np.diff(DIFFUSION.simulate(150_000, 3, rng=3)["level"]) ** 2, 2.0 * 3)


def test_garch_with_shrinking_steps_approaches_the_diffusion():
    distances = []
    for dt in (0.25, 0.04, 0.0025):
        alpha = 0.8 * math.sqrt(dt / 2)
        process = GARCHProcess(2.0 * dt**2, alpha, 1 - dt - alpha)
        limit = process.diffusion_limit(dt)
        assert (limit.omega, limit.theta, limit.alpha) == approx((2.0, 1.0, 0.8))
        variance = process.simulate(int(8000 / dt), rng=4)["variance"][:: int(0.25 / dt)] / dt
        distances.append(stats.kstest(variance, limit.stationary_variance().cdf).statistic)
    assert all(later < 0.7 * earlier for earlier, later in pairwise(distances))
    assert distances[-1] < 0.025
    assert process.tail_index == approx(DIFFUSION.return_distribution(1).args[0], rel=0.08)


def test_diffusion_limit_uses_the_kurtosis_of_the_innovations():
    limit = GARCHProcess(1, 0.1, 0.9, family="igarch", innovations=stats.t(6)).diffusion_limit()
    assert (limit.theta, limit.alpha) == approx((0, 0.1 * math.sqrt(5)))


def test_a_diffusion_without_a_stationary_law_needs_a_start():
    process = GARCHDiffusion(1, -1, 0.5)
    for call in (process.stationary_variance, lambda: process.simulate(1, 0.1)):
        with pytest.raises(ValueError, match="no stationary law"):
            call()
    assert process.simulate(1, 0.1, variance=3, rng=0)["variance"].iloc[0] == 3
    with pytest.warns(gi.InferenceWarning, match="range of a float"):
        process.simulate(1000, 1, variance=3, rng=0)


@pytest.mark.parametrize("process", [DIFFUSION, COGARCH(0.1, 0.05, 0.9)])
def test_layout_of_a_path(process):
    path = process.simulate(0.3, 0.1, rng=0)
    assert path.columns.tolist() == ["level", "variance"] and path.index.name == "time"
    assert_allclose(path.index, [0, 0.1, 0.2, 0.3])
    assert path["level"].iloc[0] == 0 and path.equals(process.simulate(0.3, 0.1, rng=0))
    assert "Mean variance" in repr(process) and "<table" in process._repr_html_()


@pytest.mark.parametrize(
    ("options", "square", "dt"),
    [
        ({}, 1.0, 1.0),
        ({"jump_rate": 4.0, "jumps": stats.uniform(-1, 2), "brownian": 0.7}, 1 / 3, 2.5),
        ({"jump_rate": 0.2, "jumps": stats.randint(-2, 3), "brownian": 2.0}, 2.0, 5.0),
    ],
)
def test_cogarch_has_its_mean_variance(options, square, dt):
    process = COGARCH(0.3, 0.06, 0.8, **options)
    rate = process.jump_rate * square
    mean = 0.3 / (-math.log(0.8) - rate * 0.06 / 0.8)
    assert process.mean_variance == approx(mean) and process.is_stationary
    path = process.simulate(200_000 * dt, dt, rng=5)
    assert near(path["variance"], mean)
    assert near(np.diff(path["level"]) ** 2, dt * mean * (rate + process.brownian**2))


def test_cogarch_is_stationary_from_time_0():
    process, rng = COGARCH(0.3, 0.1, 0.8), np.random.default_rng(6)
    starts = [process.simulate(1, 1, rng=rng)["variance"].iloc[0] for _ in range(500)]
    later = process.simulate(200_000, 100, rng=rng)["variance"]
    assert stats.ks_2samp(starts, later).pvalue > 0.001


def test_cogarch_is_exact_between_and_at_jumps():
    process, dt = COGARCH(0.3, 0.06, 0.8), 1e-5
    path = process.simulate(8, dt, rng=7)
    moves, before, after = (
        np.diff(path["level"]),
        *(path["variance"].to_numpy()[s] for s in (np.s_[:-1], np.s_[1:])),
    )
    floor, calm = -0.3 / math.log(0.8), moves == 0
    assert 2 < (~calm).sum() < 20
    assert_allclose(after[calm], floor + (before[calm] - floor) * 0.8**dt, rtol=1e-12)
    assert_allclose(after[~calm], before[~calm] + 0.06 / 0.8 * moves[~calm] ** 2, rtol=1e-5)


def test_cogarch_stationarity_boundary():
    def exponent(alpha):
        return 2 * stats.norm.expect(lambda j: np.log1p(alpha / 0.8 * j**2)) + math.log(0.8)

    edge = optimize.brentq(exponent, 0.01, 1, xtol=1e-5)
    inside, outside = (COGARCH(1, edge * c, 0.8, jump_rate=2) for c in (0.999, 1.001))
    assert inside.is_stationary and not outside.is_stationary
    assert inside.mean_variance == math.inf
    assert COGARCH(1, 1e-4, 0.8, jumps=stats.cauchy()).is_stationary
    with pytest.warns(gi.InferenceWarning, match="range of a float"):
        COGARCH(1, 5, 0.8).simulate(2000, 1, rng=0)


def test_cogarch_without_jumps_rests_at_its_floor():
    process = COGARCH(0.3, 0.06, 0.8, jump_rate=0, brownian=1)
    assert_allclose(process.simulate(5, 1, rng=0)["variance"], process.mean_variance)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: GARCHDiffusion(0, 1, 1), "omega must be"),
        (lambda: GARCHDiffusion(1, 1, 0), "alpha must be"),
        (lambda: DIFFUSION.simulate(1, 2), "must not exceed the horizon"),
        (lambda: DIFFUSION.simulate(1, 1e-12), "above the limit"),
        (lambda: DIFFUSION.simulate(1e12, 1e11), "inner steps"),
        (lambda: COGARCH(1, 0.1, 1), "beta must be"),
        (lambda: COGARCH(1, -0.1, 0.5), "alpha must be at least 0"),
        (lambda: COGARCH(1, 0.1, 0.5, jumps=[1, 2]), "frozen scipy distribution"),
        (lambda: COGARCH(1, 0.1, 0.5, jump_rate=1e12).simulate(1, 1), "above the limit"),
        (lambda: GARCHProcess(1, [0.1, 0.1], 0.5).diffusion_limit(), r"GARCH\(2, 1\)"),
        (lambda: GARCHProcess(1).diffusion_limit(), "a variance that moves"),
        (lambda: GARCHProcess(1, 0.1, innovations=stats.t(4)).diffusion_limit(), "fourth moment"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
