"""Regressors that are lags of the series itself, however they were made."""

from __future__ import annotations

import numpy as np

from garchinf.core.jit import Array

#: A year of days; each lag up to the longest takes a place in the AR polynomial.
_LONGEST = 400
#: Dropped rows break the match for as many rows as the lag is long.
_AGREEMENT = 0.8


def own_lags(y: Array, x: Array) -> dict[int, int]:
    """Return, by column of `x`, the lag at which it repeats `y`."""
    found: dict[int, int] = {}
    longest = min(_LONGEST, y.size // 2)
    probes = np.linspace(longest, y.size - 1, 4).astype(np.intp)
    past = y[probes[:, None] - np.arange(1, longest + 1)]
    matches = (past[:, :, None] == x[probes, None]).any(axis=0)
    if not matches.any():
        return {}
    # Where the series stands still, any dummy might agree with it.
    moves = np.flatnonzero(y[1:] != y[:-1])[: 10 * _LONGEST] + 1
    for lag, column in np.argwhere(matches) + np.array([1, 0]):
        rows = moves[moves < y.size - lag]
        if rows.size > 2 and np.mean(x[rows + lag, column] == y[rows]) >= _AGREEMENT:
            found.setdefault(int(column), int(lag))
    return dict(sorted(found.items()))
