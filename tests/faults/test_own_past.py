"""Regressors made from the series itself, and formulas whose names change after the fit."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from samples import garch, reloaded, said, yen

import garchinf as gi


@pytest.fixture(scope="module")
def data():
    return pd.DataFrame({"y": garch(ar=0.9, const=0.1), "x": garch(seed=1)})


def pair(data, kind=gi.GARCH, method=(), more="", **options):
    """Fit the lag as a regressor, and as an AR term."""
    formulas = f"y ~ y.shift(1){more}", f"y ~ ar(1){more}"
    options = [options if kind is gi.GARCH else {"lags": 0}, options]
    return [
        kind.from_formula(x, data, **y).fit(*method) for x, y in zip(formulas, options, strict=True)
    ]


@pytest.mark.parametrize("kind", [gi.GARCH, gi.HeteroskedasticAR, gi.SemiparametricARCH])
def test_a_plain_lag_forecasts_as_an_ar_term(kind, data):
    lagged, ar = pair(data, kind)
    assert lagged.params.index[1] == "y.shift(1)"
    for res in (lagged, reloaded(lagged)):
        assert_allclose(res.forecast(12), ar.forecast(12), rtol=1e-5)
    assert_allclose(lagged.predict(end=lagged.nobs + 3), ar.predict(end=ar.nobs + 4), rtol=1e-5)


def test_so_do_its_paths_its_process_and_its_diagnostics(data):
    lagged, ar = pair(data, more=" + ma(1)")
    assert_allclose(lagged.simulate(9, rng=0).y, ar.simulate(9, rng=0).y, atol=1e-4)
    risk = {"steps": 5, "cumulative": True, "paths": 2000}
    assert_allclose(lagged.value_at_risk(**risk), ar.value_at_risk(**risk), rtol=1e-4)
    assert_allclose(lagged.process.params, ar.process.params, rtol=1e-4)
    assert_allclose(lagged.diagnostics(), ar.diagnostics(), rtol=1e-3)


def test_lags_with_gaps_in_any_spelling_follow_the_recursion(data):
    prices = data.assign(p=np.exp(data["y"].cumsum() / 100))
    change = "np.log(p).diff()"
    res = gi.GARCH.from_formula(
        f"{change} ~ {change}.shift(12) + x + {change}.shift()", prices
    ).fit()
    const, far, slope, near = res.params.iloc[:4]
    path = list(res.model.endog)
    for _ in range(15):
        path.append(const + far * path[-12] + slope * 2.0 + near * path[-1])
    assert_allclose(res.forecast(15, exog={"x": [2.0] * 15})["mean"], path[-15:], rtol=1e-9)


def test_a_lag_made_by_hand_is_found_too(data):
    res = gi.GARCH(data["y"], data["y"].shift(1).rename("lag")).fit()
    assert_allclose(res.forecast(12), pair(data)[1].forecast(12), rtol=1e-5)
    both = gi.GARCH(data["y"], np.column_stack([data["y"].shift(1), data["x"]])).fit()
    alone = both.forecast(1, exog=[1.0])
    assert_allclose(both.forecast(1, exog=[[data["y"].iloc[-1], 1.0]]), alone)
    with pytest.warns(gi.DataWarning, match="future of 'x1' in exog is not used"):
        assert_allclose(both.forecast(1, exog=[[9.0, 1.0]]), alone)


def test_the_future_of_the_series_is_still_taken_but_said_to_be_unused(data):
    lagged = pair(data)[0]
    with pytest.warns(gi.DataWarning, match="future of 'y' in exog is not used"):
        found = lagged.forecast(12, exog=pd.DataFrame({"y": np.zeros(12)}))
    pd.testing.assert_frame_equal(found, lagged.forecast(12))


@pytest.mark.parametrize(
    ("kind", "method", "options"),
    [
        (gi.GARCH, (), {}),
        (gi.GARCH, (), {"presample": "backcast", "dist": "t"}),
        (gi.GARCH, ("lad",), {}),
        (gi.HeteroskedasticAR, ("ols",), {}),
        (gi.HeteroskedasticAR, ("lad",), {}),
    ],
)
@pytest.mark.filterwarnings("ignore::garchinf.InferenceWarning")
def test_replicates_feed_the_lag_back(kind, method, options, data):
    # With another regressor neither form burns in, so one seed gives both the same series.
    fits = pair(data, kind, method, " + x", **options)
    boots = [res.bootstrap("residual", design="recursive", reps=39, rng=0) for res in fits]
    names = ["y.shift(1)", "ar.L1"]
    draws = [boot.draws[name] for boot, name in zip(boots, names, strict=True)]
    assert_allclose(*draws, atol=1e-4)
    bounds = [reloaded(boot).conf_int(0.1, "studentized") for boot in boots]
    assert_allclose(bounds[0].loc[names[0]], bounds[1].loc[names[1]], atol=1e-3)


def test_subsamples_and_rolling_forecasts_feed_it_back(data):
    lagged, ar = pair(data)
    errors = [x.bootstrap("subsample", reps=299, rng=0).bse.iloc[1] for x in (lagged, ar)]
    assert errors[0] == pytest.approx(errors[1], rel=0.2)
    runs = (
        gi.rolling_forecast(lagged.model, 979, refit_every=7),
        gi.rolling_forecast(ar.model, 980, refit_every=7),
    )
    assert_allclose(runs[0].forecasts, runs[1].forecasts, rtol=1e-5)


def test_nothing_is_asked_for_that_the_sample_holds(data):
    res = gi.GARCH.from_formula("y ~ ar(1) + x.shift(2)", data).fit()
    pd.testing.assert_frame_equal(res.forecast(2), res.forecast(2, exog={"x": [5.0, 6.0]}))
    with pytest.raises(ValueError, match="pass exog with the columns 'x'"):
        res.forecast(3)


@pytest.mark.parametrize(
    "options",
    [{"formula": "y ~ y.shift(1).rolling(5).mean()"}, {"variance_formula": "I(y.shift(1) < 0)"}],
)
def test_another_function_of_the_past_is_flagged_where_it_matters(options):
    res = gi.GARCH.from_formula(**{"formula": "y ~ 1", **options}, data=garch().to_frame()).fit()
    assert "made from the series itself" in said(res.summary())
    assert np.isfinite(res.forecast(1)).all(axis=None)
    with pytest.warns(gi.InferenceWarning, match="scenario.*steps=1"):
        res.forecast(3, exog={"y": [0.0] * 3})
    with pytest.warns(gi.InferenceWarning, match="design='fixed'"):
        res.bootstrap(reps=19, rng=0)
    assert res.bootstrap(design="fixed", reps=19, rng=0).validity.ok


@pytest.mark.parametrize(
    ("where", "term"),
    [
        ("variance_formula", "JPY.rolling(5).var()"),
        ("variance_formula", "I(JPY < -1)"),
        ("variance_formula", "np.abs(JPY):monday"),
        ("formula", "JPY.rolling(5).mean()"),
        ("formula", "JPY.ewm(span=9).mean()"),
    ],
)
def test_a_term_that_holds_the_same_day_is_named(where, term):
    data = yen().to_frame().assign(monday=lambda x: 1.0 * (x.index.day_of_week == 0))

    def model(term):
        given = {where: "JPY ~ " * (where == "formula") + term}
        return gi.GARCH.from_formula(**{"formula": "JPY ~ 1", **given}, data=data)

    with pytest.warns(gi.DataWarning, match=r"holds the same day's.*\.shift\(1\)") as caught:
        peeking = model(term)
    assert term in str(caught[0].message)
    with pytest.raises(ValueError, match=r"look ahead.*\.shift\(1\)"):
        gi.rolling_forecast(peeking, 1500)
    run = gi.rolling_forecast(model(term.replace("JPY", "JPY.shift(1)")), 1500, refit_every=50)
    assert run.converged.all()


def test_a_shared_column_or_a_function_that_lags_is_no_look_ahead(returns):
    data, lag = returns.loc["2002":"2007"], lambda x: x.shift(1).abs()  # noqa: F841
    for formula in ("I(JPY - USD) ~ I(GBP - USD)", "JPY ~ lag(JPY)"):
        assert gi.GARCH.from_formula(formula, data).fit().converged


def test_data_that_a_formula_reads_are_kept_as_they_were(data):
    weights, table = {"x": 2.0}, np.array([0.5])
    res = gi.GARCH.from_formula("y ~ ar(1) + I(weights['x'] * table[0] * x)", data[:990]).fit()
    future = {"exog": {"x": [3.0]}}
    before = res.forecast(**future), res.append(data[990:]).resid
    weights["x"], table[0] = 7.0, 9.0
    for fit in (res, reloaded(res)):
        assert_allclose(fit.forecast(**future), before[0])
        assert_allclose(fit.append(data[990:]).resid, before[1])


def test_a_function_that_has_changed_is_named(data):
    state = {"power": 1}

    def f(x):
        return x ** state["power"]

    res = gi.GARCH.from_formula("y ~ ar(1) + f(x)", data[:990]).fit()
    before, state["power"] = res.forecast(exog={"x": [3.0]}), 3
    for fit in (res, reloaded(res)):
        for call in (
            lambda fit=fit: fit.forecast(exog={"x": [3.0]}),
            lambda fit=fit: fit.append(data[990:]),
            lambda fit=fit: fit.apply(data),
            lambda fit=fit: gi.rolling_forecast(fit.model, 980),
        ):
            with pytest.raises(ValueError, match=r"The term f\(x\).*put it back"):
                call()
    state["power"] = 1
    assert_allclose(res.forecast(exog={"x": [3.0]}), before)


def test_a_transform_made_in_a_loop_is_right_or_refused():
    boot = gi.GARCH(yen()).fit().bootstrap(reps=99, rng=0)
    late = {h: boot.transform(lambda p: (p.iloc[2] + p.iloc[3]) ** h) for h in (1, 100)}  # noqa: B023
    bound = {h: boot.transform(lambda p, h=h: (p.iloc[2] + p.iloc[3]) ** h) for h in (1, 100)}
    assert str(late[1].summary()) == str(bound[1].summary()) == str(reloaded(late[1]).summary())
    for call in (lambda: late[1].conf_int(method="studentized"), lambda: late[1].transform(np.log)):
        with pytest.raises(ValueError, match="lambda p, h=h"):
            call()
    assert 0.9 < bound[1].conf_int(method="studentized").iloc[0, 0] < 0.97


@pytest.mark.parametrize("term", ["y.shift(1):early", "y.shift(1).clip(-3, 3)"])
def test_a_term_that_is_a_lag_in_most_rows_only_keeps_its_own_values(term, data):
    data = data.assign(early=1.0 * (np.arange(len(data)) < 900))
    data.iloc[-1, 0] = 5.0
    res = gi.GARCH.from_formula(f"y ~ {term}", data).fit()
    regressor = 0.0 if "early" in term else 3.0
    mean = res.forecast(1, exog={"early": [0.0]})["mean"].iloc[0]
    assert mean == pytest.approx(res.params.iloc[0] + regressor * res.params.iloc[1])
    assert "made from the series itself" in said(res.summary())


@pytest.mark.parametrize("gap", [-2, -300])
def test_a_lag_reaches_across_a_dropped_row(gap, data):
    data = data.copy()
    data.iloc[gap, 1] = np.nan
    res = gi.GARCH.from_formula("y ~ y.shift(1) + y.shift(5) + x", data, missing="drop").fit()
    mean = res.params.iloc[:3] @ [1.0, data["y"].iloc[-1], data["y"].iloc[-5]]
    for fit in (res, reloaded(res)):
        assert fit.forecast(1, exog={"x": [0.0]})["mean"].iloc[0] == pytest.approx(mean)
        ahead = fit.forecast(3, exog={"x": [0.0] * 3})
        assert ahead["mean_se"].iloc[-1] > 1.4 * ahead["volatility"].iloc[-1]
    run = gi.rolling_forecast(res.model, 990, refit_every=50)
    means = run.params.iloc[-1, :4] @ [1.0, *data["y"].iloc[[-2, -6]], data["x"].iloc[-1]]
    assert run.forecasts["mean"].iloc[-1] == pytest.approx(means)


@pytest.mark.parametrize(
    "change", [lambda x: x.round(3), lambda x: x / 100, lambda x: x.astype("float32")]
)
def test_a_column_that_is_nearly_a_lag_is_flagged(change, data):
    res = gi.GARCH(data["y"], change(data["y"].shift(1)).rename("lag")).fit()
    with pytest.warns(gi.InferenceWarning, match="lag is made from the series.*scenario"):
        res.forecast(3, exog={"lag": [0.0] * 3})


def test_a_lead_of_the_series_is_named(data):
    with pytest.warns(gi.DataWarning, match="or a later one"):
        gi.GARCH.from_formula("y ~ y.shift(-1)", data)


def test_a_coverage_study_feeds_the_lag_back(data):
    table = gi.coverage_study(pair(data)[0], intervals=["wald"], samples=40, rng=1)
    assert table["coverage"].min() > 0.8
