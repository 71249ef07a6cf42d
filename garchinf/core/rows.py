"""Loops over one row of observations.

Each is its own function with indices from zero, the form that numba both compiles
quickly and vectorises. The first argument sets the length.
"""

from __future__ import annotations

from garchinf.core.jit import Array, helper, reduction


@helper
def fill(out: Array, value: float) -> None:
    """Set ``out = value``."""
    for t in range(out.size):
        out[t] = value


@helper
def assign(out: Array, factor: float, x: Array) -> None:
    """Set ``out = factor * x``."""
    for t in range(out.size):
        out[t] = factor * x[t]


@helper
def add(out: Array, factor: float, x: Array) -> None:
    """Add ``factor * x`` to `out`."""
    for t in range(out.size):
        out[t] += factor * x[t]


@helper
def multiply(out: Array, x: Array) -> None:
    """Multiply `out` by `x`."""
    for t in range(out.size):
        out[t] *= x[t]


@helper
def add_product(out: Array, x: Array, y: Array) -> None:
    """Add ``x * y`` to `out`."""
    for t in range(out.size):
        out[t] += x[t] * y[t]


@reduction
def dot(x: Array, y: Array) -> float:
    """Return the sum of ``x * y``."""
    total = 0.0
    for t in range(x.size):
        total += x[t] * y[t]
    return total


@reduction
def weighted_dot(w: Array, x: Array, y: Array) -> float:
    """Return the sum of ``w * x * y``."""
    total = 0.0
    for t in range(w.size):
        total += w[t] * x[t] * y[t]
    return total


@helper
def recurse(block: Array, first: int, stop: int, slopes: Array, lags: int) -> None:
    """Add ``slopes[j, t] * row[t - 1 - j]`` to ``row[t]``, in order, for ``block[first:stop]``."""
    nobs = block.shape[1]
    if lags == 1:
        # Four rows at once hide the latency of the chain. Spare slots repeat the last row.
        for i in range(first, stop, 4):
            j, k, m = min(i + 1, stop - 1), min(i + 2, stop - 1), min(i + 3, stop - 1)
            a = b = c = d = 0.0
            for t in range(nobs):
                slope = slopes[0, t]
                a = block[i, t] + slope * a
                b = block[j, t] + slope * b
                c = block[k, t] + slope * c
                d = block[m, t] + slope * d
                block[i, t], block[j, t], block[k, t], block[m, t] = a, b, c, d
    elif lags > 1:
        for t in range(1, nobs):
            for j in range(min(lags, t) - 1, -1, -1):
                slope = slopes[j, t]
                for i in range(first, stop):
                    block[i, t] += slope * block[i, t - 1 - j]
