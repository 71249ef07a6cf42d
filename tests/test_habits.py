"""Calls as users of statsmodels, arch and rugarch type them."""

import io

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from matplotlib.colors import to_hex
from numpy.testing import assert_allclose
from scipy import optimize, stats

import garchinf as gi

matplotlib.use("Agg")


@pytest.fixture(scope="module")
def y(returns):
    return returns.loc["2002":"2007", "JPY"]


@pytest.fixture(scope="module")
def res(y):
    return gi.GARCH(y, arma=(1, 0)).fit()


def reloaded(thing):
    thing.save(file := io.BytesIO())
    return gi.load(io.BytesIO(file.getvalue()))


CASES = [
    "gi.GARCH(y, family='GJR', dist='T', trend='N', presample='BACKCAST', missing='DROP').fit()",
    "gi.GARCH.from_formula('y ~ 1', {'y': y}, dist='GED', trend='C', missing='DROP').fit('QMLE')",
    "gi.GARCH(y).fit('LAD', cov_type='KERNEL').summary(0.05, 'WALD')",
    "gi.HeteroskedasticAR(y, trend='N').fit('LAD').bootstrap(weights='MULTINOMIAL', **R)",
    "res.bootstrap('WILD', design='FIXED', multipliers='MATCHED', **R)",
    "res.bootstrap(**R).conf_int(0.1, 'BASIC', 'LOWER')",
    "res.conf_int(method='PROFILE')",
    "res.lm_test(beta='SUP', **R)",
    "res.strict_stationarity_test('STATIONARY', **R)",
    "res.value_at_risk(quantile='MODEL')",
    "res.forecast(2, innovations='EMPIRICAL')",
    "gi.GARCHProcess(0.1, 0.1, family='GJR')",
    "gi.select_order(y, max_arma=(0, 0), max_order=(1, 0), families=['GJR'], dists='T', ic='AIC')",
    "gi.fit_many({'y': y}, dist='T', fit_options={'cov_type': 'OPG'}).results['y']",
    "gi.rolling_forecast(res.model, 1530, quantile='MODEL', fit_options={'method': 'QMLE'})",
    "gi.coverage_study(res, intervals=['WALD:IID'], samples=3, rng=0).to_numpy()",
    "gi.backtest_var(y, -1.0, 0.05, missing='DROP')",
]


@pytest.mark.filterwarnings("ignore::garchinf.InferenceWarning")
@pytest.mark.parametrize("call", CASES)
def test_options_in_any_letter_case(call, y, res):
    parts, names = call.split("'"), {"gi": gi, "y": y, "res": res, "R": {"reps": 39, "rng": 0}}
    lower = "'".join(part.lower() if place % 2 else part for place, part in enumerate(parts))
    assert lower != call and str(eval(call, names)) == str(eval(lower, names))


@pytest.mark.parametrize(
    ("call", "theirs", "ours"),
    [
        ("res.bootstrap(reps=9, {}=1)", "seed", "rng"),
        ("res.bootstrap({}=9)", "B", "reps"),
        ("res.forecast({}=2)", "horizon", "steps"),
        ("res.get_forecast(2, {}=9)", "simulations", "paths"),
        ("res.simulate(2, {}=1)", "random_state", "rng"),
        ("res.wald_stationarity(reps=9, {}=1)", "seed", "rng"),
        ("gi.GARCH(y, {}='gjr')", "vol", "family"),
        ("gi.GARCH.from_formula('JPY ~ 1', y.to_frame(), {}='t')", "distribution", "dist"),
        ("gi.fit_many(y.to_frame(), {}='t')", "distribution", "dist"),
        ("res.model.fit({}=res.params)", "starting_values", "start_params"),
        ("res.process.simulate(9, {}=1)", "seed", "rng"),
        ("res.plot_forecast(paths=99, {}=2)", "horizon", "steps"),
        ("res.summary({}='profile')", "interval", "intervals"),
    ],
)
def test_a_peers_keyword_names_ours(call, theirs, ours, y, res):
    with pytest.raises((TypeError, ValueError), match=f"Use {ours}= in place of {theirs}="):
        eval(call.format(theirs))
    eval(call.format(ours))
    plt.close("all")


def test_errors_are_short_and_name_public_classes(res):
    for call in (res.simulate, lambda: res.diagnostics(nonsense=1), lambda: res.forecast(1, 2)):
        with pytest.raises(TypeError, match=r"^GARCHResults\."):
            call()
    for call in (res.lr_test, res.forecast, res.conf_int, res.bootstrap, res.t_test):
        with pytest.raises(ValueError) as error:
            call(res)
        assert "Log Likelihood" not in str(error.value)


@pytest.mark.parametrize("kind", [gi.GARCH, gi.HeteroskedasticAR, gi.SemiparametricARCH])
def test_disp_and_the_names_of_a_summary(kind, y, capsys):
    for quiet in (False, 0, "off", "OFF"):
        res = kind(y).fit(disp=quiet)
    assert not capsys.readouterr().out
    kind(y).fit(disp=True)
    assert f"{res.llf:.3f}" in capsys.readouterr().out
    names = [f"name {i}" for i in range(res.params.size)]
    text = str(res.summary(title="Table 1", yname="Yen", xname=names))
    assert all(word in text for word in ("Table 1", "Yen", *names)) and "JPY" not in text
    with pytest.raises(ValueError, match="one name for each"):
        res.summary(xname=["a"])


def test_the_newey_west_sandwich(res):
    model, lags = res.model, 7
    hac = model.fit(cov_type="HAC", cov_kwds={"maxlags": lags})
    scores, bread = model.score_obs(res.params), np.linalg.inv(model.hessian(res.params))
    meat = scores.T @ scores
    for lag in range(1, lags + 1):
        product = scores[lag:].T @ scores[:-lag]
        meat += (1 - lag / (lags + 1)) * (product + product.T)
    assert_allclose(hac.cov_params(), bread @ meat @ bread, rtol=1e-7)
    assert_allclose(model.fit(cov_type="hac", cov_kwds={"maxlags": 0}).bse, res.bse)
    assert "7 lags" in str(reloaded(hac).apply(model.endog, refit=True).summary())
    assert hac.wald_stationarity(reps=19, rng=0).n_failed == 0
    for wrong in ({"cov_kwds": {"maxlags": 2}}, {"cov_type": "hac", "cov_kwds": {"kernel": "a"}}):
        with pytest.raises(ValueError, match="cov_kwds"):
            model.fit(**wrong)


@pytest.mark.parametrize("kind", [gi.GARCH, gi.SemiparametricARCH])
def test_predictions_in_the_form_of_statsmodels(kind, y):
    res = kind(y).fit()
    table, found = res.forecast(3), res.get_forecast(3)
    assert_allclose(found.predicted_mean, table["mean"])
    assert_allclose(found.var_pred_mean, table["mean_se"] ** 2)
    bounds = stats.norm(table["mean"], table["mean_se"]).interval(0.9)
    assert_allclose(found.conf_int(0.1), np.transpose(bounds))
    assert list(found.conf_int()) == ["lower JPY", "upper JPY"]
    assert list(found.summary_frame()) == ["mean", "mean_se", "mean_ci_lower", "mean_ci_upper"]
    both = res.get_prediction(y.size - 2, y.size + 2)
    assert_allclose(both.predicted_mean, res.predict(y.size - 2, y.size + 2))
    assert_allclose(both.se_mean, [*np.sqrt(res._variance[-2:]), *table["mean_se"]])
    assert res.get_prediction().se_mean.index.equals(res.resid.index) and "JPY" in repr(both)


def test_compare_lr_test(y, res):
    big, small = gi.GARCH(y, family="gjr").fit(), gi.GARCH(y).fit()
    with pytest.raises(ValueError, match=r"larger\.compare_lr_test\(smaller\)"):
        big.lr_test(small)
    ratio = 2 * (big.llf - small.llf)
    assert big.compare_lr_test(small) == pytest.approx((ratio, stats.chi2.sf(ratio, 1), 1))
    with pytest.raises(ValueError, match="on the larger fit"):
        small.compare_lr_test(big)
    with pytest.raises(ValueError, match=r"different observations.*fit_constrained"):
        res.compare_lr_test(small)
    assert res.compare_lr_test(res.model.fit_constrained("ar.L1 = 0"))[2] == 1


def test_text_that_fixes_parameters_is_the_dict(y):
    res = gi.GARCH(y, family="gjr").fit()
    for text, values in {
        "gamma.L1 = 0": {"gamma.L1": 0},
        "2 * beta.L1 = 1.8, const = beta.L1 - 0.9": {"const": 0, "beta.L1": 0.9},
    }.items():
        for call in (res.lr_test, res.lm_test, res.model.fit_constrained):
            assert str(call(text)) == str(call(values))


def test_a_sum_that_forces_its_parts_onto_their_bounds_fixes_them():
    res = gi.GARCH(np.random.default_rng(0).normal(size=500), order=(3, 0)).fit()
    for test in (res.lr_test, res.lm_test):
        assert str(test("alpha.L1 + alpha.L2 = 0")) == str(test({"alpha.L1": 0, "alpha.L2": 0}))


def test_a_persistence_of_one_in_text_is_igarch(y):
    text, res = "alpha.L1 + beta.L1 = 1", gi.GARCH(y).fit()
    held, igarch = res.model.fit_constrained(text), gi.GARCH(y, family="igarch").fit()
    for fit in (held, reloaded(held).apply(y, refit=True)):
        assert_allclose([fit.params, fit.bse], [igarch.params, igarch.bse], rtol=1e-5)
        assert fit.aic == pytest.approx(igarch.aic) and text in str(fit.summary())
    assert_allclose(held.conf_int(method="profile"), igarch.conf_int(method="profile"), rtol=1e-3)
    assert_allclose(held.bootstrap(reps=9, rng=0).draws.iloc[:, 2:].sum(axis=1), 1)
    test = res.lr_test(text)
    assert (test.df, test.null) == (1, text)
    assert dict(test._parts)["Plain likelihood ratio"] == pytest.approx(2 * (res.llf - igarch.llf))
    assert res.lr_test(text, reps=39, rng=0).pvalue < 0.2
    for call in (held.wald_stationarity, lambda: held.lr_test(text), lambda: igarch.lr_test(text)):
        with pytest.raises(ValueError, match=r"already|determine it"):
            call()
    with pytest.raises(ValueError, match="contradict"):
        res.model.fit_constrained("const = 0, const = 1")


@pytest.mark.parametrize("family", ["garch", "egarch", "aparch"])
def test_a_tie_across_units_reaches_scipys_optimum(family, y):
    model = gi.GARCH(10 * y, family=family)
    held = model.fit_constrained("const - 2 * omega = 0.1")
    assert held.converged and held.params["const"] - 2 * held.params["omega"] == pytest.approx(0.1)
    best = optimize.minimize(
        lambda x: -model.loglike([0.1 + 2 * x[0], *x]), held.params[1:], method="Nelder-Mead"
    )
    assert held.llf > -best.fun - 1e-3


def test_the_three_tests_of_a_tie_agree_on_a_long_sample():
    y = gi.GARCHProcess(0.05, 0.1, 0.85, ar=[0.1, 0.1]).simulate(30_000, rng=1)["y"]
    res = gi.GARCH(y, arma=(2, 0)).fit()
    for text in ("alpha.L1 + beta.L1 = 0.955", "ar.L1 = ar.L2, omega = 0.055"):
        wald = res.wald_test(text).pvalue
        assert [res.lr_test(text).pvalue, res.lm_test(text).pvalue] == pytest.approx(
            [wald] * 2, abs=0.06
        )


def test_every_plot_takes_a_size_a_label_and_a_style(y, res):
    others = res.bootstrap(reps=39, rng=0), gi.SemiparametricARCH(y).fit()
    plots = [res.plot, res.plot_diagnostics, res.plot_news_impact, *(x.plot for x in others)]
    plots += [gi.rolling_forecast(res.model, 1530).plot, lambda **x: res.plot_forecast(2, **x)]
    for plot in plots:
        figure = plot(figsize=(7, 3), label="mine", color="#123456", ls=":")
        assert tuple(figure.get_size_inches()) == (7, 3)
        lines = [line for ax in figure.axes for line in ax.lines if line.get_linestyle() == ":"]
        assert {to_hex(line.get_color()) for line in lines} == {"#123456"}
        legends = [*figure.legends, *filter(None, (ax.get_legend() for ax in figure.axes))]
        assert "mine" in [text.get_text() for legend in legends for text in legend.get_texts()]
        with pytest.raises(TypeError, match="no keyword 'nonsense'"):
            plot(nonsense=1)
        plt.close("all")
    line = res.plot(annualize=252).axes[1].lines[0]
    assert_allclose(line.get_ydata(), res.conditional_volatility * 252**0.5)
    plt.close("all")


@pytest.mark.parametrize("family", ["garch", "gjr", "tgarch", "egarch", "aparch", "qgarch"])
def test_an_empirical_forecast_is_the_mean_of_its_paths(family):
    skewed = gi.GARCHProcess(0.05, 0.05, 0.85, gamma=0.15, family="gjr", innovations=stats.gamma(2))
    res = gi.GARCH(skewed.simulate(3000, rng=0)["y"], family=family).fit()
    found = res.forecast(12, innovations="empirical")["variance"]
    paths = res.simulate(12, innovations="empirical", paths=100_000, rng=1).variance
    assert (np.abs(found - paths.mean(axis=1)) < 4 * paths.sem(axis=1) + 2e-3 * found).all()
    if family == "gjr":
        assert found.iloc[-1] < 0.95 * res.forecast(12)["variance"].iloc[-1]


def test_given_innovations_are_run_as_they_are(res):
    eta = np.array([[1.0, -2.0], [0.5, 0.0]])
    paths, first = res.simulate(2, innovations=eta), res.forecast().iloc[0]
    shocks = first["volatility"] * np.array([1.0, -2.0])
    _, _, omega, alpha, beta = res.params
    assert_allclose(paths.y.iloc[0], first["mean"] + shocks)
    assert_allclose(paths.variance.iloc[1], omega + alpha * shocks**2 + beta * first["variance"])
    assert eta[0, 0] == 1
    for wrong in (
        {"innovations": eta[:1]},
        {"innovations": eta, "paths": 3},
        {"innovations": eta, "rng": 0},
    ):
        with pytest.raises(ValueError, match="innovations"):
            res.simulate(2, **wrong)


def test_the_value_at_risk_of_each_date(res):
    table, z = res.fitted_value_at_risk(0.05, quantile="model"), stats.norm.ppf(0.05)
    tails = pd.DataFrame({"VaR": z, "ES": -stats.norm.pdf(z) / 0.05}, res.resid.index)
    expected = tails.mul(res.conditional_volatility, axis=0).add(res.fittedvalues, axis=0)
    pd.testing.assert_frame_equal(table, expected)
    violations = res.resid + res.fittedvalues < res.fitted_value_at_risk(0.05)["VaR"]
    assert violations.sum() == int(0.05 * (res.nobs + 1))
