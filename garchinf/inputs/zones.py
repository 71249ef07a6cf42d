"""Times written with UTC offsets, kept both as instants and as the local clock showed them."""

from __future__ import annotations

import contextlib
import datetime
import zoneinfo
from collections.abc import Iterator

import numpy as np
import pandas as pd

#: Tried first, so that the usual markets get a familiar name without a search.
_COMMON = (
    "Europe/Berlin",
    "Europe/London",
    "America/New_York",
    "America/Chicago",
    "America/Los_Angeles",
    "Australia/Sydney",
)


def local(instants: pd.DatetimeIndex, clock: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Return instants in a time zone in which they read as `clock`, or at least keep its days."""
    if (exact := _in_zone(instants, clock)) is not None:
        return exact
    days, offsets = clock.normalize(), _offsets(instants, clock).dropna().unique()
    options = (instants.tz_convert(datetime.timezone(offset)) for offset in offsets)
    return max(options, key=lambda x: (x.tz_localize(None).normalize() == days).sum())


def joined(old: pd.DatetimeIndex, new: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Return dates and later ones in one zone: the old one, unless that is a bare offset."""
    if old.tz is None or old.tz == new.tz:
        return old.append(new)
    both = old.append(new.tz_convert(old.tz))
    if old.tz.utcoffset(None) is None:
        return both
    # Winter's offset would move a midnight in summer to the day before.
    exact = _in_zone(both, old.tz_localize(None).append(new.tz_localize(None)))
    return both if exact is None else exact


def _offsets(instants: pd.DatetimeIndex, clock: pd.DatetimeIndex) -> pd.TimedeltaIndex:
    return clock - instants.tz_convert(None)


def _in_zone(instants: pd.DatetimeIndex, clock: pd.DatetimeIndex) -> pd.DatetimeIndex | None:
    """Convert to a zone that has the offset of each row; an index cannot hold two otherwise."""
    known = instants.notna() & clock.notna()
    times, offsets = instants[known], _offsets(instants, clock)[known]
    changes = np.flatnonzero(offsets[1:] != offsets[:-1])
    if not changes.size:
        return instants.tz_convert(datetime.timezone(offsets[0])) if known.any() else instants
    rows = changes[0], changes[0] + 1, changes[-1], changes[-1] + 1
    probes = [(times[row].to_pydatetime(warn=False), offsets[row]) for row in rows]
    for name in _zone_names():
        with contextlib.suppress(KeyError):  # a zone that this system or this pandas lacks
            zone = zoneinfo.ZoneInfo(name)
            likely = all(time.astimezone(zone).utcoffset() == offset for time, offset in probes)
            if likely and (times.tz_convert(name).tz_localize(None) == clock[known]).all():
                return instants.tz_convert(name)
    return None


def _zone_names() -> Iterator[str]:
    yield from _COMMON
    yield from sorted(name for name in zoneinfo.available_timezones() if "/" in name)
