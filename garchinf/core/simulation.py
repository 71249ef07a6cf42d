"""Simulation of many paths side by side. Time runs down the rows, with a column per path."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from garchinf.core.jit import IN2, INT, OUT2, Array, kernel
from garchinf.core.layout import LAYOUT, Layout
from garchinf.core.spec import Spec

_NONE = np.empty((0, 1))


class Origin(NamedTuple):
    """The past that paths go on from, oldest first, in one column for all or one for each.

    Lags that reach back further than these arrays count as 0.
    """

    y: Array = _NONE
    shocks: Array = _NONE
    state: Array = _NONE  #: as many rows as `shocks`
    carry: Array = _NONE  #: what a presample adds to the first states


class Paths(NamedTuple):
    """Simulated observations, and their variances if they were asked for."""

    y: Array
    variance: Array


def simulate(
    spec: Spec,
    theta: Array,
    eta: Array,
    origin: Origin,
    x: Array | None = None,
    v: Array | None = None,
    *,
    variance: bool = False,
) -> Paths:
    """Turn innovations into observations, in place: `eta` becomes ``Paths.y``.

    `theta` is one vector, or one per path in its rows. `x` and `v` hold one regressor per
    row, the constant included; a model that has only the constant needs neither. A path whose
    variance stops being positive goes on as NaN.
    """
    at, (steps, paths) = spec.layout, eta.shape
    columns = _widen(np.atleast_2d(theta).T, paths)
    x = np.ones((at.ar, steps)) if x is None else np.ascontiguousarray(x)
    v = np.empty((0, steps)) if v is None else np.ascontiguousarray(v)
    past_y, past_shocks, past_state, carry = (_widen(past, paths) for past in origin)
    state = np.empty((steps if variance else max(spec.order) + 1, paths))
    spec.recursion.simulate(at, columns, v, carry, past_shocks, past_state, eta, state)
    _run_mean(spec, columns, x, past_y, past_shocks, eta)
    return Paths(eta, spec.variance(columns.T, state.T).T if variance else _NONE)


def mean_path(spec: Spec, theta: Array, shocks: Array, origin: Origin, x: Array) -> Array:
    """Run the mean equation alone over given shocks, in place, as `simulate` does."""
    paths = shocks.shape[1]
    columns = _widen(np.atleast_2d(theta).T, paths)
    past_y, past_shocks = _widen(origin.y, paths), _widen(origin.shocks, paths)
    _run_mean(spec, columns, np.ascontiguousarray(x), past_y, past_shocks, shocks)
    return shocks


def _run_mean(spec: Spec, columns: Array, x: Array, *series: Array) -> None:
    """Add the mean; a regressor that is a lag of the series moves into the AR polynomial."""
    at = spec.layout
    if spec.own_lags:
        ar = spec.autoregression(columns.T).T
        columns = np.ascontiguousarray(np.vstack([columns[: at.ar], ar, columns[at.ma : at.omega]]))
        columns[[position for position, _ in spec.own_lags]] = 0.0
        at = at._replace(ma=at.ar + len(ar), omega=len(columns))
    _add_mean(at, columns, x, *series)


def _widen(table: Array, paths: int) -> Array:
    wide = np.empty((table.shape[0], paths))
    wide[:] = table
    return wide


@kernel(INT(LAYOUT, IN2, IN2, IN2, IN2, OUT2))
def _add_mean(
    at: Layout, theta: Array, x: Array, past_y: Array, past_shocks: Array, y: Array
) -> int:
    """Turn shocks into observations. The MA part runs backwards, so it still sees shocks."""
    steps, paths = y.shape
    for t in range(steps - 1 if at.omega > at.ma else -1, -1, -1):
        for j in range(min(at.omega - at.ma, t + past_shocks.shape[0])):
            past = y[t - 1 - j] if t > j else past_shocks[t - 1 - j]
            for r in range(paths):
                y[t, r] += theta[at.ma + j, r] * past[r]
    for t in range(steps):
        for i in range(at.ar):
            regressor = x[i, t]
            for r in range(paths):
                y[t, r] += theta[i, r] * regressor
        for j in range(min(at.ma - at.ar, t + past_y.shape[0])):
            past = y[t - 1 - j] if t > j else past_y[t - 1 - j]
            for r in range(paths):
                y[t, r] += theta[at.ar + j, r] * past[r]
    return 0
