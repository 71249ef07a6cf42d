"""A regressor can pull a variance to 0, where the likelihood is unbounded and no estimate lies."""

import numpy as np
import plain
import pytest
from scipy import optimize
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import garchinf as gi


def noise(seed):
    rng = np.random.default_rng(seed)
    y, v = rng.standard_normal(100), rng.random(100)
    return gi.GARCH(y, exog_variance=v), y, v


@pytest.mark.parametrize("seed", [28, 114])  # samples in which some starts lead to a pole
def test_a_fit_passes_over_poles_for_a_true_peak(seed):
    model, y, v = noise(seed)
    res = model.fit()
    assert res.converged
    assert res.conditional_variance.min() > 0.01

    def loss(theta):
        params = dict(zip(model.param_names, theta, strict=True))
        return -np.sum(plain.loglikeobs(params, y, exog_variance={"x1": v}))

    nearby = [(value - 1e-3, value + 1e-3) for value in res.params]
    nearby[1:4] = [(max(low, 0), high) for low, high in nearby[1:4]]
    best = optimize.minimize(loss, res.params, method="Nelder-Mead", bounds=nearby)
    assert -best.fun == pytest.approx(res.llf, abs=1e-6)


@pytest.mark.parametrize("trend", ["c", "n"])
def test_a_dummy_for_days_without_a_move_is_named_as_the_cause(g, trend):
    closed = np.arange(g.size) % 20 == 0
    model = gi.GARCH(g.where(~closed, 0.0), exog_variance=closed, order=(0, 0), trend=trend)
    with pytest.warns(ConvergenceWarning, match="regressors of the variance pull it to 0"):
        assert not model.fit().converged


def test_a_search_that_is_cut_short_is_not_taken_for_a_pole():
    with pytest.warns(ConvergenceWarning, match="Raise maxiter"):
        noise(0)[0].fit(maxiter=1)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.filterwarnings("ignore:.*of the sum of squares")
def test_fixed_values_one_rounding_past_the_edge_are_refused(seed):
    model = noise(seed)[0]
    held = {"const": 0.0, "omega": 0.3, "alpha.L1": 0.1, "beta.L1": 0.6}
    inside, outside = 0.0, -10.0
    for _ in range(70):
        middle = (inside + outside) / 2
        positive = np.isfinite(model.loglike(held | {"var.x1": middle}))
        inside, outside = (middle, outside) if positive else (inside, middle)
    assert np.isfinite(model.fit_constrained(held | {"var.x1": inside + 1e-9}).llf)
    with pytest.raises(ValueError, match="keep every variance positive"):
        model.fit_constrained(held | {"var.x1": outside})
