"""Formulas, and their evaluation on rows that come later."""

import pickle
import re

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.formula
from readers import assert_same_fit, build, every_model, from_formula, noise

import garchinf as gi
from garchinf import inputs


@pytest.fixture
def frame(g):
    return noise(g).assign(y=g, day=g.index.day_name(), vix=lambda x: x.z**2)


@pytest.mark.parametrize(
    ("terms", "options"),
    [
        ("1", {}),
        ("ar(2)", {"arma": (2, 0)}),
        ("ma(1) + ar(1) + arch(3)", {"arma": (1, 1), "order": (3, 0)}),
        ("arma(0, 1) + garch(q=1, p=2)", {"arma": (0, 1), "order": (2, 1)}),
        ("0 + gjr(1, 1)", {"trend": "n", "family": "gjr"}),
        ("egarch(1, 2) - 1", {"trend": "n", "family": "egarch", "order": (1, 2)}),
        ("garch(0, 0)", {"order": (0, 0)}),
    ],
)
def test_terms_and_keywords_say_the_same(terms, options, frame):
    expected = gi.GARCH(frame["y"], **options)._spec
    assert gi.GARCH.from_formula(f"y ~ {terms}", frame)._spec == expected
    assert gi.GARCH.from_formula(f"y ~ {terms}", frame, **options)._spec == expected
    assert (
        gi.GARCH.from_formula(
            "y ~ 1" if "trend" not in options else "y ~ 0", frame, **options
        )._spec
        == expected
    )


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ garch(2, 1)", {"order": (1, 1)}, "order=.* contradicts"),
        ("y ~ garch(1, 1)", {"family": "gjr"}, "family=.* contradicts"),
        ("y ~ ar(1)", {"arma": (0, 0)}, "arma=.* contradicts"),
        ("y ~ 0 + x", {"trend": "c"}, "trend=.* contradicts"),
        ("y ~ 1 + x", {"trend": "n"}, "trend=.* contradicts"),
        ("y ~ garch(1, 1) + gjr(1, 1)", {}, "variance twice"),
        ("y ~ ar(1) + arma(1, 1)", {}, "AR lags twice"),
        ("y ~ x:ar(1)", {}, "interaction"),
        ("y ~ garch(1)", {}, r"form garch\(p, q\)"),
        ("y ~ ar(1.5)", {}, "whole number"),
        ("y ~ ar(-1)", {}, "at least 0"),
        ("y ~ GARCH(1, 1)", {}, "lower case"),
        ("y ~ vixx", {}, "'vixx'.*Did you mean 'vix'"),
        ("y ~ id", {}, "uses 'id', but the columns are"),
        ("y ~ x z", {}, "cannot be read"),
        ("y ~ (x", {}, "cannot be read"),
        ("garch(1, 1)", {}, "left of '~'"),
        ("y + x ~ 1", {}, "left of '~'"),
        ("I(y > 0) ~ 1", {}, "one numeric series"),
        ("day ~ 1", {}, "'day' holds 'Thursday'"),
        ("y ~ x.nothing()", {}, "cannot be evaluated"),
        ("y ~ I(1 / (x - x))", {}, "infinite at 2015-01-01"),
        ("y ~ np.log(x)", {}, r"'np.log\(x\)' is missing"),
        ("y ~ 1", {"variance_formula": "y ~ vix"}, "regressors alone"),
        ("y ~ 1", {"variance_formula": "0 + vix"}, "omega"),
        ("y ~ 1", {"variance_formula": "arch(1)"}, "main formula"),
        ("y ~ 1", {"variance_formula": "vix", "exog_variance": np.ones(1000)}, "twice"),
    ],
)
def test_bad_formulas(formula, options, message, frame):
    with pytest.raises(ValueError, match=message):
        gi.GARCH.from_formula(formula, frame, **options)


def test_keywords_and_terms_that_a_model_lacks(frame):
    with pytest.raises(TypeError, match="no keyword 'variance_formula'"):
        gi.HeteroskedasticAR.from_formula("y ~ 1", frame, variance_formula="vix")
    with pytest.raises(ValueError, match="ar\\(p\\)"):
        gi.HeteroskedasticAR.from_formula("y ~ ma(1)", frame)
    assert gi.HeteroskedasticAR.from_formula("y ~ ar(2)", frame).param_names[-1] == "ar.L2"


def test_regressors_of_both_equations(frame):
    model = gi.GARCH.from_formula("y ~ x + ar(1)", frame, variance_formula="C(day) + vix")
    dummies = pd.get_dummies(frame["day"]).iloc[:, 1:].assign(vix=frame["vix"])
    assert_same_fit(model, gi.GARCH(frame["y"], frame["x"], arma=(1, 0), exog_variance=dummies))
    assert model.param_names[:3] == ["Intercept", "x", "ar.L1"]
    assert model.param_names[-2:] == ["var.C(day)[T.Wednesday]", "var.vix"]


@every_model
@pytest.mark.parametrize("engine", ["patsy", "formulaic"])
def test_either_engine_of_statsmodels(kind, engine, frame, monkeypatch):
    if not hasattr(statsmodels.formula, "options"):
        pytest.skip("this statsmodels has one engine")
    monkeypatch.setattr(statsmodels.formula.options, "formula_engine", engine)
    centred = frame["x"] - frame["x"].mean()
    model = from_formula(kind, "y ~ center(x)", frame)
    res = assert_same_fit(model, build(kind, frame["y"], centred), rtol=1e-7)
    assert res.t_test("center(x) = 0").statistic[0] == pytest.approx(res.tvalues["center(x)"])
    assert res.wald_test("center(x) = 0").pvalue == pytest.approx(res.pvalues["center(x)"])


@every_model
@pytest.mark.parametrize(
    "convert",
    [
        lambda x: x.astype(object),
        lambda x: x.map(repr),
        lambda x: x.astype("Float64"),
        lambda x: x.astype("float64[pyarrow]"),
        lambda x: {name: list(column) for name, column in x.items()},
        lambda x: pl.DataFrame({name: column.to_numpy() for name, column in x.items()}),
    ],
)
def test_any_frame_serves_a_formula(kind, convert, frame):
    data = convert(frame[["y", "x"]])
    assert_same_fit(from_formula(kind, "y ~ x", data), build(kind, frame["y"], frame["x"]))


def test_small_integers_do_not_overflow(frame):
    frame["k"] = (np.arange(1000) % 100).astype("int8")
    model = gi.GARCH.from_formula("y ~ I(k**2)", frame)
    np.testing.assert_array_equal(model.exog[:, 0], (np.arange(1000) % 100) ** 2)


@every_model
@pytest.mark.parametrize("name", ["EUR / USD", "Zürich", "a_b", "5% & up", "<b>", "a~b", "it's"])
def test_awkward_names_work_through_q(kind, name, frame):
    data = frame.rename(columns={"y": name, "x": name + "2"})
    model = from_formula(kind, f"Q({name!r}) ~ Q({name + '2'!r})", data)
    res = assert_same_fit(model, build(kind, frame["y"], frame["x"]))
    assert model.endog_names == name
    assert res.t_test(f"{model.param_names[1]} = 0").pvalue == pytest.approx(res.pvalues.iloc[1])


def test_a_regressor_named_omega_needs_q(frame):
    data = frame.rename(columns={"x": "omega"})
    assert gi.GARCH.from_formula("y ~ Q('omega')", data).param_names[1:3] == ["Q('omega')", "omega"]
    with pytest.raises(ValueError, match="clash"):
        gi.GARCH.from_formula("y ~ omega", data)


@pytest.mark.parametrize("term", ["center(x)", "bs(x, df=3)", "I(x > 0)", "C(day)", "day"])
def test_a_gap_in_a_raw_column_is_a_gap_in_the_term(term, frame):
    holed = frame.copy()
    holed.loc[frame.index[[0, 400]], ["x", "day"]] = np.nan
    message = f"'{re.escape(term)}.* is missing.*{frame.index[400].date()}"
    with pytest.raises(ValueError, match=message):
        gi.GARCH.from_formula(f"y ~ I(z > 0) + vix + {term}", holed)
    dropped = gi.GARCH.from_formula(f"y ~ {term}", holed, missing="drop")
    np.testing.assert_allclose(
        dropped.exog, gi.GARCH.from_formula(f"y ~ {term}", holed.dropna()).exog
    )


def test_a_transform_of_a_lag(frame):
    model = gi.GARCH.from_formula("y ~ standardize(x.shift(1)) + center(z.diff()).shift(1)", frame)
    lag, step = frame["x"].shift(1), frame["z"].diff()
    expected = np.c_[(lag - lag.mean()) / lag.std(ddof=0), (step - step.mean()).shift(1)]
    np.testing.assert_allclose(model.exog, expected[2:])


def test_a_table_from_outside_is_never_misaligned(frame):
    with pytest.raises(ValueError, match="'frame' from outside"):
        gi.GARCH.from_formula("y ~ frame.x", frame.iloc[::-1])


def test_spaces_around_a_heading_are_optional(frame):
    spaced = frame.rename(columns=" {}".format)
    assert_same_fit(gi.GARCH.from_formula("y ~ Q(' x')", spaced), gi.GARCH(frame["y"], frame["x"]))


def test_gaps_in_unused_columns_do_not_matter(frame):
    assert gi.GARCH.from_formula("y ~ x", frame.assign(z=np.nan, note="n/a")).nobs == 1000


def test_names_from_the_callers_namespace(frame):
    def cube(values):
        return values**3

    lags, outside = 2, frame["z"].to_numpy()[::-1]
    with pytest.warns(gi.DataWarning, match="newest first"):
        model = gi.GARCH.from_formula("y ~ cube(outside) + ar(lags)", frame.iloc[::-1])
    np.testing.assert_allclose(model.exog[:, 0], cube(outside)[::-1])
    assert model.param_names[lags + 1] == "ar.L2"
    assert gi.GARCH.from_formula("y ~ f(x)", frame, eval_env={"f": abs}).exog.min() >= 0
    with pytest.raises(ValueError, match="'cube'"):
        gi.GARCH.from_formula("y ~ cube(x)", frame, eval_env=-1)


@pytest.mark.filterwarnings("ignore:.*of the sum of squares")
def test_subset_and_a_column_as_volatility(frame):
    model = gi.HeteroskedasticAR.from_formula(
        "y ~ 1", frame, subset=slice("2016"), volatility="vix"
    )
    part = frame.loc[:"2016"]
    assert_same_fit(model, gi.HeteroskedasticAR(part["y"], volatility=part["vix"]))


FORMULA = "y ~ center(x) + C(day) + np.abs(z).shift(1)"


@pytest.mark.parametrize("stored", [lambda x: x, lambda x: pickle.loads(pickle.dumps(x))])
def test_future_rows_go_through_the_formula_as_it_was_learnt(stored, frame):
    past, future = frame.iloc[:-3], frame.iloc[-3:].drop(columns="y")
    model = gi.GARCH.from_formula(FORMULA, past, variance_formula="vix")
    x, v = inputs.future_regressors(stored(model._sample), 3, future[future.columns[::-1]])
    expected = pd.get_dummies(frame["day"], dtype=float).iloc[:, 1:]
    expected = expected.assign(x=frame["x"] - past["x"].mean(), z=frame["z"].abs().shift(1))
    np.testing.assert_allclose(x, expected.iloc[-3:])
    np.testing.assert_array_equal(v, future[["vix"]])


@pytest.mark.parametrize(
    ("formula", "change", "message"),
    [
        (FORMULA, lambda x: None, "needs their future values"),
        (FORMULA, lambda x: x.iloc[:2], "2 rows .* for 3 steps"),
        (FORMULA, lambda x: x.drop(columns="day"), "lacks 'day'"),
        (FORMULA, lambda x: x.assign(day="Sunday"), "Sunday"),
        (FORMULA, lambda x: x.assign(x=[0, np.nan, 0]), r"'center\(x\)' is missing.*step 2"),
        ("y ~ I(x - x.mean())", lambda x: x, "depends on the whole sample"),
        ("y ~ 1", lambda x: x, "exog would have no effect"),
    ],
)
def test_bad_future_rows(formula, change, message, frame):
    sample = gi.GARCH.from_formula(formula, frame.iloc[:-3])._sample
    with pytest.raises(ValueError, match=message):
        inputs.future_regressors(sample, 3, change(frame.iloc[-3:]))


def test_future_regressors_are_matched_by_name(frame):
    sample = gi.GARCH(frame["y"], frame[["x", "z"]])._sample
    for future in (
        pd.DataFrame({"z": [2.0], "other": ["text"], "x": [1.0]}),
        {"z": 2, "x": 1},
        pd.Series({"z": 2, "x": 1}),
        [1, 2],
        np.array([[1, 2], [3, 4]]),
    ):
        assert inputs.future_regressors(sample, 1, future)[0].tolist() == [[1, 2]]
    with pytest.raises(ValueError, match="one column for each of 'z'"):
        inputs.future_regressors(sample, 1, pd.DataFrame({"x": [1], "w": [2]}))
    with pytest.raises(ValueError, match="3 columns"):
        inputs.future_regressors(sample, 1, np.ones((1, 3)))


@pytest.mark.parametrize("dated", [True, False])
def test_appended_rows_continue_the_formula(dated, frame):
    frame = frame if dated else frame.reset_index(drop=True)
    formula = "y.diff() ~ C(day) + x.shift(2)"
    whole = gi.GARCH.from_formula(formula, frame)._sample
    sample = gi.GARCH.from_formula(formula, frame.iloc[:-4])._sample
    for rows in (frame.iloc[-4:-3], frame.iloc[-3:]):
        sample = inputs.appended(sample, rows)
    np.testing.assert_array_equal(sample.y, whole.y)
    np.testing.assert_array_equal(sample.values("exog"), whole.values("exog"))
    pd.testing.assert_index_equal(sample.index, whole.index, exact=False)


def test_appended_rows_must_come_later_and_be_complete(g):
    sample = gi.GARCH(g.iloc[:-2])._sample
    assert inputs.appended(sample, g.to_numpy()[-2:]).index.equals(g.index)
    assert inputs.appended(sample, g.iloc[-2:]).index.freqstr == "B"
    for labels in (g.index.astype(str), g.index.to_period("D")):
        later = inputs.appended(gi.GARCH(g.set_axis(labels).iloc[:-4])._sample, np.ones(4))
        assert later.index.astype(str).tolist() == g.index.astype(str).tolist()
    with pytest.raises(ValueError, match="empty"):
        inputs.appended(sample, [])
    with pytest.raises(ValueError, match="only later dates"):
        inputs.appended(sample, g.iloc[-3:])
    with pytest.raises(ValueError, match="missing"):
        inputs.appended(sample, [np.nan, 1.0])
    with pytest.raises(ValueError, match="dates of their own"):
        inputs.appended(gi.GARCH(g.drop(g.index[7]))._sample, [1.0])
