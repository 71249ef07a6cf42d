"""Fits that converge and still mislead: roots near 1, lasting starts, and searches gone astray."""

import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from samples import garch, reloaded, said, yen
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import garchinf as gi
from garchinf.optimize import fallback


def inflation():
    return 400 * np.log(sm.datasets.macrodata.load_pandas().data["cpi"]).diff().dropna()


@pytest.mark.parametrize("family", ["egarch", "gjr"])
@pytest.mark.filterwarnings("ignore::garchinf.InferenceWarning")
def test_between_refits_the_state_carries_on(family, returns):
    y = returns.loc["2021-12-21":"2024-02-14", "USD"]
    run = gi.rolling_forecast(gi.GARCH(y, family=family), 500, refit_every=60).forecasts
    res = gi.GARCH(y[:500], family=family).fit()
    for row in (501, 530, 552):
        today = res.append(y[500:row])
        expected = [*today.forecast().iloc[0, :2], *today.value_at_risk().iloc[0]]
        assert_allclose(run.iloc[row - 500, 1:], expected, rtol=1e-6)
    if family == "egarch":
        assert run.loc["2024-01-12", "variance"] == pytest.approx(0.110, abs=0.001)


def test_a_filter_that_does_not_forget_is_flagged(returns):
    y = returns.loc["2021-12-21":"2024-02-14", "USD"]
    with pytest.warns(gi.InferenceWarning, match="does not forget its start"):
        res = gi.GARCH(y[:500], family="egarch").fit()
    assert "does not forget" in said(reloaded(res).summary())
    with pytest.warns(gi.InferenceWarning, match="53 forecasts are doubtful.*does not forget"):
        gi.rolling_forecast(gi.GARCH(y, family="egarch"), 500, refit_every=60)
    assert gi.GARCH(y[:500], family="gjr").fit().converged
    assert gi.GARCH(returns.loc["2015":"2023", "USD"], family="egarch").fit().converged


def seasonal(lag, n, **options):
    y = garch(n, 3, ma=[0.0] * (lag - 1) + [-0.9])
    others = {f"ma.L{i}": 0.0 for i in range(1, lag)}
    return gi.GARCH(y, arma=(0, lag), **options).fit_constrained(others)


@pytest.mark.parametrize(("lag", "n"), [(12, 240), (4, 160), (7, 350)])
def test_an_ma_part_that_feels_its_start_is_flagged(lag, n):
    with pytest.warns(gi.InferenceWarning, match="still feels its start"):
        res = seasonal(lag, n)
    with pytest.warns(gi.InferenceWarning, match="still feels its start"):
        assert not res.bootstrap(reps=9, rng=0).validity.ok


def test_a_burn_in_or_a_longer_sample_mends_it():
    with pytest.warns(gi.InferenceWarning) as caught:
        short = seasonal(12, 1000)
    burn = int(re.search(r"loglikelihood_burn=(\d+)", str(caught[0].message))[1])
    for res in (seasonal(12, 1000, loglikelihood_burn=burn), seasonal(12, 50_000)):
        assert abs(res.params["ma.L12"] + 0.9) < min(
            2 * res.bse["ma.L12"], short.params["ma.L12"] + 0.9
        )


def test_so_does_one_difference_fewer():
    with pytest.warns(gi.InferenceWarning, match="differenced once too often"):
        gi.GARCH(garch().diff(), arma=(0, 1)).fit()
    assert abs(gi.GARCH(garch(), arma=(0, 1)).fit().params["ma.L1"]) < 0.1


@pytest.mark.parametrize(
    "fit",
    [
        lambda y: gi.GARCH(y, arma=(1, 0)).fit(),
        lambda y: gi.GARCH(y, arma=(3, 1), family="gjr", dist="t").fit(),
        lambda y: gi.GARCH(y, arma=(2, 0)).fit("lad"),
        lambda y: gi.GARCH.from_formula("y ~ y.shift(1)", y.to_frame()).fit(),
        lambda y: gi.HeteroskedasticAR(y).fit(),
        lambda y: gi.SemiparametricARCH(y, lags=2).fit(),
    ],
)
def test_a_unit_root_is_flagged_and_differencing_mends_it(fit):
    walk = garch(2000, 1).cumsum()
    with pytest.warns(gi.InferenceWarning, match=r"unit root.*diff\(\)"):
        res = fit(walk)
    assert "unit root" in said(res.summary())
    with pytest.warns(gi.InferenceWarning, match="unit root"):
        assert not res.bootstrap(reps=9, rng=0).validity.ok
    assert "unit root" not in said(fit(walk.diff()).summary())


def test_tests_say_what_a_unit_root_does_to_them():
    with pytest.warns(gi.InferenceWarning):
        res = gi.GARCH(garch(2000, 1).cumsum(), arma=(1, 0)).fit()
    with pytest.warns(gi.InferenceWarning, match="unit root"):
        res.lr_test({"ar.L1": 1})
    assert "unit root" in said(res.t_test("ar.L1 = 1"))
    for test in (res.wald_stationarity, res.strict_stationarity_test):
        with pytest.warns(gi.InferenceWarning, match="about the errors"):
            assert "the errors" in test(reps=39, rng=0).alternative


def test_a_persistent_rate_is_not_taken_for_prices():
    assert gi.GARCH(50 + garch(5000, ar=0.987), arma=(1, 0)).fit().converged
    with pytest.warns(gi.DataWarning, match="For a rate, AR terms may do"):
        gi.GARCH(100 + garch(500, ar=0.995), arma=(1, 0))
    assert gi.GARCH(12 + inflation(), arma=(1, 0)).fit().converged


@pytest.mark.parametrize("seed", [72, 70, 79])
def test_roots_that_cancel_on_the_circle_leave_the_variance_alone(seed):
    y = garch(800, seed)
    res = gi.GARCH(y, arma=(2, 2)).fit()
    plain = gi.GARCH(res.resid, trend="n").filter(res.params.iloc[-3:], cov_type="iid")
    assert "cancel on the unit circle" in said(res.summary())
    assert_allclose(res.bse.iloc[-3:], plain.bse, rtol=0.25)


def test_and_win_no_selection():
    found = gi.select_order(garch(800, 81), max_order=(1, 1), ic="aic")
    assert found.table.loc[found.table["aic"].idxmin(), "arma"] == (2, 2)
    assert found.table.loc[0, "arma"] != (2, 2) and "unit circle" in said(found)
    assert "unit circle" not in said(found.best.summary())


@pytest.mark.filterwarnings("ignore:The largest AR root")
def test_ljung_box_counts_the_arma_terms():
    res = gi.GARCH(inflation(), arma=(12, 0)).fit()
    expected = acorr_ljungbox(res.std_resid, [18], model_df=12).iloc[0]
    assert_allclose(res.diagnostics(18).loc["ljung_box"], expected, rtol=1e-9)
    with pytest.warns(gi.InferenceWarning, match="Pass lags=22"):
        assert np.isnan(res.diagnostics().loc["ljung_box", "pvalue"])
    assert res.diagnostics(22).loc["ljung_box"].notna().all()
    held = gi.GARCH(yen(), arma=(3, 0)).fit_constrained({"ar.L2": 0})
    expected = acorr_ljungbox(held.std_resid, [10], model_df=2).iloc[0]
    assert_allclose(held.diagnostics().loc["ljung_box"], expected, rtol=1e-9)


@pytest.mark.skipif("GARCHINF_REFERENCE_DATA" not in os.environ, reason="needs the Nikkei")
def test_the_nikkeis_higher_peak_on_the_ridge_is_found():
    y = pd.read_csv(Path(os.environ["GARCHINF_REFERENCE_DATA"]) / "nikkei.csv")
    res = gi.GARCH(y, arma=(1, 1), family="egarch", enforce_stationarity=True).fit()
    assert res.llf == pytest.approx(-6542.712, abs=0.001)  # at rugarch's estimates
    assert_allclose(res.params[["ar.L1", "ma.L1"]], [0.870, -0.843], atol=0.001)


@pytest.mark.parametrize(
    ("options", "name", "value"),
    [
        *[({"dist": "skewt"}, "skew", x) for x in (1.5, -1.0)],
        *[({"dist": x}, "nu", value) for x in ("t", "skewt", "ged") for value in (-1e18, 0.0)],
        ({"dist": "t"}, "nu", 2.0),
        *[({"family": "aparch"}, *x) for x in (("gamma.L1", 1.5), ("delta", -1.0))],
        ({"family": "gjr"}, "gamma.L1", -0.1),
        ({"family": "qgarch"}, "gamma.L1", 0.1),
        *[({}, name, -1e-4) for name in ("omega", "alpha.L1", "beta.L1")],
    ],
)
def test_the_likelihood_is_zero_where_the_model_does_not_exist(options, name, value):
    model = gi.GARCH(yen(), **options)
    params = {**model.fit().params, name: value}
    assert model.loglike(params) == model.loglikeobs(params).max() == -np.inf
    with pytest.raises(ValueError, match="no derivatives"):
        model.score(params)


@pytest.mark.parametrize("dist", ["t", "skewt"])
def test_a_t_with_endless_degrees_of_freedom_is_the_normal(dist):
    normal = gi.GARCH(yen()).fit()
    for nu in (1e9, 1e18, 1e300):
        params = [*normal.params, nu, *[0.0] * (dist == "skewt")]
        assert gi.GARCH(yen(), dist=dist).loglike(params) == pytest.approx(normal.llf, abs=1e-3)


@pytest.mark.parametrize(
    "start", [[0, 1e160, 0, 0], [0, 1e300, 0.1, 0.8], [1e100, 1e250, 0, 0], [0, 1, 1e100, 0]]
)
@pytest.mark.parametrize("dist", ["normal", "t"])
def test_a_wild_start_ends_at_the_optimum_or_not_converged(start, dist, recwarn):
    model = gi.GARCH(yen(), dist=dist)
    res = model.fit(start_params=start + [5] * (dist == "t"))
    assert res.converged == (res.llf > model.fit().llf - 1e-6)
    assert [x.category for x in recwarn] == [ConvergenceWarning] * (not res.converged)


def test_a_hopeless_fit_gives_up_soon_and_says_only_that(monkeypatch):
    calls, slow = [], fallback._by_scipy
    monkeypatch.setattr(fallback, "_by_scipy", lambda *x: calls.append(1) or slow(*x))
    options = {"arma": (1, 1), "order": (3, 3), "family": "egarch", "dist": "t"}
    with pytest.warns((gi.DataWarning, gi.InferenceWarning, ConvergenceWarning)):
        res = gi.GARCH(yen()[120:240], **options).fit()
    assert "119 observations for 14 parameters" in said(res.summary())
    assert len(calls) < 20


@pytest.mark.parametrize(
    "law", [stats.poisson(1, loc=0.5), stats.binom(5, 0.3, -0.3), stats.poisson(mu=2, loc=-7)]
)
def test_shifted_discrete_laws_keep_their_mean(law):
    eta = gi.GARCHProcess(1.0, innovations=law).simulate(50_000, rng=0)["innovation"]
    assert abs(eta.mean()) < 0.02 and abs(eta.std() - 1) < 0.02


def test_so_do_shifted_discrete_weights():
    res = gi.HeteroskedasticAR(garch()).fit()
    boot = res.bootstrap(weights=stats.poisson(1, loc=0.9), reps=999, rng=0)
    assert_allclose(boot.bse, res.bse, rtol=0.12)


@pytest.mark.skipif(not hasattr(stats, "poisson_binom"), reason="needs a later scipy")
def test_a_law_with_a_list_for_a_shape_works():
    process = gi.GARCHProcess(1.0, 0.1, innovations=stats.poisson_binom([0.2, 0.5, 0.9]))
    assert process.simulate(20_000, rng=0)["innovation"].std() == pytest.approx(1, abs=0.02)
    assert "poisson_binom" in str(process.summary())
