"""Dates held as numbers, and how to tell them from prices, volumes and regressors."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from garchinf.core.jit import Array
from garchinf.inputs.cells import GLANCE

UNITS = {"year", "quarter", "month", "week", "day", "time", "period"}
_DATE_NAME = re.compile(r"(?i)(date|dt|datum)s?$|^date(?![a-z])")
_TIME_NAME = re.compile(
    r"(?i)(time|stamp|epoch|unix|ymd|mmdd|yymm|^(day|month|t)|(?<![a-z])ts)(\W|_|[mnu]?s|utc)*$"
)
#: So many rows do not look like dates by chance, whatever the column is called.
_ENOUGH = 10
#: Day counts of spreadsheets lie above the first, and Unix times since 1973 above the second.
_SERIAL, _UNIX = 1e4, 1e8


def compact(days: Any) -> bool:
    """Whether numbers all spell days, as 20200103 does."""
    days = np.asarray(days, dtype=float)
    if not days.size or not ((days > 16_000_000) & (days < 23_000_000)).all():
        return False
    month, day = days // 100 % 100, days % 100
    return bool(((month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)).all())


def holds_stamps(column: pd.Series | pd.Index) -> bool:
    """Whether numbers date their rows: as 20200103 or 202001, in Unix time, or as day counts."""
    if (values := _whole(column, _SERIAL)) is None:
        return False
    as_date = bool(_DATE_NAME.search(name := str(column.name).strip()))
    named = as_date or bool(_TIME_NAME.search(name))
    if not named and values.size < _ENOUGH:
        return False
    if _spelled(values):
        return 2 * np.unique(values).size > values.size  # a date of expiry repeats itself
    steps = np.diff(values)
    # A stray duplicate must not hide the dates, since it is to be reported.
    if max((steps > 0).sum(), (steps < 0).sum()) < 0.9 * steps.size:
        return False
    size = np.abs(values).max()
    if named:
        return as_date or bool(size > _UNIX)
    # Without a name to go by, only whole minutes tell Unix time from a running total.
    return any(
        _UNIX < size / unit < 42 * _UNIX and not (values % (60 * unit)).any()
        for unit in (1.0, 1e3, 1e6, 1e9)
    )


def runs_backwards(column: pd.Series) -> bool:
    """Whether a column that cannot label the rows suggests that they run newest first."""
    name = str(column.name).strip().lower()
    values = _whole(column, 0 if name in UNITS else _SERIAL)
    if values is None or values.size < _ENOUGH or values[0] <= values[-1]:
        return False
    if name == "year" or _spelled(values):
        return bool((np.diff(values) <= 0).all())
    return name in UNITS and bool((np.diff(values) < 0).all())


def _whole(column: pd.Series | pd.Index, least: float) -> Array | None:
    """Return the values that are not missing, if they are whole numbers and begin large enough."""
    for cells in (column.array[:GLANCE], column.array):  # most columns fail at a glance
        values = cells.to_numpy(dtype=float, na_value=np.nan)
        values = values[~np.isnan(values)]
        if values.size and (abs(values[0]) < least or (values != np.floor(values)).any()):
            return None
    return values if values.size and np.isfinite(values).all() else None


def _spelled(values: Array) -> bool:
    """Whether numbers are months, days, or days followed by minutes or seconds."""
    return any(map(compact, (100 * values + 1, values, values // 1e4, values // 1e6)))
