"""Indexes, columns and labels come back from built-in types as they were."""

import datetime
import decimal
import pickle
import pickletools
import zoneinfo

import numpy as np
import pandas as pd
import pytest
from dateutil import tz
from pandas.testing import assert_frame_equal, assert_index_equal
from pandas.tseries.holiday import USFederalHolidayCalendar

from garchinf.storage import calendars
from garchinf.storage.values import pack, unpack

offsets = pd.offsets
DAYS = pd.date_range("2020-03-25", periods=8)
FREQUENCIES = [
    offsets.Day(2),
    offsets.Hour(),
    offsets.Minute(5),
    offsets.BDay(),
    offsets.Week(weekday=4),
    offsets.MonthEnd(),
    offsets.BMonthEnd(),
    offsets.SemiMonthBegin(),
    offsets.QuarterEnd(startingMonth=2),
    offsets.YearBegin(),
    offsets.BusinessHour(start="08:00"),
    offsets.CustomBusinessDay(holidays=["2020-03-30"], weekmask="Sun Mon Tue"),
    offsets.CustomBusinessDay(calendar=USFederalHolidayCalendar()),
    offsets.CustomBusinessDay(calendar=np.busdaycalendar("1110000"), weekmask="1110000"),
    pd.DateOffset(months=2),
]
ZONES = [
    "UTC",
    "America/New_York",
    datetime.timezone(datetime.timedelta(hours=-3.5)),
]
INDEXES = [
    *(pd.date_range("2020-03-25", periods=8, freq=freq, name="t") for freq in FREQUENCIES),
    *(pd.date_range("2020-03-05", periods=40, tz=zone) for zone in ZONES),
    *(DAYS.as_unit(unit) for unit in ("s", "ms", "us", "ns")),
    *(pd.period_range("2020", periods=8, freq=freq) for freq in ("D", "W", "2M", "Q-FEB", "Y")),
    pd.DatetimeIndex(["2020-01-01", None]),
    pd.timedelta_range("1s", periods=8, freq="2s"),
    pd.RangeIndex(5, 50, 3, name=("a", 1)),
    pd.Index([3, 1, 2], dtype="int16"),
    pd.Index([0.5, np.nan], name=0),
    pd.Index([True, False]),
    pd.Index(["a", None, "é"]),
    pd.Index(["a", None], dtype=object),
    pd.Index(["a", None], dtype="string"),
    pd.Index([1, None], dtype="Int64"),
    pd.Index(DAYS.date),
    pd.Index(DAYS.date, dtype="date32[pyarrow]"),
    pd.Index([1, "a", (2, 3), pd.NaT, DAYS[0], datetime.time(9), DAYS[0].to_period("D")]),
    pd.CategoricalIndex(["b", None, "a"], ["b", "a", "c"], ordered=True),
    pd.CategoricalIndex(pd.cut([1.0, 5.0, 9.0], 2)),
    pd.MultiIndex.from_product([["JPY"], DAYS], names=["currency", None]),
]


def again(value):
    content = pickle.dumps(pack(value), protocol=4)
    assert not [code for code, _, _ in pickletools.genops(content) if "GLOBAL" in code.name]
    return unpack(pickle.loads(content))


@pytest.mark.parametrize("index", INDEXES, ids=lambda x: f"{x.dtype}-{getattr(x, 'freq', '')}"[:50])
def test_an_index(index):
    found = again(index)
    assert_index_equal(found, index, exact=True)
    if getattr(index, "freq", None) is not None:
        assert found[-1] + 100 * found.freq == index[-1] + 100 * index.freq
        assert found.freqstr == index.freqstr


@pytest.mark.parametrize("index", INDEXES[-16:-1], ids=lambda x: str(x.dtype))
def test_a_column(index):
    frame = pd.DataFrame({"a b": pd.Series(index, dtype=index.dtype), 2: 1.5})
    frame.index = [0] * len(frame)
    assert_frame_equal(again(frame), frame)


def test_a_zone_is_kept_by_its_name_whatever_its_library():
    for zone in (tz.gettz("Europe/London"), zoneinfo.ZoneInfo("Europe/London")):
        assert calendars.zone(zone) == "Europe/London"


def test_a_label_of_a_foreign_type_is_kept():
    index = pd.Index([decimal.Decimal("1.5"), "a"])
    assert_index_equal(again(index), index)


def test_arrays_keep_their_bits_and_can_be_written():
    table = np.asfortranarray([[np.nan, -0.0, 1e-320], [np.inf, 1 / 3, 2.0]])
    found = again({"table": table, "keys": {1: (np.float64(2), np.int8(3))}})
    assert found["table"].tobytes() == table.tobytes()
    assert found["table"].flags.writeable
    assert found["keys"] == {1: (2.0, 3)}
