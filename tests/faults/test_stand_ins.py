"""Filled days, codes for gaps and outliers are named, and their advice gives the clean fit."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from samples import garch, rates, read, said, yen
from scipy import stats
from statsmodels.tsa.arima.model import ARIMA

import garchinf as gi

MODELS = [gi.GARCH, gi.HeteroskedasticAR, gi.SemiparametricARCH]


def over_weekends():
    y = garch(2000, 4, (0.02, 0.08, 0.9))
    return y, gi.log_returns(np.exp(y.cumsum() / 100).asfreq("D").ffill())


def with_ties(share=0.18, value=0.0):
    y = garch(2000, 4, innovations=stats.t(5))
    return y.mask(np.random.default_rng(0).random(y.size) < share, 0.0) + value


@pytest.mark.parametrize("kind", MODELS)
def test_filled_weekends_are_named(kind):
    y, filled = over_weekends()
    with pytest.warns(gi.DataWarning, match="Saturday and Sunday, first at 2010-01-09.*filled"):
        kind(filled)
    with pytest.warns(gi.DataWarning, match="2 of every 7 rows"):
        kind(filled.to_numpy() - filled.mean())
    weekdays = filled[filled.index.day_of_week < 5]
    assert_allclose(kind(weekdays).fit().params, kind(y[1:]).fit().params, rtol=1e-6)


@pytest.mark.filterwarnings("ignore::garchinf.DataWarning")
@pytest.mark.parametrize("dist", ["ged", "t", "skewt"])
def test_a_shape_that_collapses_on_filled_days_warns(dist):
    with pytest.warns(gi.InferenceWarning, match="2[89]% of the series are tied at 0.*collapsed"):
        res = gi.GARCH(over_weekends()[1], dist=dist).fit()
    assert "collapsed" in said(res.summary())


@pytest.mark.parametrize("value", [0.0, 0.25])
def test_a_collapsed_shape_wins_no_selection(value):
    y = with_ties(value=value)
    with pytest.warns(gi.InferenceWarning, match=f"tied at {value:g}.*dist='normal'"):
        collapsed = gi.GARCH(y, dist="ged").fit()
    found = gi.select_order(y, max_arma=(0, 0), max_order=(1, 1), dists=["normal", "ged"])
    assert found.best.bic > collapsed.bic and "collapsed" in said(found)
    assert found.best.conditional_volatility.mean() == pytest.approx(y.std(), rel=0.15)
    assert gi.GARCH(y[y != value], dist="ged").fit().params["nu"] > 1


def test_studies_pass_the_collapse_on():
    y = with_ties(0.25)[:600]
    with pytest.warns(gi.InferenceWarning, match="doubtful.*collapsed"):
        gi.fit_many(y.to_frame(), dist="ged")
    with pytest.warns(gi.InferenceWarning, match="100 forecasts are doubtful.*collapsed"):
        gi.rolling_forecast(gi.GARCH(y, dist="ged"), 500, refit_every=100)


@pytest.mark.parametrize("kind", MODELS)
@pytest.mark.parametrize(
    ("code", "rows"),
    [
        (-99.99, slice(440)),
        (-99.99, slice(7, 8)),
        (-999, slice(500, 503)),
        (9999, slice(-2, None)),
        (3.5, slice(100, 130)),
    ],
)
def test_a_code_for_a_gap_is_named(kind, code, rows):
    y = garch(1100, 0, (11, 0.17, 0.73))
    coded = y.copy()
    coded.iloc[rows] = code
    first, text = y.index[rows][0].date(), coded.to_csv()
    with pytest.warns(gi.DataWarning, match=rf"{first}.*na_values=\[{code}\]") as caught:
        kind(read(text, index_col=0)["y"])
    assert len(caught) == 1
    clean = kind(read(text, index_col=0, na_values=[code])["y"], missing="drop").fit()
    assert_allclose(clean.params, kind(y.drop(y.index[rows])).fit().params, rtol=1e-6)


def test_a_code_in_a_regressor_or_in_new_rows_is_named():
    y, x = garch(), garch(seed=1).rename("x")
    x.iloc[10] = -99.99
    with pytest.warns(gi.DataWarning, match="'x' is -99.99 in 1 row"):
        gi.GARCH(y, x)
    with pytest.warns(UserWarning) as caught:
        gi.GARCH(y).fit().append([0.1, -99.99])
    assert "In the new rows, 'y' is -99.99" in str(caught[0].message)


def test_an_ordinary_99_is_no_code():
    y = (garch() * 35).round().clip(-99, 99)
    assert y.max() == 99 and gi.GARCH(y).fit().converged


def split():
    prices = rates("1999", "2025")["JPY"]
    return gi.log_returns(prices.where(prices.index < "2006-06-01", prices / 10))


@pytest.mark.parametrize(
    "method", ["qmle", "yule_walker", "ols", "lad", "lad_ratio", "lad_squares"]
)
def test_every_estimator_names_a_split(method):
    model = gi.GARCH(split()["2002":"2007"], order=(1, int(method != "ols")))
    with pytest.warns(gi.InferenceWarning, match=r"One residual.*-230\.\d at 2006-06-01"):
        res = model.fit(method)
    assert "trend" not in said(res.summary()) and "2006-06-01" in said(res.summary())
    with pytest.warns(gi.InferenceWarning, match="2006-06-01"):
        res.value_at_risk(quantile="model")


@pytest.mark.parametrize("kind", MODELS)
def test_a_bad_tick_leaves_two_outliers_and_both_are_named(kind):
    prices = rates()["JPY"]
    prices["2004-03-01"] *= 10
    y = gi.log_returns(prices)
    with pytest.warns(gi.InferenceWarning, match="2004-03-01|2004-03-02"):
        kind(y).fit()
    clean = kind(y.drop(pd.to_datetime(["2004-03-01", "2004-03-02"]))).fit()
    assert_allclose(clean.params, kind(yen()).fit().params, atol=0.01)


def test_a_risk_figure_that_hangs_on_the_francs_jump_warns(returns):
    y = returns.loc["2011-09-07":"2015", "CHF"]
    with pytest.warns(gi.InferenceWarning, match="-15.55 at 2015-01-15.*dummy in exog"):
        res = gi.GARCH(y, dist="t").fit()
    for call in (res.value_at_risk, res.prediction_intervals, res.fitted_value_at_risk):
        with pytest.warns(gi.InferenceWarning, match="2015-01-15.*quantile='model'"):
            call()
    with pytest.warns(gi.InferenceWarning, match="innovations='model'"):
        res.simulate(2, innovations="empirical")
    sums = {"steps": 10, "cumulative": True, "paths": 20_000}
    assert -8 < res.value_at_risk(**sums, quantile="model")["ES"].iloc[-1] < -1
    held = gi.GARCH(y, 1.0 * (y.index == "2015-01-15"), dist="t").fit()
    assert -20 < held.value_at_risk(**sums, exog=np.zeros(10))["ES"].iloc[-1] < -1


def test_a_split_in_new_rows_warns_once():
    y = split()["2002":"2007"]
    with pytest.warns(gi.InferenceWarning, match="2006-06-01"):
        later = gi.GARCH(y[:"2005"]).fit().append(y["2006":"2006"])
    assert "2006-06-01" in said(later.append(y["2007":]).summary())
    with pytest.warns(gi.InferenceWarning, match="doubtful, the first for 2006-06-02"):
        gi.rolling_forecast(gi.GARCH(y[:"2006-06"]), 1100, refit_every=100)


@pytest.mark.filterwarnings("ignore:::statsmodels")
@pytest.mark.parametrize("presample", ["sample", "backcast"])
def test_the_level_that_opens_arimas_residuals_is_named(presample):
    prices = rates()["JPY"]
    resid = pd.Series(ARIMA(prices.to_numpy(), order=(1, 1, 0)).fit().resid, prices.index)
    with pytest.warns(gi.InferenceWarning, match=r"2002-01-02.*first row.*iloc\[1:\]"):
        res = gi.GARCH(resid, presample=presample).fit()
    assert 'use presample="backcast"' not in said(res.summary())
    assert gi.GARCH(resid.iloc[1:]).fit().params["beta.L1"] == pytest.approx(0.92, abs=0.02)


@pytest.mark.parametrize("dist", ["normal", "t", "ged"])
def test_clean_returns_raise_no_alarm(dist, dem_gbp):
    for y in (dem_gbp, *(column for _, column in gi.log_returns(rates()).items())):
        for options in ({}, {"arma": (1, 1)}, {"family": "egarch"}):
            gi.GARCH(y, dist=dist, **options).fit().value_at_risk()  # a warning is an error


def test_heavy_tails_alone_seldom_raise_an_alarm(recwarn):
    for seed in range(300):
        gi.GARCH(garch(500, seed, innovations=stats.t(4))).fit()
    assert len(recwarn) <= 6
