"""Regressors that are lags of the series itself, however they were made."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from garchinf.engine.jit import Array

#: A year of days; each lag up to the longest takes a place in the AR polynomial.
_LONGEST = 400
#: A regressor is nearly a lag if it moves with it, to within a tenth, in this share of the rows.
_AGREEMENT = 0.6
_STRETCH = 64


def own_lags(y: Array, x: Array, joins: Sequence[int] = ()) -> dict[int, int]:
    """Return, by column of `x`, the lag at which it repeats `y` exactly.

    Rows were dropped before each of the `joins`, so a lag that reaches across one is not compared.
    If that of the next step does, the series lacks its value, and the column is left out.
    """
    found: dict[int, int] = {}
    longest = min(_LONGEST, y.size // 2)
    probes = np.linspace(longest, y.size - 1, 8).astype(np.intp)
    past = y[probes[:, None] - np.arange(1, longest + 1)]
    matches = (past[:, :, None] == x[probes, None]).any(axis=0)
    if not matches.any():
        return {}
    pieces = np.searchsorted(joins, np.arange(y.size + 1), side="right")
    for lag, column in np.argwhere(matches) + np.array([1, 0]):
        whole = pieces[lag:] == pieces[:-lag]
        for stop in (4 * _LONGEST, y.size):  # most fail in the first rows
            rows = np.flatnonzero(whole[:-1][:stop])
            if not (same := np.array_equal(x[rows + lag, column], y[rows])):
                break
        if same and whole[-1] and rows.size > 2 and np.ptp(y[rows]):
            found.setdefault(int(column), int(lag))
    return dict(sorted(found.items()))


def near_lags(y: Array, x: Array) -> list[int]:
    """Return the columns of `x` that mostly follow a lag of `y`: rounded, rescaled or clipped."""
    moves, changes = np.diff(y), np.diff(x, axis=0)
    longest = min(_LONGEST, moves.size // 2)
    rows = np.unique(np.linspace(longest, moves.size - 1, _STRETCH).astype(np.intp))
    signs = np.sign(moves[rows[:, None] - np.arange(1, longest + 1)]).T @ np.sign(changes[rows])
    found = []
    for column in np.flatnonzero(np.abs(signs).max(axis=0, initial=0) > 0.5 * rows.size):
        lag = int(np.abs(signs[:, column]).argmax()) + 1
        moved = moves[:-lag] != 0
        ratios = changes[lag:, column][moved] / moves[:-lag][moved]
        if np.mean(np.abs(ratios - (scale := np.median(ratios))) < 0.1 * abs(scale)) > _AGREEMENT:
            found.append(int(column))
    return found
