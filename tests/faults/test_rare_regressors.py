"""A regressor that few rows carry gets an error that holds its level."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from samples import garch, said, yen
from scipy import stats

import garchinf as gi

DAY = "2005-03-15"


def event(y, days=DAY):
    return pd.Series(1.0 * y.index.isin(np.ravel(pd.to_datetime(days))), y.index, name="event")


@pytest.mark.parametrize(
    "options",
    [{}, {"dist": "t"}, {"dist": "ged"}, {"family": "egarch"}, {"arma": (0, 1)}, {"trend": "n"}],
    ids=str,
)
@pytest.mark.parametrize("cov_type", [None, "hac"])
def test_the_error_of_one_day_is_its_volatility(options, cov_type):
    y = yen()
    res = gi.GARCH(y, event(y), **options).fit(cov_type=cov_type)
    assert res.bse["event"] == pytest.approx(res.conditional_volatility[DAY], rel=0.05)
    assert res.pvalues["event"] > 0.3
    assert "Few rows carry event" in said(res.summary())
    without = gi.GARCH(y, **options).fit(cov_type=cov_type)
    assert res.bse["alpha.L1"] == pytest.approx(without.bse["alpha.L1"], rel=0.05)


@pytest.mark.parametrize("dist", ["normal", "t"])
def test_the_other_tests_and_intervals_agree_with_that_error(dist):
    y = yen()
    res = gi.GARCH(y, event(y), dist=dist).fit()
    for test in (res.lr_test, res.lm_test):
        assert test({"event": 0}).pvalue == pytest.approx(res.pvalues["event"], abs=0.15)
    assert np.ptp(res.conf_int(method="profile").loc["event"]) > 3 * res.bse["event"]
    boot = res.bootstrap(reps=199, rng=0)
    assert np.ptp(boot.conf_int(method="studentized").loc["event"]) > 3 * res.bse["event"]


@pytest.mark.parametrize(
    "formula",
    ["JPY ~ I(1 - event)", "JPY ~ center(event)", "JPY ~ C(kind)", "JPY ~ event:USD"],
)
def test_the_rare_rows_are_found_however_they_are_coded(formula, returns):
    data = returns.loc["2002":"2007"].assign(event=lambda x: event(x["JPY"]))
    data["kind"] = np.where(data["event"] == 1, "a", np.resize(["b", "c"], len(data)))
    res = gi.GARCH.from_formula(formula, data).fit()
    unit = abs(data.loc[DAY, "USD"]) if "USD" in formula else 1.0
    assert res.bse.iloc[1] * unit == pytest.approx(res.conditional_volatility[DAY], rel=0.05)


def test_ordinary_regressors_keep_the_plain_sandwich(returns):
    data = returns.loc["2002":"2007"].assign(monday=lambda x: 1.0 * (x.index.day_of_week == 0))
    res = gi.GARCH.from_formula("JPY ~ USD + monday", data).fit()
    scores, bread = res.model.score_obs(res.params), np.linalg.inv(res.model.hessian(res.params))
    assert_allclose(res.cov_params(), bread @ scores.T @ scores @ bread, rtol=1e-8, atol=1e-14)
    assert "Few rows" not in said(res.summary())


@pytest.mark.parametrize("days", [1, 2, 5])
def test_a_placebo_is_rejected_as_often_as_the_level_says(days):
    rejected = 0
    for seed in range(300):
        y = garch(400, seed).to_numpy()
        dummy = 1.0 * (np.abs(np.arange(400) - 200 - days / 2 + 0.25) <= days / 2)
        rejected += gi.GARCH(y, dummy).fit().pvalues["x1"] < 0.05
    assert stats.binomtest(int(rejected), 300, 0.05).pvalue > 0.005


@pytest.mark.parametrize("kind", [gi.HeteroskedasticAR, gi.SemiparametricARCH])
def test_the_other_models_borrow_the_variance_of_the_neighbours(kind):
    y = yen()
    res = kind(y, event(y), lags=0).fit()
    assert res.bse["event"] == pytest.approx(y["2005-01":"2005-05"].std(), rel=0.1)
    robust = sm.OLS(y, sm.add_constant(event(y))).fit(cov_type="HC0")
    assert res.bse["const"] == pytest.approx(robust.bse["const"], rel=1e-6)
    assert "Few rows carry event" in said(res.summary())


@pytest.mark.parametrize(
    ("kind", "method"),
    [(gi.GARCH, "weighted"), (gi.HeteroskedasticAR, "weighted"), (gi.HeteroskedasticAR, "wild")],
)
def test_a_bootstrap_that_reuses_the_absorbed_residual_is_flagged(kind, method):
    y = pd.Series(np.random.default_rng(0).normal(size=500)) if kind is not gi.GARCH else garch()
    res = kind(y, 1.0 * (np.arange(y.size) == 300)).fit()
    with pytest.warns(gi.InferenceWarning, match="Few rows.*method='residual'"):
        res.bootstrap(method, reps=39, rng=0)
    boot = res.bootstrap("residual", reps=299, rng=0)
    assert boot.bse["x1"] == pytest.approx(res.bse["x1"], rel=0.25)


def test_a_rare_regressor_of_the_variance_has_a_note():
    y = garch()
    res = gi.GARCH(y, exog_variance=event(y, y.index[500:505]), family="egarch").fit()
    assert "Few rows carry var.event" in said(res.summary())
    assert res.lr_test({"var.event": 0}, reps=39, rng=0).pvalue > 0.05


@pytest.mark.parametrize(
    ("kind", "options"), [(gi.GARCH, {}), (gi.GARCH, {"dist": "t"}), (gi.HeteroskedasticAR, {})]
)
def test_event_days_that_are_more_volatile_than_the_model_expects_keep_the_level(kind, options):
    dummy, rejected = 1.0 * (np.arange(600) % 24 == 20), 0
    for seed in range(150):
        y = garch(600, seed).to_numpy() * (1 + 2 * dummy)
        rejected += kind(y, dummy, **options).fit().pvalues["x1"] < 0.05
    assert rejected < 0.14 * 150  # with the expected variance alone, about half


def test_hac_still_sees_correlated_errors_inside_a_short_window():
    dummy, ratios = 1.0 * (np.arange(1000) // 30 == 15), []
    for seed in range(20):
        model = gi.GARCH(garch(1000, seed, ar=0.6).to_numpy(), dummy)
        ratios.append(model.fit(cov_type="hac").bse["x1"] / model.fit().bse["x1"])
    assert np.mean(ratios) > 1.15
