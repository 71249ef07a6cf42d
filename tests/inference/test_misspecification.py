"""Where a model is wrong in a way that matters, the answer is still right or is flagged."""

import warnings

import numpy as np
import pytest
from scipy import stats

import garchinf as gi


def gjr(innovations):
    return gi.GARCHProcess(0.05, 0.02, 0.82, gamma=0.25, family="gjr", innovations=innovations)


def test_a_persistence_that_skewed_innovations_distort_is_flagged():
    process = gjr(stats.pearson3(-0.9))
    y = process.simulate(50_000, rng=0)["y"]
    res = gi.GARCH(y, family="gjr").fit()
    (note,) = [note for note in res.summary().notes if "gains and losses" in note]
    corrected = float(note.split("but ")[1].split()[0])
    assert corrected == pytest.approx(process.persistence, abs=0.008)
    assert res.process.persistence < process.persistence - 0.02
    with pytest.warns(gi.InferenceWarning, match="gains and losses"):
        res.wald_stationarity()


@pytest.mark.parametrize(("innovations", "dist"), [(None, "normal"), (stats.t(6), "t")])
def test_the_right_distribution_is_seldom_flagged(innovations, dist):
    samples = (gjr(innovations).simulate(1000, rng=seed)["y"] for seed in range(100))
    notes = [gi.GARCH(y, family="gjr", dist=dist).fit().summary().notes for y in samples]
    assert sum("gains and losses" in " ".join(found) for found in notes) <= 6


@pytest.fixture(scope="module")
def omitted_mean():
    y = gi.GARCHProcess(0.05, 0.1, 0.85, const=0.2, innovations=stats.t(7)).simulate(3000, rng=0)
    return y["y"]


@pytest.mark.parametrize("options", [{}, {"design": "fixed"}, {"method": "subsample"}])
def test_draws_are_centred_when_the_skew_makes_up_for_a_mean(omitted_mean, options):
    for res in (
        gi.GARCH(omitted_mean, trend="n", dist="skewt").fit(),
        gi.GARCH(omitted_mean, dist="skewt").fit_constrained({"const": 0}),
    ):
        boot = res.bootstrap(reps=99, rng=0, **options)
        assert res.tvalues["skew"] < -3
        assert abs(boot.bias["skew"]) < 0.4 * boot.bse["skew"]


def test_a_coverage_study_counts_the_shape_that_its_innovations_have(omitted_mean):
    given = gi.GARCH(omitted_mean, dist="t").filter([0.2, 0.05, 0.1, 0.85, 4.0])
    for res in given, gi.GARCH(omitted_mean, trend="n", dist="skewt").fit():
        table = gi.coverage_study(res, intervals=["wald"], samples=60, rng=0)
        assert table["coverage"].min() > 0.8


@pytest.mark.parametrize(("method", "name"), [("lm_test", "alpha.L1"), ("lr_test", "var.x1")])
def test_a_limit_law_is_doubted_while_beta_is_barely_identified(method, name):
    rng, doubted = np.random.default_rng(0), 0
    for _ in range(20):
        model = gi.GARCH(rng.standard_normal(800), exog_variance=rng.exponential(size=800))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", gi.InferenceWarning)
            getattr(model.fit(), method)({name: 0})
        doubted += any("barely identified" in str(warning.message) for warning in caught)
    assert doubted >= 18


def test_a_regressor_that_moves_the_variance_identifies_beta():
    rng = np.random.default_rng(0)
    v = rng.exponential(size=2000)
    variance = 0.1 + np.convolve(v, 0.6 ** np.arange(60))[:2000]
    res = gi.GARCH(np.sqrt(variance) * rng.standard_normal(2000), exog_variance=v).fit()
    assert not res.lm_test({"alpha.L1": 0}).notes
