"""The compiled logarithm, exponential and log-gamma function against the C library and scipy."""

import math

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from parts import machine_code
from scipy import special

from garchinf.engine import exp, lgamma, log
from garchinf.engine.calculus import derivative


def evaluate(function, x):
    return machine_code(lambda x: [function(x)])(x)[0]


def last_places(values, truth):
    """The truth comes from `math`, since some builds of numpy are off by several units."""
    return np.max(np.abs(values - truth) / np.spacing(np.abs(truth)))


def test_log_is_good_to_two_units_in_the_last_place():
    rng = np.random.default_rng(0)
    x = np.exp(rng.uniform(-1, 1, (4, 100_000)) * [[708], [10], [0.7], [1e-8]]).ravel()
    assert last_places(evaluate(log, x), np.vectorize(math.log)(x)) <= 2


def test_exp_is_good_to_two_units_in_the_last_place():
    rng = np.random.default_rng(0)
    x = (rng.uniform(-1, 1, (4, 100_000)) * [[708], [10], [0.7], [1e-8]]).ravel()
    assert last_places(evaluate(exp, x), np.vectorize(math.exp)(x)) <= 2


def test_log_is_nan_outside_the_normal_positive_numbers():
    assert np.isnan(evaluate(log, [0.0, -0.0, -1.0, 1e-310, np.inf, -np.inf, np.nan])).all()
    ends = [1.0, 3e-308, np.finfo(float).max]
    assert_allclose(evaluate(log, ends), np.log(ends), rtol=1e-15)


def test_exp_at_its_ends():
    x = [0.0, -709.0, -1e300, -np.inf, 710.0, 1e300, np.inf, np.nan]
    assert_array_equal(evaluate(exp, x), [1, 0, 0, 0, np.inf, np.inf, np.inf, np.nan])
    assert_allclose(evaluate(exp, [-708.0, 709.0]), np.exp([-708.0, 709.0]), rtol=1e-15)


def test_log_gamma_and_its_derivatives():
    x = np.geomspace(1e-3, 1e6, 2000)
    assert_allclose(evaluate(lgamma, x), special.gammaln(x), rtol=1e-14, atol=1e-14)
    first = evaluate(lambda x: derivative(lgamma(x), x), x)
    assert_allclose(first, special.digamma(x), rtol=1e-14, atol=1e-14)
    second = evaluate(lambda x: derivative(derivative(lgamma(x), x), x), x)
    assert_allclose(second, special.polygamma(1, x), rtol=1e-13)
