"""The three losses (Bhattacharya, section 4.2), and the scale of the innovations that each sets."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from garchinf.core.elementary import log
from garchinf.core.jit import Array, Compiled, callback
from garchinf.estimators.lad.descent import DEVIATIONS

_MIXES = ((0.95, 0.05), (0.3, 0.7))


class Loss(NamedTuple):
    """A sum of absolute deviations between squared residuals and variances."""

    name: str
    deviations: Compiled
    #: Of some squares: the constant variance that fits them best.
    level: Callable[[Array], float]
    #: For starting values: the parts of that level which come from omega and from the shocks.
    mixes: tuple[tuple[float, float], ...] = _MIXES

    def standardise(self, eta: Array) -> Array:
        """Centre innovations, and scale them so that the level of their squares is 1."""
        centred = eta - eta.mean()
        return centred / np.sqrt(self.level(centred.ravel() ** 2))


@callback(DEVIATIONS)
def _logs(squares: Array, h: Array, log_h: Array, floor: float, out: Array, slopes: Array) -> int:
    # No variance is below the floor, so a square raised to it still costs log h plus a constant.
    for t in range(out.size):
        out[t] = log(max(squares[t], 0.5 * floor)) - log_h[t]
    for t in range(out.size):
        slopes[t] = 1.0
    return 0


@callback(DEVIATIONS)
def _ratio(squares: Array, h: Array, log_h: Array, floor: float, out: Array, slopes: Array) -> int:
    for t in range(out.size):
        slopes[t] = squares[t] / h[t]
        out[t] = slopes[t] - 1.0
    return 0


@callback(DEVIATIONS)
def _gaps(squares: Array, h: Array, log_h: Array, floor: float, out: Array, slopes: Array) -> int:
    for t in range(out.size):
        slopes[t] = h[t]
        out[t] = squares[t] - h[t]
    return 0


def _median(squares: Array) -> float:
    return float(np.median(squares))


def _balance(squares: Array) -> float:
    """Return the square that splits the sum of all of them in half."""
    ordered = np.sort(squares)
    sums = np.cumsum(ordered)
    return float(ordered[np.searchsorted(sums, 0.5 * sums[-1])])


LOGS = Loss("lad", _logs, _median)
# A variance far too large costs at most 1 here, so a huge alpha that covers an outlier can pay.
RATIO = Loss("lad_ratio", _ratio, _balance, (*_MIXES, (1e-3, 1.0), (0.01, 8.0), (1e-3, 60.0)))
SQUARES = Loss("lad_squares", _gaps, _median)
LOSSES = {loss.name: loss for loss in (LOGS, RATIO, SQUARES)}
