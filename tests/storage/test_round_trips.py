"""Stored results answer as the originals do, or say why they cannot."""

import copy
import io
import pickle
import subprocess
import sys
import threading
import warnings

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal, assert_series_equal
from scipy import stats

import garchinf as gi
from garchinf.bootstrap import plan
from garchinf.estimators.qmle.moments import Moments

RUN = {"reps": 59, "rng": 0, "n_jobs": 1}


class Inspector(pickle.Unpickler):
    def find_class(self, module, name):
        assert (module, name) == ("garchinf.storage", "restore")
        return super().find_class(module, name)


def again(thing):
    content = pickle.dumps(thing)
    assert content.count(b"garchinf") == 1
    return Inspector(io.BytesIO(content)).load()


def same(ours, theirs):
    assert_frame_equal(pd.DataFrame(ours), pd.DataFrame(theirs), check_exact=True)


def quietly(function, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gi.InferenceWarning)
        return function(*arguments, **options)


@pytest.fixture
def data(g):
    rng = np.random.default_rng(0)
    columns = {"x": rng.normal(size=1000), "a b": rng.uniform(size=1000), "day": g.index.day_name()}
    return pd.DataFrame({"y": g, **columns})


@pytest.fixture
def boot(g):
    return gi.GARCH(g).fit().bootstrap(**RUN)


FITS = {
    "qmle": lambda g: gi.GARCH(g, arma=(1, 1), presample="backcast").fit(cov_type="opg"),
    "array": lambda g: gi.GARCH(g.to_numpy(), presample=1.5, loglikelihood_burn=3).fit(),
    "gjr": lambda g: gi.GARCH(g, family="gjr", dist="t").fit(),
    "constrained": lambda g: gi.GARCH(g).fit_constrained({"beta.L1": 0.8}),
    "filter": lambda g: gi.GARCH(g).filter([0.0, 0.05, 0.1, 0.85]),
    "append": lambda g: gi.GARCH(g[:900]).fit().append(g[900:950]).append(g[950:]),
    "apply": lambda g: gi.GARCH(g[:500]).fit("lad").apply(g[500:]),
    "yule_walker": lambda g: gi.GARCH(g).fit("yule_walker"),
    "ols": lambda g: gi.GARCH(g, order=(2, 0)).fit("ols"),
    "lad": lambda g: gi.GARCH(g).fit("lad"),
    "lad_ratio": lambda g: gi.GARCH(g[:200], order=(1, 0)).fit("lad_ratio"),
    "lad_squares": lambda g: gi.GARCH(g[:200], order=(1, 0)).fit("lad_squares"),
    "heteroskedastic": lambda g: gi.HeteroskedasticAR(g, volatility=1 + g.abs()).fit("lad"),
    "semiparametric": lambda g: gi.SemiparametricARCH(g, lags=2).fit(bandwidth=0.9),
}


@pytest.mark.parametrize("name", FITS)
def test_results(g, name, tmp_path):
    res = FITS[name](g)
    res.save(tmp_path / "fit")
    for found in (again(res), gi.load(tmp_path / "fit"), copy.deepcopy(again(res))):
        assert type(found) is type(res)
        assert (repr(found), found.llf, found.aic) == (repr(res), res.llf, res.aic)
        same(found.params, res.params)
        same(found.cov_params(), res.cov_params())
        same(found.resid, res.resid)
        same(found.forecast(3), res.forecast(3))
    if isinstance(res, gi.GARCHResults):
        same(*(x.append([0.5, -1.0]).conditional_variance for x in (found, res)))
    assert repr(again(res.model)) == repr(res.model)


def test_numbers_are_read_and_not_computed(g, monkeypatch):
    res = gi.GARCH(g).fit()
    content = pickle.dumps(res)
    monkeypatch.setattr(Moments, "__init__", None)
    with pytest.raises(TypeError):
        gi.GARCH(g).fit().cov_params()
    same(pickle.loads(content).cov_params(), res.cov_params())


def test_warnings_come_back_as_notes_only(g):
    with pytest.warns(UserWarning, match="only 60|converge") as given:
        res = gi.GARCH(g[:60]).fit(start_params=[0.5, 2.0, 0.5, 0.1], maxiter=1)
    found = again(res)
    assert not found.converged
    assert {str(warning.message) for warning in given} <= set(found.summary().notes)


def test_omega_stays_on_the_floor_of_the_original_fit(g):
    fading = g * np.exp(-np.arange(1000) / 300)
    res = gi.GARCH(fading[:300], trend="n").fit_constrained({"alpha.L1": 0.1, "beta.L1": 0.97})
    res = res.append(fading[300:])
    assert "omega" in res.at_boundary
    assert again(res).at_boundary == res.at_boundary


@pytest.mark.parametrize(
    ("name", "method", "options"),
    [
        ("array", "residual", {"design": "fixed"}),
        ("gjr", "smoothed", {}),
        ("constrained", "parametric", {}),
        ("array", "wild", {"multipliers": "matched"}),
        ("array", "subsample", {"m": 400}),
        ("ols", "wild_two_step", {}),
        ("yule_walker", None, {}),
        ("lad", "weighted", {"weights": stats.gamma(4, scale=2)}),
        ("heteroskedastic", "weighted", {"weights": "multinomial", "m": 500}),
        ("heteroskedastic", "wild", {}),
        ("semiparametric", "wild", {"pilot_bandwidth": 2}),
    ],
)
def test_bootstraps(g, name, method, options):
    boot = quietly(FITS[name](g).bootstrap, method, **RUN, **options)
    found = again(again(boot))
    assert (type(found), repr(found), found.validity) == (type(boot), repr(boot), boot.validity)
    same(found.draws, boot.draws)
    same(*(quietly(x.conf_int, 0.1, "studentized") for x in (found, boot)))
    if name == "semiparametric":
        same(found.variance_bands([0, 1]), boot.variance_bands([0, 1]))
    elif name != "heteroskedastic":
        same(found.value_at_risk(0.05), boot.value_at_risk(0.05))


def test_a_loaded_fit_takes_a_loaded_bootstrap(boot):
    res = boot._parent
    assert str(again(res).summary(intervals=again(boot))) == str(res.summary(intervals=boot))


def test_a_seed_that_gives_other_replicates_is_refused(boot, monkeypatch):
    content, subsample = pickle.dumps(boot), boot._parent.bootstrap("subsample", **RUN)
    with_pivots = pickle.dumps(subsample)
    monkeypatch.setattr(plan, "chunk_size", lambda nobs: 8)
    found = pickle.loads(content)
    same(found.conf_int(), boot.conf_int())
    for ask in (
        lambda: found.conf_int(method="studentized"),
        lambda: found.transform(sum).conf_int(method="studentized"),
        found.value_at_risk,
    ):
        with pytest.raises(ValueError, match="seed no longer gives"):
            ask()
    same(pickle.loads(with_pivots).conf_int(), subsample.conf_int())


def test_one_changed_refit_among_many_is_a_warning(g):
    found = again(gi.HeteroskedasticAR(g).fit().bootstrap(reps=199, rng=0))
    found._outcome.draws[7] += 0.01
    with pytest.warns(gi.InferenceWarning, match="1 of 199 replicates"):
        found.conf_int(method="studentized")


def test_weights_of_ones_own_keep_their_draws(g):
    law = stats.rv_histogram(([1.0, 2.0], [0.0, 1.0, 2.0])).freeze()
    boot = gi.HeteroskedasticAR(g).fit().bootstrap(weights=law, **RUN)
    found = again(again(boot))
    assert repr(found) == repr(boot)
    with pytest.raises(ValueError, match="distribution of your own"):
        found.conf_int(method="studentized")


def test_a_transform_keeps_its_functions(boot):
    twice = boot.transform(lambda p: {"sum": p["alpha.L1"] + p["beta.L1"]}).transform(np.log)
    found = again(again(twice))
    assert repr(found) == repr(twice)
    same(found.conf_int(method="studentized"), twice.conf_int(method="studentized"))
    assert repr(again(found.transform(np.exp))) == repr(twice.transform(np.exp))
    with pytest.raises(ValueError, match="before transform"):
        found.value_at_risk()


def test_a_transform_without_its_function_keeps_its_draws(boot):
    lock = threading.Lock()  # which nothing can pickle

    def capped(params):
        with lock:
            return params["beta.L1"] if params["beta.L1"] < boot.draws["beta.L1"].max() else np.nan

    original = quietly(boot.transform, capped)
    found = again(original)
    assert (repr(found), found.n_failed) == (repr(original), 1)
    same(found.transform(np.log).draws, original.transform(np.log).draws)
    with pytest.raises(ValueError, match=r"given to transform.*could not be pickled"):
        found.conf_int(method="studentized")


def test_functions_that_refer_to_their_own_results(boot):
    kept = []
    kept.append(boot.transform(lambda p: p + 0 * len(kept)).transform(lambda p: p + 0 * len(kept)))
    content = pickle.dumps(kept[0])
    assert len(content) < 5 * len(pickle.dumps(boot))
    same(*(x.conf_int(method="studentized") for x in (pickle.loads(content), kept[0])))


def test_the_results_of_studies(g):
    run = gi.rolling_forecast(gi.GARCH(g), 990)
    chosen = gi.select_order(g, max_arma=(1, 0), max_order=(1, 1))
    with pytest.warns(gi.DataWarning):
        many = gi.fit_many(pd.DataFrame({("a", 1): g, ("b", 2): 0.0}))
    for thing, table in ((run, "forecasts"), (chosen, "table"), (many, "params")):
        found = again(thing)
        assert repr(found) == repr(thing)
        same(getattr(found, table), getattr(thing, table))
    assert found.errors == many.errors


def test_whatever_else_a_fit_returns_pickles(g):
    res = gi.GARCH(g, dist="t").fit()
    tests = res.wald_stationarity(), res.t_test("alpha.L1 = 0"), res.wald_test("alpha.L1 = 0")
    for thing in (*tests, res.process, res.simulate(3, rng=0)):
        assert repr(pickle.loads(pickle.dumps(thing))) == repr(thing)


ELSEWHERE = """
import pickle, sys
import garchinf as gi

res = gi.load(sys.argv[1])
with open(sys.argv[2], "rb") as file:
    future = pickle.load(file)
boot = res.bootstrap(reps=59, rng=0, n_jobs=1)
forecast = res.forecast(5, exog=future, exog_variance=future)
with open(sys.argv[2], "wb") as file:
    pickle.dump([forecast, boot.draws, res.append(future).conditional_variance], file)
"""


def test_a_formula_model_forecasts_and_bootstraps_identically_in_another_process(data, tmp_path):
    limit, power = 1.5, 2

    def clipped(x):
        return np.clip(x, -limit, limit) ** 3

    formula = "y ~ center(x) + C(day) + clipped(x) + I(x**power) + np.sin(x.shift(1)) + ar(1)"
    past, future = data[:-5], data[-5:]
    res = gi.GARCH.from_formula(formula, past, variance_formula="Q('a b')", eval_env=locals()).fit()
    fit, exchange = tmp_path / "fit", tmp_path / "exchange"
    again(res).save(fit)
    exchange.write_bytes(pickle.dumps(future))
    subprocess.run([sys.executable, "-c", ELSEWHERE, fit, exchange], check=True, cwd=tmp_path)
    forecast, draws, variance = pickle.loads(exchange.read_bytes())
    same(forecast, res.forecast(5, exog=future, exog_variance=future))
    same(draws, quietly(res.bootstrap, **RUN).draws)
    assert_series_equal(variance, res.append(future).conditional_variance, check_exact=True)


def test_a_fit_is_saved_although_its_function_has_stopped_working(data):
    powers = [2]
    names = {"f": lambda x: x ** powers[0]}
    res = gi.HeteroskedasticAR.from_formula("y ~ f(x)", data, eval_env=names).fit()
    powers.clear()
    found = again(res)
    same(found.params, res.params)
    with pytest.raises(ValueError, match="cannot be evaluated"):
        found.forecast(exog={"x": [0.5]})


def test_under_another_python_a_function_is_found_by_name_and_checked(data, monkeypatch):
    res = gi.HeteroskedasticAR.from_formula("y ~ f(x)", data, eval_env={"f": lambda x: x**2}).fit()
    with monkeypatch.context() as patch:
        patch.setattr(sys.implementation, "cache_tag", "cpython-27")
        content = pickle.dumps(res)
    found, future = pickle.loads(content), {"x": [0.5]}
    assert repr(found) == repr(res)
    same(found.bootstrap(**RUN).draws, res.bootstrap(**RUN).draws)
    with pytest.raises(ValueError, match=r"needs 'f'.*cpython-27.*Define f"):
        found.forecast(exog=future)
    monkeypatch.setattr(sys.modules["__main__"], "f", np.abs, raising=False)
    with pytest.raises(ValueError, match=r"no longer gives the columns.*\(f\)"):
        found.forecast(exog=future)
    monkeypatch.setattr(sys.modules["__main__"], "f", np.square)
    same(found.forecast(exog=future), res.forecast(exog=future))
