"""Labels for the rows of a forecast."""

from __future__ import annotations

from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from garchinf import checks


def check_steps(steps: Any) -> int:
    """Return a number of steps ahead."""
    return checks.count("steps", steps, 1, checks.MAX_OBSERVATIONS)


def future_index(index: pd.Index, steps: int, given: Any = None) -> pd.Index:
    """Return the labels that were given, else the dates after `index`, else steps from 1."""
    if given is None:
        dates = _next_dates(index, steps)
        return pd.RangeIndex(1, steps + 1, name="step") if dates is None else dates
    if not pd.api.types.is_list_like(given):
        raise ValueError(f"index must be a sequence with one label per step; got {given!r}.")
    labels = given if isinstance(given, pd.Index) else pd.Index(given)
    if len(labels) != steps:
        raise ValueError(f"index has {len(labels)} labels, but steps is {steps}; give one a step.")
    return labels


class Span(NamedTuple):
    """The rows of a prediction: some from the sample, then some from a forecast."""

    inside: slice  #: of the fitted values
    steps: int  #: how far to forecast
    ahead: slice  #: of that forecast
    index: pd.Index

    def series(self, fitted: Any, forecast: Any = ()) -> pd.Series:
        """Join and label the two parts."""
        values = np.asarray(fitted)[self.inside], np.asarray(forecast, dtype=float)[self.ahead]
        return pd.Series(np.concatenate(values), self.index, name="mean")


def prediction_span(index: pd.Index, skipped: int, start: Any, end: Any) -> Span:
    """Resolve the arguments of ``predict``; the first `skipped` rows have no fitted value.

    As in statsmodels, an integer is a position in `index`, and `end` is included.
    """
    size = len(index)
    first = skipped if start is None else _position(index, start, "start")
    last = max(size - 1, first) if end is None else _position(index, end, "end")
    first = max(first, skipped)
    if last < first:
        raise ValueError(
            f"No observation lies between start={start!r} and end={end!r}. Predictions begin at "
            f"position {skipped}, which is {index[skipped]}."
        )
    steps = checks.count("The number of steps", max(last + 1 - size, 0), 0, checks.MAX_OBSERVATIONS)
    inside = slice(first - skipped, last + 1 - skipped)
    labels = _extended(index, steps)[first : last + 1]
    return Span(inside, steps, slice(max(first - size, 0), steps), labels)


def frequency(index: pd.Index) -> Any:
    """Return the frequency that an index of dates states or plainly has, or None."""
    if isinstance(index, pd.PeriodIndex):
        return index.freq
    if not isinstance(index, pd.DatetimeIndex):
        return None
    return index.freq if index.freq is not None else index.inferred_freq


def _as_dates(index: pd.Index) -> pd.Index:
    """Read `date` objects and ISO strings as dates; leave any other index alone."""
    if index.inferred_type in ("date", "datetime", "string"):
        try:
            return pd.DatetimeIndex(pd.to_datetime(index, format="ISO8601"))
        except (ValueError, TypeError):
            return index
    return index


def _next_dates(index: pd.Index, steps: int) -> pd.Index | None:
    dates = _as_dates(index)
    if (freq := frequency(dates)) is None:
        return None
    if isinstance(dates, pd.PeriodIndex):
        business = dates.freqstr == "D" and dates.to_timestamp().inferred_freq == "B"
        if business:
            days = pd.bdate_range(dates[-1].to_timestamp(), periods=steps + 1, name=index.name)
            return days[1:].to_period("D")
        return pd.period_range(dates[-1] + 1, periods=steps, name=index.name)
    try:
        future = pd.date_range(dates[-1], periods=steps + 1, freq=freq, name=index.name)
        return future[1:].as_unit(dates.unit)
    except (pd.errors.OutOfBoundsDatetime, pd.errors.OutOfBoundsTimedelta, OverflowError):
        return None  # past the last date that pandas can hold


def _extended(index: pd.Index, steps: int) -> pd.Index:
    """Continue an index; where it has no rule to go on by, positions stand for all of it."""
    if not steps:
        return index
    if (dates := _next_dates(index, steps)) is not None:
        return _as_dates(index).append(dates)
    counts = index.dtype.kind in "iu" and index[-1] - index[0] == len(index) - 1
    first = int(index[0]) if counts else 0
    return pd.RangeIndex(first, first + len(index) + steps)


def _position(index: pd.Index, key: Any, name: str) -> int:
    size = len(index)
    if isinstance(key, Integral) and not isinstance(key, bool):
        position = checks.count(name, key, -size)
        return position + size if position < 0 else position
    dates = _as_dates(index)
    try:
        if not isinstance(dates, pd.DatetimeIndex | pd.PeriodIndex):
            return checks.count(name, index.get_loc(key))
        if isinstance(key, bool | float):
            raise TypeError
        moment = _moment(dates, key)
    except (KeyError, TypeError, ValueError, pd.errors.InvalidIndexError):
        raise ValueError(
            f"{name} must be a position or a label of the sample's index; got {key!r}."
        ) from None
    steps = 16
    while dates[-1] < moment:
        if steps > checks.MAX_OBSERVATIONS or (more := _next_dates(index, steps)) is None:
            raise ValueError(
                f"{name}={key!r} is past the sample, whose dates have no frequency to go on by. "
                f"Give a position instead: {size} is the first step ahead."
            )
        dates, steps = dates[:size].append(more), 4 * steps
    # Text such as "2020-03" stands for its whole period, as in `Series.loc`.
    found = dates.slice_locs(*[key if isinstance(key, str) else moment] * 2)
    return int(found[0] if name == "start" else found[1] - 1)


def _moment(dates: Any, key: Any) -> Any:
    if isinstance(dates, pd.PeriodIndex):
        return pd.Period(key, dates.freq)
    moment = pd.Timestamp(key)
    if moment is pd.NaT:
        raise ValueError
    return moment.tz_localize(dates.tz) if moment.tz is None else moment.tz_convert(dates.tz)
