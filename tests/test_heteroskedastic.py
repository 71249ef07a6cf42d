"""HeteroskedasticAR against statsmodels, plain formulas and its limit law."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from scipy.signal import lfilter
from statsmodels.base.model import LikelihoodModel, LikelihoodModelResults
from statsmodels.tsa.ar_model import AutoReg

import garchinf as gi

#: Options of the bootstrap, and whether the variances alternate and are known, or are constant.
SCHEMES = [
    ({}, True),
    ({"weights": "multinomial", "m": 500}, False),
    ({"weights": stats.gamma(4)}, False),
    ({"method": "wild"}, True),
    ({"method": "residual"}, False),
    ({"method": "residual"}, True),
]


def ar1(volatility, seed=0):
    noise = np.random.default_rng(seed).standard_normal(volatility.size)
    return lfilter([1.0], [1.0, -0.5], volatility * noise)


def alternating(nobs):
    return np.sqrt(np.where(np.arange(nobs) % 2, 10.0, 1.0))


@pytest.fixture(scope="module")
def frame():
    rng = np.random.default_rng(1)
    tau, x = np.linspace(1, 4, 600), rng.standard_normal(600)
    y = lfilter([1.0], [1.0, -0.5, 0.2], 0.3 + x + tau * rng.standard_t(6, 600))
    return pd.DataFrame({"y": y, "x": x, "tau": tau}, pd.bdate_range("2020-01-01", periods=600))


def regression(frame):
    columns = {"const": 1.0, "x": frame.x, "ar.L1": frame.y.shift(1), "ar.L2": frame.y.shift(2)}
    return frame.y[2:], pd.DataFrame(columns)[2:], frame.tau[2:]


def model(frame, known=False):
    return gi.HeteroskedasticAR(frame.y, frame.x, lags=2, volatility=frame.tau if known else None)


@pytest.mark.parametrize("known", [False, True])
def test_least_squares_equals_statsmodels(frame, known):
    y, z, tau = regression(frame)
    theirs = (sm.WLS(y, z, weights=tau**-2) if known else sm.OLS(y, z)).fit(cov_type="HC0")
    ours = model(frame, known).fit()
    assert isinstance(ours, LikelihoodModelResults)
    assert isinstance(ours.model, LikelihoodModel)
    for name in ("params", "bse", "tvalues", "pvalues", "resid", "fittedvalues"):
        pd.testing.assert_series_equal(
            getattr(ours, name), getattr(theirs, name), check_names=False, rtol=1e-9
        )
    for name in ("llf", "aic", "bic", "nobs"):
        assert getattr(ours, name) == pytest.approx(getattr(theirs, name), rel=1e-12)
    np.testing.assert_allclose(ours.cov_params(), theirs.cov_params(), rtol=1e-9)
    np.testing.assert_allclose(ours.conf_int(0.1), theirs.conf_int(0.1), rtol=1e-9)
    wald = theirs.wald_test("x = 1, const = 0", scalar=True).statistic
    assert ours.wald_test("x = 1, const = 0").statistic == pytest.approx(wald)
    assert ours.model.loglike(ours.params) == pytest.approx(ours.llf)
    assert ours.model.loglike(ours.params + 0.01) < ours.llf
    assert ours.model.loglikeobs(ours.params).shape == (598,)


@pytest.mark.parametrize("known", [False, True])
def test_lad_equals_median_regression_with_powells_sandwich(frame, known):
    y, z, tau = regression(frame)
    if known:
        y, z = y / tau, z.div(tau, axis=0)
    theirs = sm.QuantReg(y, z).fit(p_tol=1e-10, max_iter=20_000)
    ours = model(frame, known).fit("lad")
    np.testing.assert_allclose(ours.params, theirs.params, atol=1e-4)
    resid = (y - z @ ours.params).to_numpy()
    assert np.abs(resid).sum() <= np.abs(theirs.resid).sum()
    density = 0.75 * np.maximum(1 - (resid / theirs.bandwidth) ** 2, 0) / theirs.bandwidth
    bread = np.linalg.inv(z.T.to_numpy() * density @ z.to_numpy())
    expected = np.sqrt(np.diag(bread @ (z.T @ z).to_numpy() @ bread) / 4)
    np.testing.assert_allclose(ours.bse, expected, rtol=0.01)


@pytest.mark.parametrize("method", ["ols", "lad"])
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_same_results_in_any_unit(frame, method, unit):
    base = model(frame, True).fit(method)
    other = model(frame * [unit, 1 / unit, 1e-9], True).fit(method)
    factors = np.array([unit, unit**2, 1, 1])
    np.testing.assert_allclose(other.params, base.params * factors, rtol=1e-8)
    np.testing.assert_allclose(other.bse, base.bse * factors, rtol=1e-8)
    assert other.llf == pytest.approx(base.llf - base.nobs * np.log(unit))
    for scheme in ("weighted", "wild", "residual"):
        ours, theirs = (res.bootstrap(scheme, reps=49, rng=0) for res in (other, base))
        np.testing.assert_allclose(ours.draws, theirs.draws * factors, rtol=1e-7)
        bounds = [boot.conf_int(method="studentized") for boot in (ours, theirs)]
        np.testing.assert_allclose(bounds[0], bounds[1] * factors[:, None], rtol=1e-7)


def test_a_formula_gives_the_same_fit_and_forecast(frame):
    plain = model(frame, True).fit()
    res = gi.HeteroskedasticAR.from_formula("y ~ x + ar(2)", frame, volatility="tau").fit()
    assert res.model.param_names == ["Intercept", "x", "ar.L1", "ar.L2"]
    np.testing.assert_allclose(res.params, plain.params)
    future = pd.DataFrame({"x": [1.0, -2.0]})
    pd.testing.assert_frame_equal(res.forecast(2, exog=future), plain.forecast(2, exog=future))
    with pytest.raises(ValueError, match="only ar"):
        gi.HeteroskedasticAR.from_formula("y ~ garch(1, 1)", frame)


def test_predictions_equal_those_of_autoreg(frame):
    future = pd.DataFrame({"x": [0.5, -1.0, 2.0]})
    theirs = AutoReg(frame.y, 2, exog=frame[["x"]]).fit().predict(590, 602, exog_oos=future)
    res = model(frame).fit()
    ours = res.predict(590, 602, future)
    np.testing.assert_allclose(ours, theirs)
    assert ours.index.equals(theirs.index)
    np.testing.assert_allclose(res.predict(), res.fittedvalues)
    pd.testing.assert_series_equal(
        res.forecast(3, exog=future)["mean"], ours[-3:], check_freq=False
    )
    with pytest.raises(ValueError, match="future values"):
        res.forecast(3)
    with pytest.raises(ValueError, match="no effect"):
        res.predict(exog=future)


@pytest.mark.filterwarnings("ignore::garchinf.InferenceWarning")
@pytest.mark.parametrize(("options", "known"), SCHEMES)
@pytest.mark.parametrize("method", ["ols", "lad"])
def test_every_scheme_finds_the_limit_law(options, method, known):
    nobs = 2000
    tau = alternating(nobs) if known else np.ones(nobs)
    # The inverse of E[y_{t-1}^2 / tau_t^2], from the variances of y at odd and at even times.
    variance = 2 * (1 - 0.5**4) / (10.25 + 3.5 / 10) if known else 0.75
    limit = np.sqrt(variance / nobs * (np.pi / 2 if method == "lad" else 1))
    figures = []
    for seed in range(20):  # one sample's density at the median is too noisy to judge by
        y, volatility = ar1(tau, seed), tau if known else None
        res = gi.HeteroskedasticAR(y, trend="n", volatility=volatility).fit(method)
        boot = res.bootstrap(reps=99, rng=seed, n_jobs=1, **options)
        width = np.diff(boot.conf_int(0.1, "studentized")).item() / (2 * 1.645)
        figures.append([res.bse.item(), boot.bse.item(), width, boot.bias.item(), boot.validity.ok])
        assert boot.n_failed == 0
    *errors, bias, trusted = np.mean(figures, axis=0)
    np.testing.assert_allclose(errors, limit, rtol=0.15)
    assert abs(bias) < 0.2 * limit
    assert trusted >= 0.9


def test_under_alternating_variances_only_the_residual_bootstrap_fails():
    nobs = 8000
    res = gi.HeteroskedasticAR(ar1(alternating(nobs)), trend="n").fit()
    for options in ({}, {"weights": "normal"}, {"method": "wild"}):
        variance = res.bootstrap(rng=0, **options).bse.item() ** 2
        assert nobs * variance == pytest.approx(0.449, rel=0.15)
    with pytest.warns(gi.InferenceWarning, match="not constant.*'weighted'"):
        boot = res.bootstrap("residual", rng=0)
    assert not boot.validity.ok
    assert nobs * boot.bse.item() ** 2 == pytest.approx(0.75, rel=0.15)


@pytest.mark.parametrize("method", ["ols", "lad"])
def test_a_replicate_equals_a_separate_fit(frame, method):
    res = model(frame, True).fit(method)
    plan = res._bootstrap_plan("residual", None, {})
    chunk = plan.replicate(np.random.default_rng(0), 3)
    alone = model(frame.assign(y=chunk.sample.y[:, 2]), True).fit(method)
    np.testing.assert_allclose(chunk.params[2], alone.params, rtol=1e-9)
    errors = np.sqrt(np.diag(plan.covariances(chunk)[2]))
    # Replicates of LAD keep the fit's bandwidth.
    np.testing.assert_allclose(errors, alone.bse, rtol=1e-9 if method == "ols" else 0.1)


def test_draws_do_not_depend_on_the_workers(frame):
    res = model(frame).fit("lad")
    one, two = (res.bootstrap(rng=3, n_jobs=n_jobs) for n_jobs in (1, 2))
    pd.testing.assert_frame_equal(one.draws, two.draws, check_exact=True)
    assert (one.method, one.design) == ("weighted", None)
    for scheme in ("weighted", "wild", "residual"):
        plan = res._bootstrap_plan(scheme, None, {})
        here, there = (
            twin.replicate(np.random.default_rng(0), 4).params
            for twin in (plan, pickle.loads(pickle.dumps(plan)))
        )
        np.testing.assert_array_equal(here, there)


@pytest.mark.parametrize("method", ["ols", "lad"])
def test_replicates_that_lose_a_dummy_are_counted_and_flagged(frame, method):
    res = gi.HeteroskedasticAR(frame.y, 1.0 * (np.arange(600) == 300)).fit(method)
    with pytest.warns(gi.InferenceWarning, match="refits failed"):
        boot = res.bootstrap(weights="multinomial", reps=300, rng=0)
    assert boot.n_failed / 300 == pytest.approx(np.exp(-1), abs=0.08)


@pytest.mark.filterwarnings("ignore:.*of the sum of squares")
def test_ties_explosive_roots_and_outliers_are_noted():
    rng = np.random.default_rng(0)
    with pytest.warns(gi.DataWarning, match="zeros"):
        stale = gi.HeteroskedasticAR(rng.standard_normal(500) * (rng.random(500) < 0.4))
    explosive = gi.HeteroskedasticAR(lfilter([1.0], [1.0, 1.02], rng.standard_normal(300)))
    spiked = gi.HeteroskedasticAR(rng.standard_normal(500) + 50 * (np.arange(500) == 200))
    z = sm.add_constant(spiked.endog[:-1])
    leverage = sm.OLS(spiked.endog[1:], z).fit().get_influence().hat_matrix_diag.max()
    with pytest.warns(gi.InferenceWarning, match="not stationary"):
        exploding = explosive.fit()
    for res, words in [
        (stale.fit("lad"), "exactly 0"),
        (exploding, "not stationary"),
        (spiked.fit("lad"), f"leverage {leverage:.2f}"),
    ]:
        assert words in " ".join(res.summary().notes)
        with pytest.warns(gi.InferenceWarning, match=words):
            res.bootstrap(reps=49, rng=0)


def test_the_summary_names_the_estimator(frame):
    text = str(model(frame, True).fit("lad").summary())
    for words in ("weighted least absolute deviations", "Powell", "AR(2)", "ar.L2"):
        assert words in text


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("ols", {"method": "subsample"}, "'weighted'.*'residual'.*'wild'"),
        ("ols", {"method": "wild", "design": "recursive"}, r"'wild' \('fixed'\)"),
        ("ols", {"design": "fixed"}, "no design"),
        ("ols", {"method": "wild", "multipliers": "matched"}, "only multipliers='normal'"),
        ("ols", {"m": 100}, "multinomial"),
        ("ols", {"pilot_bandwidth": 1.0}, "does not take pilot_bandwidth"),
        ("lad", {"weights": "normal"}, "negative"),
        ("lad", {"method": "wild", "multipliers": "normal"}, r"\+1 or -1"),
    ],
)
def test_a_scheme_that_does_not_exist_is_refused(frame, method, options, message):
    with pytest.raises(ValueError, match=message):
        model(frame).fit(method).bootstrap(**options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"volatility": np.r_[np.ones(599), 0.0]}, "positive, but is 0 at .*2022-04-19"),
        ({"volatility": np.ones((600, 2))}, "one series"),
        ({"volatility": np.ones(599)}, "599 rows"),
        ({"volatility": 2.0}, "one value per observation"),
        ({"lags": -1}, "lags"),
        ({"trend": "ct"}, "'c', 'n'"),
        ({"lags": 0, "trend": "n"}, "nothing to estimate"),
    ],
)
def test_bad_options_are_refused(frame, options, message):
    with pytest.raises(ValueError, match=message):
        gi.HeteroskedasticAR(frame.y, **options)


def test_an_unknown_method_lists_the_known(frame):
    with pytest.raises(ValueError, match="'ols', 'lad'"):
        model(frame).fit("qmle")


@pytest.mark.parametrize("method", ["ols", "lad"])
def test_bootstrap_intervals_in_the_summary(method):
    y = ar1(alternating(600))
    res = gi.HeteroskedasticAR(y).fit(method)
    boot = res.bootstrap(reps=99, rng=0)
    summary = res.summary(0.1, boot)
    shown = np.array([row[-2:] for row in summary.tables[1].data[1:]], float)
    np.testing.assert_allclose(shown, boot.conf_int(0.1), 1e-3)
    assert "percentile intervals from 99 replicates" in summary.notes[-1]
    assert str(res.summary(intervals="wald")) == str(res.summary())
    with pytest.warns(gi.InferenceWarning):
        doubtful = res.bootstrap("residual", reps=99, rng=0)
    assert doubtful.validity.reasons[0] in res.summary(intervals=doubtful).notes
    for intervals, message in [
        ("profile", "must be 'wald' or the result of bootstrap"),
        (boot.transform(lambda p: p["const"]), "before transform"),
        (gi.HeteroskedasticAR(y[1:]).fit(method).bootstrap(reps=99, rng=0), "another fit"),
    ]:
        with pytest.raises(ValueError, match=message):
            res.summary(intervals=intervals)
