"""Numbers and labels as they stand in a table."""

from __future__ import annotations

import datetime
import math
from numbers import Integral, Real
from typing import Any

import numpy as np

DIGITS = 4


def number(value: float, decimals: int = 0) -> str:
    """Write a number with at least four significant digits, and at least `decimals` decimals.

    Examples
    --------
    >>> [number(x) for x in (0.85, -0.0123456, 1.4e-4, 12345.678, 0.0)]
    ['0.8500', '-0.01235', '1.400e-04', '12346', '0']
    """
    value = float(value)
    if value == 0:
        return "0"
    if not math.isfinite(value):
        return str(value)
    scientific = f"{value:.{DIGITS - 1}e}"
    exponent = int(scientific.partition("e")[2])
    if not -3 <= exponent < (12 if decimals else 6):
        return scientific
    return f"{value:.{max(DIGITS - 1 - exponent, decimals)}f}"


def pvalue(value: float) -> str:
    """Write a p-value for prose, where one that has underflowed is not claimed to be 0."""
    return "<1e-300" if value < 1e-300 else number(value)


def label(value: Any) -> str:
    """Write a row or column label; a date at midnight goes without its time."""
    if isinstance(value, tuple):
        return ", ".join(map(label, value))
    if isinstance(value, datetime.datetime):
        day, _, time = str(value).partition(" ")
        if time[:8] == "00:00:00" and time[8:9] != ".":
            return day
    if isinstance(value, float):
        return f"{value:.10g}"
    return str(value)


def cell(value: Any) -> str:
    """Write any value: None is an empty cell, and a whole number keeps all its digits."""
    if value is None:
        return ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Real) and not isinstance(value, Integral):
        return number(float(value))
    return label(value)
