"""SemiparametricARCH against plain formulas and a known variance function."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import garchinf as gi

PROCESS = gi.GARCHProcess(0.607, 0.135, const=0.141, ar=0.433)
POINTS = np.array([-1.0, 0.0, 0.5, 1.2])


@pytest.fixture(scope="module")
def y():
    return PROCESS.simulate(1000, rng=0)["y"].set_axis(pd.bdate_range("2020-01-01", periods=1000))


@pytest.fixture(scope="module")
def res(y):
    return gi.SemiparametricARCH(y).fit()


def kernel(points, resid, bandwidth):
    u = (np.asarray(points)[:, None] - resid[:-1]) / bandwidth
    return 315 / 256 * np.where(np.abs(u) < 1, (1 - u**2) ** 4, 0.0)


def smoother(points, resid, bandwidth):
    weights = kernel(points, resid, bandwidth)
    return weights / weights.sum(axis=1, keepdims=True)


def test_the_mean_is_least_squares(y, res):
    theirs = sm.OLS(y[1:], sm.add_constant(y.shift(1)[1:])).fit(cov_type="HC0")
    assert res.model.param_names == ["const", "ar.L1"]
    np.testing.assert_allclose(res.params, theirs.params)
    np.testing.assert_allclose(res.cov_params(), theirs.cov_params())
    pd.testing.assert_series_equal(res.resid, theirs.resid, check_names=False)


@pytest.mark.parametrize("bandwidth", [None, 0.2, 5.0])
def test_function_errors_and_likelihood_equal_plain_formulas(y, bandwidth):
    res = gi.SemiparametricARCH(y).fit(bandwidth)
    e, b = res.resid.to_numpy(), res.bandwidth
    assert b == pytest.approx(bandwidth or 2 * e.std() * 999**-0.2)
    estimate = smoother(POINTS, e, b) @ e[1:] ** 2
    found = res.variance_function(POINTS)
    np.testing.assert_allclose(found, estimate, rtol=1e-12)
    assert found.index.tolist() == POINTS.tolist()

    hat = smoother(e[:-1], e, b)
    h = hat @ e[1:] ** 2
    variance = np.var(e[1:] ** 2 / h) * 0.907034 / kernel(POINTS, e, b).sum(axis=1)
    np.testing.assert_allclose(res.variance_se(POINTS), estimate * np.sqrt(variance), rtol=1e-6)

    terms = stats.norm.logpdf(e, scale=np.sqrt(np.r_[np.mean(e**2), h]))
    np.testing.assert_allclose(res.model.loglikeobs(res.params, bandwidth), terms)
    assert res.llf == pytest.approx(terms.sum())
    assert res.model.loglike(res.params, bandwidth) == pytest.approx(res.llf)
    assert res.aic == pytest.approx(-2 * res.llf + 2 * (2 + np.trace(hat)))


def test_a_point_without_a_neighbour_gives_nan(res):
    boot = res.bootstrap(reps=49, rng=0)
    for answer in (res.variance_function, res.variance_se, boot.variance_bands):
        assert answer([50.0, 0.0]).loc[[50.0]].isna().to_numpy().all()
        assert answer([50.0, 0.0]).loc[[0.0]].notna().to_numpy().all()
    assert boot.variance_draws(50).isna().to_numpy().all()


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_same_results_in_any_unit(y, res, unit):
    other = gi.SemiparametricARCH(y * unit).fit()
    np.testing.assert_allclose(other.params, res.params * [unit, 1])
    np.testing.assert_allclose(other.bse, res.bse * [unit, 1])
    assert other.bandwidth == pytest.approx(res.bandwidth * unit)
    assert other.llf == pytest.approx(res.llf - res.nobs * np.log(unit))
    np.testing.assert_allclose(other.variance_se(POINTS * unit), res.variance_se(POINTS) * unit**2)
    np.testing.assert_allclose(other.forecast(3), res.forecast(3) * [unit, unit**2, unit, unit])
    for method in ("residual", "wild"):
        ours, theirs = (fit.bootstrap(method, reps=49, rng=0) for fit in (other, res))
        expected = theirs.variance_bands(POINTS) * unit**2
        np.testing.assert_allclose(ours.variance_bands(POINTS * unit), expected)


@pytest.mark.parametrize("method", ["residual", "wild"])
@pytest.mark.parametrize("pilot", [None, 0.8])
def test_draws_have_the_moments_of_their_definition(res, method, pilot):
    boot = res.bootstrap(method, reps=4000, rng=0, pilot_bandwidth=pilot)
    e, b, g = res.resid.to_numpy(), res.bandwidth, boot.pilot_bandwidth
    assert g == pytest.approx(pilot or b * 999 ** (2 / 15))
    squares, weights = e[1:] ** 2, smoother(POINTS, e, b)
    h = smoother(e[:-1], e, g) @ squares
    excess = np.var(squares / (smoother(e[:-1], e, b) @ squares))
    level = smoother(POINTS, e, g) @ squares
    bias = weights @ h - level
    spread = np.sqrt(excess * weights**2 @ h**2)

    draws, bands = boot.variance_draws(POINTS), boot.variance_bands(POINTS, alpha=0.1)
    assert draws.shape == (4000, 4)
    assert list(bands) == ["estimate", "se", "lower", "upper"]
    np.testing.assert_allclose(bands["estimate"], weights @ squares)
    assert np.all(np.abs(draws.mean() - bands["estimate"] - bias) < 0.06 * spread)
    np.testing.assert_allclose(draws.std(), spread, rtol=0.05)
    np.testing.assert_allclose(bands["se"], draws.std() * bands["estimate"] / level)
    np.testing.assert_allclose(bands["upper"] - bands["lower"], 2 * 1.645 * spread, rtol=0.2)
    np.testing.assert_allclose(boot.bse, res.bse, rtol=0.1)
    np.testing.assert_allclose(boot.conf_int(method="studentized"), res.conf_int(), atol=0.01)
    assert boot.validity.ok


@pytest.mark.parametrize("method", ["residual", "wild"])
def test_replays_agree_whatever_the_points_and_workers(res, method):
    one, two = (res.bootstrap(method, reps=300, rng=5, n_jobs=n_jobs) for n_jobs in (1, 2))
    grid = np.r_[0.5, np.linspace(-1, 1, 400)]
    np.testing.assert_allclose(one.variance_draws(0.5), two.variance_draws(grid).iloc[:, :1])
    twin = pickle.loads(pickle.dumps(one._outcome.plan))
    np.testing.assert_array_equal(twin.pilot.variance, one._outcome.plan.pilot.variance)


@pytest.mark.filterwarnings("ignore::garchinf.InferenceWarning")
def test_bands_cover_and_regular_data_are_seldom_flagged():
    truth, hits, flagged = 0.607 + 0.135 * POINTS**2, [], 0
    for seed in range(100):
        fit = gi.SemiparametricARCH(PROCESS.simulate(1000, rng=seed)["y"]).fit()
        boot = fit.bootstrap(reps=99, rng=seed, n_jobs=1)
        bands = boot.variance_bands(POINTS, alpha=0.1)
        hits.append((bands["lower"] < truth) & (truth < bands["upper"]))
        flagged += not boot.validity.ok
    assert 0.84 < np.mean(hits) < 0.95
    assert flagged <= 10


def test_a_long_series_takes_little_memory_and_forecasts_like_the_truth():
    process = gi.GARCHProcess(0.6, 0.25, ar=0.5)
    y = process.simulate(100_000, rng=0)["y"]
    gi.SemiparametricARCH(y[:500]).fit().summary()
    tracemalloc.start()
    res = gi.SemiparametricARCH(y).fit()
    res.summary()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6
    np.testing.assert_allclose(res.variance_function(POINTS), 0.6 + 0.25 * POINTS**2, rtol=0.05)

    ours = res.forecast(4)
    params = [*res.params, 0.6, 0.25]
    theirs = gi.GARCH(y, order=(1, 0), arma=(1, 0)).filter(params).forecast(4)
    pd.testing.assert_frame_equal(ours, theirs, rtol=0.04)


def test_variance_forecasts_are_powers_of_the_smoother(res):
    e = res.resid.to_numpy()
    chain, ahead, expected = smoother(e, e, res.bandwidth), e**2, []
    for _ in range(200):
        ahead = chain @ ahead[1:]
        expected.append(ahead[-1])
    forecast = res.forecast(200)
    np.testing.assert_allclose(forecast["variance"], expected, rtol=1e-10)
    assert forecast.index[0] == pd.Timestamp("2023-11-01")
    np.testing.assert_allclose(res.predict(1000, 1199), forecast["mean"])


@pytest.mark.filterwarnings("ignore:.*of the sum of squares")
def test_a_last_shock_that_stands_alone_leaves_the_variance_open(y):
    res = gi.SemiparametricARCH(y.where(y.index < y.index[-1], 30.0)).fit()
    with pytest.warns(gi.InferenceWarning, match="larger bandwidth"):
        forecast = res.forecast(2)
    assert forecast.notna().all().tolist() == [True, False, False, False]


def test_lasting_clusters_and_heavy_tails_are_flagged():
    clustered = gi.GARCHProcess(0.05, 0.15, 0.8).simulate(3000, rng=0)["y"]
    res = gi.SemiparametricARCH(clustered).fit()
    assert "last shock alone" in " ".join(res.summary().notes)
    with pytest.warns(gi.InferenceWarning, match="last shock alone"):
        res.bootstrap(reps=49, rng=0)
    heavy = gi.SemiparametricARCH(np.random.default_rng(0).standard_t(2.5, 5000)).fit()
    with pytest.warns(gi.InferenceWarning, match="tail index"):
        heavy.bootstrap("wild", reps=49, rng=0)


def test_a_model_without_a_mean_and_a_formula(y, res):
    bare = gi.SemiparametricARCH(res.resid, lags=0, trend="n").fit()
    assert bare.params.empty
    assert "Variance Function" in str(bare)
    np.testing.assert_allclose(bare.variance_function(POINTS), res.variance_function(POINTS))
    bands = [fit.bootstrap(reps=49, rng=0).variance_bands(0) for fit in (bare, res)]
    pd.testing.assert_frame_equal(*bands)
    formula = gi.SemiparametricARCH.from_formula("y ~ ar(1)", y.to_frame()).fit()
    assert formula.llf == pytest.approx(res.llf)


def test_a_series_of_mostly_zeros_stays_finite():
    y = np.r_[np.random.default_rng(0).standard_normal(200), 9.0, np.zeros(400)]
    with pytest.warns(gi.DataWarning, match="zeros"):
        res = gi.SemiparametricARCH(y, lags=0, trend="n").fit()
    assert res.variance_function(9).item() == 0
    assert np.isfinite(res.llf)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda res: res.model.fit(0), "bandwidth must be"),
        (lambda res: res.model.fit("silverman"), "bandwidth must be"),
        (lambda res: res.variance_function([0, np.nan]), "finite"),
        (lambda res: res.variance_se(np.zeros((2, 2))), "one-dimensional"),
        (lambda res: res.bootstrap("weighted"), "'residual'.*'wild'"),
        (lambda res: res.bootstrap(design="recursive"), "'fixed'"),
        (lambda res: res.bootstrap(pilot_bandwidth=-1), "pilot_bandwidth must be"),
        (lambda res: res.bootstrap("wild", multipliers="matched"), "only multipliers='normal'"),
        (lambda res: res.bootstrap(reps=49, rng=0).variance_bands(0, alpha=2), "alpha"),
        (lambda res: res.forecast(exog=[1.0]), "no effect"),
    ],
)
def test_bad_arguments_are_refused(res, call, message):
    with pytest.raises(ValueError, match=message):
        call(res)


def test_bootstrap_intervals_in_the_summary(y, res):
    boot = res.bootstrap(reps=99, rng=0)
    summary = res.summary(0.1, pickle.loads(pickle.dumps(boot)))
    shown = np.array([row[-2:] for row in summary.tables[1].data[1:]], float)
    np.testing.assert_allclose(shown, boot.conf_int(0.1), 1e-3)
    assert "percentile intervals from 99 replicates" in summary.notes[-1]
    assert str(summary.tables[2]) == str(res.summary().tables[2])
    # Both have the estimates of res.
    for other in (res.model.fit(2 * res.bandwidth), gi.HeteroskedasticAR(y).fit()):
        with pytest.raises(ValueError, match="another fit"):
            other.summary(intervals=boot)
