"""Results on longer data, and on other data."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal, assert_series_equal

import garchinf as gi

FAMILIES = ["garch", "igarch", "gjr", "tgarch", "egarch", "aparch", "agarch", "qgarch"]
CASES = [
    *(({"family": family, "arma": (1, 0)}, "qmle") for family in FAMILIES),
    *(({"presample": rule}, "qmle") for rule in ("backcast", "unconditional", "zero", 2.0)),
    ({"arma": (1, 1), "dist": "t", "loglikelihood_burn": 5}, "qmle"),
    ({}, "lad"),
    ({}, "yule_walker"),
    ({"order": (2, 0)}, "ols"),
]


@pytest.mark.parametrize(("options", "method"), CASES)
def test_one_by_one_equals_at_once_and_keeps_the_past(g, options, method):
    new = 3 * g[-3:]  # large enough to move a presample that is computed anew
    res = stepwise = gi.GARCH(g[:-3], **options).fit(method)
    for day in range(3):
        promised = stepwise.forecast().iloc[0]
        stepwise = stepwise.append(new[day : day + 1])
        assert stepwise.conditional_variance.iloc[-1] == pytest.approx(promised["variance"], 1e-12)
        assert stepwise.fittedvalues.iloc[-1] == pytest.approx(promised["mean"], abs=1e-12)
    at_once = res.append(new)
    assert_series_equal(
        stepwise.conditional_variance, at_once.conditional_variance, check_exact=True
    )
    assert_series_equal(at_once.conditional_variance[:-3], res.conditional_variance, rtol=1e-12)
    assert_frame_equal(stepwise.value_at_risk(), at_once.value_at_risk(), check_exact=True)
    assert str(stepwise.summary()) == str(at_once.summary())
    assert at_once.nobs == res.nobs + 3
    assert at_once.params.equals(res.params) and at_once.cov_params().equals(res.cov_params())
    assert at_once.at_boundary == res.at_boundary


def test_results_without_a_refit_say_what_still_applies(g):
    res, new = gi.GARCH(g[:900].rename("gold")).fit(), g[900:].rename("gold")
    for later in (res.append(new), res.apply(g[500:]), res.append(new).apply(g[500:])):
        text = " ".join(later.summary().notes)
        assert "those of the fit to 900 observations of 'gold', 2015-01-01 to 2018-06-13" in text
        assert later.conf_int().equals(res.conf_int())
        assert np.isfinite(later.diagnostics()["statistic"]).all()
        for refused in (
            later.bootstrap,
            lambda later=later: later.lr_test({"beta.L1": 0.8}),
            lambda later=later: later.conf_int(method="profile"),
        ):
            with pytest.raises(ValueError, match=r"refit=True|results of fit"):
                refused()


def test_apply_is_a_filter_of_the_other_data(g):
    res = gi.GARCH(g[:500], arma=(1, 0)).fit().append(g[500:510])
    other = gi.GARCH(2 * g[600:], arma=(1, 0)).filter(res.params)
    assert res.apply(2 * g[600:]).conditional_variance.equals(other.conditional_variance)
    assert other.apply(g).bse.equals(gi.GARCH(g, arma=(1, 0)).filter(res.params).bse)


@pytest.mark.parametrize(
    "fit",
    [
        lambda model: model.fit(cov_type="opg"),
        lambda model: model.fit("lad"),
        lambda model: model.fit_constrained({"beta.L1": 0.8}),
    ],
)
def test_a_refit_equals_a_separate_fit(g, fit):
    res, whole = fit(gi.GARCH(g[:800])), fit(gi.GARCH(g))
    for later in (res.append(g[800:900]).append(g[900:], refit=True), res.apply(g, refit=True)):
        assert str(later.summary()) == str(whole.summary())
        assert_frame_equal(later.forecast(2), whole.forecast(2))


def test_a_refit_drops_the_note_on_a_short_sample(g):
    with pytest.warns(gi.DataWarning, match="only 80"):
        res = gi.GARCH(g[:80]).fit()
    assert "only 80" not in str(res.append(g[80:], refit=True).summary())


def test_plain_numbers_go_on_from_the_last_label(g):
    assert gi.GARCH(g[:-1]).fit().append(g.iloc[-1]).resid.index.equals(g.index)
    later = gi.GARCH(g.to_numpy()).fit().append([0.1, -0.2]).append(np.array([0.3]))
    assert later.resid.index.tolist() == list(range(1003))


def test_regressors_and_formulas(g):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"y": g, "a": rng.normal(size=1000), "b": rng.uniform(size=1000)})
    old, new = data[:995], data[995:]
    res = gi.GARCH(old["y"], old[["a", "b"]], exog_variance=old[["b"]]).fit()
    later = res.append(new["y"], new[["b", "a"]], exog_variance=new["b"])
    formula = (
        gi.GARCH.from_formula("y ~ center(a) + b", old, variance_formula="b").fit().append(new)
    )
    assert_series_equal(formula.conditional_variance, later.conditional_variance, rtol=1e-5)
    assert_series_equal(formula.resid, later.resid, atol=1e-6)
    with pytest.raises(ValueError, match="need exog"):
        res.append(new["y"])
    fatal = new["b"] * 0 - 1e6 * np.sign(res.params["var.b"])
    with pytest.raises(ValueError, match="variance at 2018-10-25 is not a positive"):
        res.append(new["y"], new[["a", "b"]], exog_variance=fatal)


def test_bad_new_data(g):
    res = gi.GARCH(g[:900]).fit()
    for arguments, options, message in [
        ((g[890:],), {}, "only later dates"),
        ((g[900:], g[900:]), {}, "no effect"),
        (([np.inf],), {}, "infinite"),
        ((g[900:],), {"refit": "yes"}, "refit"),
    ]:
        with pytest.raises(ValueError, match=message):
            res.append(*arguments, **options)


@pytest.fixture(scope="module")
def prices():
    return gi.datasets.load_ecb_rates().loc["2002":"2008"]


def test_append_refuses_a_series_of_another_name(prices):
    returns = gi.log_returns(prices)
    old, new = returns.loc[:"2007", "JPY"], returns.loc["2008":, "USD"]
    res = gi.GARCH(old).fit()
    for other in (new, new.to_frame(), new.reset_index(), new.rename("y"), {"USD": new}):
        with pytest.raises(ValueError, match=r"but the sample is of 'JPY'.*use apply"):
            res.append(other)
    with pytest.raises(ValueError, match="of '6758', but the sample is of '7203'"):
        gi.GARCH(old.rename(7203)).fit().append(new.rename(6758))
    for fine in (new.rename(None), new.rename("JPY"), new.rename(3)):
        assert res.append(fine).nobs == len(returns)
    assert gi.GARCH(old.rename(None)).fit().append(new).nobs == len(returns)
    assert res.apply(new).nobs == len(new)


@pytest.mark.parametrize(
    ("name", "rows"), [("JPY", 1), ("JPY", 256), ("USD", 5), ("USD", 30), ("GBP", 256)]
)
@pytest.mark.filterwarnings("ignore:.*of the sum of squares")
def test_appended_prices_are_flagged(prices, name, rows):
    returns = gi.log_returns(prices[name])
    res = gi.GARCH(returns.loc[:"2007"]).fit()
    by_formula = gi.GARCH.from_formula(f"{name} ~ 1", returns.loc[:"2007"].to_frame()).fit()
    for fit in (res, by_formula):
        with pytest.warns(gi.DataWarning, match="from 2008-01-02, look like prices.*log_returns"):
            later = fit.append(prices.loc["2008":, [name]].iloc[:rows])
        assert "look like prices" in " ".join(later.summary().notes)
    new = returns.loc["2008":]  # a crisis is no cause for a warning
    for start in range(0, len(new), max(rows, 5)):
        res.append(new.iloc[start : start + rows])


def test_appended_zeros_are_flagged(g):
    with pytest.warns(gi.DataWarning, match="In the new rows, 100% of 'y' are zeros"):
        gi.GARCH(g).fit().append(np.zeros(25))
