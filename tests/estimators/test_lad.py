"""The LAD estimators against plain losses, a general optimiser and linear programming."""

import numpy as np
import plain
import pytest
from scipy import optimize, signal, stats
from statsmodels.regression.quantile_regression import QuantReg
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import garchinf as gi
from garchinf.estimators import ESTIMATORS

METHODS = ["lad", "lad_ratio", "lad_squares"]
PROCESSES = {
    "regular": gi.GARCHProcess(0.05, 0.1, 0.85),
    "heavy": gi.GARCHProcess(0.3, 0.3, 0.4, innovations=stats.t(3)),
    "noise": gi.GARCHProcess(1.0),
}


def total(method, squares, h):
    if method == "lad":
        zero = squares == 0
        return np.abs(np.log(squares[~zero] / h[~zero])).sum() + np.log(h[zero]).sum()
    return np.abs(squares / h - 1 if method == "lad_ratio" else squares - h).sum()


def loss(theta, method, squares, p, floor):
    omega, alpha, beta = theta[0], theta[1 : 1 + p], theta[1 + p :]
    if omega < floor or theta.min() < 0 or beta.sum() > 1 - 0.999e-8:
        return np.inf
    start = squares.mean()
    news = np.convolve(np.r_[np.full(p, start), squares], np.r_[0.0, alpha])[p : p + squares.size]
    news[: beta.size] += start * np.cumsum(beta[::-1])[::-1]
    return total(method, squares, signal.lfilter([1.0], np.r_[1.0, -beta], omega + news))


def assert_lowest(function, theta, starts):
    reached = function(theta)
    assert np.isfinite(reached)
    for start in starts:
        with np.errstate(invalid="ignore"):
            rival = optimize.minimize(function, start, method="Nelder-Mead", tol=1e-7)
        assert rival.fun >= reached - 1e-6 * abs(reached), (theta, rival.x)


def check_minimum(y, order, method):
    res = gi.GARCH(y, order=order, trend="n").fit(method)
    assert res.converged
    theta, (p, q), rng = res.params.to_numpy(), order, np.random.default_rng(0)
    floor = 1e-8 * np.quantile(y[y != 0] ** 2, 0.099, method="lower")
    far = np.r_[0.2 * np.median(y**2), np.full(p, 0.1 / max(p, 1)), np.full(q, 0.6 / max(q, 1))]
    starts = theta, theta * rng.uniform(0.8, 1.0, theta.size) + 1e-3 * far, far
    assert_lowest(lambda x: loss(x, method, y**2, p, floor), theta, starts)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("order", [(0, 0), (1, 0), (3, 0), (1, 1), (2, 1), (1, 2), (2, 2)])
@pytest.mark.parametrize("process", PROCESSES)
def test_no_restart_lowers_the_loss(process, order, method):
    for seed, nobs in enumerate([150, 600] if sum(order) < 3 else [300]):
        check_minimum(PROCESSES[process].simulate(nobs, rng=seed)["y"].to_numpy(), order, method)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("order", [(1, 0), (1, 1)])
def test_no_restart_lowers_the_loss_of_awkward_series(g, returns, order, method):
    ticks = np.round(4 * g.to_numpy())  # zeros, and many equal terms
    spike = g.to_numpy().copy()
    spike[400] = 50 * g.std()
    for y in ticks, returns["JPY"].dropna().to_numpy()[-1500:]:
        check_minimum(y, order, method)
    with pytest.warns(gi.InferenceWarning, match="One residual makes up"):
        check_minimum(spike, order, method)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("presample", ["backcast", "zero", 2.0])
def test_the_loss_follows_the_presample_the_mean_and_the_burn_in(g, method, presample):
    y = g.to_numpy()[:200]
    res = gi.GARCH(y, arma=(1, 0), presample=presample, loglikelihood_burn=3).fit(method)
    mean = dict(res.params.iloc[:2])

    def function(theta):
        if theta[0] < 1e-9 or theta.min() < 0 or theta[2] > 1 - 0.999e-8:
            return np.inf
        params = mean | dict(zip(res.params.index[2:], theta, strict=True))
        resid, h = plain.filter_series(params, y, presample=presample)
        return total(method, resid[3:] ** 2, h[3:])

    theta = np.maximum(res.params.to_numpy()[2:], [1e-9, 0, 0])
    assert_lowest(function, theta, [theta])


def test_lad_on_squares_is_median_regression_for_arch():
    y = gi.GARCHProcess(1.0, (0.3, 0.2)).simulate(1500, rng=0)["y"].to_numpy()
    res = gi.GARCH(y, order=(2, 0), trend="n", loglikelihood_burn=2).fit("lad_squares")
    design = np.column_stack([np.ones(1498), y[1:-1] ** 2, y[:-2] ** 2])
    expected = QuantReg(y[2:] ** 2, design).fit(p_tol=1e-10, max_iter=5000).params
    np.testing.assert_allclose(res.params, expected, rtol=1e-4)


@pytest.mark.parametrize(
    ("method", "factor"), [("lad", 0.455), ("lad_ratio", 2.366), ("lad_squares", 0.455)]
)
def test_params_keep_the_losss_scale_and_all_else_is_converted(method, factor):
    data = gi.GARCHProcess(1.0, 0.3).simulate(100_000, rng=0)
    res = gi.GARCH(data["y"], order=(1, 0), trend="n").fit(method)
    np.testing.assert_allclose(res.params, [factor, 0.3 * factor], rtol=0.06)
    np.testing.assert_allclose(res.process.params[["omega", "alpha.L1"]], [1.0, 0.3], rtol=0.06)
    assert np.mean(res.std_resid**2) == pytest.approx(1.0)
    assert str(factor) in ESTIMATORS[method].note

    eta = ESTIMATORS[method].standardise(3.0 * data["innovation"].to_numpy() + 1.0)
    assert eta.mean() == pytest.approx(0.0, abs=1e-12)
    assert np.mean(eta**2) == pytest.approx(1 / factor, rel=0.03)


def test_errors_on_logs_equal_the_formula_with_the_true_density():
    y = gi.GARCHProcess(1.0, 0.4).simulate(50_000, rng=1)["y"].to_numpy()
    res = gi.GARCH(y, order=(1, 0), trend="n", loglikelihood_burn=1).fit("lad")
    design = np.column_stack([np.ones(y.size - 1), y[:-1] ** 2])
    slopes = design / (design @ res.params.to_numpy())[:, None]
    median = stats.chi2(1).median()
    expected = np.linalg.inv(slopes.T @ slopes) / (2 * median * stats.chi2(1).pdf(median)) ** 2
    np.testing.assert_allclose(res.cov_params(), expected, rtol=0.06)


def test_bootstrap_errors_repeat_and_agree_with_the_sandwich():
    y = gi.GARCHProcess(1.0, 0.2).simulate(10_000, rng=2)["y"].to_numpy()
    model = gi.GARCH(y, order=(1, 0), trend="n", loglikelihood_burn=1)
    res = model.fit("lad_squares")
    design = np.column_stack([np.ones(y.size - 1), y[:-1] ** 2])
    median = stats.chi2(1).median()
    density = median * stats.chi2(1).pdf(median) / (design @ res.params.to_numpy())
    bread = np.linalg.inv(2 * (design.T * density) @ design)
    expected = np.sqrt(np.diag(bread @ design.T @ design @ bread))
    np.testing.assert_allclose(res.bse, expected, rtol=0.25)
    assert res.bse.equals(model.fit("lad_squares").bse)


@pytest.mark.parametrize("method", METHODS)
def test_start_and_maxiter_have_their_effect(g, method):
    model = gi.GARCH(g)
    res = model.fit(method)
    start = [0.0, 5.0, 0.9, 0.0]
    with pytest.warns(ConvergenceWarning):
        stopped = model.fit(method, start_params=start, maxiter=0)
    assert not stopped.converged
    assert list(stopped.params) == [res.params["const"], *start[1:]]
    again = model.fit(method, start_params=res.params)
    np.testing.assert_allclose(again.params, res.params, rtol=1e-4)


def test_a_coefficient_on_its_bound_is_exactly_zero():
    process, rng = gi.GARCHProcess(1.0, 0.1), np.random.default_rng(0)
    alphas = []
    for _ in range(300):
        y = process.simulate(120, rng=rng)["y"]
        res = gi.GARCH(y, order=(1, 0), trend="n", loglikelihood_burn=1).fit("lad_ratio")
        alphas.append(res.params["alpha.L1"])
    assert min(alphas) == 0
    assert min(alpha for alpha in alphas if alpha) > 1e-8


def test_mostly_zeros_put_omega_on_its_bound(g):
    y = g.where(np.random.default_rng(0).random(g.size) > 0.7, 0.0)
    with pytest.warns(gi.DataWarning):
        model = gi.GARCH(y, trend="n")
    res = model.fit("lad")
    assert "omega" in res.at_boundary
    assert res.bse.isna().all()
    assert "bound" in str(res.summary())


def test_an_outlier_that_sets_the_scale_is_flagged(returns):
    with pytest.warns(gi.InferenceWarning, match="One residual"):
        res = gi.GARCH(returns["CHF"]["2013":"2016"]).fit("lad")
    assert any("One residual" in note for note in res.summary().notes)
