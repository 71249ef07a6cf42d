"""Files as they are downloaded: each gives the right fit, or advice that leads to it."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from samples import garch, rates, read, said, yen

import garchinf as gi


def risk(prices):
    returns = gi.log_returns(prices)
    return gi.GARCH(returns).fit().value_at_risk()["VaR"].iloc[0]


def crisis():
    return rates("2004", "2008-10")["JPY"]


def quoted(error, pattern):
    return re.search(pattern, str(error.value))[1]


@pytest.mark.parametrize("layout", ["%d.%m.%Y", "%m.%d.%Y", "%y%m%d", "%d%m%y", "%m%d%y"])
@pytest.mark.parametrize("name", ["Date", "Tag"])
@pytest.mark.parametrize(
    "options", [{}, {"index_col": 0}, {"index_col": 0, "dtype": {0: str}}], ids=str
)
@pytest.mark.parametrize("step", [-1, 1])
def test_dates_that_became_numbers_are_put_in_order(layout, name, options, step):
    text = crisis()[::step].rename_axis(name).to_csv(sep=";", decimal=",", date_format=layout)
    frame = read(text, sep=";", decimal=",", thousands=".", **options)
    if "dtype" in options and "." in layout:
        with pytest.raises(ValueError, match="not an ISO date"):
            risk(frame)
    else:
        assert risk(frame) == pytest.approx(risk(crisis())) == pytest.approx(-8.22, abs=0.01)


def test_such_dates_with_a_duplicate_are_refused_with_their_format():
    prices = pd.concat([crisis()[:50], crisis()[49:]])[::-1]
    labels = pd.Index(prices.index.strftime("%d%m%Y").astype(int), name="Tag")
    with pytest.raises(ValueError, match="dates held as numbers") as error:
        risk(prices.set_axis(labels))
    dates = eval(quoted(error, r"with (pd\.to_datetime.*)\.$"))
    assert dates.equals(prices.index)


def test_spreadsheet_days_give_the_same_fit_with_parse_dates():
    prices = crisis()[::-1]
    text = prices.set_axis((prices.index - pd.Timestamp("1899-12-30")).days.rename("Date")).to_csv()
    with pytest.warns(UserWarning, match="Could not infer"):
        frames = read(text, parse_dates=["Date"]), read(text, parse_dates=True, index_col=0)
    for frame in frames:
        assert risk(frame) == pytest.approx(risk(crisis()))


def two_tables(newest_first=False):
    months = garch(600, 0, (1.0, 0.1, 0.85)).round(2)
    months.index = pd.period_range("1970-01", periods=600, freq="M").strftime("%Y%m")
    years = months.groupby(months.index.str[:4]).sum().round(2)
    first, second = (
        x[:: -1 if newest_first else 1].to_csv(header=["Mkt"]) for x in (months, years)
    )
    return months, f"{first}\n Annual Factors: January-December \n{second}"


@pytest.mark.parametrize(
    "options",
    [{}, {"na_values": ["Mkt"]}, {"skiprows": [602, 603]}, {"skiprows": [602]}],
    ids=str,
)
@pytest.mark.parametrize("index_col", [0, None])
def test_a_second_table_is_refused_and_nrows_reads_the_first(options, index_col):
    months, text = two_tables()
    with pytest.raises(ValueError, match="nrows=600"):
        gi.GARCH(read(text, index_col=index_col, **options), missing="drop")
    res = gi.GARCH(read(text, index_col=index_col, nrows=600)).fit()
    assert_allclose(res.params, gi.GARCH(months.to_numpy()).fit().params)


def test_so_it_is_newest_first_and_without_its_labels():
    text = two_tables(newest_first=True)[1]
    with pytest.raises(ValueError, match=r"from 197001 to 2019.*nrows=600"):
        gi.GARCH(read(text, index_col=0, skiprows=[602, 603]))
    with pytest.raises(ValueError, match=r"repeats the header.*nrows=600"):
        gi.GARCH(read(text)["Mkt"])


@pytest.mark.parametrize("kind", [gi.GARCH, gi.HeteroskedasticAR, gi.SemiparametricARCH])
def test_the_summary_says_how_undated_rows_were_taken(kind):
    column = read(crisis()[::-1].to_csv())["JPY"]
    assert "taken as oldest first" in said(kind(gi.log_returns(column)).fit().summary())
    assert "oldest first" not in said(kind(yen()).fit().summary())


@pytest.mark.parametrize("first", [13, 9, 0, 10])
def test_forecasts_of_hourly_bars_keep_to_the_samples_hours(first):
    days = pd.bdate_range("2020-01-06", periods=60).repeat(8)
    hours = days + pd.to_timedelta(np.resize(np.arange(first, first + 8), 480), unit="h")
    labels = gi.GARCH(garch(480).set_axis(hours)).fit().forecast(3).index
    expected = (
        [1, 2, 3] if first != 9 else pd.date_range("2020-03-30 09:00", periods=3, freq="60min")
    )
    assert list(labels) == list(expected)


def long_frame():
    wide = gi.log_returns(rates())[["USD", "JPY"]]
    return wide.reset_index().melt("date", var_name="ticker", value_name="ret")


@pytest.mark.parametrize("indexed", [False, True])
@pytest.mark.parametrize(
    "call",
    [gi.GARCH, gi.fit_many, gi.log_returns, lambda x: gi.GARCH.from_formula("ret ~ 1", x)],
)
def test_a_long_frame_is_told_to_pivot(call, indexed):
    data = long_frame().set_index("date") if indexed else long_frame().sort_values("date")
    with pytest.raises(ValueError, match="a row for each 'ticker'") as error:
        call(data)
    wide = eval(quoted(error, r"(data\.pivot.*)\.$"))
    assert_allclose(gi.GARCH(wide["JPY"]).fit().params, gi.GARCH(yen()).fit().params)


def test_stacked_series_are_never_told_to_drop_duplicates():
    stacked = long_frame().set_index(["date", "ticker"])["ret"]
    for y in (stacked, stacked.droplevel(1)):
        with pytest.raises(ValueError, match=r"duplicates throughout.*unstack"):
            gi.GARCH(y)
    assert gi.GARCH(stacked.unstack()["JPY"]).fit().nobs == yen().size


@pytest.mark.parametrize("layout", ["%H:%M", "%H:%M:%S"])
@pytest.mark.parametrize("options", [{}, {"index_col": 0, "parse_dates": True}], ids=str)
def test_a_date_and_a_time_are_joined(layout, options):
    times = pd.date_range("2020-01-01", periods=600, freq="30min")
    y = garch(600).set_axis(times)
    frame = pd.DataFrame({"Date": times.date, "Time": times.strftime(layout), "y": y.to_numpy()})
    data = read(frame[::-1].to_csv(index=False), **options)
    with pytest.warns(gi.DataWarning, match="newest first"):
        models = gi.GARCH(data), gi.GARCH.from_formula("y ~ 1", data)
    for model in models:
        res = model.fit()
        assert list(res.resid.index) == list(times)
        assert_allclose(res.params, gi.GARCH(y).fit().params, rtol=1e-6)


def test_a_time_held_as_a_number_is_to_be_joined():
    times = pd.date_range("2020-01-01", periods=480, freq="60min")
    data = pd.DataFrame({"Date": times.normalize(), "Hour": times.hour, "y": garch(480).to_numpy()})
    with pytest.raises(ValueError, match="Join date and time"):
        gi.GARCH(data)
    joined = data.set_index(data["Date"] + pd.to_timedelta(data["Hour"], unit="h"))
    assert gi.GARCH(joined["y"]).fit().nobs == 480


@pytest.mark.parametrize("extra", [{"Ticker": "EURJPY"}, {"Volume": 0}])
def test_log_returns_asks_for_the_columns_of_prices(extra):
    prices = rates()[["JPY"]].rename(columns={"JPY": "Close"}).assign(Open=1.0, **extra)
    with pytest.raises(ValueError, match="Choose the columns of prices") as error:
        gi.log_returns(prices)
    assert "C(" not in str(error.value)
    assert_allclose(gi.log_returns(eval(quoted(error, r"as in (prices\[.*?\]\])")))["Close"], yen())


def test_a_negative_price_is_told_to_take_changes():
    prices = 5 + garch().cumsum()
    with pytest.raises(ValueError, match=r"take changes, with diff\(\)"):
        gi.log_returns(prices)
    assert_allclose(gi.GARCH(prices.diff()).fit().params, gi.GARCH(garch()[1:]).fit().params)


@pytest.mark.parametrize("closed", [[7], [7, 90]])
def test_different_holidays_are_told_to_join(closed, returns):
    both = returns.loc["2002":"2007"]
    given = {
        "endog": both["JPY"].drop(both.index[3]),
        "exog": both[["USD"]].drop(both.index[closed]),
    }
    with pytest.raises(ValueError, match="join='inner'") as error:
        gi.GARCH(**given)
    exec(quoted(error, r"both have: (.*axis=0\))"), {}, given)
    shared = both.drop(both.index[[3, *closed]])
    assert_allclose(
        gi.GARCH(**given).fit().params, gi.GARCH(shared["JPY"], shared["USD"]).fit().params
    )


@pytest.mark.parametrize(("sign", "level"), [(-1, 0.95), (1, 0.95), (-1, 0.05)])
def test_a_banks_way_of_writing_var_gets_the_right_call(sign, level):
    path = gi.GARCHProcess(0.05, 0.1, 0.85).simulate(1000, rng=0)
    actual, true = path["y"], -1.645 * np.sqrt(path["variance"])
    var = sign * true
    with pytest.warns(gi.DataWarning, match="call backtest_var") as caught:
        gi.backtest_var(actual, var, level)
    call = re.search(r"call (backtest_var.*?\))", str(caught[0].message))[1]
    pd.testing.assert_frame_equal(eval(f"gi.{call}"), gi.backtest_var(actual, true, 0.05))


def test_losses_beside_their_var_are_told_to_change_sign():
    actual = yen()
    var = gi.GARCH(actual).fit().fitted_value_at_risk(0.05)["VaR"]
    losses, limit = -actual, -var
    with pytest.warns(
        gi.DataWarning, match=r"actual, -var, 0.05.*-actual there if it holds losses"
    ):
        gi.backtest_var(losses, limit, 0.95)
    assert gi.backtest_var(-losses, -limit, 0.05).loc["kupiec", "pvalue"] > 0.5


def test_days_of_the_year_are_put_in_order():
    y = yen()
    labelled = y.set_axis(pd.Index(y.index.strftime("%Y%j").astype(int), name="Tag"))
    with pytest.warns(gi.DataWarning, match="newest first"):
        model = gi.GARCH(labelled[::-1])
    assert_allclose(model.endog, y)
