"""A new family needs only its module and an entry in the table."""

import importlib
import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import stats
from statsmodels.tools.numdiff import approx_fprime

import garchinf as gi
from garchinf.engine.jit import inline
from garchinf.specification.variances import FAMILIES
from garchinf.specification.variances.base import NON_NEGATIVE, Family

GUIDE = (Path(__file__).parents[1] / "docs" / "extending.md").read_text("utf-8")
MODULE, USAGE = re.findall(r"```py(?:thon)?\n(.*?)```", GUIDE, re.S)


@inline
def _hyperbola(e, state, alpha, gamma, delta):
    size = np.sqrt(e * e + gamma * gamma) + 1e-300
    return alpha * size, alpha * e / size, 0.0, size, alpha * gamma / size, 0.0


#: Its news term has none of the forms for which moments and forecasts are exact.
ROUNDED = Family(
    name="rounded",
    title="Rounded GARCH",
    news=_hyperbola,
    coefficients={"alpha": NON_NEGATIVE, "gamma": NON_NEGATIVE},
    loadings=lambda alpha, gamma, delta: (alpha, alpha),
    start=lambda weight, tilt: (weight, 0.5),
    power=1,
    gamma_unit=1,
)
TRUTH = {"avgarch": [0.05, 0.1, 0.85], "rounded": [0.05, 0.3, 0.6, 0.6]}


@pytest.fixture(scope="module", autouse=True)
def _families(tmp_path_factory):
    folder = tmp_path_factory.mktemp("families")
    (folder / "guide_family.py").write_text(MODULE, "utf-8")
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        patch.setitem(FAMILIES, "avgarch", importlib.import_module("guide_family").AVGARCH)
        patch.setitem(FAMILIES, "rounded", ROUNDED)
        yield


@pytest.fixture(scope="module", params=TRUTH)
def res(request):
    omega, alpha, *gamma, beta = TRUTH[request.param]
    process = gi.GARCHProcess(omega, alpha, beta, gamma=gamma, family=request.param)
    return gi.GARCH(process.simulate(20_000, rng=0)["y"], family=request.param).fit()


def test_the_fit_recovers_the_parameters_in_any_unit(res):
    family = res.model._spec.family
    assert res.converged
    assert (np.abs(res.params - [0, *TRUTH[family]]) < 3.5 * res.bse).all()
    scaled = gi.GARCH(1e-4 * res.model.endog, family=family).fit()
    assert_allclose(1e8 * scaled.conditional_variance, res.conditional_variance, rtol=1e-5)


def test_scores_equal_finite_differences(res):
    theta = 0.9 * res.params.to_numpy()
    numeric = approx_fprime(theta, res.model.loglike, 1e-7, centered=True)
    assert_allclose(res.model.score(theta), numeric, rtol=1e-5, atol=1e-3)


def test_forecasts_and_simulations_tend_to_the_unconditional_variance(res):
    variance = res.process.unconditional_variance
    assert res.forecast(200)["variance"].iloc[-1] == approx(variance, rel=0.02)
    last = res.simulate(200, paths=5000, rng=0).variance.iloc[-1]
    assert abs(last.mean() - variance) < 4 * stats.sem(last)


def test_the_bootstrap_agrees_with_the_asymptotic_errors(res):
    boot = res.bootstrap(design="one_step", reps=400, rng=0, n_jobs=1)
    assert_allclose(boot.bse, res.bse, rtol=0.25)


def test_the_example_is_tgarch_without_asymmetry():
    new = gi.GARCHProcess(0.05, 0.1, 0.85, family="avgarch")
    old = gi.GARCHProcess(0.05, 0.1, 0.85, alpha_neg=0.1, family="tgarch")
    assert_allclose(new.simulate(100, rng=0), old.simulate(100, rng=0))
    assert (new.kurtosis, new.tail_index) == approx((old.kurtosis, old.tail_index))


def test_the_usage_in_the_guide_runs():
    names = {}
    exec(USAGE, names)
    assert names["res"].converged
