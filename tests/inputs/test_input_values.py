"""Containers, text, gaps and degenerate series, for every model."""

import decimal
import re

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from readers import assert_same_fit, build, every_model, from_formula, noise, notes

import garchinf as gi


def read_only(values):
    values = values.copy()
    values.flags.writeable = False
    return values


CONTAINERS = {
    "list": lambda y: y.tolist(),
    "tuple": tuple,
    "read-only": lambda y: read_only(y.to_numpy()),
    "strided": lambda y: np.repeat(y.to_numpy(), 3)[::3],
    "big-endian": lambda y: y.to_numpy().astype(">f8"),
    "masked": lambda y: np.ma.masked_equal(np.r_[999.0, y], 999.0),
    "column": lambda y: y.to_numpy()[:, None],
    "frame": lambda y: y.to_frame(),
    "two levels": lambda y: pd.DataFrame({("Close", "ABC"): y}),
    "nullable": lambda y: y.astype("Float64"),
    "arrow": lambda y: y.astype("float64[pyarrow]"),
    "arrow array": lambda y: pa.array(y.to_numpy()),
    "sparse": lambda y: y.astype(pd.SparseDtype(float)),
    "objects": lambda y: y.astype(object),
    "decimals": lambda y: y.map(decimal.Decimal),
    "text": lambda y: y.map(repr),
    "padded text": lambda y: [f" {value!r} " for value in y],
    "arrow text": lambda y: y.map(repr).astype("string[pyarrow]"),
    "polars series": lambda y: pl.Series("y", y.to_numpy()),
    "polars frame": lambda y: pl.DataFrame({"day": y.index.to_numpy(), "y": y.to_numpy()}),
}


@every_model
@pytest.mark.parametrize("container", CONTAINERS)
def test_any_container_gives_the_same_fit(kind, container, g):
    res = assert_same_fit(build(kind, CONTAINERS[container](g)), build(kind, g))
    assert isinstance(res.params, pd.Series)
    assert isinstance(res.resid, pd.Series)


@every_model
@pytest.mark.parametrize("dtype", ["int16", "int64", "float32", "Int64", "int32[pyarrow]"])
def test_narrow_types_are_widened(kind, dtype, g):
    whole = (1000 * g).round()
    assert_same_fit(build(kind, whole.astype(dtype)), build(kind, whole))


@every_model
def test_later_changes_to_the_input_do_not_reach_the_model(kind, g):
    y, x = g.to_numpy().copy(), noise(g).to_numpy().copy()
    alone, with_regressors = build(kind, y), build(kind, y, x)
    y[:], x[:] = 0.0, 0.0
    assert_same_fit(alone, build(kind, g))
    assert_same_fit(with_regressors, build(kind, g, noise(g)))


@every_model
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_units_of_the_series_and_the_regressors_convert(kind, unit, g):
    x = noise(g)
    plain, scaled = build(kind, g, x).fit(), build(kind, g * unit, x * [1e9, 1e-9]).fit()
    factors = {"const": unit, "x": unit / 1e9, "z": unit / 1e-9, "omega": unit**2}
    factors = pd.Series(factors).reindex(plain.params.index, fill_value=1.0)
    np.testing.assert_allclose(scaled.params / factors, plain.params, rtol=1e-5)
    np.testing.assert_allclose(scaled.tvalues, plain.tvalues, rtol=1e-4)
    assert scaled.llf == pytest.approx(plain.llf - plain.nobs * np.log(unit))
    joint = "const = 0, x = 0, z = 0"
    assert scaled.wald_test(joint).pvalue == pytest.approx(plain.wald_test(joint).pvalue, rel=1e-4)


@every_model
@pytest.mark.parametrize(
    ("cell", "option"),
    [
        ("0,12", "decimal="),
        ("1,234.5", "thousands="),
        ("1.2%", "converters="),
        ("#N/A", "na_values="),
        (".", "na_values="),
        ("holiday", "na_values="),
        ("0.1;0.2", "sep="),
    ],
)
def test_text_that_is_no_number_is_quoted_with_the_way_out(kind, cell, option, g):
    text = g.map(repr).rename("ret")
    text.iloc[[7, 300]] = cell
    message = f"'ret' holds {re.escape(repr(cell))} at 2015-01-12.*{option}"
    frame = pd.DataFrame({"y": noise(g)["x"], "ret": text})
    with pytest.raises(ValueError, match=message):
        build(kind, text)
    with pytest.raises(ValueError, match=message):
        build(kind, frame["y"], text)
    with pytest.raises(ValueError, match=message):
        from_formula(kind, "y ~ ret", frame)
    with pytest.raises(ValueError, match=message):
        from_formula(kind, "ret ~ y", frame)
    with pytest.raises(ValueError, match=message):
        gi.log_returns(frame)


@every_model
@pytest.mark.parametrize("gap", [np.nan, None, pd.NA, ""])
def test_missing_rows_at_the_ends_are_trimmed(kind, gap, g):
    y, x = g.astype(object), noise(g).shift(2)
    y.iloc[[0, -3, -2, -1]] = gap
    res = assert_same_fit(build(kind, y, x), build(kind, g.iloc[2:-3], x.iloc[2:-3]))
    assert res.resid.index[-1] == g.index[-4]
    assert f"{res.resid.index[0].date()} to {g.index[-4].date()}" in str(res.summary())
    assert "2 rows with missing values at the start and 3 rows" in notes(res)


@every_model
def test_a_gap_inside_raises_unless_it_is_to_be_dropped(kind, g):
    y, x = g.copy(), noise(g)
    y.iloc[[500, 501]], x.iloc[100, 1] = np.nan, np.nan
    with pytest.raises(ValueError, match=f"'z' is missing.*{g.index[100].date()}.*missing='drop'"):
        build(kind, y, x)
    gone = g.index[[100, 500, 501]]
    res = assert_same_fit(
        build(kind, y, x, missing="drop"), build(kind, g.drop(gone), x.drop(gone))
    )
    assert "Dropped 3 rows" in notes(res)
    assert not res.resid.index.isin(gone).any()


@every_model
@pytest.mark.parametrize("position", [0, 40, 999])
def test_infinity_is_refused_wherever_it_is(kind, position, g):
    bad = g.rename("bad")
    bad.iloc[position] = -np.inf
    for data in ((bad,), (noise(g)["x"], bad)):
        with pytest.raises(ValueError, match=f"'bad' is infinite at {g.index[position].date()}"):
            build(kind, *data, missing="drop")


@every_model
@pytest.mark.parametrize(
    ("data", "error", "message"),
    [
        (np.zeros(300), ValueError, "constant"),
        (np.full(300, 0.1), ValueError, "constant"),
        ([0.1, -0.3, 0.2, 0.5, -0.1], ValueError, "too short"),
        ([], ValueError, "no observations"),
        (np.full(300, np.nan), ValueError, "every value of 'y' is missing"),
        (np.ones((300, 2)), ValueError, "one series.*fit_many"),
        (np.ones((30, 2, 2)), ValueError, "3 dimensions"),
        ([[1.0], [1.0, 2.0]], ValueError, "differ in length"),
        (np.arange(300) * 1j, ValueError, "complex"),
        (np.sin(np.arange(300.0) ** 2) * 1e200, ValueError, "Rescale"),
        (np.sin(np.arange(300.0) ** 2) * 1e-200, ValueError, "Rescale"),
        (pd.Series(pd.date_range("2020", periods=300)), ValueError, "dates"),
        ("y ~ garch(1, 1)", TypeError, "from_formula"),
        (None, TypeError, "NoneType"),
        ({0.1, 0.2}, TypeError, "set"),
    ],
)
def test_data_that_can_carry_no_model(kind, data, error, message):
    with pytest.raises(error, match=message):
        build(kind, data)


@every_model
@pytest.mark.parametrize("nobs", [13, 30, 99])
def test_a_short_series_warns_and_prints(kind, nobs, g):
    with pytest.warns(gi.DataWarning, match="only .* observations") as caught:
        model = build(kind, g.iloc[:nobs])
    assert caught[0].filename.endswith("readers.py")
    summary = model.fit().summary()
    assert str(caught[0].message) in summary.notes
    assert all([summary.as_text(), summary.as_html(), summary.as_latex(), repr(model)])


@every_model
@pytest.mark.parametrize("transform", [np.asarray, np.log, lambda prices: prices[:150]])
def test_prices_passed_as_returns(kind, transform):
    prices = transform(gi.datasets.load_ecb_rates()["GBP"].to_numpy())
    with pytest.warns(gi.DataWarning, match="log_returns"):
        model = build(kind, prices)
    assert "log_returns" in repr(model)


def test_log_prices_that_cross_zero():
    logs = np.log(gi.datasets.load_ecb_rates()["USD"])
    for part in (logs, logs.iloc[:300], logs.loc["2002"]):
        assert part.min() < 0 < part.max()
        with pytest.warns(gi.DataWarning, match="looks like prices.*diff.*AR term"):
            gi.GARCH(part)
    gi.GARCH(logs, arma=(1, 0))
    gi.GARCH(gi.GARCHProcess(0.05, 0.1, 0.85, ar=0.8).simulate(120, rng=0)["y"])


@every_model
def test_gross_returns_are_not_taken_for_prices(kind, g):
    assert "prices" not in notes(build(kind, 1 + g / 100).fit())


@every_model
@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
def test_many_zeros_are_flagged_with_their_share_and_run(kind, g):
    stale = g.copy()
    stale.iloc[200:260] = 0.0
    scattered = g.where(np.arange(1000) % 5 > 2, 0.0)
    for y, message in (
        (stale, f"6% .* has 60 observations, from {g.index[200].date()}"),
        (scattered, "60% .* has 3 observations"),
    ):
        with pytest.warns(gi.DataWarning, match=message):
            model = build(kind, y)
        res = model.fit()
        assert re.search(message, notes(res))
        assert np.isfinite(res.params).all()


@every_model
@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (lambda x: x.x - 2e6 * x.z + 3, "collinear: 'w' is a linear function of 'x', 'z'"),
        (lambda x: (x.x / 3).astype("float32"), "collinear: 'w' is a linear function of 'x'\\."),
        (lambda x: 1.0, "'w' of the mean is constant.*'const'.*trend='n'"),
        (lambda x: 0.0, "'w' of the mean is constant at 0"),
    ],
)
def test_redundant_regressors_are_named(kind, extra, message, g):
    with pytest.raises(ValueError, match=message):
        build(kind, g, noise(g).assign(w=extra))


@every_model
def test_regressors_that_repeat_the_series_or_its_lag(kind, g):
    lags = {"arma": (1, 0)} if kind == "GARCH" else {"lags": 1}
    with pytest.raises(ValueError, match=r"'ar.L1' is a linear function of 'lag'"):
        build(kind, g, g.shift(1).rename("lag"), **lags)
    with pytest.raises(ValueError, match="fits 'y' exactly"):
        build(kind, g, (2 * g).rename("twice"))


@every_model
def test_a_constant_of_ones_own_serves_without_the_trend(kind, g):
    assert_same_fit(build(kind, g, np.ones(1000), trend="n"), build(kind, g), rtol=1e-5)
    with pytest.raises(ValueError, match="'x2' is a linear function of 'x1'"):
        build(kind, g, np.ones((1000, 2)), trend="n")


@every_model
def test_regressors_must_line_up(kind, g):
    x = noise(g)
    with pytest.raises(ValueError, match=r"exog \('x', 'z'\) has 999 rows, but endog has 1,000"):
        build(kind, g, x.iloc[1:])
    for other in (x.shift(1, freq="B"), x.reset_index(drop=True), x.iloc[::-1]):
        with pytest.raises(ValueError, match=r"exog \('x', 'z'\) is on another index.*row 0"):
            build(kind, g, other)
    assert build(kind, g.to_numpy(), x).fit().resid.index[-1] == g.index[-1]
    assert_same_fit(build(kind, g, x.set_axis(x.index.strftime("%Y-%m-%d"))), build(kind, g, x))


def test_other_blocks_are_checked_like_the_mean(g):
    v = noise(g).abs()
    with pytest.raises(ValueError, match="variance are collinear: 'w'"):
        gi.GARCH(g, exog_variance=v.assign(w=v.x + v.z))
    with pytest.raises(ValueError, match=r"'w' of the variance is constant.*omega"):
        gi.GARCH(g, exog_variance=v.assign(w=2.0))
    with pytest.raises(ValueError, match=r"exog_variance .* another index"):
        gi.GARCH(g, exog_variance=v.shift(1, freq="B"))
    with pytest.raises(ValueError, match=r"volatility .* has 999 rows"):
        gi.HeteroskedasticAR(g, volatility=v.x.iloc[1:])


@every_model
def test_names_must_not_clash(kind, g):
    taken = "omega" if kind == "GARCH" else "ar.L1"
    for names in (["const", "z"], [taken, "z"], ["x", "x"]):
        with pytest.raises(ValueError, match=f"clash.*'{names[0]}'"):
            build(kind, g, noise(g).set_axis(names, axis=1))


@every_model
def test_default_names(kind, g):
    model = build(kind, g.to_numpy(), noise(g).to_numpy())
    assert model.param_names[:3] == ["const", "x1", "x2"]
    assert model.endog_names == "y"
    assert build(kind, pd.DataFrame({("Close", "ABC"): g})).endog_names == "Close_ABC"


@every_model
def test_unknown_options_list_the_valid_ones(kind, g):
    with pytest.raises(ValueError, match="'raise', 'drop'"):
        build(kind, g, missing="none")
    with pytest.raises(ValueError, match="'c', 'n'"):
        build(kind, g, trend="ct")
