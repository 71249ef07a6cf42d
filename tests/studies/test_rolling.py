"""Rolling refits and their forecasts."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import garchinf as gi


def forecast_of(res, quantile="empirical", **future):
    moments = res.forecast(**future).iloc[0][["mean", "variance"]]
    return [*moments, *res.value_at_risk(0.05, quantile=quantile, **future).iloc[0]]


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ({}, {}),
        ({}, {"expanding": True}),
        ({"arma": (2, 0), "presample": "backcast"}, {}),
        ({"arma": (0, 1), "loglikelihood_burn": 10, "presample": "unconditional"}, {}),
        ({"family": "gjr", "dist": "skewt"}, {"quantile": "model"}),
        ({"family": "igarch", "trend": "n"}, {"quantile": "model"}),
        *(({"family": name}, {}) for name in ("tgarch", "egarch", "aparch", "agarch", "qgarch")),
        ({}, {"fit_options": {"method": "lad"}, "quantile": "model"}),
        ({}, {"fit_options": {"method": "yule_walker"}}),
        ({"order": (2, 0)}, {"fit_options": {"method": "ols"}}),
    ],
)
def test_each_forecast_is_that_of_a_separate_fit(g, model, options):
    run = gi.rolling_forecast(gi.GARCH(g, **model), 985, level=0.05, **options)
    assert run.forecasts["actual"].equals(g[985:].rename("actual")) and run.converged.all()
    for day in (985, 986, 993, 999):
        sample = g[0 if options.get("expanding") else day - 985 : day]
        res = gi.GARCH(sample, **model).fit(**options.get("fit_options", {}))
        wanted = forecast_of(res, options.get("quantile", "empirical"))
        np.testing.assert_allclose(run.forecasts.loc[g.index[day]].iloc[1:], wanted, 1e-5, 1e-6)
        np.testing.assert_allclose(run.params.loc[g.index[day]], res.params, 1e-3, 1e-6)


@pytest.mark.parametrize(("currency", "last"), [("CHF", "2015-06"), ("USD", "2006-06")])
@pytest.mark.filterwarnings("ignore:.*One residual")
def test_short_windows_of_real_data_reach_the_peaks_of_separate_fits(returns, currency, last):
    """These have the franc's jump of January 2015, and a calm spell with a flat likelihood."""
    y = returns[currency].loc[:last][-550:]
    run = gi.rolling_forecast(gi.GARCH(y), 250)
    separate = [gi.GARCH(y[day : day + 250]).fit().forecast().iloc[0, 1] for day in range(300)]
    np.testing.assert_allclose(run.forecasts["variance"], separate, 1e-4)


@pytest.fixture
def data(g):
    rng = np.random.default_rng(0)
    return pd.DataFrame({"y": g, "x": rng.normal(3, 1, 1000), "v": rng.uniform(size=1000)})


def test_regressors(data):
    def model(rows):
        return gi.GARCH.from_formula("y ~ center(x) + ar(1)", rows, variance_formula="v")

    run = gi.rolling_forecast(model(data), 990, level=0.05)
    for day in (990, 999):
        wanted = forecast_of(model(data[day - 990 : day]).fit(), exog=data[day:])
        np.testing.assert_allclose(run.forecasts.iloc[day - 990, 1:], wanted, 1e-5)
    with pytest.raises(ValueError, match="would look ahead"):
        gi.rolling_forecast(gi.GARCH.from_formula("y ~ I(x > x.mean())", data), 100)


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
@pytest.mark.parametrize(
    ("formula", "window", "options"),
    [
        ("y ~ 1", 700, {}),
        ("y ~ ar(1)", 700, {"refit_every": 7}),
        ("y ~ 1", 880, {"expanding": True, "refit_every": 3}),
        ("y ~ 0 + standardize(x)", 880, {"refit_every": 3}),
    ],
)
@pytest.mark.filterwarnings("ignore:.*One residual")
def test_no_look_ahead_to_the_last_bit(data, formula, window, options):
    changed = data.copy()
    changed.iloc[900:, 0] = 1000 * data["y"].to_numpy()[:100]
    changed.iloc[901:, 1] += 50  # the regressors of a day are known on its eve
    runs = [
        gi.rolling_forecast(
            gi.GARCH.from_formula(formula, rows, presample="backcast"), window, **options
        )
        for rows in (data, changed, data[:901])
    ]
    tables = [pd.concat([run.forecasts.iloc[:, 1:], run.params], axis=1) for run in runs]
    for table in tables[1:]:
        assert_frame_equal(table[: 901 - window], tables[0][: 901 - window], check_exact=True)
    assert tables[1]["variance"].iloc[901 - window] != tables[0]["variance"].iloc[901 - window]


def test_days_between_refits_go_on_from_the_latest_estimate(g):
    run = gi.rolling_forecast(gi.GARCH(g), 900, refit_every=30, level=0.05)
    assert len(run.params) == 100 and len(run.params.drop_duplicates()) == 4
    wanted = forecast_of(gi.GARCH(g[30:930]).fit().append(g[930:945]))
    np.testing.assert_allclose(run.forecasts.iloc[45, 1:], wanted, 1e-5)


@pytest.mark.filterwarnings("ignore:.*(stays at 0.5|One residual)")
def test_a_failed_refit_is_flagged_and_the_last_good_one_stands_in(g):
    y = g[:500].copy()
    y.iloc[200:310] = 0.5  # eleven windows are constant
    with pytest.warns(ConvergenceWarning, match="refits failed"):
        run = gi.rolling_forecast(gi.GARCH(y), 100, level=0.05)
    assert not run.converged.iloc[200:211].any() and run.converged.iloc[320:].all()
    assert_frame_equal(run.params, run.params[run.converged].reindex(run.params.index).ffill())
    assert np.isfinite(run.forecasts).all(axis=None)
    assert "refits failed" in repr(run)
    with pytest.warns(ConvergenceWarning, match="10 of 10 refits"):
        gi.rolling_forecast(gi.GARCH(g), 990, fit_options={"maxiter": 1})


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_units(g, unit):
    base, scaled = (gi.rolling_forecast(gi.GARCH(y), 800).forecasts for y in (g, g * unit))
    assert_frame_equal(scaled / unit ** np.array([1, 1, 2, 1, 1]), base, rtol=1e-5)


def test_backtest_and_printing(g):
    run = gi.rolling_forecast(gi.GARCH(g), 500, level=0.05)
    table = run.forecasts
    assert run.backtest(lags=2).equals(gi.backtest_var(table["actual"], table["VaR"], 0.05, lags=2))
    hits = (table["actual"] < table["VaR"]).sum()
    assert f"{hits} (25.0 expected)" in repr(run) and "2018-10-31" in run._repr_html_()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 1000}, "below the 1,000 rows"),
        ({"window": 5}, "at least 12"),
        ({"window": 0.5}, "whole number"),
        ({"refit_every": 0}, "refit_every"),
        ({"quantile": "normal"}, "'empirical', 'model'"),
        ({"fit_options": {"metod": "lad"}}, "'method'"),
        ({"fit_options": {"cov_type": "opg"}}, "no effect"),
        ({"fit_options": {"method": "ols"}}, "does not cover"),
    ],
)
def test_bad_options(g, options, message):
    with pytest.raises(ValueError, match=message):
        gi.rolling_forecast(gi.GARCH(g), **{"window": 990, **options})
    with pytest.raises(TypeError, match=r"res\.model"):
        gi.rolling_forecast(gi.GARCH(g).fit(), 500)


def test_a_constant_variance_rolls_too(g):
    run = gi.rolling_forecast(gi.GARCH(g, order=(0, 0)), 900)
    expected = g.rolling(900).var(ddof=0).shift().iloc[900:]
    np.testing.assert_allclose(run.forecasts["variance"], expected, rtol=1e-6)


@pytest.mark.parametrize("expanding", [False, True])
@pytest.mark.parametrize(
    ("formula", "variance", "cause"),
    [
        ("y ~ early", None, "'early' of the mean is constant, .* 'Intercept'"),
        ("y ~ late + ar(1)", None, "'late' of the mean is constant at 0"),
        ("y ~ C(late)", None, "of the mean is constant at 0"),
        ("y ~ 0 + x + I(x + late)", None, "mean are collinear"),
        ("y ~ 1", "early", "'early' of the variance is constant"),
        ("y ~ 1", "v + I(2 * v + late)", "variance are collinear"),
    ],
)
def test_windows_that_a_separate_fit_refuses_have_failed(data, formula, variance, cause, expanding):
    data = data.assign(early=1.0 * (np.arange(1000) < 920), late=1.0 * (np.arange(1000) >= 920))
    model = gi.GARCH.from_formula(formula, data, variance_formula=variance)
    with (
        pytest.warns(gi.InferenceWarning, match="40 forecasts are NaN"),
        pytest.warns(ConvergenceWarning, match=f"2 of 5 refits.*refuse 2 of.*2018-06-14.*{cause}"),
    ):
        run = gi.rolling_forecast(model, 900, refit_every=20, expanding=expanding)
    assert run.converged.tolist() == [False] * 40 + [True] * 60
    assert run.params[:40].isna().all(axis=None) and run.forecasts[40:].notna().all(axis=None)


def test_a_dummy_that_leaves_the_window_keeps_its_last_good_estimate(data):
    data = data.assign(early=1.0 * (np.arange(1000) < 50))
    with pytest.warns(ConvergenceWarning, match="'early' of the mean is constant at 0"):
        run = gi.rolling_forecast(gi.GARCH.from_formula("y ~ early", data), 900, refit_every=10)
    assert run.converged.tolist() == [True] * 50 + [False] * 50
    assert (run.params[50:] == run.params.iloc[49]).all(axis=None) and "'early'" in repr(run)
    before = gi.rolling_forecast(
        gi.GARCH.from_formula("y ~ early", data[:950]), 900, refit_every=10
    )
    assert_frame_equal(before.forecasts, run.forecasts[:50], check_exact=True)


def test_no_window_can_be_fitted(data):
    last = 1.0 * (np.arange(1000) == 999)
    with pytest.raises(ValueError, match=r"window cannot be fitted.*constant at 0"):
        gi.rolling_forecast(gi.GARCH(data["y"], last), 990)


@pytest.mark.filterwarnings("ignore:.*(stays at 0.5|One residual)")
def test_a_constant_window_with_regressors(data):
    data.iloc[201:300, 0] = 0.5  # all of one window but the row that the lag conditions on
    with pytest.warns(ConvergenceWarning, match="The series is constant"):
        run = gi.rolling_forecast(
            gi.GARCH.from_formula("y ~ x + ar(1)", data[:310]), 100, refit_every=200, level=0.05
        )
    assert not run.converged.iloc[200:].any()


def test_a_confidence_level_in_place_of_the_level(g):
    with pytest.warns(gi.InferenceWarning, match=r"pass level=0\.01") as caught:
        run = gi.rolling_forecast(gi.GARCH(g), 990, level=0.99)
    assert len(caught) == 1 and "upper tail" in repr(run)
