"""Each scheme against separate fits, plain formulas and the asymptotic errors."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import garchinf as gi

pytestmark = pytest.mark.filterwarnings("ignore::garchinf.InferenceWarning")

IID = ("residual", "smoothed", "parametric")
METHODS = (*IID, "wild", "wild_two_step", "weighted", "subsample")
LAD_PAIRS = {**dict.fromkeys(IID, ("recursive", "fixed")), "weighted": (None,)}
PAIRS = {
    "qmle": {
        **dict.fromkeys(IID, ("recursive", "fixed", "one_step")),
        "wild": ("one_step", "fixed"),
        "wild_two_step": ("one_step",),
        "weighted": (None,),
        "subsample": ("recursive",),
    },
    "t": {**LAD_PAIRS, "wild": ("fixed",), "subsample": ("recursive",)},
    "yule_walker": dict.fromkeys(IID, ("recursive",)),
    "ols": {
        **dict.fromkeys(IID, ("fixed", "recursive")),
        **dict.fromkeys(("wild", "wild_two_step"), ("fixed",)),
        "weighted": (None,),
    },
    **dict.fromkeys(("lad", "lad_ratio", "lad_squares"), LAD_PAIRS),
}


def series(nobs, *args, seed=0, **options):
    return gi.GARCHProcess(*args, **options).simulate(nobs, rng=seed)["y"]


def fit(name, nobs):
    if name == "t":
        return gi.GARCH(series(nobs, 0.2, 0.2, 0.6, innovations=stats.t(5)), dist="t").fit()
    if name in ("qmle", "yule_walker"):
        model = gi.GARCH(series(nobs, 0.3, 0.15, 0.55, const=0.1, ar=0.3), arma=(1, 0))
        return model.fit(name, cov_type="iid" if name == "qmle" else None)
    y = series(nobs, 1.0, 0.15 if name == "ols" else 0.3, const=0.1, ar=0.3)
    return gi.GARCH(y, arma=(1, 0), order=(1, 0)).fit(name)


def pairs(name):
    return [(method, design) for method, designs in PAIRS[name].items() for design in designs]


def replicates(boot):
    """Return the raw estimates and the data of the replicates, a row for each."""

    def read(plan, chunk, _):
        return chunk.params, next(table for table in plan.batch(chunk) if table.size).T

    return map(np.vstack, zip(*boot._outcome.replay(read), strict=True))


@pytest.mark.parametrize("name", PAIRS)
def test_the_pairs_that_exist_and_their_defaults(name):
    res = fit(name, 500)
    default = "smoothed" if name == "yule_walker" else "weighted" if "lad" in name else "residual"
    assert res.bootstrap(reps=2, rng=0).method == default
    for method in METHODS:
        designs = PAIRS[name].get(method, ())
        for design in (None, "recursive", "fixed", "one_step"):
            if design in designs or (designs and design is None):
                boot = res.bootstrap(method, design=design, reps=2, rng=0)
                assert boot.design == (design or designs[0])
            else:
                with pytest.raises(ValueError, match=r"These methods exist.*'smoothed' \("):
                    res.bootstrap(method, design=design)


@pytest.mark.parametrize(
    ("name", "nobs"),
    [("qmle", 10_000), ("t", 5000), ("yule_walker", 60_000), ("ols", 10_000), ("lad", 4000)],
)
def test_draws_are_centred_and_as_wide_as_the_asymptotic_law(name, nobs):
    res = fit(name, nobs)
    for method, design in pairs(name):
        if (name, method) != ("t", "wild"):
            boot = res.bootstrap(method, design=design, reps=200, rng=1)
            assert boot.n_failed == 0
            # Errors of 200 draws scatter by 5%, and the asymptotic ones are estimates too.
            assert_allclose(boot.bse, res.bse, rtol=0.3, err_msg=f"{method}, {design}")
            assert (abs(boot.bias) < 0.45 * boot.bse).all(), (method, design)


@pytest.mark.parametrize("design", ["recursive", "fixed", "one_step"])
def test_each_design_has_the_iid_errors_on_a_long_series(design):
    y = series(20_000, 0.05, 0.1, 0.85, const=0.1, ar=0.3, innovations=stats.gamma(10))
    res = gi.GARCH(y, arma=(1, 0)).fit(cov_type="iid")
    boot = res.bootstrap(design=design, reps=800, rng=0)
    assert_allclose(boot.bse, res.bse, rtol=0.1)
    expected = res.cov_params() / np.outer(res.bse, res.bse)
    assert_allclose(boot.draws.corr(), expected, atol=0.12)
    scaled = (boot.conf_int(method="studentized") - res.conf_int()).div(res.bse, axis=0)
    assert abs(scaled).max().max() < 0.5


def test_normal_multipliers_miss_the_kurtosis_and_the_others_match_it():
    y = series(10_000, 0.2, 0.2, 0.6, innovations=stats.laplace())
    res = gi.GARCH(y, trend="n").fit(cov_type="iid")
    factor = 2 / (stats.kurtosis(res.std_resid, fisher=False) - 1)
    assert factor < 0.5
    for call, expected in [
        ({"method": "wild"}, factor),
        ({"method": "wild", "multipliers": "matched"}, 1.0),
        ({"method": "wild_two_step"}, 1.0),
    ]:
        assert_allclose(
            res.bootstrap(**call, reps=3000, rng=0).bse ** 2 / res.bse**2, expected, 0.08
        )


@pytest.mark.parametrize("name", ["qmle", "yule_walker", "ols"])
def test_a_recursive_draw_is_a_separate_fit(name):
    res = fit(name, 3000)
    boot = res.bootstrap(design="recursive", reps=5, rng=0, n_jobs=1)
    order = (1, 0) if name == "ols" else (1, 1)
    for draw, y in zip(boot.draws.to_numpy(), list(replicates(boot))[1], strict=True):
        separate = gi.GARCH(y, arma=(1, 0), order=order).fit(name)
        assert (abs(separate.params - draw) < 2e-3 * res.bse).all()


@pytest.mark.parametrize("call", [{"design": "fixed"}, {"method": "weighted"}])
def test_fixed_and_weighted_draws_minimise_their_loss(call):
    y = series(400, 1.0, 0.5).to_numpy()
    res = gi.GARCH(y, order=(1, 0), presample=1.0, loglikelihood_burn=1).fit()
    boot = res.bootstrap(**call, reps=3, rng=0, n_jobs=1)
    for draw, table in zip(boot.draws.to_numpy(), list(replicates(boot))[1], strict=True):
        shift, weights = (table[1:], 1.0) if "design" in call else (0.0, table[1:])

        def loss(theta, shift=shift, weights=weights):
            h = theta[1] + theta[2] * (y[:-1] - theta[0]) ** 2
            return np.sum(weights * (np.log(h) + (y[1:] + shift - theta[0]) ** 2 / h))

        best = optimize.minimize(loss, res.params, method="Nelder-Mead", tol=1e-9)
        assert_allclose(draw, best.x, atol=2e-4)


def test_a_one_step_draw_is_the_scoring_step():
    y = series(400, 1.0, 0.5).to_numpy()
    res = gi.GARCH(y, order=(1, 0), presample=1.0, loglikelihood_burn=1).fit()
    const, omega, alpha = res.params
    past = y[:-1] - const
    h = omega + alpha * past**2
    d = np.array([-2 * alpha * past, np.ones_like(h), past**2]) / h
    e = np.array([-(h**-0.5), 0 * h, 0 * h])
    boot = res.bootstrap(design="one_step", reps=5, rng=0, n_jobs=1)
    eta = (y[1:] + list(replicates(boot))[1][:, 1:] - const) / np.sqrt(h)
    steps = np.linalg.solve(d @ d.T / 2 + e @ e.T, d @ (eta.T**2 - 1) / 2 - e @ eta.T)
    assert_allclose(boot.draws - res.params, steps.T, atol=1e-9)
    assert np.abs(eta[0, :, None] - stats.zscore(res.std_resid.to_numpy())).min(1).max() < 1e-9


def test_subsample_intervals_are_those_of_hall_and_yao():
    options = {"trend": "n", "order": (1, 0), "presample": "zero", "loglikelihood_burn": 9}
    res = gi.GARCH(series(1009, 1.0, 0.5, innovations=stats.t(3)), **options).fit(cov_type="iid")
    boot = res.bootstrap("subsample", m=400, reps=39, rng=0, n_jobs=1)
    refits = [gi.GARCH(y, **options).fit(cov_type="iid") for y in list(replicates(boot))[1]]
    assert {own.nobs for own in refits} == {400}
    u = np.sort([20 * (own.params - res.params) / np.std(own.std_resid**2) for own in refits], 0)
    lower = res.params - np.std(res.std_resid**2) * u[37] / np.sqrt(1000)
    assert_allclose(boot.conf_int(0.05, "basic", "lower")["lower"], lower, atol=1e-3)
    t = np.sort([(own.params - res.params) / own.bse for own in refits], 0)
    assert_allclose(boot.conf_int()["upper"], res.params - res.bse * t[0], atol=1e-3)


def test_a_subsample_spans_a_trend():
    trend = np.linspace(0, 1, 3000)
    res = gi.GARCH(series(3000, 0.2, 0.2, 0.6) + trend, trend).fit()
    boot = res.bootstrap("subsample", m=1000, reps=400, rng=0)
    assert_allclose(boot.bse[:2], res.bse[:2], rtol=0.15)
    days = np.eye(3000)[:, 100:112]
    with pytest.raises(ValueError, match="larger m"):
        gi.GARCH(res.model.endog, days).fit().bootstrap("subsample", m=300)


def test_a_wrong_density_keeps_the_draws_centred():
    """The t likelihood does not put the mean of skewed innovations at 0."""
    y = series(5000, 0.2, 0.2, 0.6, innovations=stats.lognorm(0.5))
    res = gi.GARCH(y, dist="t").fit()
    for method in ("residual", "smoothed"):
        boot = res.bootstrap(method, reps=200, rng=0)
        assert (abs(boot.bias) < 0.4 * boot.bse).all()


@pytest.mark.parametrize(
    ("family", "dist"),
    [
        ("igarch", "normal"),
        ("gjr", "skewt"),
        ("tgarch", "normal"),
        ("egarch", "t"),
        ("egarch", "normal"),
        ("aparch", "normal"),
        ("agarch", "ged"),
        ("qgarch", "normal"),
    ],
)
def test_every_family_with_regressors_and_burn_in(family, dist):
    rng = np.random.default_rng(0)
    law = None if dist == "normal" else stats.t(6)
    x, v = rng.normal(size=2000), rng.random(2000)
    y = series(2000, 0.1, 0.15, 0.75, gamma=0.1, family="gjr", ma=0.3, innovations=law) + x / 2
    options = {"arma": (0, 1), "exog_variance": v, "loglikelihood_burn": 10}
    res = gi.GARCH(y, x, family=family, dist=dist, **options).fit()
    for method, design in pairs("qmle" if dist == "normal" else "t"):
        if dist == "normal" or method != "wild":
            boot = res.bootstrap(method, design=design, reps=40, rng=0)
            assert boot.n_failed <= 2, (method, design)
            assert (boot.bse / res.bse).between(0.4, 2.5).all(), (method, design)
            assert (abs(boot.bias) < boot.bse).all(), (method, design)
            if family == "igarch":
                assert_allclose(boot.draws["alpha.L1"] + boot.draws["beta.L1"], 1.0)


@pytest.mark.parametrize(("method", "design"), pairs("qmle"))
def test_fixed_parameters_stay_and_units_do_not_matter(g, method, design):
    boots = [
        gi.GARCH(g * unit)
        .fit_constrained({"beta.L1": 0.85, "const": 0.01 * unit})
        .bootstrap(method, design=design, reps=39, rng=0)
        for unit in (1.0, 1e-4)
    ]
    assert (boots[0].draws[["const", "beta.L1"]] == [0.01, 0.85]).all().all()
    first, second = (boot.conf_int(method="studentized") for boot in boots)
    assert list(first.loc["beta.L1"]) == [0.85, 0.85] and boots[0].bse["beta.L1"] == 0
    assert (first["upper"] > first["lower"])[["omega", "alpha.L1"]].all()
    assert_allclose(second.div([1e-4, 1e-8, 1, 1], axis=0), first, rtol=1e-4)


@pytest.mark.parametrize("design", ["recursive", "fixed", "one_step"])
def test_an_unidentified_beta_gets_no_error(design):
    noise = pd.Series(np.random.default_rng(0).normal(size=600))
    boot = (
        gi.GARCH(noise).fit_constrained({"alpha.L1": 0.0}).bootstrap(design=design, rng=0, reps=39)
    )
    assert list(boot.bse.isna()) == list(boot.conf_int()["lower"].isna()) == [0, 0, 0, 1]
    assert "Not identified" in repr(boot)
    both = boot.transform(lambda p: [2 * p["const"], p["alpha.L1"] + p["beta.L1"]])
    assert list(both.bse.isna()) == [False, True]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ({"method": "block"}, "'residual' .*'subsample'"),
        ({"design": "moving"}, "'recursive', 'fixed', 'one_step'"),
        ({"bandwidth": 0.2}, "does not take bandwidth"),
        ({"method": "smoothed", "bandwidth": -1}, "bandwidth must be"),
        ({"method": "wild", "multipliers": "signs"}, "'normal', 'matched'"),
        ({"method": "weighted", "weights": "normal"}, "only least squares"),
        ({"method": "subsample", "m": 1000}, "below the 1,000"),
        ({"method": "subsample", "m": 3}, "at least"),
        ({"method": "subsample", "m": 0.7}, "whole number"),
        ({"reps": 0}, "at least 1"),
        ({"reps": 10**8}, "limit"),
        ({"rng": "0"}, "rng must be"),
        ({"n_jobs": 0}, "n_jobs must be"),
    ],
)
def test_bad_arguments(g, call, message):
    with pytest.raises(ValueError, match=message):
        gi.GARCH(g).fit().bootstrap(**call)


def test_given_parameters_have_no_bootstrap(g):
    with pytest.raises(ValueError, match="not estimated"):
        gi.GARCH(g).filter([0.0, 0.05, 0.1, 0.85]).bootstrap()
