"""Numbers from cells of any type, and what to say about a cell that holds none."""

from __future__ import annotations

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from garchinf.engine.jit import Array
from garchinf.tables import label

_FIGURE = re.compile(r"[^\w]*[-+(]?\d[\d\s.,']*([eE][-+]?\d+)?[^\w]*")
_GAP = re.compile(r"(?i)[-.?*:\u2013\u2014]+|#.*|n\.?/?[ad]\.?|null|none|missing|nat")
_SEPARATORS = {";": "';'", "\t": r"'\t'", "|": "'|'"}
#: Enough cells of a column to tell what kind it is.
GLANCE = 50
_TITLES = 3


def place(index: pd.Index | None, position: int) -> str:
    """Name a row in a message."""
    value = position if index is None else index[position]
    return f"row {value}" if isinstance(value, int | np.integer) else label(value)


def glance(column: pd.Series | pd.Index) -> list[Any]:
    """Return some cells that are not empty, from all over a column."""
    cells = pd.Series(column.array[:: max(len(column) // GLANCE, 1)]).dropna()
    if cells.empty:
        cells = pd.Series(column.array).dropna()[:GLANCE]
    return [cell for cell in cells if not isinstance(cell, str) or cell.strip()]


def holds_figures(column: pd.Series) -> bool:
    """Whether a column of text or objects is meant as numbers, however they are spelled."""
    cells = [str(cell).strip() for cell in glance(column)]
    cells = [cell for cell in cells if not _GAP.fullmatch(cell)]
    return 2 * sum(bool(_FIGURE.fullmatch(cell)) for cell in cells) >= len(cells)


def numbers(column: pd.Series, name: str) -> Array:
    """Return a column as a new array of floats, with NaN for an empty cell."""
    kind = column.dtype.kind
    if kind in "fiub":
        return np.array(column.to_numpy(dtype=float, na_value=np.nan))
    if kind == "c":
        raise ValueError(f"{name!r} holds complex numbers; pass real ones.")
    cells = column.to_numpy(dtype=object)
    values = np.full(cells.size, np.nan)
    for position in np.flatnonzero(~pd.isna(cells)):
        cell = cells[position]
        try:
            values[position] = _number(cell)
        except (TypeError, ValueError, OverflowError):
            raise ValueError(
                f"{name!r} holds {_quoted(cell)} at {place(column.index, int(position))}, which is "
                f"not a number. {_advice(cell, name, column, values[:position])}"
            ) from None
    return values


def separator_advice(text: str) -> str:
    """Say how to read a file whose whole line has landed in one cell, if this one has."""
    for sign, spelled in _SEPARATORS.items():
        if sign in text.strip():
            return (
                f"The file's columns were not split: read it with pd.read_csv(..., sep={spelled})."
            )
    return ""


def aside_advice(row: int) -> str:
    """Say how to read a file that has text in this row; before the data, it can only be a title."""
    if row < _TITLES:
        return "If it is a heading, read the file with pd.read_csv(..., skiprows=...)."
    return (
        "If a footnote or another table begins there, read the rows before it with "
        f"pd.read_csv(..., nrows={row}) or skipfooter=; if the same table goes on, use skiprows=."
    )


def _number(cell: Any) -> float:
    if isinstance(cell, str):
        return float(cell.strip().replace("\N{MINUS SIGN}", "-") or "nan")
    if isinstance(cell, complex | np.ndarray | np.datetime64 | np.timedelta64):
        raise TypeError
    return float(cell)


def _quoted(cell: Any) -> str:
    text = repr(str(cell)) if isinstance(cell, str) else label(cell)
    return text if len(text) < 60 else text[:56] + " ..."


def _advice(cell: Any, name: str, column: pd.Series, before: Array) -> str:
    if isinstance(cell, datetime.date | pd.Period):
        return "Make the dates the index, with set_index, and pass the numbers alone."
    if not isinstance(cell, str):
        return "Each cell must hold one real number."
    text = cell.strip()
    if advice := separator_advice(name) or separator_advice(text):
        return advice
    rows = int(np.flatnonzero(~np.isnan(before)).max(initial=-1)) + 1
    if text == name.strip():
        return f"It repeats the header. {aside_advice(rows)}"
    if _GAP.fullmatch(text):
        return f"If it marks a gap, read the file with pd.read_csv(..., na_values=[{text!r}])."
    if not holds_figures(column):
        return "Leave out a column of text; categories enter through a formula, as C(name)."
    if not _FIGURE.fullmatch(text):
        return (
            f"If it marks a gap, read the file with pd.read_csv(..., na_values=[{text[:30]!r}]). "
            + aside_advice(rows)
        )
    if sign := re.search(r"[^\d\s.,'eE+-]", text):
        return (
            f"No decimal= or na_values= of pd.read_csv removes {sign[0]!r}. Use converters=, or "
            f"column.str.replace({sign[0]!r}, '') afterwards, and mind the sign and the unit."
        )
    return (
        "Read the file with pd.read_csv(..., decimal=',') if it has decimal commas, and name a "
        "sign that groups digits with thousands=."
    )
