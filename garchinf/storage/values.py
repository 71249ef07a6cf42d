"""Values as built-in types, and back. The pickles of numpy and pandas change between versions.

None, booleans, numbers, text, bytes, lists and dicts with text keys stand for themselves.
Anything else is a tuple of a tag and the parts from which `_BUILDERS` makes it again.
"""

from __future__ import annotations

import datetime
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from garchinf.exceptions import DataWarning, warn
from garchinf.storage import calendars
from garchinf.storage.files import DamageError
from garchinf.storage.foreign import Foreign

_PLAIN = (type(None), bool, int, float, str, bytes)
_MISSING = {"NA": pd.NA, "NaT": pd.NaT}


def pack(value: Any) -> Any:
    """Return a value as built-in types. Raise TypeError if it has no such form."""
    if type(value) in _PLAIN:
        return value
    scalar = isinstance(value, np.number | np.bool_ | np.character) and value.dtype.kind != "m"
    if scalar and type(item := value.item()) in _PLAIN:
        return item
    if type(value) is list:
        return [pack(item) for item in value]
    if type(value) is dict and all(type(key) is str for key in value):
        return {key: pack(item) for key, item in value.items()}
    tag, *parts = _parts(value)
    return (tag, *map(pack, parts))


def unpack(packed: Any) -> Any:
    """Return the value that `pack` was given."""
    if type(packed) is list:
        return [unpack(item) for item in packed]
    if type(packed) is dict:
        return {key: unpack(item) for key, item in packed.items()}
    if type(packed) is tuple:
        return _BUILDERS[packed[0]](*map(unpack, packed[1:]))
    return packed


def check_byte_order(packed: Any) -> None:
    """Refuse estimates in more than one byte order; only a user's own arrays may differ."""
    if len(_byte_orders(packed)) > 1:
        raise DamageError("their arrays differ in byte order")


def _byte_orders(packed: Any) -> set[str]:
    if type(packed) is tuple and packed[:1] == ("array",):
        return {packed[1][0]} if packed[1][1:] == "f8" else set()
    if type(packed) is dict:
        packed = [part for key, part in packed.items() if key not in ("labels", "design")]
    return set().union(*map(_byte_orders, packed)) if type(packed) in (list, tuple) else set()


def is_plain(value: Any) -> bool:
    """Whether a value can be packed."""
    try:
        pack(value)
    except (TypeError, RecursionError):
        return False
    return True


class Label:
    """A label or a cell of any type. One without a plain form comes back as text at worst."""

    def __init__(self, value: Any) -> None:
        self.value = value


def label(value: Any) -> Any:
    """Return a label or a cell in a form that `pack` takes."""
    return value if type(value) in _PLAIN or is_plain(value) else Label(value)


def _parts(value: Any) -> tuple[Any, ...]:
    kind = type(value)
    if kind is tuple:
        return "tuple", *value
    if kind is dict:
        return "dict", list(value), list(value.values())
    if kind is Foreign:
        return "foreign", *value
    if kind is Label:
        return "label", Foreign.of(value.value), str(value.value)
    if kind is np.ndarray and value.dtype.kind in "biufcmMSU":
        content = value.tobytes()
        return "array", value.dtype.str, list(value.shape), content, zlib.crc32(content)
    if kind is pd.Series:
        return "series", _column(value), value.index, label(value.name)
    if kind is pd.DataFrame:
        return "frame", [_column(x) for _, x in value.items()], value.index, value.columns
    if isinstance(value, pd.Index):
        return _index_parts(value)
    if value is pd.NA or value is pd.NaT:
        return "missing", "NA" if value is pd.NA else "NaT"
    if kind in (np.datetime64, np.timedelta64):
        return "first", np.array([value])
    if kind in (pd.Timestamp, pd.Timedelta, pd.Period, pd.Interval):
        return "first", pd.Index([value])
    if kind is datetime.timedelta:
        return "timedelta", value.days, value.seconds, value.microseconds
    if kind in (datetime.date, datetime.datetime, datetime.time):
        return kind.__name__, value.isoformat()
    raise TypeError(f"A {kind.__name__} has no plain form.")


def _column(column: pd.Series) -> pd.Index:
    # An index holds every type of column, apart from half-precision floats.
    dtype = np.float32 if column.dtype == np.float16 else column.dtype
    return pd.Index(column.array, dtype=dtype, name=None, tupleize_cols=False)


def _index_parts(index: pd.Index) -> tuple[Any, ...]:
    if isinstance(index, pd.MultiIndex):
        codes = [np.asarray(level) for level in index.codes]
        return "levels", list(index.levels), codes, [label(name) for name in index.names]
    name = label(index.name)
    if isinstance(index, pd.RangeIndex):
        return "range", name, index.start, index.stop, index.step
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        zone = getattr(index, "tz", None)
        ticks = (index if zone is None else index.tz_convert(None)).to_numpy()
        return "times", name, ticks, label(calendars.zone(zone)), calendars.offset(index.freq)
    if isinstance(index, pd.PeriodIndex):
        return "periods", name, np.asarray(index.asi8), calendars.offset(index.freq)
    if isinstance(index, pd.CategoricalIndex):
        return "categories", name, np.asarray(index.codes), index.categories, bool(index.ordered)
    if isinstance(index, pd.IntervalIndex):
        return "intervals", name, index.left, index.right, index.closed
    if isinstance(index.dtype, np.dtype) and index.dtype.kind != "O":
        return "numbers", name, index.to_numpy()
    return "cells", name, [label(cell) for cell in index.tolist()], str(index.dtype)


def _array(dtype: str, shape: list[int], content: bytes, checksum: int) -> Any:
    if zlib.crc32(content) != checksum:
        raise DamageError("an array fails its checksum")
    return np.frombuffer(content, dtype).reshape(shape).astype(np.dtype(dtype).newbyteorder("="))


def _label(kept: Foreign, text: str) -> Any:
    try:
        return kept.find()
    except LookupError as reason:
        warn(f"A label of the saved data comes back as text, since {reason}.", DataWarning)
        return text


def _cells(name: Any, cells: list[Any], dtype: str) -> pd.Index:
    index = pd.Index(cells, dtype=object, name=name, tupleize_cols=False)
    if dtype == "str":  # pandas 3's type for text, which in pandas 2 is object
        return index.astype(pd.Index([""]).dtype)
    try:
        return index.astype(dtype)
    except (TypeError, ImportError, NotImplementedError):
        return index  # the same cells, without a type that needs pyarrow or a later pandas


def _frame(columns: list[pd.Index], index: pd.Index, names: pd.Index) -> pd.DataFrame:
    series = {place: pd.Series(x, dtype=x.dtype) for place, x in enumerate(columns)}
    return pd.DataFrame(series, pd.RangeIndex(len(index))).set_axis(index).set_axis(names, axis=1)


_BUILDERS: dict[str, Callable[..., Any]] = {
    "tuple": lambda *items: items,
    "dict": lambda keys, values: dict(zip(keys, values, strict=True)),
    "foreign": Foreign,
    "label": _label,
    "array": _array,
    "series": lambda cells, index, name: pd.Series(cells, index, cells.dtype, name),
    "frame": _frame,
    "missing": _MISSING.__getitem__,
    "first": lambda items: items[0],
    "timedelta": datetime.timedelta,
    "date": datetime.date.fromisoformat,
    "datetime": datetime.datetime.fromisoformat,
    "time": datetime.time.fromisoformat,
    "levels": lambda levels, codes, names: pd.MultiIndex(levels, codes, names=names),
    "range": lambda name, *span: pd.RangeIndex(*span, name=name),
    "times": calendars.times,
    "periods": calendars.periods,
    "categories": lambda name, *parts: pd.Index(pd.Categorical.from_codes(*parts), name=name),
    "intervals": lambda name, *parts: pd.IntervalIndex.from_arrays(*parts, name=name),
    "numbers": lambda name, values: pd.Index(values, name=name),
    "cells": _cells,
}
