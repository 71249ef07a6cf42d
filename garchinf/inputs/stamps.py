"""Dates held as numbers, and how to tell them from prices, volumes and regressors."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from garchinf.engine.jit import Array
from garchinf.inputs.cells import GLANCE

UNITS = {"year", "quarter", "month", "week", "day", "time", "period"}
_DATE_NAME = re.compile(r"(?i)(date|dt|datum)s?$|^date(?![a-z])")
_TIME_NAME = re.compile(
    r"(?i)(time|stamp|epoch|unix|ymd|mmdd|yymm|^(day|month|t)|(?<![a-z])ts)(\W|_|[mnu]?s|utc)*$"
)
#: So many rows do not look like dates by chance, whatever the column is called.
_ENOUGH = 10
#: A count can pass for the days of one month, but not of more.
_MONTH = 32
#: Other layouts of a day, with their digits. Reading them as numbers drops a leading 0.
_WIDTHS = {"%d%m%Y": 8, "%m%d%Y": 8, "%y%m%d": 6, "%d%m%y": 6, "%m%d%y": 6, "%Y%j": 7}
#: Day counts of spreadsheets lie above the first, and Unix times since 1973 above the second.
_SERIAL, _UNIX = 1e4, 1e8
_LEAST = 101  # 1 January 2000, as 000101


def compact(days: Any) -> bool:
    """Whether numbers all spell days, as 20200103 does."""
    days = np.asarray(days, dtype=float)
    return bool(days.size and _are_days(days).all())


def _are_days(days: Array) -> Any:
    month, day = days // 100 % 100, days % 100
    in_range = (days > 16_000_000) & (days < 23_000_000)
    return in_range & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)


def holds_stamps(column: pd.Series | pd.Index) -> bool:
    """Whether numbers date their rows: as 20200103 or 202001, in Unix time, or as day counts."""
    if (values := _whole(column, _LEAST)) is None:
        return False
    as_date = bool(_DATE_NAME.search(name := str(column.name).strip()))
    named = as_date or bool(_TIME_NAME.search(name))
    if not named and values.size < _ENOUGH:
        return False
    if _spelled(_opening(values)):
        return 2 * np.unique(values).size > values.size  # a date of expiry repeats itself
    if values.size >= (_ENOUGH if named else _MONTH) and _layouts(values):
        return True
    # A stray duplicate must not hide the dates, since it is to be reported.
    if abs(values[0]) < _SERIAL or not _one_way(values, 0.9):
        return False
    size = np.abs(values).max()
    if named:
        return as_date or bool(size > _UNIX)
    # Without a name to go by, only whole minutes tell Unix time from a running total.
    return any(
        _UNIX < size / unit < 42 * _UNIX and not (values % (60 * unit)).any()
        for unit in (1.0, 1e3, 1e6, 1e9)
    )


def check_alike(labels: pd.Index) -> None:
    """Refuse labels that begin as months or days, and go on as something else."""
    values = labels.to_numpy(dtype=float, na_value=np.nan)
    known = np.flatnonzero(~np.isnan(values))
    for form in map(_are_days, _forms(values[known])):
        if _opening(form).all() and not form.all():
            before, row = known[form.argmin() - 1 : form.argmin() + 1]
            raise ValueError(
                f"The labels fall from {values[before]:.0f} to {values[row]:.0f} in row {row}, "
                "which is not a date like those before it. If another table begins there, such "
                f"as one of years, read the first alone with pd.read_csv(..., nrows={before + 1})."
            )


def as_days(labels: pd.Index) -> pd.Index:
    """Return numbers such as 31102008 as dates, if their order settles how they are laid out.

    Any other numbers come back as they are, since their own order is that of time.
    """
    values = labels.to_numpy(dtype=float, na_value=np.nan)
    known = ~np.isnan(values)
    if _one_way(values[known], 1.0) or not (found := _layouts(values[known])):
        return labels
    strict = [days for days in found.values() if _one_way(days.asi8, 1.0)]
    if strict and all(days.equals(strict[0]) for days in strict):
        return (
            strict[0]
            .take(np.where(known, known.cumsum() - 1, -1), fill_value=pd.NaT)
            .rename(labels.name)
        )
    if strict and all(days.is_monotonic_increasing for days in strict):
        return pd.RangeIndex(len(labels), name=labels.name)
    layout = next(iter(found))
    raise ValueError(
        f"The labels, such as {values[known][0]:.0f}, are dates held as numbers, and their order "
        "does not settle how to read them. Convert them with pd.to_datetime(labels.astype(str)"
        f".str.zfill({_WIDTHS[layout]}), format={' or '.join(map(repr, found))})."
    )


def _layouts(values: Array) -> dict[str, pd.DatetimeIndex]:
    """Return the dates under each layout in which all exist and nearly all run one way."""
    found = {}
    for layout, width in _WIDTHS.items():
        if values.size > 2 and values.min() > 100 and values.max() < 10**width:
            for part in (values[:GLANCE], values):  # most numbers fail at a glance
                texts = [f"{value:0{width}.0f}" for value in part]
                days = pd.to_datetime(texts, format=layout, errors="coerce")
                if days.hasnans:
                    break
            # Any count reads as dates a year apart, if its last digits are taken for the year.
            close = not days.hasnans and abs((days[1:] - days[:-1]).median().days) < 100
            if close and _one_way(days.asi8, 0.9):
                found[layout] = days
    return found


def _one_way(values: Any, share: float) -> bool:
    steps = np.diff(values)
    return bool(max((steps > 0).sum(), (steps < 0).sum()) >= share * steps.size)


def _opening(values: Any) -> Any:
    """Return the first half, which tells what the values are even if a second table follows."""
    return values[: max(_ENOUGH, values.size // 2)]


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
    return any(map(compact, _forms(values)))


def _forms(values: Array) -> tuple[Array, ...]:
    return 100 * values + 1, values, values // 1e4, values // 1e6
