"""Random models, series and formulas end in a right answer, a flagged one or a clear error."""

import warnings

import numpy as np
import pandas as pd
import pytest
from readers import MODELS
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import garchinf as gi

FAMILIES = ["garch", "igarch", "gjr", "tgarch", "egarch", "aparch", "agarch", "qgarch"]
TERMS = ["x", "center(x)", "C(day)", "x.shift(1)", "I(x > 0)", "x:day", "np.abs(x)", "0"]
SERIES = [
    lambda y, rng: y,
    lambda y, rng: y * 10.0 ** rng.integers(-8, 9),
    lambda y, rng: rng.standard_normal(y.size),
    lambda y, rng: rng.standard_cauchy(y.size),
    lambda y, rng: y.round(),
    lambda y, rng: np.sign(y),
    lambda y, rng: y * (rng.random(y.size) < 0.2),
    lambda y, rng: y * np.exp(np.linspace(0, rng.uniform(-15, 15), y.size)),
    lambda y, rng: 100 + y.cumsum(),
    lambda y, rng: y + 1e4 * (np.arange(y.size) == rng.integers(y.size)),
    lambda y, rng: np.where(rng.random(y.size) < 0.02, np.nan, y),
    lambda y, rng: np.arange(y.size) % 3,
]


def request(seed):
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    nobs = pick(8, 25, 60, 150, 150, 400, 400)
    y = gi.GARCHProcess(0.1, 0.15, 0.75).simulate(nobs, rng=rng)["y"].to_numpy()
    days = pd.bdate_range("2020-01-01", periods=nobs)
    frame = pd.DataFrame(
        {"y": pick(*SERIES)(y, rng), "x": rng.standard_normal(nobs), "day": days.day_name()}, days
    )
    frame = pick(frame, frame.iloc[::-1], frame.reset_index(), frame.reset_index(drop=True))
    terms = [f"ar({pick(0, 0, 1, 2)})", *rng.choice(TERMS, pick(0, 0, 1, 2))]
    kind, options, fit = (
        pick("GARCH", "GARCH", "GARCH", *MODELS),
        {"missing": pick("raise", "drop")},
        {},
    )
    if kind == "GARCH":
        options["presample"] = pick("sample", "sample", "backcast", "zero", "unconditional", 1.0)
        options["loglikelihood_burn"] = pick(0, 0, 5)
        if rng.random() < 0.25:
            terms.append(pick("garch(1, 1)", "arch(2)"))
            fit["method"] = pick("yule_walker", "ols", "lad")
        else:
            terms += [
                f"{pick(*FAMILIES)}({pick(1, 1, 2)}, {pick(0, 1, 1, 2)})",
                f"ma({pick(0, 0, 1)})",
            ]
            options["dist"] = pick("normal", "normal", "t", "skewt", "ged")
            options["variance_formula"] = pick(None, None, None, "np.abs(x)")
            options["enforce_stationarity"] = pick(False, False, True)
            fit["cov_type"] = pick(None, "oim", "opg", "iid")
    elif kind == "HeteroskedasticAR":
        fit["method"] = pick("ols", "lad")
    return getattr(gi, kind), f"y ~ {' + '.join(terms)}", frame, options, fit


def check(seed):
    """Return whether the request was answered."""
    model, formula, frame, options, fit = request(seed)
    with warnings.catch_warnings(record=True) as caught:
        for category in (gi.DataWarning, gi.InferenceWarning, ConvergenceWarning):
            warnings.simplefilter("always", category)
        try:
            res = model.from_formula(formula, frame, **options).fit(**fit)
        except ValueError as error:
            last = error.__traceback__
            while last.tb_next:
                last = last.tb_next
            assert last.tb_frame.f_globals["__name__"].startswith("garchinf."), error
            assert str(error).endswith("."), error
            return False
        summary = res.summary()
    assert {str(warning.message) for warning in caught} <= set(summary.notes)
    assert all([summary.as_text(), summary.as_html(), summary.as_latex()])
    assert np.isfinite(res.params).all()
    assert not res.bse.isna().any() or "standard error" in " ".join(summary.notes)
    observed = frame["y"] if "index" not in frame else frame.set_index("index")["y"]
    observed = observed.loc[res.resid.index]
    room = 1e-9 * res.resid.abs().max()
    np.testing.assert_allclose(res.fittedvalues + res.resid, observed, atol=room)
    if model is gi.GARCH and res.converged:
        assert np.isfinite(res.llf)
        assert (res.conditional_variance > 0).all()
    return True


@pytest.mark.parametrize("first", range(0, 90, 30))
def test_only_answers_flags_and_clear_errors(first):
    answered = [check(seed) for seed in range(first, first + 30)]
    assert sum(answered) >= 10
