"""Values that stand in for missing ones: codes for a gap, stale stretches and filled days."""

from __future__ import annotations

import calendar
import re
from typing import Any

import numpy as np

from garchinf.engine.jit import Array
from garchinf.inputs.cells import place
from garchinf.inputs.sample import Sample

ZERO_SHARE, RUN = 0.3, 20
#: -99.99, -999, 9999 and their kin, and the -66, -77 and -88 of CRSP.
_CODE = re.compile(r"-?99+(\.9+)?|-(66|77|88)")
#: A weekday is filled if this share of it, and this many rows, hold the commonest value.
_FILLED, _WEEKS = 0.9, 5
#: Filled days are looked for only if this share of the rows is tied.
_TIED = 0.05


def filled(sample: Sample, low: float, high: float, start: int = 0) -> list[str]:
    """Return a note for each sign of them from row `start` on, given the series' extremes."""
    notes = _codes(sample, sample.name, sample.y, (low, high), start) or _ties(sample, start)
    for values, names, _ in sample.blocks.values():
        for name, column, *ends in zip(names, values.T, values.min(0), values.max(0), strict=True):
            notes += _codes(sample, name, column, ends, start)
    return notes


def commonest(y: Array) -> tuple[float, int]:
    """Return the value that occurs most often, and how often."""
    values, counts = np.unique(y, return_counts=True)
    return float(values[counts.argmax()]) + 0.0, int(counts.max())


def _codes(sample: Sample, name: str, values: Array, ends: Any, start: int) -> list[str]:
    for end in ends:
        if abs(end) < 66 or not _CODE.fullmatch(code := f"{end:.7g}"):
            continue
        rows, rest = np.flatnonzero(values[start:] == end), values[values != end]
        # A whole number may be chance, unless it lies far from all the others.
        apart = rest.size and np.abs(rest - end).min() > 0.5 * np.ptp(rest)
        if rows.size and (apart or (end < 0 and "." in code)):
            return [
                f"{name!r} is {code} in {rows.size:,} row{'s' * (rows.size > 1)}, first at "
                f"{place(sample.index, start + rows[0])}. That is a usual code for a gap, but it "
                f"is taken as data. {_to_gaps(code)}"
            ]
    return []


def _ties(sample: Sample, start: int) -> list[str]:
    y = sample.y[start:]
    zeros, repeats = y.size - np.count_nonzero(y), y[1:] == y[:-1]
    repeated = np.count_nonzero(repeats)
    common = max(zeros, repeated) >= max(_WEEKS, _TIED * y.size)
    if not (common or repeated >= RUN - 1) or (start and y.size < RUN):
        return []
    firsts = np.flatnonzero(np.append(True, ~repeats))
    lengths = np.diff(firsts, append=y.size)
    run, first = int(lengths.max()), int(firsts[lengths.argmax()])
    value, where = y[first] + 0.0, place(sample.index, start + first)
    if run >= RUN and value:
        return [
            f"{sample.name!r} stays at {value:g} for {run:,} observations, from {where}. Such a "
            f"stretch has no variance, so the results are unreliable. {_to_gaps(f'{value:.10g}')}"
        ]
    days = _filled_days(sample, start) if common else ""
    if run < RUN and zeros < ZERO_SHARE * y.size:
        return [days] if days else []
    return [
        f"{zeros / y.size:.0%} of {sample.name!r} are zeros, and the longest run of them has {run} "
        f"observations, from {where}. "
        + (
            days
            or "Stale prices or filled-in holidays pull the fitted variance towards 0, so the "
            "results are unreliable. Drop the days without trade, or use a lower frequency."
        )
    ]


def _filled_days(sample: Sample, start: int) -> str:
    """Name the days of the week that nearly always hold one value; undated rows count in sevens."""
    y, dates = sample.y[start:], sample.dates
    days = np.arange(y.size) % 7 if dates is None else np.asarray(dates.day_of_week[start:])
    value = commonest(y)[0]
    tied, total = np.bincount(days, y == value, 7), np.bincount(days, minlength=7)
    idle = (tied >= _WEEKS) & (tied >= _FILLED * total)
    if not idle.any() or tied[~idle].sum() >= 0.5 * total[~idle].sum():
        return ""
    rows = np.flatnonzero(idle[days] & (y == value))
    named = " and ".join(calendar.day_name[day] for day in np.flatnonzero(idle).tolist())
    named = f"{idle.sum()} of every 7 rows" if dates is None else f"nearly every {named}"
    return (
        f"{sample.name!r} is {value:g} on {named}, first at {place(sample.index, start + rows[0])}"
        f": {rows.size / y.size:.0%} of the rows look like filled days without trade. They distort "
        "the variance and the shape of the density. Drop those days."
    )


def _to_gaps(code: str) -> str:
    return (
        f"If it marks missing values, read the file with pd.read_csv(..., na_values=[{code}]), "
        "and pass missing='drop' if they lie inside the sample."
    )
