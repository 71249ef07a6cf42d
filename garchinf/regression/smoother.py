"""Kernel regression on one regressor, with the kernel 315/256 (1 - u^2)^4 on [-1, 1].

The data are sorted once, so a point's neighbours are one slice. The kernel is a polynomial, so
the neighbours that adjacent points share add up to one polynomial for them all. That is exact,
and takes memory in proportion to the sample.
"""

from __future__ import annotations

import math

import numpy as np

from garchinf.engine.jit import FLOAT, IN1, IN2, INT, OUT2, Array, helper, kernel
from garchinf.engine.rows import dot

#: The kernel at 0, and the integral of its square.
PEAK, ROUGHNESS = 315 / 256, 2205 / 2431
_TERMS = 9


class Smoother:
    """The Nadaraya-Watson estimator for one regressor and any responses."""

    def __init__(self, regressor: Array) -> None:
        self._order = np.argsort(regressor)
        self._sorted = regressor[self._order]

    def smooth(self, responses: Array, points: Array, bandwidth: float) -> tuple[Array, Array]:
        """Return the local means of each row of `responses`, and the kernel's sum, by point.

        A point without a neighbour has the mean NaN.
        """
        rows = np.ones((responses.shape[0] + 1, self._order.size))
        rows[1:] = responses[:, self._order]
        order = np.argsort(points)
        in_order = np.empty((rows.shape[0], points.size))
        _sums(self._sorted, rows, points[order], bandwidth, in_order)
        sums = np.empty_like(in_order)
        sums[:, order] = in_order
        with np.errstate(divide="ignore", invalid="ignore"):
            return sums[1:] / sums[0], PEAK * sums[0]


@helper
def _below(x: Array, value: float) -> int:
    """Count the members of a sorted array that are below a value."""
    low, high = 0, x.size
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if x[middle] < value else (low, middle)
    return low


@helper
def _weigh(weights: Array, x: Array, point: float, inverse: float) -> None:
    for t in range(weights.size):
        u = (x[t] - point) * inverse
        root = max(1.0 - u * u, 0.0) ** 2
        weights[t] = root * root


@helper
def _expand(table: Array, x: Array, centre: float, inverse: float) -> None:
    """Write each weight as a polynomial in the point's distance from `centre`, in bandwidths."""
    for t in range(x.size):
        u = (x[t] - centre) * inverse
        a, b = 1.0 - u * u, 2.0 * u
        # The square of a + b s - s^2, and then the square of that.
        p0, p1, p2, p3 = a * a, 2.0 * a * b, b * b - 2.0 * a, -2.0 * b
        table[0, t] = p0 * p0
        table[1, t] = 2.0 * p0 * p1
        table[2, t] = 2.0 * p0 * p2 + p1 * p1
        table[3, t] = 2.0 * (p0 * p3 + p1 * p2)
        table[4, t] = 2.0 * (p0 + p1 * p3) + p2 * p2
        table[5, t] = 2.0 * (p1 + p2 * p3)
        table[6, t] = 2.0 * p2 + p3 * p3
        table[7, t] = 2.0 * p3
        table[8, t] = 1.0


@kernel(INT(IN1, IN2, IN1, FLOAT, OUT2), allocates=True)
def _sums(x: Array, rows: Array, points: Array, bandwidth: float, sums: Array) -> int:
    """Sum each row with the weights (1 - u^2)^4 about each point. `x` and `points` are sorted."""
    inverse, first = 1.0 / bandwidth, 0
    table, shared = np.empty((_TERMS, x.size)), np.empty((rows.shape[0], _TERMS))
    while first < points.size:
        window = _below(x, points[first] + bandwidth) - _below(x, points[first] - bandwidth)
        stop = min(
            first + int(2.0 * math.sqrt(window)), _below(points, points[first] + bandwidth / 4)
        )
        stop = max(stop, first + 1)
        width = points[stop - 1] - points[first]
        centre = points[first] + width / 2
        # The shared neighbours keep clear of the support's ends, where the powers would cancel.
        low = high = _below(x, centre - bandwidth + width)
        if stop - first > _TERMS:
            high = _below(x, centre + bandwidth - width)
        _expand(table, x[low:high], centre, inverse)
        for r in range(rows.shape[0]):
            for power in range(_TERMS):
                shared[r, power] = dot(rows[r][low:high], table[power])
        for i in range(first, stop):
            point = points[i]
            for r in range(rows.shape[0]):
                total = 0.0
                for power in range(_TERMS - 1, -1, -1):
                    total = total * (point - centre) * inverse + shared[r, power]
                sums[r, i] = total
            left, right = _below(x, point - bandwidth), _below(x, point + bandwidth)
            for begin, end in ((left, low), (high, right)):
                weights = table[0][: max(end - begin, 0)]
                _weigh(weights, x[begin:end], point, inverse)
                for r in range(rows.shape[0]):
                    sums[r, i] += dot(weights, rows[r][begin:end])
        first = stop
    return 0
