"""Multipliers, noise and weights have the laws that they claim; the checks of tails see them."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from garchinf.bootstrap import weights as chosen
from garchinf.inference import tails
from garchinf.resampling import sources

SHAPE = (2001, 101)


def test_normal_draws_are_the_quantiles_of_their_bits():
    words = np.random.default_rng(0).integers(2**32, size=20_000, dtype=np.uint32)
    words[:1002] = [*range(1000), 2**32 - 2, 2**32 - 1]
    bits = SimpleNamespace(random_raw=lambda size: words.view(np.uint64))
    draws = sources.normal(SimpleNamespace(bit_generator=bits), (words.size, 1))[:, 0]
    exact = np.where(words % 2, -1, 1) * stats.norm.isf((words | 1) / 2**33)
    assert_allclose(draws, exact, atol=1e-5)
    assert stats.kstest(sources.normal(np.random.default_rng(1), SHAPE).ravel(), "norm")[1] > 0.01


def test_matched_multipliers_have_four_moments():
    draws = chosen.multipliers("matched", 9.0)(np.random.default_rng(0), SHAPE)
    assert set(np.unique(draws)) == {-3.0, 0.0, 3.0}
    assert_allclose(
        [np.mean(draws**k) / 3 ** (k - 2) for k in (1, 2, 3, 4)], [0, 1, 0, 1], 0, 0.025
    )


@pytest.mark.parametrize(
    ("kind", "m", "spread"),
    [
        ("exponential", None, 1.0),
        ("normal", None, 1.0),
        ("multinomial", None, 1.0),
        ("multinomial", 500, 2.0),
        (stats.gamma(4, scale=7), None, 0.5),
        (stats.poisson(1), None, 1.0),
    ],
)
def test_weights_have_mean_one_and_their_spread(kind, m, spread):
    weights = chosen.weights(kind, m, SHAPE[0], 3, least_squares=True)
    draws = weights.source(np.random.default_rng(0), SHAPE)
    assert_allclose([draws.mean(), draws.std(), weights.spread], [1, spread, spread], rtol=0.01)
    if kind == "multinomial":
        assert_allclose(draws.mean(axis=0), 1.0)


@pytest.mark.parametrize(
    ("kind", "m", "message"),
    [
        ("uniform", None, "'exponential', 'multinomial', 'normal', or a frozen"),
        (stats.expon, None, "frozen"),
        (np.ones(100), None, "frozen"),
        ("normal", None, "can be negative"),
        (stats.norm(5), None, "can be negative"),
        (stats.pareto(1.5), None, "finite variance"),
        (stats.norm(), None, "positive mean"),
        ("exponential", 50, "m would have no effect"),
        ("multinomial", 2, "m must be at least 4"),
        ("multinomial", 0.5, "whole number"),
    ],
)
def test_bad_weights(kind, m, message):
    with pytest.raises(ValueError, match=message):
        chosen.weights(kind, m, 100, 3, least_squares=False)


def test_hill_finds_a_pareto_index():
    sample = stats.pareto(3).rvs(400_000, random_state=0)
    index = tails.hill(sample * np.resize([1, -1], sample.size))
    assert index.value == pytest.approx(3, rel=0.1)
    assert index.is_below(4) and not index.is_below(3)
    assert np.isnan(tails.hill(np.zeros(50)).value)
    assert tails.hill(np.ones(50)).value == np.inf


def test_moments_and_the_smooth_statistic():
    rng = np.random.default_rng(0)
    sample = rng.gamma(3, size=500)
    assert tails.kurtosis(sample) == pytest.approx(stats.kurtosis(sample, fisher=False))
    assert tails.skewness(sample) == pytest.approx(stats.skew(sample))
    null = [tails.smooth_statistic(rng.random(300)) for _ in range(500)]
    assert stats.kstest(null, stats.chi2(tails.SMOOTH_DEGREE).cdf).pvalue > 0.01
    assert stats.chi2(tails.SMOOTH_DEGREE).sf(tails.SMOOTH_LIMIT) == pytest.approx(0.05, abs=1e-4)
