"""Frames whose dates repeat: the time of day is in another column, or series are stacked."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from garchinf.inputs import dates
from garchinf.inputs.cells import glance

_CLOCK = re.compile(r"\d{1,2}:\d\d(:\d\d(\.\d+)?)?")
_TIME_NAMES = {"time", "hour", "minute", "<time>"}


def settled(frame: pd.DataFrame, *, keep: bool, column: object = None) -> pd.DataFrame:
    """Return a dated frame with its times of day joined to the index; refuse a long frame.

    `keep` leaves the times among the columns. `column` is where the dates came from, if any.
    """
    index = frame.index
    if dates.in_order(index) or index.nlevels > 1 or not dates.holds_dates(index):
        return frame
    days = None if index.is_unique else dates.read_dates(index)
    if days is None or not dates.mostly_repeat(days):
        return frame
    clocks = [place for place in range(frame.shape[1]) if _is_clock(frame.iloc[:, place])]
    if clocks and isinstance(days, pd.DatetimeIndex):
        texts = frame.iloc[:, clocks[0]].astype(str).str.strip()
        times = pd.to_timedelta(
            texts.str.replace(r"^(\d+:\d+)$", r"\1:00", regex=True), errors="coerce"
        )
        # On the wall clock, since a day with a change of summer time is not 24 hours long.
        joined = days.tz_localize(None).normalize() + times.to_numpy()
        days = joined.tz_localize(days.tz, ambiguous="NaT", nonexistent="NaT").rename(days.name)
        frame = frame.set_axis(days).iloc[:, keep | (np.arange(frame.shape[1]) != clocks[0])]
    if dates.mostly_repeat(days):
        _refuse_stacked(frame, days, column)
    return frame


def _is_clock(column: pd.Series) -> bool:
    cells = glance(column) if column.dtype.kind in "OU" else []
    return bool(cells) and all(_CLOCK.fullmatch(str(cell).strip()) for cell in cells)


def _refuse_stacked(frame: pd.DataFrame, days: pd.Index, column: object) -> None:
    """Raise if a column tells apart the rows of each date."""
    for name, keys in frame.items():
        if keys.dtype.kind == "f" or 2 * keys.nunique() > len(keys):
            continue
        if dates.mostly_repeat(pd.MultiIndex.from_arrays([days, keys]).to_flat_index()):
            continue
        found = f"Each date has a row for each {name!r}, such as {str(keys.iloc[0])!r}"
        if str(name).strip().lower() in _TIME_NAMES:
            raise ValueError(
                f"{found}. Join date and time in one column, with pd.to_datetime or "
                "pd.to_timedelta, and make that the index."
            )
        values = [key for key, dtype in frame.dtypes.items() if dtype.kind == "f"]
        index = "" if column is None else f"index={column!r}, "
        raise ValueError(
            f"{found}, so the frame holds several series. Give each a column, with "
            f"data.pivot({index}columns={name!r}, values={values[0] if values else ...!r})."
        )
