"""A replay finds each refit from its draw, with no search, and a saved one checks its seed."""

import pickle
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import garchinf as gi
from garchinf.bootstrap.schemes import pairs
from garchinf.estimators.lad import search
from garchinf.optimize import Solver
from garchinf.regression import least_absolute
from garchinf.resampling import runner

pytestmark = [
    pytest.mark.filterwarnings("ignore::garchinf.InferenceWarning"),
    pytest.mark.filterwarnings("error:.*came out otherwise"),
]

REPS = 40  # one chunk
FITS = {
    "qmle": lambda y: gi.GARCH(y, arma=(1, 0)).fit(),
    "on bounds": lambda y: gi.GARCH(y, order=(2, 1), family="gjr", dist="t").fit(),
    "kinks": lambda y: gi.GARCH(y, family="tgarch", dist="ged").fit(),
    "units": lambda y: gi.GARCH(y / 100, family="aparch").fit(),
    "fixed": lambda y: gi.GARCH(y).fit_constrained({"beta.L1": 0.8}),
    "ols": lambda y: gi.GARCH(y, order=(1, 0)).fit("ols"),
    "yule_walker": lambda y: gi.GARCH(y, arma=(0, 1)).fit("yule_walker"),
    "lad": lambda y: gi.GARCH(y, arma=(0, 1), loglikelihood_burn=3).fit("lad"),
    "lad_ratio": lambda y: gi.GARCH(y, order=(1, 0)).fit("lad_ratio"),
    "lad_squares": lambda y: gi.GARCH(y / 100, order=(1, 0)).fit("lad_squares"),
    "ar ols": lambda y: gi.HeteroskedasticAR(y).fit(),
    "ar lad": lambda y: gi.HeteroskedasticAR(y, volatility=np.linspace(1, 2, y.size)).fit("lad"),
    "semiparametric": lambda y: gi.SemiparametricARCH(y).fit(),
}


@cache
def fit(name):
    process = gi.GARCHProcess(0.1, 0.15, 0.75, innovations=stats.t(8))
    return FITS[name](process.simulate(2500 if name == "units" else 1000, rng=0)["y"])


def bootstraps(name):
    res = fit(name)
    if isinstance(res.model, gi.GARCH):
        requests = [(x, design) for x, each in pairs(res._estimate).items() for design in each]
    else:
        methods = ("residual", "wild", "weighted")[: 2 if name == "semiparametric" else 3]
        requests = [(method, None) for method in methods]
    for method, design in requests:
        options = {"weights": stats.gamma(4)} if method == "weighted" else {}
        yield res.bootstrap(method, design=design, reps=REPS, rng=0, **options)


def loaded(boot):
    return pickle.loads(pickle.dumps(boot))._outcome


def refits(outcome):
    return np.vstack([rows for (rows,) in outcome.replay(lambda plan, chunk, _: (chunk.params,))])


def first_refits(outcome):
    generator = runner.chunk_generator(runner.entropy(outcome.run.seed), 0)
    return np.delete(outcome.plan.replicate(generator, REPS).params, outcome.run.failed, axis=0)


def forbid_searches(patch):
    def refuse(*args, **options):
        raise AssertionError("a search ran")

    patch.setattr(Solver, "solve", refuse)
    patch.setattr(search, "descend_many", refuse)
    patch.setattr(least_absolute, "_solve_many", refuse)


@pytest.mark.parametrize("name", FITS)
def test_every_scheme_replays_its_refits_without_a_search(name, monkeypatch):
    for boot in bootstraps(name):
        fresh, saved, expected = boot._outcome, loaded(boot), first_refits(boot._outcome)
        with monkeypatch.context() as patch:
            forbid_searches(patch)
            found = refits(saved)
        for each in (found, refits(fresh)):
            assert (np.abs(each - expected) <= 1e-6 * expected.std(axis=0) + 1e-15).all(), repr(
                boot
            )


@pytest.mark.parametrize("name", ["qmle", "yule_walker", "lad_ratio", "ar lad"])
def test_those_refits_did_search(name, monkeypatch):
    outcome = next(bootstraps(name))._outcome
    forbid_searches(monkeypatch)
    with pytest.raises(AssertionError, match="a search ran"):
        first_refits(outcome)


@pytest.mark.parametrize("name", FITS)
def test_every_scheme_refuses_another_seed(name):
    for boot in bootstraps(name):
        saved = loaded(boot)
        saved.run = saved.run._replace(seed=1)
        with pytest.raises(ValueError, match="seed no longer gives"):
            refits(saved)


@pytest.mark.parametrize("name", ["qmle", "lad", "ar lad"])
def test_unknown_weights_are_refused(name):
    law = stats.rv_histogram(([1.0, 2.0], [0.0, 1.0, 2.0])).freeze()
    with pytest.raises(ValueError, match="distribution of your own"):
        refits(loaded(fit(name).bootstrap("weighted", weights=law, reps=REPS, rng=0)))


@pytest.mark.parametrize("method", ["residual", "subsample"])
def test_failed_replicates_keep_the_others_in_line(method):
    boot = fit("qmle").bootstrap(method, reps=300, rng=0)
    saved, failed = loaded(boot), np.array([0, 7, *range(100, 230), 299])
    saved.draws = np.delete(saved.draws, failed, axis=0)
    saved.run = saved.run._replace(draws=saved.draws, failed=failed)
    assert_allclose(refits(saved), np.delete(refits(boot._outcome), failed, axis=0), rtol=1e-9)


def test_a_fresh_subsample_has_its_exact_refits_even_on_cusps():
    y = gi.GARCHProcess(0.1, 0.1, 0.8, innovations=stats.t(3)).simulate(500, rng=1)["y"]
    res = gi.GARCH(y, family="aparch").fit_constrained({"delta": 0.2})
    outcome = res.bootstrap("subsample", reps=REPS, rng=0)._outcome
    assert_array_equal(refits(outcome), first_refits(outcome))
