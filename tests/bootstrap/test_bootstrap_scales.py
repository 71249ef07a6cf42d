"""Each factor by which draws, pivots and bounds are scaled is needed, and is the right one."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import garchinf as gi
from garchinf.inference.null import null_world
from garchinf.inference.simulator import Simulator
from garchinf.resampling.sources import Resample

pytestmark = pytest.mark.filterwarnings("ignore::garchinf.InferenceWarning")


def series(n, law=None, seed=0, **options):
    return gi.GARCHProcess(0.05, 0.1, 0.85, innovations=law, **options).simulate(n, rng=seed)["y"]


@pytest.mark.parametrize(
    "options", [{"weights": stats.gamma(9)}, {"weights": "multinomial", "m": 2500}]
)
def test_weights_of_any_spread_give_the_sandwichs_errors(options):
    res = gi.GARCH(series(10_000)).fit()
    assert_allclose(res.bootstrap("weighted", reps=199, rng=0, **options).bse, res.bse, rtol=0.25)


def test_smoothing_adds_noise_of_the_default_bandwidth():
    # Innovations of plus and minus 1 stay two points unless noise is added.
    y = np.random.default_rng(0).permutation(np.repeat([-1.0, 1.0], 512))
    plan = gi.GARCH(y, order=(0, 0), trend="n").fit()._bootstrap_plan("smoothed", None, {})
    eta, width = plan.source(np.random.default_rng(1), (50_000, 1)), 1024**-0.2
    assert np.abs(eta).std() == pytest.approx(width / np.hypot(1, width), rel=0.02)


def test_calibrated_profiles_agree_with_plain_ones_where_the_factor_is_far_from_one():
    res = gi.GARCH(series(10_000, stats.laplace())).fit()
    plain, calibrated = (res.conf_int(0.1, "profile", **x) for x in ({}, {"reps": 199, "rng": 0}))
    assert_allclose(np.ptp(calibrated, axis=1), np.ptp(plain, axis=1), rtol=0.2)


def test_the_null_of_a_normal_likelihood_keeps_the_residuals_tails():
    estimate = gi.GARCH(series(5000, stats.laplace())).fit()._estimate
    eta = null_world(estimate).source(np.random.default_rng(0), (200_000, 1))
    assert stats.kurtosis(eta)[0] == pytest.approx(stats.kurtosis(estimate.std_resid), rel=0.15)


def test_replicates_have_forgotten_their_start():
    estimate = gi.GARCH(series(300), presample=50.0).filter([0, 0.05, 0.1, 0.85])._estimate
    eta = np.random.default_rng(0).normal(size=10_000)
    simulator = Simulator.of(estimate.problem, estimate.params, eta)
    first = simulator.batch(Resample(eta), np.random.default_rng(1), 4000).y[0]
    assert first.var() == pytest.approx(1.0, abs=0.15)  # omega / (1 - alpha - beta)


def test_the_pivots_of_a_shape_are_centred_on_what_the_replicates_estimate():
    res = gi.GARCH(series(3000, stats.t(5)), dist="t").fit()
    bounds = res.bootstrap("smoothed", bandwidth=0.7, reps=99, rng=0).conf_int(0.1, "studentized")
    assert bounds.loc["nu"].mean() == pytest.approx(res.params["nu"], abs=0.6 * res.bse["nu"])


def test_the_bounds_of_es_are_as_wide_as_its_sampling_error():
    # Without dynamics, ES is the mean of the lowest 5% of the sample.
    rng = np.random.default_rng(0)
    spread = np.sort(rng.normal(size=(2000, 2000)), axis=1)[:, :100].mean(axis=1).std()
    boot = gi.GARCH(rng.normal(size=2000), order=(0, 0)).fit().bootstrap(reps=399, rng=0)
    row = boot.value_at_risk(0.05, alpha=0.1).iloc[0]
    assert row["ES_upper"] - row["ES_lower"] == pytest.approx(2 * 1.645 * spread, rel=0.25)


def test_risk_bounds_surround_the_estimate_when_residuals_lack_unit_variance():
    y = 2 * np.random.default_rng(0).normal(size=2000)
    res = gi.GARCH(y, order=(0, 0)).fit_constrained({"omega": 1.0})
    row = res.bootstrap(reps=99, rng=0).value_at_risk(0.05).iloc[0]
    assert row["VaR_lower"] < row["VaR"] < row["VaR_upper"]


def test_variance_bands_divide_out_the_bias_of_smoothing():
    y = gi.GARCHProcess(0.6, 0.4).simulate(5000, rng=0)["y"]
    res = gi.SemiparametricARCH(y, lags=0).fit(bandwidth=2.0)
    bands = res.bootstrap(reps=99, rng=0, pilot_bandwidth=0.7).variance_bands([0.0]).iloc[0]
    # So wide a kernel lifts the estimate at the bottom of the parabola, where the truth is 0.6.
    assert bands["upper"] < bands["estimate"] and bands["lower"] < 0.67


def test_the_errors_of_lads_mean_are_those_of_least_squares():
    y = series(5000)
    assert gi.GARCH(y).fit("lad").bse["const"] == pytest.approx(y.sem(), rel=0.05)
