"""The map from our parameters to those of arch, as docs/models.md gives it."""

import pytest
from arch import arch_model
from numpy.testing import assert_allclose
from pytest import approx

import garchinf as gi

# Our variance parameters at order (2, 1), then arch's options and parameters.
FAMILIES = {
    "garch": ([0.05, 0.06, 0.03, 0.8], {"o": 0}, None),
    "gjr": ([0.05, 0.06, 0.03, 0.04, 0.02, 0.8], {}, None),
    "tgarch": (
        [0.05, 0.06, 0.03, 0.1, 0.05, 0.8],
        {"power": 1.0},
        [0.05, 0.06, 0.03, 0.04, 0.02, 0.8],
    ),
    "aparch": ([0.05, 0.06, 0.03, 0.4, -0.2, 0.8, 1.4], {"vol": "APARCH"}, None),
    "egarch": ([0.01, 0.15, 0.03, -0.1, 0.02, 0.8], {"vol": "EGARCH"}, None),
}
SHAPES = {"garch": ("normal", []), "gjr": ("t", [6.0]), "tgarch": ("skewt", [6.0, -0.3])}


@pytest.mark.parametrize("family", FAMILIES)
def test_mapped_parameters_give_the_same_likelihood_once_the_start_is_forgotten(g, family):
    ours, options, theirs = FAMILIES[family]
    dist, shape = SHAPES.get(family, ("ged", [1.4]))
    model = gi.GARCH(g, arma=(1, 0), order=(2, 1), family=family, dist=dist)
    other = arch_model(g, mean="AR", lags=1, **{"p": 2, "o": 2, "q": 1, **options}, dist=dist)
    fixed = other.fix([0.1, 0.2, *(theirs or ours), *shape])
    resid, variance = fixed.resid.to_numpy(), fixed.conditional_volatility.to_numpy() ** 2
    terms = other.distribution.loglikelihood(shape, resid[-500:], variance[-500:], True)
    assert_allclose(model.loglikeobs([0.1, 0.2, *ours, *shape])[-500:], terms, rtol=1e-10)


@pytest.mark.parametrize("lags", [0, 1])
def test_the_settings_that_reproduce_arch(g, lags):
    res = gi.GARCH(g, arma=(lags, 0), presample="backcast", enforce_stationarity=True).fit()
    other = arch_model(g, mean="AR", lags=lags).fit(disp="off", tol=1e-12)
    assert res.llf == approx(other.loglikelihood, abs=1e-6)
    assert_allclose(res.params, other.params, atol=1e-5)
    assert_allclose(res.bse, other.std_err, rtol=5e-3)
