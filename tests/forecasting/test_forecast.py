"""Forecasts of the mean and the variance, their labels, and simulated paths."""

import math

import numpy as np
import pandas as pd
import plain
import pytest
from arch import arch_model
from scipy import special, stats

import garchinf as gi
from garchinf.specification.variances import FAMILIES

# Order, then omega and the coefficients of the variance.
CASES = {
    "garch": ((2, 2), [0.05, 0.05, 0.08, 0.4, 0.3]),
    "igarch": ((1, 1), [0.05, 0.1, 0.9]),
    "gjr": ((2, 1), [0.05, 0.02, 0.05, 0.1, 0.03, 0.7]),
    "tgarch": ((2, 2), [0.05, 0.02, 0.05, 0.25, 0.03, 0.4, 0.3]),
    "egarch": ((2, 1), [0.02, 0.2, 0.1, -0.1, 0.05, 0.9]),
    "aparch": ((1, 1), [0.05, 0.1, 0.4, 0.85, 1.4]),
    "agarch": ((1, 1), [0.05, 0.1, -0.5, 0.8]),
    "qgarch": ((1, 2), [0.05, 0.1, -0.1, 0.4, 0.4]),
}
SHAPES = {"normal": [], "t": [8.0], "skewt": [9.0, -0.3], "ged": [1.3]}


def at_case(y, family, dist="normal"):
    order, variance = CASES[family]
    model = gi.GARCH(y, family=family, dist=dist, order=order, arma=(1, 1))
    return model.filter([0.1, 0.3, 0.2, *variance, *SHAPES[dist]])


def test_arma_garch_by_hand(g):
    res = gi.GARCH(g, arma=(1, 1)).filter([0.1, 0.5, 0.2, 0.05, 0.1, 0.85])
    e, h = res.resid.iloc[-1], res.conditional_variance.iloc[-1]
    m1 = 0.1 + 0.5 * g.iloc[-1] + 0.2 * e
    h1 = 0.05 + 0.1 * e**2 + 0.85 * h
    h2, h3 = 0.05 + 0.95 * h1, 0.05 * 1.95 + 0.95**2 * h1
    table = res.forecast(3)
    np.testing.assert_allclose(table["mean"], [m1, 0.1 + 0.5 * m1, 0.15 + 0.25 * m1], 1e-13)
    np.testing.assert_allclose(table["variance"], [h1, h2, h3], 1e-13)
    np.testing.assert_allclose(table["volatility"] ** 2, table["variance"], 1e-13)
    errors = [h1, h2 + 0.7**2 * h1, h3 + 0.7**2 * h2 + 0.35**2 * h1]
    np.testing.assert_allclose(table["mean_se"] ** 2, errors, 1e-13)


def test_tgarch_by_hand(g):
    res = gi.GARCH(g, trend="n", family="tgarch").filter([0.05, 0.04, 0.16, 0.85])
    first, second = res.forecast(2)["variance"]
    size = (0.04 + 0.16) / math.sqrt(2 * math.pi)
    factor, square = size + 0.85, (0.04**2 + 0.16**2) / 2 + 2 * 0.85 * size + 0.85**2
    assert second == pytest.approx(0.05**2 + 0.1 * factor * first**0.5 + square * first, 1e-13)


def test_normal_egarch_by_hand(g):
    omega, alpha, gamma, beta = 0.02, 0.2, -0.1, 0.9
    res = gi.GARCH(g, trend="n", family="egarch").filter([omega, alpha, gamma, beta])
    variance = res.forecast(30)["variance"].to_numpy()
    decay = beta ** np.arange(29)
    sides = decay * (alpha + gamma), decay * (alpha - gamma)
    factors = sum(np.exp(c**2 / 2) * special.ndtr(c) for c in sides)
    factors *= np.exp(decay * (omega - alpha * math.sqrt(2 / math.pi)))
    np.testing.assert_allclose(
        variance[1:], variance[0] ** (beta * decay) * factors.cumprod(), 1e-12
    )


@pytest.mark.parametrize("family", CASES)
def test_first_step_and_paths_follow_the_plain_recursion(g, family):
    res = at_case(g, family)
    paths = res.simulate(4, paths=2, rng=0)
    for path in paths.y:
        longer = np.r_[g, paths.y[path]]
        resid, variance = plain.filter_series(res.params, longer, family)
        np.testing.assert_allclose(paths.variance[path], variance[-4:], 1e-9)
    first = res.forecast().iloc[0]
    assert first["mean"] == pytest.approx(longer[-4] - resid[-4], 1e-9)
    assert first["variance"] == pytest.approx(variance[-4], 1e-9)


@pytest.mark.parametrize("dist", SHAPES)
@pytest.mark.parametrize("family", CASES)
def test_forecasts_are_the_means_of_paths(g, family, dist):
    res = at_case(g, family, dist)
    if family == "egarch" and dist in ("t", "skewt"):
        with pytest.warns(gi.InferenceWarning, match="infinite from step 2 on: the tails"):
            table = res.forecast(3)
        assert np.isfinite(table.iloc[0]).all() and np.isfinite(table["mean"]).all()
        assert np.isposinf(table.iloc[1:, 1:]).all(axis=None)
        assert np.isfinite(res.prediction_intervals(3, quantile="model")).all(axis=None)
        return
    table, paths = res.forecast(6), res.simulate(6, paths=100_000, rng=1)
    errors = (paths.y.to_numpy() - table[["mean"]].to_numpy()) ** 2
    pairs = (
        (paths.y, table["mean"]),
        (paths.variance, table["variance"]),
        (errors, table["mean_se"] ** 2),
    )
    for draws, expected in pairs:
        gap = np.abs(np.mean(np.asarray(draws), axis=1) - expected)
        assert (gap < 4 * stats.sem(draws, axis=1) + 1e-10).all()


def test_egarch_with_t_errors_has_a_mean_if_large_shocks_lower_the_variance(g):
    res = gi.GARCH(g, trend="n", family="egarch", dist="t").filter([0.0, -0.2, 0.1, 0.5, 5.0])
    simulated = res.simulate(4, paths=200_000, rng=0).variance.mean(axis=1)
    np.testing.assert_allclose(res.forecast(4)["variance"], simulated, 2e-3)


@pytest.mark.parametrize(
    ("ours", "theirs", "params"),
    [
        ({"order": (2, 2)}, {"p": 2, "q": 2}, [0.05, 0.05, 0.08, 0.4, 0.3]),
        ({"order": (3, 0)}, {"p": 3, "q": 0}, [0.5, 0.2, 0.1, 0.15]),
        ({"family": "gjr"}, {"o": 1}, [0.05, 0.03, 0.12, 0.85]),
    ],
)
def test_equal_to_arch(g, ours, theirs, params):
    params = [0.1, 0.3, -0.2, *params]
    table = gi.GARCH(g, arma=(2, 0), **ours).filter(params).forecast(12)
    other = arch_model(g, mean="AR", lags=2, **theirs).fix(params).forecast(horizon=12)
    np.testing.assert_allclose(table["mean"], other.mean.iloc[-1], 1e-10)
    np.testing.assert_allclose(table["variance"], other.residual_variance.iloc[-1], 1e-10)
    np.testing.assert_allclose(table["mean_se"] ** 2, other.variance.iloc[-1], 1e-10)


@pytest.mark.parametrize("dist", ["normal", "ged"])
@pytest.mark.parametrize("family", [name for name in CASES if name != "igarch"])
def test_long_run_is_the_unconditional_variance(g, family, dist):
    res, simulated = at_case(g, family, dist), family == "aparch"
    last = res.forecast(200 if simulated else 1000).iloc[-1]
    wanted = res.process.unconditional_variance
    assert last["variance"] == pytest.approx(wanted, rel=0.01 if simulated else 1e-6)
    assert last["mean"] == pytest.approx(0.1 / 0.7)


def test_aparch_is_exact_at_the_powers_of_gjr_and_tgarch(g):
    def variance(family, params):
        return gi.GARCH(g, trend="n", family=family).filter(params).forecast(9)["variance"]

    gjr, tgarch = [0.05, 0.1 * 0.6**2, 0.16, 0.85], [0.05, 0.06, 0.14, 0.85]
    for family, params, delta in (("gjr", gjr, 2.0), ("tgarch", tgarch, 1.0)):
        exact = variance(family, params)
        np.testing.assert_allclose(variance("aparch", [0.05, 0.1, 0.4, 0.85, delta]), exact, 1e-12)
        # Next to those powers it is simulated, and the control variate leaves little noise.
        near = variance("aparch", [0.05, 0.1, 0.4, 0.85, delta + 1e-6])
        np.testing.assert_allclose(near, exact, 2e-3)


def test_simulated_forecasts_repeat_and_keep_their_first_steps(g):
    res = at_case(g, "aparch")
    table = res.forecast(60)
    pd.testing.assert_frame_equal(table, res.forecast(60), check_exact=True)
    pd.testing.assert_frame_equal(table[:7], res.forecast(7), rtol=1e-12)
    assert not table.equals(res.forecast(60, rng=5))
    assert not table.equals(res.forecast(60, paths=500))


class Damped(FAMILIES["garch"]):
    name = "damped"

    def step(self, past):
        news = past.resid**4 / (1 + past.resid**2)
        return self.omega + self.alpha * news + self.beta * past.variance


def test_a_new_family_without_a_closed_form_is_simulated(g, monkeypatch):
    monkeypatch.setitem(FAMILIES, "damped", Damped)
    res = gi.GARCH(g, trend="n", family="damped").filter([0.2, 0.3, 0.6])
    first, second = res.forecast(2, paths=400_000)["variance"]
    news = stats.norm(scale=first**0.5).expect(lambda e: e**4 / (1 + e**2))
    assert second == pytest.approx(0.2 + 0.3 * news + 0.6 * first, rel=3e-3)


def test_an_overflow_is_flagged(g):
    res = gi.GARCH(g, trend="n").filter([0.1, 3.0, 0.5])
    with pytest.warns(gi.InferenceWarning, match="explodes"):
        assert np.isposinf(res.forecast(1000).iloc[-1, 1:]).all()


@pytest.mark.parametrize("method", ["yule_walker", "ols", "lad", "lad_ratio", "lad_squares"])
def test_every_estimator_forecasts_on_the_scale_of_the_variance(method):
    order = (1, 0) if method == "ols" else (1, 1)
    process = gi.GARCHProcess(0.5, 0.2, [0.3] * order[1])
    path = process.simulate(20_001, rng=0)
    res = gi.GARCH(path["y"][:-1], order=order).fit(method)
    variance = res.forecast(200)["variance"]
    assert variance.iloc[0] == pytest.approx(path["variance"].iloc[-1], rel=0.1)
    assert variance.iloc[-1] == pytest.approx(process.unconditional_variance, rel=0.05)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
@pytest.mark.parametrize("family", CASES)
def test_units(g, family, unit):
    base, scaled = (gi.GARCH(y, arma=(1, 0), family=family).fit() for y in (g, g * unit))
    powers = unit ** np.array([1, 2, 1, 1])
    np.testing.assert_allclose(scaled.forecast(5) / powers, base.forecast(5), 1e-5)
    for name in ("value_at_risk", "prediction_intervals"):
        ours, theirs = (getattr(res, name)(steps=3, paths=2000) for res in (scaled, base))
        np.testing.assert_allclose(ours / unit, theirs, 1e-5)


def test_rows_carry_the_dates_that_they_forecast(g):
    def labels(rows, **options):
        return gi.GARCH(g.set_axis(rows)).fit().forecast(3, **options).index

    days = pd.to_datetime(["2018-11-01", "2018-11-02", "2018-11-05"])
    for index in (g.index, g.index.strftime("%Y-%m-%d"), pd.Index(g.index.date)):
        assert labels(index).tolist() == days.tolist()
    months = pd.period_range(end="2020-11", periods=1000, freq="M")
    assert labels(months).astype(str).tolist() == ["2020-12", "2021-01", "2021-02"]
    holidays = pd.bdate_range(end="2018-10-31", periods=1001).delete(500)
    assert labels(holidays).tolist() == labels(range(1000)).tolist() == [1, 2, 3]
    assert labels(holidays, index=days).equals(days)
    with pytest.raises(ValueError, match="one label for each of 3 steps"):
        labels(g.index, index=days[:2])


def test_predict_joins_fitted_values_and_forecasts(g):
    res = gi.GARCH(g, arma=(1, 1), loglikelihood_burn=2).filter([0.1, 0.5, 0.2, 0.05, 0.1, 0.85])
    fitted, ahead = res.fittedvalues, res.forecast(3)["mean"]
    for arguments, expected in [
        ((), fitted),
        ((0, 4), fitted[:2]),
        ((-2,), fitted[-2:]),
        (("2016-03", "2016-03"), fitted.loc["2016-03"]),
        ((998, 1002), pd.concat([fitted[-2:], ahead])),
        ((1001, "2018-11-05"), ahead[1:]),
        ((pd.Timestamp("2018-11-02"),), ahead[1:2]),
    ]:
        found = res.predict(*arguments)
        assert found.to_dict() == expected.to_dict()
    with pytest.raises(ValueError, match="No observation"):
        res.predict(10, 5)
    with pytest.raises(ValueError, match="position or a label"):
        res.predict("soon")
    irregular = gi.GARCH(g.drop(g.index[500])).fit()
    assert irregular.predict(998, 1000).index.tolist() == [998, 999, 1000]
    with pytest.raises(ValueError, match="999 is the first step ahead"):
        irregular.predict(end="2019-01-01")


@pytest.fixture
def with_regressors(g):
    columns = np.random.default_rng(0).uniform(size=(1000, 3))
    x = pd.DataFrame(columns, g.index, ["a", "b", "v"])
    model = gi.GARCH(g, x[["a", "b"]], exog_variance=x[["v"]], arma=(1, 0))
    return model.filter([0.1, 1.0, -2.0, 0.5, 0.05, 0.1, 0.8, 0.3])


FUTURE = pd.DataFrame({"b": [1.0, 0.0], "v": [0.5, 2.0], "a": [3.0, 1.0]})


def test_future_regressors_are_matched_by_name(g, with_regressors):
    res = with_regressors
    table = res.forecast(2, exog=FUTURE[["b", "a"]], exog_variance=FUTURE[["v"]])
    m1 = 0.1 + 3.0 - 2.0 + 0.5 * g.iloc[-1]
    h1 = 0.05 + 0.1 * res.resid.iloc[-1] ** 2 + 0.8 * res.conditional_variance.iloc[-1] + 0.15
    np.testing.assert_allclose(table["mean"], [m1, 1.1 + 0.5 * m1])
    np.testing.assert_allclose(table["variance"], [h1, 0.65 + 0.9 * h1])
    np.testing.assert_allclose(res.predict(1000, 1001, FUTURE), table["mean"])
    paths = res.simulate(2, exog=FUTURE, exog_variance=FUTURE, paths=100_000, rng=0)
    np.testing.assert_allclose(paths.y.mean(axis=1), table["mean"], atol=0.02)
    np.testing.assert_allclose(paths.variance.mean(axis=1), table["variance"], 0.01)


@pytest.mark.parametrize("name", ["forecast", "value_at_risk", "prediction_intervals", "simulate"])
def test_future_regressors_are_never_ignored(g, with_regressors, name):
    method = getattr(with_regressors, name)
    for options, message in [
        ({"exog_variance": FUTURE}, "needs their future values: pass exog "),
        ({"exog": FUTURE}, "pass exog_variance"),
        ({"exog": FUTURE[:1], "exog_variance": FUTURE}, "too short"),
        ({"exog": FUTURE[["a", "v"]], "exog_variance": FUTURE}, "'b'"),
        ({"exog": FUTURE, "exog_variance": -100 * FUTURE}, "not a positive number at step 1"),
    ]:
        with pytest.raises(ValueError, match=message):
            method(steps=2, **options)
    with pytest.raises(ValueError, match="no effect"):
        getattr(gi.GARCH(g).fit(), name)(steps=2, exog=FUTURE)


def test_paths_that_lose_their_variance_are_reported(with_regressors):
    res, options = with_regressors, {"exog": FUTURE, "exog_variance": [0.0, 0.0]}
    first = res.forecast(2, **options)["variance"].iloc[0]
    options["exog_variance"] = [0.0, -(0.05 + 0.801 * first) / 0.3]  # fatal after a small shock
    with pytest.warns(gi.InferenceWarning, match="paths the variance stopped"):
        assert np.isfinite(res.value_at_risk(steps=2, **options)).all(axis=None)
    with pytest.warns(gi.InferenceWarning, match="are NaN"):
        lost = res.simulate(2, paths=5000, rng=0, **options).y.iloc[1].isna().mean()
    assert lost == pytest.approx(2 * stats.norm.cdf(0.1) - 1, abs=0.015)


def test_a_formula_evaluates_future_rows_as_it_did_the_sample(g):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"y": g, "x": rng.normal(5, 1, 1000), "day": g.index.day_name()})
    res = gi.GARCH.from_formula("y ~ center(x) + C(day)", data).fit()
    mean = res.forecast(1, exog=pd.DataFrame({"day": ["Monday"], "x": [7.0]}))["mean"].iloc[0]
    p = res.params
    wanted = p["Intercept"] + p["C(day)[T.Monday]"] + p["center(x)"] * (7 - data["x"].mean())
    assert mean == pytest.approx(wanted)


def test_simulate(g):
    res, state = gi.GARCH(g).fit(), np.random.get_state()[1].copy()  # noqa: NPY002
    one = res.simulate(30, rng=3)
    assert one.y.shape == one.variance.shape == (30, 1)
    assert one.y.equals(res.simulate(30, rng=3).y)
    assert not res.simulate(30).y.equals(res.simulate(30).y)
    assert (np.random.get_state()[1] == state).all()  # noqa: NPY002
    assert "1 simulated path of 30 steps" in repr(one)
    assert "mean of variance" in res.simulate(2, paths=9)._repr_html_()
    with pytest.raises(ValueError, match="above the limit"):
        res.simulate(100_000, paths=100_000)


@pytest.mark.parametrize(
    "options", [{"steps": 0}, {"steps": 2.5}, {"steps": 10**9}, {"paths": 0}, {"rng": "seed"}]
)
def test_bad_options(g, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        gi.GARCH(g).fit().forecast(**options)


@pytest.mark.parametrize(
    "spell",
    [
        lambda days: days,
        lambda days: days.tz_localize("Asia/Tokyo"),
        lambda days: days.to_period("D"),
        lambda days: days.strftime("%Y-%m-%d"),
    ],
)
@pytest.mark.parametrize("both", [True, False])
def test_dates_from_inside_the_sample_are_no_future(g, spell, both):
    plain_dates = pd.DataFrame({"y": g, "x": np.random.default_rng(0).uniform(size=1000)})
    data = plain_dates.set_axis(spell(g.index))
    past = (data if both else plain_dates).iloc[:-2]
    res = gi.GARCH.from_formula("y ~ x", past).fit()
    for fit, role in [
        (res, "exog"),
        (gi.GARCH(past["y"], exog_variance=past["x"]).fit(), "exog_variance"),
        (gi.HeteroskedasticAR(past["y"], past["x"]).fit(), "exog"),
    ]:
        for rows in (data, data.iloc[-3:]):
            with pytest.warns(gi.DataWarning, match=f"{role} starts at .* to 2018-10-29.*later"):
                found = fit.forecast(2, **{role: rows})
            assert found.equals(fit.forecast(2, **{role: rows.reset_index(drop=True)}))
        future = {role: data.iloc[-2:]}
        with pytest.warns(gi.DataWarning, match="index starts at 2018-10-29.*later dates"):
            fit.forecast(2, index=data.index[-3:-1], **future)
        for labels in (data.index[-2:], ["1 Nov", "Nov 2"], [0, 1]):
            fit.forecast(2, index=labels, **future)
    with pytest.warns(gi.DataWarning, match="exog starts at 2015-01-01"):
        res.predict(end=999, exog=data)
