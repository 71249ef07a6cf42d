"""Whatever follows a random fit ends in a right answer, a flagged one or a clear error."""

import pickle
import warnings
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import garchinf as gi

FAMILIES = ["garch", "igarch", "gjr", "tgarch", "egarch", "aparch", "agarch", "qgarch"]
SCHEMES = ["residual", "smoothed", "parametric", "wild", "wild_two_step", "weighted", "subsample"]
NOBS, STEPS, REPS, ALPHA = 250, 4, 9, 0.2
SERIES = {
    "regular": lambda y, rng: y,
    "skewed": lambda y, rng: np.where(y < 0, 1.4 * y, y),
    "noise": lambda y, rng: rng.standard_normal(y.size),
    "heavy": lambda y, rng: y * np.abs(rng.standard_t(3, y.size)),
    "rounded": lambda y, rng: (2 * y).round(),
    "outlier": lambda y, rng: y + 50 * (np.arange(y.size) == rng.integers(y.size)),
    "explosive": lambda y, rng: y * np.exp(np.linspace(0, 8, y.size)),
}


class Case:
    """A random model with its data, of which the last rows are held back."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        pick, size = self.pick, NOBS + STEPS
        y = gi.GARCHProcess(0.1, 0.2, 0.7, ar=0.2).simulate(size, rng=rng)["y"].to_numpy()
        self.kind, self.unit = pick("regular", "regular", *SERIES), pick(1.0, 1.0, 1e-6, 1e6)
        days = pd.bdate_range("2020-01-01", periods=size)
        self.y = pd.Series(self.unit * SERIES[self.kind](y, rng), days, name="y")
        self.method = pick(*["qmle"] * 12, "yule_walker", "ols", "lad", "lad_squares")
        self.blocks = {}
        if rng.random() < 0.3:
            self.blocks["exog"] = pd.DataFrame({"x": rng.standard_normal(size)}, days)
        self.options = {
            "order": (2, 0) if self.method == "ols" else (1, 1),
            "arma": pick((0, 0), (0, 0), (1, 0), (2, 0)),
            "trend": pick("c", "c", "n"),
            "loglikelihood_burn": pick(0, 0, 5),
            "presample": pick("sample", "sample", "backcast", "zero", self.unit**2),
        }
        if self.method == "qmle":
            self._widen()

    def _widen(self):
        pick, family = self.pick, self.pick("garch", *FAMILIES)
        orders = [(1, 1)] * 4 + [(1, 2)] + [(1, 0)] * (family != "igarch")
        orders += [(2, 1)] * (family not in ("agarch", "qgarch")) + [(0, 0)] * (family == "garch")
        self.options |= {
            "family": family,
            "order": pick(*orders),
            "dist": pick("normal", "normal", "t", "skewt", "ged"),
            "arma": pick(*[self.options["arma"]] * 4, (0, 1), (1, 1)),
            "enforce_stationarity": family != "igarch" and self.rng.random() < 0.15,
        }
        if family in ("garch", "gjr", "agarch", "qgarch") and self.rng.random() < 0.15:
            self.options["presample"] = "unconditional"
        if self.rng.random() < 0.25:
            values = self.rng.random(self.y.size)
            self.blocks["exog_variance"] = pd.DataFrame({"v": values}, self.y.index)

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def regressors(self, rows):
        return {role: block.iloc[rows] for role, block in self.blocks.items()}

    @property
    def future(self):
        return self.regressors(slice(NOBS, None))

    def model(self, rows=slice(NOBS)):
        return gi.GARCH(self.y.iloc[rows], **self.regressors(rows), **self.options)

    def fit(self):
        model = self.model()
        res = model.fit(self.method)
        if self.method != "qmle":
            return res
        cov_type = self.pick(
            None, "oim", "opg", "iid" if self.options["dist"] == "normal" else None
        )
        share = self.pick(0, 0, 0, 0, 0.3, 0.3, 1)
        held = res.params[self.rng.random(res.params.size) < share]
        if len(held):
            return model.fit_constrained(held, cov_type=cov_type)
        return model.fit(cov_type=cov_type) if cov_type else res

    def restriction(self, res):
        name = self.pick(*res.params.index[res.bse != 0], res.params.index[-1])
        zero = name != "omega" and name not in ("nu", "delta") and self.rng.random() < 0.6
        return {name: 0.0 if zero else res.params[name]}


@contextmanager
def flags():
    """Collect the library's own warnings; any other is an error."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        for category in (gi.DataWarning, gi.InferenceWarning, ConvergenceWarning):
            warnings.simplefilter("always", category)
        yield caught


def sound(call, *args, **options):
    """Return the answer of a call, in which only a warning excuses a NaN."""
    with flags() as caught:
        answer = call(*args, **options)
    values = [answer.statistic, answer.pvalue] if isinstance(answer, gi.HypothesisTest) else answer
    assert caught or not np.isnan(np.asarray(values, dtype=float)).any(), answer
    assert repr(answer)
    return answer


def ordered(*columns):
    values = np.array(columns, dtype=float)
    assert not (values[1:] < values[:-1]).any(), columns


def forecasts(case, res):
    table = sound(res.forecast, STEPS, **case.future, paths=500)
    assert table.index.equals(case.y.index[NOBS:])
    assert (table["variance"] > 0).all()
    ordered(table["volatility"] * (1 - 1e-12), table["mean_se"])
    ahead = res.predict(NOBS, NOBS + STEPS - 1, case.future.get("exog"))
    np.testing.assert_allclose(ahead, table["mean"])
    later = res.append(case.y.iloc[NOBS:], **case.future)
    variance = np.r_[res.conditional_variance, table["variance"].iloc[0]]
    np.testing.assert_allclose(later.conditional_variance.iloc[: 1 - STEPS], variance, rtol=1e-7)
    room = 1e-9 * case.y.abs().max()
    assert later.fittedvalues.iloc[-STEPS] == pytest.approx(table["mean"].iloc[0], abs=room)
    assert later.summary().as_text()


def simulation(case, res):
    path = res.simulate(STEPS, **case.future, rng=0)
    if path.y[0].notna().all():
        later = res.append(path.y[0].rename("y"), **case.future)
        filtered = later.conditional_variance.iloc[-STEPS:]
        np.testing.assert_allclose(filtered, path.variance[0], rtol=1e-6)


def risk(case, res):
    options = {"quantile": case.pick("empirical", "model"), "paths": 500, **case.future}
    table = sound(res.value_at_risk, 0.1, STEPS, cumulative=case.pick(False, True), **options)
    ordered(table["ES"] - 1e-12 * table["VaR"].abs(), table["VaR"])
    bands = sound(res.prediction_intervals, STEPS, 0.2, **options)
    assert bands["lower"].iloc[0] == pytest.approx(table["VaR"].iloc[0], rel=1e-9, abs=0)
    ordered(bands["lower"], bands["upper"])
    ordered(bands["volatility_lower"], bands["volatility_upper"])


def other_data(case, res):
    rows = slice(NOBS)
    same = res.apply(case.y.iloc[rows], **case.regressors(rows), refit=case.pick(False, True))
    assert same.llf == pytest.approx(res.llf, abs=1e-6)


def bootstrap(case, res):
    method = case.pick(None, *SCHEMES)
    design = case.pick(None, None, "fixed", "one_step") if method in SCHEMES[:4] else None
    design = None if design == "one_step" and case.options.get("dist") != "normal" else design
    boot = res.bootstrap(method, design=design, reps=REPS, rng=0, n_jobs=1)
    assert len(boot.draws) + boot.n_failed == REPS
    assert np.isfinite(boot.draws.to_numpy()).all()
    assert not (boot.bse > 1e-10 * res.params.abs())[res.bse == 0].any()
    assert boot.summary(ALPHA).as_text()
    assert res.summary(ALPHA, boot).as_text()
    options = {"quantile": case.pick("empirical", "model"), "paths": 200, **case.future}
    refilter = case.pick(True, False)
    table = sound(boot.value_at_risk, 0.1, STEPS, alpha=ALPHA, refilter=refilter, **options)
    ordered(table["VaR_lower"], table["VaR_upper"])
    sound(boot.prediction_intervals, STEPS, ALPHA, **options)
    kind = case.pick("percentile", "basic", "studentized", "symmetric")
    for results in (boot, boot.transform(lambda params: params["omega"] / case.unit)):
        with flags() as caught:
            bounds = results.conf_int(ALPHA, kind)
        assert caught or not boot.validity.ok or bounds.notna().all(axis=None)
        ordered(bounds["lower"], bounds["upper"])


def profile(case, res):
    draws = case.pick({}, {}, {"reps": REPS, "rng": 0, "n_jobs": 1})
    bounds = sound(res.conf_int, ALPHA, "profile", **draws)
    room = 1e-9 * res.params.abs()
    ordered(bounds["lower"] - room, res.params, bounds["upper"] + room)


def stationarity(case, res):
    draws = case.pick({"reps": None}, {"reps": REPS, "rng": 0, "n_jobs": 1})
    test = sound(case.pick(res.wald_stationarity, res.strict_stationarity_test), **draws)
    ordered(0, test.pvalue, 1)


def arch_effects(case, res):
    test = sound(res.lm_test, beta=case.pick(0.0, 0.9, "sup"), reps=REPS, rng=0, n_jobs=1)
    ordered(0, test.pvalue, 1)


def restrictions(case, res):
    restriction, call = case.restriction(res), case.pick(res.lm_test, res.lr_test)
    # A null without ARCH effects would draw 999 replicates by default.
    cheap = call == res.lm_test or not any(name.startswith("alpha") for name in restriction)
    draws = {} if cheap and case.pick(False, True) else {"reps": REPS, "rng": 0, "n_jobs": 1}
    ordered(0, sound(call, restriction, **draws).pvalue, 1)


def descriptions(case, res):
    assert res.summary().as_latex()
    table = res.diagnostics(5)
    assert table.drop(["tail_index", "nyblom"]).notna().all(axis=None)
    sound(res.limit_draws, 20, rng=0)


def storage(case, res):
    for kept in (res, res.append(case.y.iloc[NOBS:], **case.future)):
        back = pickle.loads(pickle.dumps(kept))
        assert back.summary().as_text() == kept.summary().as_text()
        assert back.forecast(STEPS, **case.future, paths=50).equals(
            kept.forecast(STEPS, **case.future, paths=50)
        )


def rolling(case, res):
    expanding, quantile = case.pick(False, True), case.pick("empirical", "model")
    run = gi.rolling_forecast(
        case.model(slice(NOBS + 2)),
        NOBS,
        expanding=expanding,
        level=0.1,
        quantile=quantile,
        fit_options={"method": case.method},
        n_jobs=1,
    )
    assert repr(run)
    if run.converged.iloc[-1] and run.forecasts.iloc[-1].notna().all():
        model = case.model(slice(0 if expanding else 1, NOBS + 1))
        alone = (
            model.filter(run.params.iloc[-1]) if case.method == "qmle" else model.fit(case.method)
        )
        following = case.regressors(slice(NOBS + 1, NOBS + 2))
        table = alone.value_at_risk(0.1, quantile=quantile, **following)
        np.testing.assert_allclose(run.forecasts[["VaR", "ES"]].iloc[-1:], table, rtol=1e-5)


def coverage(case, res):
    intervals = ["wald", case.pick("profile", "residual")]
    table = gi.coverage_study(
        res, intervals=intervals, samples=1, reps=REPS, alpha=ALPHA, rng=0, n_jobs=1
    )
    assert (table["coverage"].isna() == (table["failed"] == 1)).all()


def many_fits(case, res):
    frame = pd.DataFrame({"y": case.y, "flat": 1.0}).iloc[:NOBS]
    options = {**case.regressors(slice(NOBS)), **case.options}
    fits = gi.fit_many(frame, fit_options={"method": case.method}, n_jobs=1, **options)
    assert (list(fits.results), list(fits.errors)) == (["y"], ["flat"])
    assert fits.results["y"].params.equals(case.model().fit(case.method).params)


def selection(case, res):
    options = {**case.regressors(slice(NOBS)), **case.options}
    del options["order"], options["arma"]
    lists = {"families": [options.pop("family", "garch")], "dists": [options.pop("dist", "normal")]}
    chosen = gi.select_order(
        case.y.iloc[:NOBS], max_arma=(1, 0), max_order=(1, 1), n_jobs=1, **lists, **options
    )
    assert chosen.best.bic == chosen.table["bic"].iloc[0]
    assert (chosen.table["nobs"] == chosen.best.nobs).all()


QUICK = [forecasts, simulation, risk, arch_effects, descriptions, storage]
SLOW = [bootstrap, bootstrap, bootstrap, profile, profile, stationarity, restrictions]
SLOW += [restrictions, other_data, rolling, coverage, many_fits, selection]


def attempt(step, *args):
    """Return whether a step was answered; if not, the error must be one written for users."""
    with flags():
        try:
            step(*args)
        except ValueError as error:
            last = error.__traceback__
            while last.tb_next:
                last = last.tb_next
            if not last.tb_frame.f_globals["__name__"].startswith("garchinf."):
                raise
            assert str(error).endswith("."), error
            return False
    return True


@pytest.fixture
def calm_days(g):
    """A series whose variance is lower on some days, and the dummy of those days."""
    calm = pd.Series(np.arange(400) % 10 == 0, g.index[:400], float, "calm")
    return g.iloc[:400] * np.where(calm, 0.6, 1.0), calm


@pytest.mark.parametrize("presample", ["sample", "backcast"])
def test_a_replicate_whose_variance_falls_below_zero_counts_as_failed(calm_days, presample):
    y, calm = calm_days
    model = gi.GARCH(y, exog_variance=calm, arma=(1, 0), presample=presample)
    res = model.fit_constrained({"alpha.L1": 0.1, "beta.L1": 0.8, "var.calm": -1.0})
    with pytest.warns(gi.InferenceWarning, match="fail"):
        boot = res.bootstrap(reps=REPS, rng=0, n_jobs=1)
    assert boot.n_failed > 0


def test_a_fixed_value_that_the_usual_starts_cannot_carry(calm_days):
    y, calm = calm_days
    res = gi.GARCH(y, exog_variance=calm).fit_constrained({"var.calm": -3.0})
    assert res.converged
    assert (res.conditional_variance > 0).all()


@pytest.mark.parametrize(
    "scheme",
    [{}, {"design": "one_step"}, {"method": "subsample"}, {"method": "weighted", "m": 500}],
    ids=str,
)
def test_draws_of_aparch_give_the_same_risk_in_any_unit(scheme):
    y = gi.GARCHProcess(0.1, 0.06, 0.78, gamma=0.18, family="gjr").simulate(1500, rng=3)["y"]
    options = {**scheme, "weights": "multinomial"} if "m" in scheme else scheme
    tables = []
    for unit in (1.0, 1e-6):
        res = gi.GARCH(unit * y, family="aparch").fit()
        boot = res.bootstrap(**options, reps=REPS, rng=0, n_jobs=1)
        tables.append(boot.value_at_risk(0.05, alpha=ALPHA) / unit)
    np.testing.assert_allclose(*tables, rtol=1e-4)


def test_the_lm_test_of_aparch_with_a_t_likelihood_is_the_same_in_any_unit(dem_gbp):
    v = np.arange(dem_gbp.size) % 5 == 0
    models = [gi.GARCH(u * dem_gbp, exog_variance=v, family="aparch", dist="t") for u in (1, 0.01)]
    tests = [model.fit().lm_test({"var.x1": 0}) for model in models]
    assert tests[0].statistic == pytest.approx(tests[1].statistic, rel=1e-2)


@pytest.mark.parametrize("seed", [*range(24), 5066])  # the last has replicates that overflow
def test_only_answers_flags_and_clear_errors(seed):
    case = Case(seed)
    with flags():
        res = case.fit()
    steps = [*QUICK, *(case.pick(*SLOW) for _ in range(3))]
    assert sum(attempt(step, case, res) for step in steps) >= 3
