"""Loops over one row of observations.

Each is its own function with indices from zero, the form that numba both compiles
quickly and vectorises. The first argument sets the length.
"""

from __future__ import annotations

from garchinf.engine.jit import Array, helper, reduction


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
