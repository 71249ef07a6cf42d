"""A variance in the mean, and NAGARCH: against other packages, plain Python and simulation."""

import io
import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import plain
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import stats

import garchinf as gi

#: Fits by arch and rugarch, under our names and signs.
PEERS = json.loads(Path(__file__).with_name("peer_fits.json").read_text())
GARCH = {"omega": 0.05, "alpha.L1": 0.12, "beta.L1": 0.83}
NAGARCH = {"omega": 0.05, "alpha.L1": 0.1, "gamma.L1": -0.6, "beta.L1": 0.81}
CASES = {
    **{kind: ({"in_mean": kind}, {"in_mean": 0.3, **GARCH}) for kind in plain.IN_MEAN},
    "nagarch": ({"family": "nagarch"}, NAGARCH),
}
every_model = pytest.mark.parametrize("name", CASES)
every_kind = pytest.mark.parametrize("kind", plain.IN_MEAN)


def series(name, nobs=2000, seed=0, **mean):
    options, truth = CASES[name]
    eta = np.random.default_rng(seed).normal(size=nobs + 200)
    y = plain.simulate({"const": 0.1, **mean, **truth}, eta, **options)[200:]
    return pd.Series(y, pd.bdate_range("1990-01-01", periods=nobs), name="y")


def fitted(name, nobs=2000, **options):
    return gi.GARCH(series(name, nobs), **CASES[name][0], **options).fit()


@pytest.mark.parametrize("peer", PEERS, ids=lambda x: f"{x['package']} {x['data']} {x['options']}")
def test_fits_agree_with_arch_and_rugarch(peer, dem_gbp):
    yen = gi.log_returns(gi.datasets.load_ecb_rates().loc["2002":"2007"])["JPY"]
    same_start = peer["package"].startswith("arch")
    options = peer["options"] | {"presample": "backcast" if same_start else "sample"}
    model = gi.GARCH(dem_gbp if peer["data"] == "dem_gbp" else yen, **options)
    res, theirs = model.fit(cov_type="oim"), pd.Series(peer["params"])[model.param_names]
    assert ((res.params - theirs).abs() < (0.005 if same_start else 0.06) * res.bse).all()
    assert res.llf >= model.loglike(theirs)
    assert model.loglike(theirs) == approx(peer["llf"], abs=1e-8 if same_start else 0.1)
    errors = pd.Series(peer["bse_oim"])
    # rugarch differences its Hessian by 10% steps, and its own errors are up to 6% above arch's.
    assert_allclose(res.bse[errors.index], errors, rtol=0.003 if same_start else 0.07)
    if not same_start:
        forecast = model.filter(theirs).forecast(10)["volatility"]
        assert_allclose(forecast, peer["forecast_volatility"], rtol=1e-5)


@every_model
def test_the_parameters_of_a_plain_simulation_are_recovered(name):
    options, truth = CASES[name]
    mean = {"ar.L1": 0.5, "ma.L1": 0.2}
    res = gi.GARCH(series(name, 30_000, **mean), arma=(1, 1), **options).fit()
    truth = pd.Series({"const": 0.1, **mean, **truth})
    assert list(res.params.index) == list(truth.index)
    assert ((res.params - truth).abs() < 3.5 * res.bse).all()
    assert (res.bse < 0.06).all()


@every_model
def test_a_process_simulates_as_plain_python_does(name):
    options, truth = CASES[name]
    keywords = {key.removesuffix(".L1"): x for key, x in truth.items() if key != "in_mean"}
    keywords |= {"in_mean_coef": 0.3} if "in_mean" in options else {}
    process = gi.GARCHProcess(**keywords, const=0.1, ar=0.5, ma=0.2, **options)
    path = process.simulate(600, rng=0)
    expected = plain.simulate(process.params, path["innovation"], **options)
    assert_allclose(path["y"][400:], expected[400:], atol=1e-9)
    assert fitted(name).process.params.equals(fitted(name).params)


@every_model
@pytest.mark.parametrize("trend", ["c", "n"])
@pytest.mark.parametrize("unit", [1e-4, 1e4])
def test_any_unit(name, unit, trend):
    y, options = series(name), CASES[name][0] | {"trend": trend}
    res, other = (gi.GARCH(c * y, **options).fit() for c in (1.0, unit))
    assert other.llf == approx(plain.loglikeobs(other.params, unit * y, **CASES[name][0]).sum())
    assert np.abs(other.model.score(other.params) * other.bse).max() < 1e-5
    # Without a constant, nothing takes up the logarithm of the unit.
    if (name, trend) != ("log_variance", "n"):
        assert_allclose(other.fittedvalues, unit * res.fittedvalues, atol=1e-6 * unit)
        assert_allclose(
            other.tvalues.drop("const", errors="ignore"),
            res.tvalues.iloc[int(trend == "c") :],
            1e-4,
        )


@every_kind
def test_the_formula_term(kind):
    frame = series(kind).to_frame().assign(x=np.sin(np.arange(2000)))
    res = gi.GARCH.from_formula(
        f"y ~ x + ar(1) + in_mean('{kind.upper()}') + gjr(1, 1)", frame
    ).fit()
    same = gi.GARCH(frame["y"], frame[["x"]], arma=(1, 0), family="gjr", in_mean=kind.title()).fit()
    assert list(res.params.index[:5]) == ["Intercept", "x", "ar.L1", "in_mean", "omega"]
    assert_allclose(res.params, same.params)
    assert "GJR(1, 1)-in-mean" in str(res.summary()) and kind.replace("_", " ") in str(
        res.summary()
    )


@every_model
@pytest.mark.parametrize(
    ("method", "design"),
    [
        *[("residual", design) for design in ("recursive", "fixed", "one_step")],
        *[(method, None) for method in ("smoothed", "parametric", "wild", "wild_two_step")],
        *[(method, None) for method in ("subsample", "weighted")],
    ],
)
def test_every_bootstrap_has_the_asymptotic_spread(name, method, design):
    res = gi.GARCH(series(name, 6000), **CASES[name][0]).fit(cov_type="iid")
    boot = res.bootstrap(method, design=design, reps=200, rng=0)
    assert_allclose(boot.bse, res.bse, rtol=0.3)
    assert (boot.bias.abs() < 0.5 * res.bse).all()
    bounds = boot.conf_int(method="studentized")
    assert_allclose(bounds["upper"] - bounds["lower"], 2 * 1.96 * res.bse, rtol=0.35)


@every_model
@pytest.mark.parametrize("dist", ["normal", "t", "skewt", "ged"])
def test_tests_intervals_and_files(name, dist):
    res, (key, true) = fitted(name, dist=dist), ("gamma.L1", -0.6)
    key, true = (key, true) if name == "nagarch" else ("in_mean", 0.3)
    assert res.converged and np.isfinite(res.diagnostics()["statistic"]).all()
    lower, upper = res.conf_int(method="profile").loc[key]
    assert lower < true < upper and res.lr_test({key: upper}).pvalue == approx(0.05, abs=0.005)
    assert res.lm_test({key: 0.0}).pvalue < 0.01 < res.lm_test({key: true}, reps=39, rng=0).pvalue
    assert res.lm_test().pvalue < 1e-4 and res.wald_stationarity(reps=39, rng=0).pvalue < 0.1
    with warnings.catch_warnings():
        # On the boundary a variance can grow until, in the mean, it drowns the shock.
        warnings.filterwarnings("ignore" if name == "variance" else "error", ".*gave no statistic")
        assert res.strict_stationarity_test(reps=39, rng=0).pvalue < 0.1
    boot = res.bootstrap(reps=39, rng=0) if dist == "normal" else res
    boot.save(file := io.BytesIO())
    assert (
        gi.load(io.BytesIO(file.getvalue()))
        .value_at_risk(0.05, 3)
        .equals(boot.value_at_risk(0.05, 3))
    )


@every_model
@pytest.mark.parametrize("family", [{}, {"family": "egarch"}])
def test_forecasts_are_the_moments_of_plain_paths(name, family):
    options = family | CASES[name][0]
    y = series(name, **{"ar.L1": 0.5})
    res = gi.GARCH(y, arma=(1, 0), **options).fit()
    table, paths = res.forecast(6, paths=200_000), res.simulate(6, paths=400_000, rng=1)
    assert_allclose(table["mean"], paths.y.mean(axis=1), atol=0.008)
    assert_allclose(table["mean_se"], paths.y.std(axis=1), rtol=0.005)
    assert_allclose(table["variance"], paths.variance.mean(axis=1), rtol=0.005)
    assert_allclose(res.predict(2000, 2005), table["mean"], atol=0.002)
    # One path, filtered in plain Python, has the variances that it was drawn with.
    start = {"presample": 1.0}
    variance = plain.filter_series(res.params, np.r_[y, paths.y[0]], **options, **start)[1]
    assert_allclose(variance[-6:], paths.variance[0], rtol=1e-9)


def test_a_strong_premium_widens_the_error_of_the_mean():
    process = gi.GARCHProcess(0.3, 0.1, 0.2, in_mean="variance", in_mean_coef=2.0)
    model = gi.GARCH(process.simulate(500, rng=0)["y"], in_mean="variance")
    table = model.filter([0.0, 2.0, 0.3, 0.1, 0.2]).forecast(2, paths=400_000)
    h = table["variance"]
    assert_allclose(table["mean"], 2 * h, rtol=1e-12)
    assert_allclose(
        table["mean_se"] ** 2, [h.iloc[0], h.iloc[1] + 8 * (0.1 * h.iloc[0]) ** 2], 2e-3
    )


def test_an_error_without_a_variance_is_flagged():
    model = gi.GARCH(series("variance"), in_mean="variance", dist="t")
    res = model.filter([0.1, 0.3, *GARCH.values(), 3.5])
    with pytest.warns(gi.InferenceWarning, match="from step 2.*innovations='empirical'"):
        table = res.forecast(3)
    assert np.isinf(table["mean_se"]).tolist() == [False, True, True]
    assert np.isfinite(table["mean"]).all()
    assert np.isfinite(res.forecast(3, innovations="empirical")).all(axis=None)


@every_model
@pytest.mark.parametrize("every", [1, 4])
def test_rolling_forecasts_are_those_of_separate_fits(name, every):
    y, options = series(name, 1012), CASES[name][0]
    run = gi.rolling_forecast(gi.GARCH(y, **options), 1000, refit_every=every)
    res = gi.GARCH(y.iloc[8:1008], **options).fit()
    for day, own in {8: res, **({10: res.append(y.iloc[1008:1010])} if every > 1 else {})}.items():
        expected = own.forecast()[["mean", "variance"]].iloc[0]
        assert_allclose(run.forecasts[["mean", "variance"]].iloc[day], expected, rtol=1e-4)


@every_kind
def test_append_keeps_the_earlier_variances(kind):
    y = series(kind, 300)
    res = gi.GARCH(y[:250], arma=(0, 1), in_mean=kind).filter([0.1, 0.2, 0.3, *GARCH.values()])
    assert_allclose(res.append(y[250:]).conditional_variance[:250], res.conditional_variance, 1e-12)


def test_studies_take_them():
    y = series("volatility", 1000)
    table = gi.select_order(y, max_arma=(1, 0), max_order=(1, 1), in_mean="volatility").table
    assert len(table) == 4 and table["order"].iloc[0] == (1, 1)
    process = gi.GARCHProcess(
        0.05, 0.1, 0.81, gamma=-0.6, family="nagarch", in_mean="volatility", in_mean_coef=0.2
    )
    study = gi.coverage_study(process, nobs=2000, intervals=["wald"], samples=200, rng=0)
    assert study["coverage"].between(0.89, 0.99).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda y: gi.GARCH(y, in_mean="sd"), "'variance', 'volatility', 'log_variance'"),
        (lambda y: gi.GARCH(y, in_mean=True), "in_mean must be one of"),
        (lambda y: gi.GARCH(y, in_mean="variance", order=(0, 0)), "variance that moves"),
        (lambda y: gi.GARCH(y, in_mean="variance").fit("lad"), "in_mean.*method='qmle'"),
        (lambda y: gi.GARCH(y, in_mean="variance").fit("yule_walker"), "in_mean.*method='qmle'"),
        (lambda y: gi.GARCH(y, family="nagarch").fit("lad"), "nagarch.*method='qmle'"),
        (lambda y: gi.GARCH.from_formula("y ~ in_mean()", y.to_frame()), "must have the form"),
        (
            lambda y: gi.GARCH.from_formula(
                "y ~ in_mean('variance')", y.to_frame(), in_mean="volatility"
            ),
            "contradicts",
        ),
        (
            lambda y: gi.HeteroskedasticAR.from_formula("y ~ in_mean('variance')", y.to_frame()),
            "for GARCH",
        ),
        (lambda y: gi.GARCHProcess(1, 0.1, in_mean="variance"), "in_mean_coef=0.1"),
        (lambda y: gi.GARCHProcess(1, 0.1, in_mean=0.1), "in_mean_coef=0.1"),
        (lambda y: gi.GARCHProcess(1, 0.1, in_mean_coef=0.1), "in_mean='volatility'"),
        (lambda y: gi.GARCHProcess(1, 0.1, 0.8, family="nagarch").diffusion_limit(), "NAGARCH"),
    ],
)
def test_what_has_no_meaning_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call(series("variance", 300))


def test_the_mean_ahead_asks_for_the_regressors_of_the_variance():
    y, v = series("variance", 500), np.arange(500) % 2
    res = gi.GARCH(y, in_mean="variance", exog_variance=v).fit()
    with pytest.raises(ValueError, match=r"forecast\(steps, exog_variance"):
        res.predict(500, 501)
    table = res.forecast(2, exog_variance=[0, 1])
    assert_allclose(table["mean"], res.params["const"] + res.params["in_mean"] * table["variance"])
    assert_allclose(
        res.get_prediction(500, 501, exog_variance=[0, 1]).predicted_mean, table["mean"]
    )


def test_a_variance_in_the_mean_needs_a_fourth_moment_to_be_stationary():
    kinds = {
        kind: gi.GARCHProcess(1, 0.7, in_mean=kind, in_mean_coef=0.1) for kind in plain.IN_MEAN
    }
    assert [x.is_covariance_stationary for x in kinds.values()] == [False, True, True]


@pytest.mark.parametrize("law", [stats.norm(), stats.gamma(20)])
def test_nagarchs_moments_follow_from_its_random_coefficient(law):
    process = gi.GARCHProcess(0.05, 0.1, 0.7, gamma=-0.6, family="nagarch", innovations=law)

    def mean(function):
        return law.expect(
            lambda x: function(0.1 * ((z := (x - law.mean()) / law.std()) - 0.6) ** 2 + 0.7, z)
        )

    first, second = mean(lambda a, z: a), mean(lambda a, z: a * a)
    assert process.persistence == approx(0.1 * 1.36 + 0.7) == first
    level, square = 0.05 / (1 - first), 0.05**2 * (1 + first) / (1 - first) / (1 - second)
    fourth = mean(lambda a, z: z**4) * square
    assert (process.unconditional_variance, process.kurtosis) == approx((level, fourth / level**2))
    assert process.lyapunov_exponent == approx(mean(lambda a, z: np.log(a)))
    assert mean(lambda a, z: a ** (process.tail_index / 2)) == approx(1, abs=1e-5)
    lag = (0.05 * level + square * mean(lambda a, z: a * z * z) - level**2) / (fourth - level**2)
    assert_allclose(process.acf_of_squares(2)[1:], [lag, lag * first])
    assert process.news_impact(0.6 * level**0.5).iloc[0] == approx(0.05 + 0.7 * level)


def test_nagarch_of_a_higher_order_against_its_own_paths():
    process = gi.GARCHProcess(0.1, [0.08, 0.06], 0.6, gamma=[-0.9, 0.5], family="nagarch")
    y = process.simulate(2_000_000, rng=0)["y"]
    assert process.unconditional_variance == approx(y.var(), rel=0.01)
    assert process.kurtosis == approx(stats.kurtosis(y, fisher=False), rel=0.02)
    assert process.acf_of_squares(2)[2] == approx((y**2).autocorr(2), abs=0.01)
    index = process.tail_index
    assert process.has_moment(2 * np.floor(index / 2)) and not process.has_moment(
        2 * np.ceil(index / 2)
    )
    same = gi.GARCHProcess(0.1, [0.1, 1e-9], 0.7, gamma=[-0.6, 0.5], family="nagarch")
    one = gi.GARCHProcess(0.1, 0.1, 0.7, gamma=-0.6, family="nagarch")
    assert same.lyapunov_exponent == approx(one.lyapunov_exponent, abs=1e-4)
    assert same.tail_index == approx(one.tail_index, rel=0.01)


@pytest.mark.parametrize(("kind", "size"), [("variance", 1.0), ("volatility", 3.0)])
def test_a_strong_premium_is_covered_by_following_any_note_on_the_start(kind, size):
    process = gi.GARCHProcess(0.03, 0.07, 0.9, const=-size, in_mean=kind, in_mean_coef=size)
    covered = []
    for seed in range(60):
        y = process.simulate(1000, rng=seed)["y"]
        res = gi.GARCH(y, in_mean=kind).fit()
        if "presample='zero'" in " ".join(res.summary().notes):
            res = gi.GARCH(y, in_mean=kind, presample="zero").fit()
        covered.append(abs(res.params["in_mean"] - size) < 1.96 * res.bse["in_mean"])
    assert np.mean(covered) > 0.87


def test_white_noise_names_why_it_does_not_converge(recwarn):
    series = np.random.default_rng(0).normal(size=(8, 500))
    failed = [y for y in series if not gi.GARCH(y, in_mean="volatility").fit().converged]
    assert len(recwarn) == len(failed) > 0
    assert all("Fit without in_mean" in str(each.message) for each in recwarn)
    assert all(gi.GARCH(y).fit().converged for y in failed)


def test_without_arch_effects_in_mean_is_not_identified():
    y = np.random.default_rng(1).normal(size=800) + 0.1
    model = gi.GARCH(y, in_mean="volatility")
    res = model.filter([0.0, 0.1, 0.5, 0.0, 0.5])
    assert np.isnan(res.bse["in_mean"]) and "Fit without in_mean" in " ".join(res.summary().notes)
    res = gi.GARCH(series("volatility", 500), in_mean="volatility").fit()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*gave no statistic")
        test = res.lr_test("alpha.L1 = 0", reps=19, rng=0)
    assert test.pvalue < 0.1 and "in_mean" in " ".join(test.notes)
    assert "did not converge" not in " ".join(test.notes)


@every_kind
def test_it_fits_no_worse_than_the_model_without_it(returns, kind):
    y = returns["USD"].iloc[1500:2000]
    plain_fit, model = gi.GARCH(y).fit(), gi.GARCH(y, in_mean=kind)
    assert model.fit().llf > plain_fit.llf
    assert model.fit_constrained({"in_mean": 0}).llf == approx(plain_fit.llf, abs=1e-7)


def test_a_shift_beyond_the_innovations_has_a_note(returns):
    y = returns["JPY"].iloc[4500:5000]
    notes = [" ".join(gi.GARCH(y, family=x).fit().summary().notes) for x in ("nagarch", "gjr")]
    assert ["stands in for beta" in x for x in notes] == [True, False]
    assert "stands in" not in " ".join(fitted("nagarch").summary().notes)
