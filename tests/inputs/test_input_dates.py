"""Dates in every form and order, for every model and for `log_returns`."""

import io

import numpy as np
import pandas as pd
import pytest
from readers import assert_same_fit, build, every_model, from_formula, noise, notes

import garchinf as gi

SPELLINGS = {
    "no frequency": lambda days: days.delete(5).append(days[-1:] + pd.Timedelta(days=3)),
    "time zone": lambda days: days.tz_localize("Europe/Berlin"),
    "hours over a clock change": lambda days: pd.date_range(
        "2020-10-01", periods=len(days), freq="h", tz="Europe/Berlin"
    ),
    "periods": lambda days: days.to_period("D"),
    "date objects": lambda days: pd.Index(days.date),
    "iso": lambda days: days.strftime("%Y-%m-%d"),
    "iso with offsets": lambda days: days.tz_localize("Europe/Berlin").astype(str),
    "year first": lambda days: days.strftime("%Y/%m/%d"),
    "compact": lambda days: days.strftime("%Y%m%d").astype(int),
    "compact text": lambda days: days.strftime("%Y%m%d"),
    "months": lambda days: pd.period_range("1930", periods=len(days), freq="M").astype(str),
    "months with a letter": lambda days: pd.period_range(
        "1930", periods=len(days), freq="M"
    ).strftime("%YM%m"),
    "compact months": lambda days: (
        pd.period_range("1930", periods=len(days), freq="M").strftime("%Y%m").astype(int)
    ),
    "years": lambda days: pd.Index(np.arange(len(days)) + 1000, name="year"),
    "quarters": lambda days: pd.period_range("1770", periods=len(days), freq="Q").astype(str),
    "arrow": lambda days: days.astype("timestamp[us][pyarrow]"),
    "arrow days": lambda days: pd.Index(days.date, dtype="date32[pyarrow]"),
    "categories": lambda days: pd.CategoricalIndex(days.strftime("%Y-%m-%d")),
    "two levels": lambda days: pd.MultiIndex.from_product([["ABC"], days]),
    "serial numbers": lambda days: pd.Index(np.arange(len(days)) + 42005, name="Date"),
}
every_spelling = pytest.mark.parametrize("spelling", SPELLINGS)


def prices_of(y):
    return 100 * np.exp(y.cumsum() / 100)


def readers(kind):
    yield lambda y: build(kind, y)
    yield lambda y: from_formula(kind, "y ~ 1", y.to_frame())
    yield lambda y: gi.log_returns(prices_of(y))


@every_model
@every_spelling
def test_labels_are_kept_and_newest_first_is_reversed(kind, spelling, g):
    y = g.set_axis(SPELLINGS[spelling](g.index))
    res = assert_same_fit(build(kind, y), build(kind, g))
    assert res.resid.index.equals(y.index[-res.nobs :])
    with pytest.warns(gi.DataWarning, match="newest first"):
        model = build(kind, y.iloc[::-1])
    res = assert_same_fit(model, build(kind, g))
    assert res.resid.index.equals(y.index[-res.nobs :])
    assert "newest first" in notes(res)


@every_spelling
def test_log_returns_reverses_without_a_warning(spelling, g):
    y = g.set_axis(SPELLINGS[spelling](g.index))
    found = gi.log_returns(prices_of(y).iloc[::-1])
    np.testing.assert_allclose(found, y.iloc[1:], atol=1e-10)
    assert found.index.equals(y.index[1:])


@every_model
def test_unlabelled_regressors_are_reversed_with_the_series(kind, g):
    x = noise(g)
    with pytest.warns(gi.DataWarning, match="newest first"):
        model = build(kind, g.iloc[::-1], x.to_numpy()[::-1])
    assert_same_fit(model, build(kind, g, x))


@every_model
@pytest.mark.parametrize("spelling", ["time zone", "periods", "date objects", "iso", "compact"])
def test_a_column_of_dates_is_the_index(kind, spelling, g):
    name = "Date" if spelling == "compact" else "when"
    frame = noise(g).assign(y=g, **{name: SPELLINGS[spelling](g.index)})
    frame = frame.iloc[::-1].reset_index(drop=True)
    reference = build(kind, g, noise(g)["x"].shift(1))
    with pytest.warns(gi.DataWarning, match="newest first"):
        model = from_formula(kind, "y ~ x.shift(1)", frame)
    assert str(assert_same_fit(model, reference).resid.index[-1]).startswith("2018-10-31")
    with pytest.warns(gi.DataWarning, match="newest first"):
        model = build(kind, frame[[name, "y"]], frame["x"].shift(-1))
    assert_same_fit(model, reference)


@every_model
def test_two_columns_of_dates_need_a_choice(kind, g):
    frame = pd.DataFrame({"trade": g.index, "settle": g.index.shift(2), "y": g.to_numpy()})
    with pytest.raises(ValueError, match="'trade', 'settle' all hold dates"):
        from_formula(kind, "y ~ 1", frame)


@every_model
@pytest.mark.parametrize(
    "layout", ["%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d-%b-%Y", "%B %d, %Y", "%a %d %b %Y"]
)
def test_dates_that_are_not_iso_are_never_guessed(kind, layout, g):
    y = g.set_axis(g.index.strftime(layout))
    for read in readers(kind):
        with pytest.raises(ValueError, match=f"'{y.index[0]}'.*order.*parse_dates.*dayfirst"):
            read(y)
    with pytest.raises(ValueError, match="parse_dates"):
        build(kind, y.reset_index())


@every_model
@pytest.mark.parametrize("spelling", ["no frequency", "periods", "date objects", "iso"])
def test_duplicates_and_disorder(kind, spelling, g):
    days = SPELLINGS[spelling](g.index)
    twice, swapped = np.arange(1000), np.arange(1000)
    twice[3], swapped[[2, 3]] = 2, [3, 2]
    for read in readers(kind):
        with pytest.raises(ValueError, match=r"duplicate: 2015-01-05 .*Day and month"):
            read(g.set_axis(days[twice]))
        for order in (swapped, swapped[::-1]):
            with pytest.raises(ValueError, match=r"out of order: 2015-01-0[56] .*Day and month"):
                read(g.set_axis(days[order]))


@every_model
def test_empty_rows_go_but_a_value_needs_its_date(kind, g):
    frame = g.rename_axis("date").reset_index()
    spaced = frame.reindex([-1, *range(400), -2, *range(400, 1000), -3]).reset_index(drop=True)
    assert_same_fit(build(kind, spaced), build(kind, g))
    assert_same_fit(from_formula(kind, "y ~ 1", spaced), build(kind, g))
    for position in (0, 5):
        undated = g.set_axis(g.index.where(np.arange(1000) != position))
        for read in readers(kind):
            with pytest.raises(ValueError, match=f"missing in row {position}"):
                read(undated)


@every_model
def test_labels_that_are_not_dates_leave_the_order_alone(kind, g):
    for labels in (np.arange(1000)[::-1], [f"market {i}" for i in range(1000)]):
        assert_same_fit(build(kind, g.set_axis(labels)), build(kind, g))


def through_a_file(data):
    return pd.read_csv(io.StringIO(data.rename_axis("when").to_csv()))


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Asia/Tokyo", "Pacific/Auckland", "UTC"])
@pytest.mark.parametrize("freq", ["B", "30min"])
def test_text_with_offsets_keeps_the_local_time(zone, freq, g):
    times = pd.date_range("2020-10-20", periods=1000, freq=freq, tz=zone)
    frame = through_a_file(prices_of(g).set_axis(times))
    for rows in (frame, frame.iloc[::-1]):
        found = gi.log_returns(rows)["y"]
        np.testing.assert_allclose(found, g.iloc[1:], atol=1e-10)
        assert found.index.astype(str).tolist() == times[1:].astype(str).tolist()


def test_offsets_of_no_zone_keep_the_local_dates(g):
    text = [f"{day.date()}T00:00+0{1 + row % 2}:00" for row, day in enumerate(g.index)]
    found = gi.log_returns(pd.DataFrame({"when": text, "p": prices_of(g).to_numpy()}))
    assert found.index.date.tolist() == g.index.date[1:].tolist()


@pytest.mark.parametrize("stop", [200, 260, 400])
def test_appended_text_may_bring_another_offset(stop, g):
    times = pd.date_range("2020-11-02", periods=1000, freq="18h", tz="Europe/Berlin")
    frame = through_a_file(g.set_axis(times))
    old, new = frame.iloc[: stop - 20], frame.iloc[stop - 20 : stop]
    formula = gi.GARCH.from_formula("y ~ I(when.dt.day)", old)
    for model in (gi.GARCH(old), formula):
        later = model.fit().append(new)
        assert later.resid.index.astype(str).tolist() == times[:stop].astype(str).tolist()
    assert later.model.exog[:, -1].tolist() == times[:stop].day.tolist()


def seconds(days):
    return (days - pd.Timestamp("1970")) // pd.Timedelta(seconds=1)


STAMPS = {
    "caldt": SPELLINGS["compact"],
    "d": lambda days: SPELLINGS["compact"](days).astype(float),
    "ym": SPELLINGS["compact months"],
    "bar": lambda days: days.strftime("%Y%m%d1730").astype("int64"),
    "trade_date": SPELLINGS["serial numbers"],
    "time": lambda days: seconds(days) + 7,
    "openTime": lambda days: 1000 * seconds(days),
    "u": seconds,
}


@pytest.mark.parametrize("name", STAMPS)
def test_numbers_that_date_the_rows_under_any_name(name, g):
    frame = pd.DataFrame({"y": g.to_numpy(), name: STAMPS[name](g.index)})
    prices = frame.assign(y=prices_of(frame["y"])).iloc[::-1].reset_index(drop=True)
    found = gi.log_returns(prices)
    assert list(found) == ["y"]
    np.testing.assert_allclose(found["y"], g.iloc[1:], atol=1e-10)
    with pytest.warns(gi.DataWarning, match="newest first, so"):
        model = gi.GARCH.from_formula("y ~ 1", frame.iloc[::-1].reset_index(drop=True))
    whole = assert_same_fit(model, gi.GARCH(g))
    res = gi.GARCH(frame.iloc[:-2]).fit().append(frame.iloc[-2:-1]).append(frame.iloc[-1:])
    assert res.resid.index.equals(whole.resid.index)
    with pytest.raises(ValueError, match="duplicate"):
        gi.log_returns(pd.concat([prices.iloc[:1], prices], ignore_index=True))


def test_numbers_that_only_resemble_dates_stay_data(g):
    volume = np.random.default_rng(0).integers(19_000_000, 21_000_000, 1000)
    columns = {
        "volume": volume,
        "daytime_volume": 80 * volume,
        "total": volume.cumsum()[::-1] // 10,
        "price": np.round(200_100 + g.cumsum().to_numpy()),
        "expiry": np.repeat([20200320, 20200619], 500),
        "time": np.arange(1, 1001),
        "time_to_maturity": np.arange(1000, 0, -1),
    }
    for rows in (2, 12, 1000):
        found = gi.log_returns(pd.DataFrame(columns).iloc[:rows])
        assert list(found) == list(columns)
        assert found.index.tolist() == list(range(1, rows))


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("Year", np.repeat(np.arange(2000, 2020), 50)),
        ("period", np.arange(1, 1001)),
        ("session", np.repeat(np.arange(20200101, 20200121), 50)),
    ],
)
def test_a_column_that_counts_down_casts_doubt_on_the_order(name, values, g):
    frame = pd.DataFrame({"y": g.to_numpy(), name: values[::-1]})
    with pytest.warns(gi.DataWarning, match=f"'{name}' counts down.*iloc"):
        gi.GARCH.from_formula("y ~ 1", frame)
    gi.GARCH.from_formula("y ~ 1", frame.iloc[::-1])
    gi.GARCH.from_formula("y ~ 1", frame.set_axis(g.index))
