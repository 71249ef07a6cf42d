"""Each density, compiled and frozen, against quadrature, scipy and arch."""

import math
from functools import cache

import numpy as np
import pytest
from arch import univariate
from numpy.testing import assert_allclose
from parts import density, machine_code
from pytest import approx
from scipy import integrate, stats

from garchinf.engine.calculus import derivative, substitute
from garchinf.engine.graph import leaf
from garchinf.specification.densities import DENSITIES

CASES = [
    ("normal", ()),
    ("t", (2.5,)),
    ("t", (7.0,)),
    ("t", (500.0,)),
    ("skewt", (3.5, 0.6)),
    ("skewt", (8.0, -0.3)),
    ("skewt", (200.0, -0.95)),
    ("ged", (0.6,)),
    ("ged", (1.3,)),
    ("ged", (20.0,)),
]
ARCH = {
    "normal": univariate.Normal,
    "t": univariate.StudentsT,
    "skewt": univariate.SkewStudent,
    "ged": univariate.GeneralizedError,
}
POINTS = np.array([-2.1, -1.0, -0.3, -1e-3, 0.2, 0.9, 1.7])
every_case = pytest.mark.parametrize(("name", "shape"), CASES)


LOG_DENSITY, SLOPE, BY_SHAPE = range(3)


@cache
def kernel(name):
    def derivatives(*given):
        variables = [leaf(i) for i in range(len(given))]
        value = density(name, *variables[1:]).log_density(variables[0])
        found = [value, *(derivative(value, each) for each in variables)]
        return [substitute(each, dict(zip(variables, given, strict=True))) for each in found]

    return machine_code(derivatives, 1 + len(DENSITIES[name].params))


def compiled(name, shape, z):
    return kernel(name)(z, *shape)


def halves(name, shape, power):
    """Integrate |z|**power against the compiled density over gains, then over losses."""

    def integrand(log_size, side):
        log_density = compiled(name, shape, side * math.exp(log_size))[LOG_DENSITY, 0]
        return math.exp((power + 1) * log_size + log_density)

    cuts = [-10, -3, -1, 0, 1, 3, 10]
    return [
        integrate.quad(integrand, -40, 150, (side,), points=cuts, limit=400, epsrel=1e-10)[0]
        for side in (1, -1)
    ]


def test_every_distribution_has_a_case():
    assert {name for name, _ in CASES} == set(DENSITIES)


@every_case
def test_mass_1_mean_0_variance_1(name, shape):
    assert sum(halves(name, shape, 0)) == approx(1, abs=1e-7)
    assert np.subtract(*halves(name, shape, 1)) == approx(0, abs=1e-7)
    assert sum(halves(name, shape, 2)) == approx(1, abs=1e-7)
    frozen = density(name, *shape).frozen()
    assert (frozen.mean(), frozen.var()) == approx((0, 1))


@every_case
def test_compiled_and_frozen_densities_equal_those_of_arch(name, shape):
    theirs = ARCH[name]().loglikelihood(np.array(shape), POINTS, np.ones(POINTS.size), True)
    assert_allclose(compiled(name, shape, POINTS)[LOG_DENSITY], theirs, rtol=1e-10)
    assert_allclose(density(name, *shape).frozen().logpdf(POINTS), theirs, rtol=1e-10)


@pytest.mark.parametrize(
    ("name", "shape", "law"),
    [
        ("normal", (), stats.norm()),
        ("ged", (2.0,), stats.norm()),
        ("ged", (1.0,), stats.laplace(scale=0.5**0.5)),
        ("t", (5.0,), stats.t(5, scale=0.6**0.5)),
        ("skewt", (5.0, 0.0), stats.t(5, scale=0.6**0.5)),
    ],
)
def test_special_cases_equal_scipy(name, shape, law):
    z = np.array([-30.0, 0.0, *POINTS])
    terms = compiled(name, shape, z)
    assert_allclose(terms[LOG_DENSITY], law.logpdf(z), rtol=1e-12)
    assert np.isfinite(terms[: BY_SHAPE + len(shape)]).all()


@every_case
def test_scores_equal_finite_differences(name, shape):
    def log_density(z, values):
        return density(name, *values).frozen().logpdf(z)

    terms, shape = compiled(name, shape, POINTS), np.array(shape)
    slope = (log_density(POINTS + 1e-7, shape) - log_density(POINTS - 1e-7, shape)) / 2e-7
    assert_allclose(terms[SLOPE], slope, rtol=1e-6, atol=1e-7)
    for i, step in enumerate(np.diag(1e-5 * np.abs(shape))):
        change = log_density(POINTS, shape + step) - log_density(POINTS, shape - step)
        assert_allclose(terms[BY_SHAPE + i], change / (2 * step[i]), rtol=1e-5, atol=1e-9)


@every_case
def test_quantiles(name, shape):
    frozen, levels = (
        density(name, *shape).frozen(),
        np.array([1e-6, 0.01, 0.3, 0.5, 0.9, 0.999]),
    )
    quantiles = frozen.ppf(levels)
    assert_allclose(frozen.cdf(quantiles), levels, rtol=1e-7)
    assert_allclose(frozen.sf(frozen.isf(levels)), levels, rtol=1e-7)
    assert frozen.cdf(0.0) == approx(halves(name, shape, 0)[1])
    if name != "ged" or shape[0] > 1.01:  # arch refuses a smaller nu
        assert_allclose(quantiles, ARCH[name]().ppf(levels, np.array(shape)), rtol=1e-7, atol=1e-12)


@every_case
def test_draws_follow_the_law(name, shape):
    frozen = density(name, *shape).frozen()
    draws = frozen.rvs(size=(100, 200), random_state=np.random.default_rng(0))
    assert stats.kstest(draws.ravel(), frozen.cdf).pvalue > 0.001


@every_case
@pytest.mark.parametrize("power", [0.4, 1.0, 2.0])
def test_half_moments(name, shape, power):
    assert_allclose(
        density(name, *shape).half_moments(power), halves(name, shape, power), rtol=1e-6
    )


@pytest.mark.parametrize("shape", [(2.01, 0.0), (2.01, 0.5), (2.05, -0.999), (500.0, 0.999)])
def test_skewed_half_moments_at_the_bounds_of_the_shape(shape):
    half_moments = density("skewt", *shape).half_moments
    assert sum(half_moments(2.0)) == approx(1)
    assert np.subtract(*half_moments(1.0)) == approx(0, abs=1e-7)


def test_half_moments_take_arrays_and_can_be_infinite():
    for name, rest in (("t", ()), ("skewt", (0.2,))):
        gains, losses = density(name, np.array([2.5, 3.0, 6.0]), *rest).half_moments(3.0)
        assert np.isinf(gains).tolist() == np.isinf(losses).tolist() == [True, True, False]


def test_skewness_and_kurtosis_of_the_skewed_t():
    shape = (8.0, -0.3)
    skewness, excess = density("skewt", *shape).frozen().stats(moments="sk")
    assert skewness == approx(np.subtract(*halves("skewt", shape, 3)))
    assert excess + 3 == approx(sum(halves("skewt", shape, 4)))
