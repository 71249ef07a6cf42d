"""Profile intervals against their definition."""

import numpy as np
import pytest
from scipy import stats

import garchinf as gi


def ratio(res, name, value):
    """The scaled statistic, from a separate constrained fit and the public matrices."""
    model = res.model
    if "nu" in res.params:
        robust, plain = res.cov_params(), model.fit(cov_type="oim").cov_params()
        scale = robust.loc[name, name] / plain.loc[name, name]
    else:
        position = model.param_names.index(name)
        plain = np.linalg.inv(model.information(res.params))[position, position]
        scale = model.fit(cov_type="iid").bse[name] ** 2 / plain
    return 2 * (res.llf - model.fit_constrained({name: value}).llf) / scale


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"arma": (1, 0), "presample": "backcast"},
        {"order": (2, 2)},
        {"family": "gjr", "dist": "t"},
        {"family": "egarch"},
        {"family": "tgarch", "dist": "ged"},
        {"family": "aparch"},
        {"family": "qgarch"},
        {"enforce_stationarity": True},
    ],
    ids=str,
)
def test_ends_are_roots_of_the_ratio_or_bounds(dem_gbp, options):
    res = gi.GARCH(dem_gbp, **options).fit()
    intervals = res.conf_int(0.1, method="profile")
    assert (intervals["lower"] <= res.params).all() and (res.params <= intervals["upper"]).all()
    for name, ends in intervals.iterrows():
        for end in ends:
            statistic = ratio(res, name, end)
            if end == 0:
                assert statistic < stats.chi2.ppf(0.9, 1)
            else:
                assert statistic == pytest.approx(stats.chi2.ppf(0.9, 1), abs=2e-3), name


def test_scaling_without_a_mean_is_half_the_variance_of_the_squares(g):
    res = gi.GARCH(g, trend="n").fit()
    end = res.conf_int(method="profile").loc["beta.L1", "lower"]
    drop = res.llf - res.model.fit_constrained({"beta.L1": end}).llf
    assert 2 * drop / (np.var(res.std_resid**2) / 2) == pytest.approx(3.841459, abs=1e-3)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_units(g, unit):
    plain = gi.GARCH(g).fit().conf_int(method="profile")
    other = gi.GARCH(unit * g).fit().conf_int(method="profile")
    np.testing.assert_allclose(other.div([unit, unit**2, 1, 1], axis=0), plain, rtol=1e-6)


def test_tied_and_fixed_parameters(g):
    tied = gi.GARCH(g, family="igarch").fit().conf_int(method="profile")
    np.testing.assert_allclose(tied.loc["alpha.L1"], 1 - tied.loc["beta.L1"][::-1], atol=1e-5)
    held = gi.GARCH(g).fit_constrained({"beta.L1": 0.8}).conf_int(method="profile")
    assert list(held.loc["beta.L1"]) == [0.8, 0.8]


def test_white_noise_gives_intervals_that_stop_at_bounds():
    for seed in range(15):
        res = gi.GARCH(np.random.default_rng(seed).normal(size=400)).fit()
        intervals = res.conf_int(method="profile")
        assert intervals.notna().all(axis=None)
        assert intervals.loc["alpha.L1", "lower"] >= 0 and intervals.loc["beta.L1", "upper"] < 1


def test_calibration_is_near_the_asymptotic_on_a_long_series_and_repeats():
    res = gi.GARCH(gi.GARCHProcess(0.05, 0.1, 0.85).simulate(6000, rng=0)["y"]).fit()
    plain = res.conf_int(method="profile")
    calibrated = res.conf_int(method="profile", reps=999, rng=1, n_jobs=1)
    widths = [table["upper"] - table["lower"] for table in (calibrated, plain)]
    np.testing.assert_allclose(*widths, rtol=0.12)
    assert not calibrated.equals(plain)
    assert calibrated.equals(res.conf_int(method="profile", reps=999, rng=1, n_jobs=2))


def test_refusals(g):
    res = gi.GARCH(g).fit()
    with pytest.raises(ValueError, match="rng"):
        res.conf_int(method="profile", rng=1)
    with pytest.raises(ValueError, match="too few"):
        res.conf_int(method="profile", reps=5)
    with pytest.raises(ValueError, match="qmle"):
        res.model.filter(res.params).conf_int(method="profile")
