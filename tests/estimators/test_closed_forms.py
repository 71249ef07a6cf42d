"""Yule-Walker and two-step OLS against the formulas of their papers."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize
from statsmodels.stats.sandwich_covariance import S_hac_simple
from statsmodels.tsa.stattools import acovf

import garchinf as gi
from garchinf.estimators.ols import refit_two_step


def series(nobs, seed, *args, **options):
    return gi.GARCHProcess(*args, **options).simulate(nobs, rng=seed)["y"].to_numpy()


def lagged(x, lags):
    """A constant and the lags of x, for the observations that have them all."""
    columns = [x[lags - lag : len(x) - lag] for lag in range(1, lags + 1)]
    return np.column_stack([np.ones(len(x) - lags), *columns])


def yule_walker(mu, g0, g1, g2):
    pi = g2 / g1
    c = pi + (g2 - g0) / (g1 - pi * g0)
    beta = c / 2 - np.sqrt(c**2 / 4 - 1) if c >= 2 else 0.0
    pi = min(max(pi, 0.0), 1 - 1e-8)
    beta = min(beta, pi)
    return np.array([mu * (1 - pi), pi - beta, beta])


@pytest.mark.filterwarnings("ignore:.*of the sum of squares")
def test_yule_walker_equals_the_formula_and_reports_each_clip():
    seen = set()
    for seed in range(60):
        y = series(600, seed, 0.1, 0.1, 0.4, const=0.2, ar=0.4)
        res = gi.GARCH(y, arma=(1, 0)).fit("yule_walker")
        mean = sm.OLS(y[1:], lagged(y, 1)).fit()
        squares = mean.resid**2
        omega, alpha, beta = yule_walker(squares.mean(), *acovf(squares, nlag=2))
        np.testing.assert_allclose(res.params, [*mean.params, omega, alpha, beta], 1e-7, 1e-13)
        clipped = alpha + beta > 1 - 2e-8
        bound = {"alpha.L1": clipped or alpha == 0, "beta.L1": clipped or beta == 0}
        assert res.at_boundary == [name for name in bound if bound[name]]
        assert list(res.bse.index[res.bse.isna()]) == (["beta.L1"] if alpha == 0 else [])
        seen.add((clipped, alpha == 0, beta == 0))
    assert seen >= {(False, False, False), (True, False, False), (False, True, True)}


def test_yule_walker_errors_equal_the_delta_method_on_the_long_run_covariance():
    y = series(400_000, 0, 0.1, 0.1, 0.4)
    res = gi.GARCH(y, trend="n").fit("yule_walker")
    u = y**2 - np.mean(y**2)
    terms = np.column_stack([y[2:] ** 2, u[2:] ** 2, u[2:] * u[1:-1], u[2:] * u[:-2]])
    moments = terms.mean(axis=0)
    slopes = optimize.approx_fprime(moments, lambda m: yule_walker(*m), 1e-7 * moments)
    long_run = S_hac_simple((terms - moments) @ slopes.T, nlags=100) / y.size**2
    np.testing.assert_allclose(res.cov_params(), long_run, rtol=0.08)
    np.testing.assert_allclose(res.bse * np.sqrt(y.size), [2.46, 1.55, 13.0], rtol=0.1)


@pytest.mark.parametrize("lags", [0, 1, 3])
def test_ols_and_its_covariance_equal_two_regressions(lags):
    x = np.random.default_rng(1).normal(size=3000)
    y = series(3000, 2, 1.0, (0.15, 0.1, 0.1), ar=(0.4, -0.2)) + 0.5 * x
    res = gi.GARCH(y, x, order=(lags, 0), arma=(2, 0)).fit("ols")
    z = np.insert(lagged(y, 2), 1, x[2:], axis=1)
    mean = sm.OLS(y[2:], z).fit()
    e = lagged(mean.resid**2, lags)
    variance = sm.OLS(mean.resid[lags:] ** 2, e).fit()
    np.testing.assert_allclose(res.params, [*mean.params, *variance.params], rtol=1e-10)
    assert res.at_boundary == []

    h = res.conditional_variance.to_numpy()
    np.testing.assert_allclose(h[lags:], variance.fittedvalues)
    zz, ee = np.linalg.inv(z.T @ z), np.linalg.inv(e.T @ e)
    expected = np.zeros((5 + lags, 5 + lags))
    expected[:4, :4] = zz @ (z.T * h) @ z @ zz
    expected[4:, 4:] = np.var(mean.resid**2 / h) * ee @ (e.T * h[lags:] ** 2) @ e @ ee
    np.testing.assert_allclose(res.cov_params(), expected, rtol=1e-8)


def test_ols_with_a_negative_coefficient_is_non_negative_least_squares():
    for seed in range(10):
        y = series(300, seed, 1.0, 0.3)
        res = gi.GARCH(y, order=(6, 0), trend="n").fit("ols")
        best = optimize.lsq_linear(lagged(y**2, 6), y[6:] ** 2, (0, np.inf), method="bvls").x
        np.testing.assert_allclose(res.params, best, atol=1e-10)
        assert res.at_boundary == list(res.params.index[best == 0]) != []


def test_ols_honours_enforce_stationarity():
    rng = np.random.default_rng(0)
    y = np.exp(np.linspace(0, 12, 200)) * rng.choice([-1, 1], 200) * rng.uniform(0.9, 1.1, 200)
    y /= y.std()
    assert gi.GARCH(y, order=(3, 0), trend="n").fit("ols").params.iloc[1:].sum() > 1.1
    res = gi.GARCH(y, order=(3, 0), trend="n", enforce_stationarity=True).fit("ols")
    best = optimize.minimize(
        lambda b: np.mean((y[3:] ** 2 - lagged(y**2, 3) @ b) ** 2),
        np.full(4, 0.2),
        bounds=[(0, None)] * 4,
        constraints={"type": "ineq", "fun": lambda b: 1 - b[1:].sum()},
        tol=1e-14,
    )
    np.testing.assert_allclose(res.params, best.x, atol=1e-5)
    assert res.params.iloc[1:].sum() < 1
    assert res.at_boundary == ["alpha.L1", "alpha.L2", "alpha.L3"]


def test_the_burn_in_is_left_out_of_both_steps():
    y = series(800, 3, 0.3, 0.25, 0.4, const=1.0)
    burnt = gi.GARCH(y, loglikelihood_burn=50).fit("yule_walker")
    np.testing.assert_allclose(burnt.params, gi.GARCH(y[50:]).fit("yule_walker").params)
    res = gi.GARCH(y, order=(1, 0), loglikelihood_burn=50).fit("ols")
    squares = (y[49:] - y[50:].mean()) ** 2
    expected = [y[50:].mean(), *sm.OLS(squares[1:], lagged(squares, 1)).fit().params]
    np.testing.assert_allclose(res.params, expected)


def test_the_two_step_wild_refit_takes_each_steps_own_responses():
    y, rng = series(1000, 4, 1.0, 0.3, ar=0.5), np.random.default_rng(0)
    res = gi.GARCH(y, order=(1, 0), arma=(1, 0)).fit("ols")
    resid, h = res.resid.to_numpy(), res.conditional_variance.to_numpy()
    shift = rng.normal(size=(999, 3))
    squares = h[:, None] * (1 + rng.normal(size=(999, 3)))
    params, ok = refit_two_step(res._estimate, shift, squares)
    mean = np.linalg.lstsq(lagged(y, 1), y[1:, None] + shift, rcond=None)[0]
    variance = np.linalg.lstsq(lagged(resid**2, 1), squares[1:], rcond=None)[0]
    assert ok.all()
    np.testing.assert_allclose(params, np.vstack([mean, variance]).T)
