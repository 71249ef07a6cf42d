import joblib
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import garchinf as gi
from garchinf.bootstrap.schemes import SCHEMES

PROCESS = gi.GARCHProcess(0.1, 0.2, 0.7)
NAMES = ["omega", "alpha.L1", "beta.L1"]


def test_the_table_equals_a_plain_loop():
    process = gi.GARCHProcess(0.1, 0.2, 0.7, const=1.0, ar=0.5, innovations=stats.t(6))
    table = gi.coverage_study(process, 1500, intervals=["wald", "profile"], alpha=0.3, rng=0)
    assert list(table.columns) == ["coverage", "mc_se", "median_length", "failed"]
    assert table.index.names == ["interval", "parameter"]
    rng = np.random.default_rng(1)
    fits = [gi.GARCH(process.simulate(1500, rng=rng)["y"], arma=(1, 0)).fit() for _ in range(500)]
    truth = process.params.to_numpy()
    for method in ("wald", "profile"):
        lower, upper = np.array([res.conf_int(0.3, method) for res in fits]).T.swapaxes(1, 2)
        own = table.loc[method]
        assert list(own.index) == ["const", "ar.L1", *NAMES]
        covered = ((lower <= truth) & (truth <= upper)).mean(axis=0)
        np.testing.assert_allclose(own["coverage"], covered, atol=0.09)
        np.testing.assert_allclose(own["median_length"], np.median(upper - lower, 0), rtol=0.06)
        share = own["coverage"]
        np.testing.assert_allclose(own["mc_se"] ** 2, share * (1 - share) / (500 - own["failed"]))


def test_an_interval_that_is_wrong_is_exposed():
    # Normal multipliers and the inverse Hessian both assume a kurtosis of 3.
    process = gi.GARCHProcess(1, 0.3, innovations=stats.laplace())
    kinds = ["wald:iid", "wald:oim", "wild", "wild:multipliers=matched"]
    table = gi.coverage_study(process, 3000, intervals=kinds, samples=400, rng=0)
    right, wrong, also_wrong, also_right = table["coverage"].xs("alpha.L1", level="parameter")
    expected = 2 * stats.norm.cdf(1.96 * np.sqrt(2 / 5)) - 1
    assert [wrong, also_wrong] == pytest.approx([expected] * 2, abs=0.06)
    assert [right, also_right] == pytest.approx([0.95] * 2, abs=0.04)


def test_every_spelling_gives_intervals_of_about_one_length():
    kinds = [
        *SCHEMES,
        *(f"wald:{name}" for name in ("robust", "oim", "opg", "iid")),
        *(f"residual:{name}" for name in ("basic", "studentized", "symmetric", "fixed")),
        "profile:calibrated",
        "residual:one_step:basic",
        "subsample:percentile:m=2500",
        "smoothed:bandwidth=0.1",
        "weighted:weights=multinomial",
    ]
    table = gi.coverage_study(PROCESS, 4000, intervals=kinds, samples=6, reps=199, rng=0)
    lengths = table["median_length"].unstack()
    np.testing.assert_allclose(lengths / lengths.loc["wald:iid"], 1, atol=0.25)
    assert not table["failed"].any()
    # A percentile interval and its reflection share their replicates.
    np.testing.assert_allclose(lengths.loc["residual"], lengths.loc["residual:basic"])


def test_the_numbers_depend_on_the_seed_alone():
    def study(intervals=("wald", "profile", "residual"), **options):
        return gi.coverage_study(PROCESS, 300, intervals=intervals, samples=24, reps=39, **options)

    expected = study(rng=0, n_jobs=1)
    pd.testing.assert_frame_equal(study(rng=0, n_jobs=2), expected)
    with joblib.parallel_config(backend="loky", n_jobs=2):
        pd.testing.assert_frame_equal(study(rng=0), expected)
    pd.testing.assert_frame_equal(study("residual", rng=0), expected.loc[["residual"]])
    assert not study(rng=1).equals(expected)


def test_results_keep_their_regressors_covariance_and_fixed_parameters():
    rng = np.random.default_rng(0)
    x = pd.DataFrame({"trend": np.linspace(0, 1, 2000)})
    y = PROCESS.simulate(2000, rng=rng)["y"] + x["trend"]
    res = gi.GARCH(y, x).fit_constrained({"beta.L1": 0.7}, cov_type="iid")
    table = gi.coverage_study(res, intervals=["wald", "wald:iid"], samples=300, rng=0)
    own = table.loc["wald"]
    pd.testing.assert_frame_equal(own, table.loc["wald:iid"])
    assert list(own.index) == ["const", "trend", "omega", "alpha.L1"]
    np.testing.assert_allclose(own["coverage"], 0.95, atol=0.04)
    np.testing.assert_allclose(own["median_length"], 3.92 * res.bse[own.index], rtol=0.1)
    with pytest.raises(ValueError, match="regressors have 2,000 rows"):
        gi.coverage_study(res, 3000)


def test_results_at_another_length_and_in_another_unit(g):
    def study(unit, nobs):
        res = gi.GARCH(g * unit, dist="t").fit_constrained({"nu": 10})
        return gi.coverage_study(res, nobs, intervals="wald", samples=40, rng=0).loc["wald"]

    short, long, small = study(1, 2000), study(1, 8000), study(1e-4, 2000)
    np.testing.assert_allclose(short["median_length"] / long["median_length"], 2, rtol=0.2)
    np.testing.assert_allclose(small["coverage"], short["coverage"])


@pytest.mark.parametrize("from_results", [False, True])
def test_lad_is_judged_on_its_own_scale(from_results):
    source, options = gi.GARCHProcess(1, 0.4), {"method": "lad"}
    if from_results:
        source = gi.GARCH(source.simulate(3000, rng=0)["y"], order=(1, 0), trend="n").fit("lad")
        options = None
    table = gi.coverage_study(
        source, 1500, intervals="wald", samples=200, rng=0, fit_options=options
    )
    np.testing.assert_allclose(table["coverage"], 0.95, atol=0.06)


def test_failures_are_counted_and_nothing_warns():
    weak = gi.GARCHProcess(1, 0.01, 0.5)
    failed = gi.coverage_study(weak, 60, intervals=["wald", "wild"], samples=60, rng=0)["failed"]
    assert failed["wald", "beta.L1"] > 10 > failed["wald", "alpha.L1"]
    stopped = gi.coverage_study(PROCESS, 500, samples=10, rng=0, fit_options={"maxiter": 1})
    assert (stopped["failed"] == 10).all()
    assert stopped["coverage"].isna().all()


def test_too_few_replicates_warn_once():
    with pytest.warns(gi.InferenceWarning, match="too few") as caught:
        gi.coverage_study(PROCESS, 500, intervals=["residual", "wild"], samples=3, reps=9, rng=0)
    assert len(caught) == 1


def test_the_bar_counts_samples(capsys):
    gi.coverage_study(PROCESS, 300, intervals="wald", samples=5, rng=0, progress=True)
    assert "samples" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"source": [1.0, 2.0]}, "GARCHProcess or the results"),
        ({"source": gi.GARCHProcess(1, 5.0, 0.9), "nobs": 2000}, "overflow"),
        ({"nobs": None}, "no length of its own"),
        ({"nobs": 5}, "at least"),
        ({"samples": 0}, "at least 1"),
        ({"alpha": 95}, "below 1"),
        ({"intervals": []}, "names such as"),
        ({"intervals": ["wald", "wald"]}, "twice"),
        ({"intervals": "jackknife"}, "'wald', 'profile', 'residual'"),
        ({"intervals": "wald:cluster"}, "'robust', 'oim'"),
        ({"intervals": "profile:exact"}, "'calibrated'"),
        ({"intervals": "residual:bca"}, "'percentile'"),
        ({"intervals": "residual:basic:symmetric"}, "twice"),
        ({"intervals": "residual:m=5"}, "does not take m"),
        ({"intervals": "wild:recursive"}, "no design 'recursive'"),
        ({"fit_options": {"dist": "t"}}, "'method', 'cov_type'"),
        ({"fit_options": {"method": "lad"}}, "Profile intervals need"),
        ({"fit_options": {"method": "ols"}}, "ols"),
        ({"fit_options": {"start_params": [1.0]}}, "omega, alpha.L1, beta.L1"),
    ],
)
def test_bad_requests(options, message):
    with pytest.raises(ValueError, match=message):
        gi.coverage_study(**{"source": PROCESS, "nobs": 500, "rng": 0, **options})


def test_replicates_that_nothing_draws_are_refused():
    with pytest.raises(ValueError, match="profile:calibrated"):
        gi.coverage_study(PROCESS, 500, intervals=["wald", "profile"], samples=3, reps=999)
