import io
import math

import numpy as np
import pandas as pd
import polars as pl
import pytest

import garchinf as gi


@pytest.fixture(scope="module")
def rates():
    return gi.datasets.load_ecb_rates().iloc[:300]


def test_the_ecb_rates():
    rates = gi.datasets.load_ecb_rates()
    assert list(rates) == ["USD", "JPY", "GBP", "CHF"]
    assert (rates.index[0].year, rates.index[-1].year) == (1999, 2025)
    assert rates.index.is_monotonic_increasing
    assert (rates > 0).all(axis=None)


def test_values_labels_and_units(rates):
    pd.testing.assert_frame_equal(gi.log_returns(rates), 100 * np.log(rates).diff().iloc[1:])
    usd = gi.log_returns(rates["USD"], percent=False)
    assert (usd.name, usd.index[0]) == ("USD", rates.index[1])
    assert usd.iloc[0] == pytest.approx(math.log(1.179 / 1.1789))


def test_the_frequency_and_nested_columns_are_kept():
    prices = pd.DataFrame({("Close", "A"): [1.0, 2, 4]}, pd.bdate_range("2020-01-01", periods=3))
    found = gi.log_returns(prices)
    assert found.index.freqstr == "B"
    assert found.columns.equals(prices.columns)


@pytest.mark.parametrize(
    "make", [list, np.array, pd.Series, pl.Series, lambda p: [str(x) for x in p]]
)
def test_any_series_gives_a_series(make):
    expected = pd.Series([100 * math.log(2), -100 * math.log(4)], [1, 2])
    pd.testing.assert_series_equal(gi.log_returns(make([4, 8, 2])), expected)


def test_a_missing_price_is_bridged(rates):
    gaps = rates.copy()
    gaps.iloc[[0, 10, 11]] = np.nan
    gaps.iloc[50, 0] = np.nan
    found = gi.log_returns(gaps)
    assert found.index.equals(rates.index.delete([0, 1, 10, 11]))
    np.testing.assert_allclose(found.sum(), 100 * np.log(rates.iloc[-1] / rates.iloc[1]))
    assert found.isna().sum().tolist() == [1, 0, 0, 0]
    pd.testing.assert_series_equal(gi.log_returns(gaps["USD"]), found["USD"].dropna())


def test_the_error_on_a_gap_in_a_frame_names_ways_that_lose_no_move(rates):
    gaps = rates.copy()
    gaps.iloc[50, 0] = np.nan
    returns = gi.log_returns(gaps)["USD"]
    with pytest.raises(ValueError, match=r"missing='drop' loses no move.*column of prices alone"):
        gi.GARCH(returns)
    alone = gi.GARCH(gi.log_returns(gaps["USD"]))
    np.testing.assert_array_equal(gi.GARCH(returns, missing="drop").endog, alone.endog)


@pytest.mark.parametrize(
    ("price", "message"), [(0.0, "is 0"), (-2.5, "is -2.5"), (np.inf, "is infinite")]
)
def test_impossible_prices(rates, price, message):
    bad = rates.copy()
    bad.loc["1999-02-01", "GBP"] = price
    with pytest.raises(ValueError, match=f"'GBP' {message} at 1999-02-01"):
        gi.log_returns(bad)


@pytest.mark.parametrize("prices", [[], [1.0], [1.0, None], 3.0])
def test_too_few_prices(prices):
    with pytest.raises(ValueError, match="two prices"):
        gi.log_returns(prices)


READABLE = {
    "plain": lambda rates: rates.to_csv(),
    "newest first": lambda rates: rates.iloc[::-1].to_csv(),
    "byte-order mark": lambda rates: "\ufeff" + rates.to_csv(),
    "empty rows": lambda rates: rates.to_csv().replace("\n1999-03", "\n,,,,\n1999-03") + ",,,,\n",
    "times": lambda rates: rates.to_csv(date_format="%Y-%m-%dT%H:%M:%SZ"),
    "compact dates": lambda rates: rates.iloc[::-1].to_csv(date_format="%Y%m%d"),
    "spaces": lambda rates: rates.to_csv().replace(",", " , "),
}
UNREADABLE = {
    "sep=';'": lambda rates: rates.to_csv(sep=";"),
    r"sep='\\t'": lambda rates: rates.to_csv(sep="\t"),
    "decimal=": lambda rates: rates.to_csv(decimal=","),
    "dayfirst=": lambda rates: rates.to_csv(date_format="%d/%m/%Y"),
    "na_values=": lambda rates: rates.to_csv().replace("1.179,", "-,"),
    "skipfooter=": lambda rates: rates.to_csv() + "Source: ECB\n",
    "skiprows=": lambda rates: "Reference rates,,,,\n" + rates.to_csv(),
}


@pytest.mark.parametrize("index_col", [None, 0])
@pytest.mark.parametrize("saved", READABLE)
def test_files_that_give_the_clean_result(rates, saved, index_col):
    frame = pd.read_csv(io.StringIO(READABLE[saved](rates)), index_col=index_col)
    np.testing.assert_allclose(gi.log_returns(frame), gi.log_returns(rates), atol=1e-10)


@pytest.mark.parametrize("index_col", [None, 0])
@pytest.mark.parametrize("option", UNREADABLE)
def test_files_whose_error_names_the_option(rates, option, index_col):
    frame = pd.read_csv(io.StringIO(UNREADABLE[option](rates)), index_col=index_col)
    with pytest.raises(ValueError, match=option):
        gi.log_returns(frame)
