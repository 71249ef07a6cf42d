"""Least absolute deviations of a linear model, solved exactly by descent from vertex to vertex.

At a vertex, as many residuals are 0 as there are coefficients. Each step frees one of them and
follows that edge to its lowest point, which is a weighted quantile. The solution is certified:
no edge descends from it, and the loss is convex.
"""

from __future__ import annotations

import math

import numpy as np

from garchinf.engine.interrupts import interruptible
from garchinf.engine.jit import IN1, IN2, INT, OUT2, Array, allocator, helper, kernel
from garchinf.engine.rows import add, assign, dot, fill, weighted_dot
from garchinf.regression.least_squares import design_matrix

# Ties among residuals could make the descent cycle. A shift of this relative size parts them,
# and the last vertex is solved again without it.
_JITTER = 1e-10
_FLAT = 1e-12
_COLLINEAR = 1e-14


def regress_absolute(
    y: Array, x: Array, lags: int, start: Array, weights: Array | None = None
) -> Array:
    """Return the coefficients of each column of `y`, in rows; NaN where the rank falls short.

    The tables are those of `least_squares.regress`, and no weight may be negative. Every search
    begins at `start`, and is the shorter the closer that is.
    """
    table = np.ones((1, x.shape[1])) if weights is None else np.ascontiguousarray(weights.T)
    params = np.empty((max(y.shape[1], table.shape[0]), start.size))
    z = np.ascontiguousarray(design_matrix(y[:, 0], x, lags))
    arguments = np.ascontiguousarray(y.T), z, table, np.ascontiguousarray(start), params
    interruptible(lambda: _solve_many(*arguments), len(y) * params.size)
    return params


@helper
def _quantile(steps: Array, masses: Array, rows: Array, count: int, wanted: float) -> int:
    """Return the place of the least step up to which the masses reach `wanted`, or -1.

    The three arrays are reordered so that the smaller steps come before that place.
    """
    low, high, found = 0, count, -1
    while low < high:
        last, middle = high - 1, (low + high) // 2
        _swap(steps, masses, rows, middle, last)
        split, below = low, 0.0
        for i in range(low, last):
            # Equal steps go to either side in turn, or many of them would take quadratic time.
            if steps[i] < steps[last] or (steps[i] == steps[last] and i % 2):
                below += masses[i]
                _swap(steps, masses, rows, i, split)
                split += 1
        _swap(steps, masses, rows, split, last)
        if below + masses[split] >= wanted:
            high, found = split, split
        else:
            wanted -= below + masses[split]
            low = split + 1
    return found


@helper
def _swap(steps: Array, masses: Array, rows: Array, i: int, j: int) -> None:
    steps[i], steps[j] = steps[j], steps[i]
    masses[i], masses[j] = masses[j], masses[i]
    rows[i], rows[j] = rows[j], rows[i]


@helper
def _lowest_point(
    resid: Array, pull: Array, along: Array, wanted: float, reach: float, work: Array, rows: Array
) -> int:
    """Return the term that vanishes at the lowest point of an edge; flip those passed before it."""
    steps, masses = work[0], work[1]
    for limit in (reach, math.inf):
        count = 0
        for t in range(resid.size):
            if (pull[t] * along[t] > 0.0) & (abs(resid[t]) <= limit * abs(along[t])):
                steps[count], masses[count] = resid[t] / along[t], 2.0 * pull[t] * along[t]
                rows[count] = t
                count += 1
        place = _quantile(steps, masses, rows, count, wanted)
        if place >= 0:
            for i in range(place):
                pull[rows[i]] = -pull[rows[i]]
            return int(rows[place])
    return -1


@helper
def _pivot(edges: Array, free: int, row: Array) -> None:
    """Update the inverse of the vertex's regressors for a new `row` in place `free`."""
    size = row.size
    for j in range(free, free + size):
        edge, overlap = edges[j % size], 0.0
        for i in range(size):
            overlap += edge[i] * row[i]
        if j == free:
            assign(edge, 1.0 / overlap, edge)
        else:
            add(edge, -overlap, edges[free])


@allocator
def solve_l1(z: Array, y: Array, w: Array, b: Array) -> bool:
    """Move `b` to the minimum of ``sum(w * abs(y - b @ z))``; False if the rank falls short."""
    size, nobs = z.shape
    table, small = np.empty((5, nobs)), np.empty((2 * size + 2, size))
    resid, along, work, rows = table[0], table[1], table[3:], np.empty(nobs, np.int64)
    pull = table[2]  # each weight with the sign of its residual; 0 for the vertex's own terms
    gram, edges, slope, row = small[:size], small[size:-2], small[-2], small[-1]
    vertex = np.empty(size, np.int64)

    assign(resid, 1.0, y)
    for i in range(size):
        add(resid, -b[i], z[i])
        fill(edges[i], 0.0)
        edges[i, i], vertex[i] = 1.0, -1
        for j in range(i + 1):
            gram[i, j] = gram[j, i] = weighted_dot(w, z[i], z[j])
    mass = loss = 0.0
    for t in range(nobs):
        mass += w[t]
        loss += w[t] * abs(resid[t])
    if not (loss < math.inf and mass > 0.0):
        return False
    spread = loss / mass
    for t in range(nobs):
        turn = t * (0.6180339887498949 + t * 1.4142135623730951e-3)
        resid[t] += _JITTER * spread * (turn - math.floor(turn) - 0.5)
        pull[t] = math.copysign(w[t], resid[t])

    for iteration in range(1000 + 200 * size):
        for i in range(size):
            slope[i] = dot(pull, z[i])
        # The first steps reach a vertex. Later ones take the edge that is steepest for its length.
        free, steepest, gain, length = -1, -math.inf, 0.0, 0.0
        for j in range(size):
            if iteration < size and vertex[j] >= 0:
                continue
            square = diagonal = 0.0
            for i in range(size):
                square += edges[j, i] * dot(gram[i], edges[j])
                diagonal += edges[j, i] ** 2 * gram[i, i]
            if iteration < size and not square > _COLLINEAR * diagonal:
                return False
            norm = math.sqrt(max(square, _COLLINEAR * diagonal) * mass)
            descent = abs(dot(slope, edges[j])) - (w[vertex[j]] if vertex[j] >= 0 else 0.0)
            if descent / norm > steepest:
                free, steepest, gain, length = j, descent / norm, descent, norm
        if iteration >= size and steepest <= _FLAT:
            break
        sign = math.copysign(1.0, dot(slope, edges[free]))
        fill(along, 0.0)
        for i in range(size):
            add(along, sign * edges[free, i], z[i])
        # Few residuals change sign, so those within a generous guess at the step are tried first.
        reach = spread * mass / length * (2.5 * gain / length + 16.0 / nobs)
        wanted = max(gain - _FLAT * length, _FLAT * length)
        entering = _lowest_point(resid, pull, along, wanted, reach, work, rows)
        if entering < 0:
            return False
        add(resid, -resid[entering] / along[entering], along)
        if vertex[free] >= 0:
            pull[vertex[free]] = -sign * w[vertex[free]]
        vertex[free], pull[entering] = entering, 0.0
        for i in range(size):
            row[i] = z[i, entering]
        _pivot(edges, free, row)
    else:
        return False

    for step in range(2 * size):  # the second round removes the rounding of the first
        j = step % size
        miss = y[vertex[j]]
        for i in range(size):
            miss -= b[i] * z[i, vertex[j]]
        add(b, miss, edges[j])
    return True


@kernel(INT(IN2, OUT2, IN2, IN1, OUT2), allocates=True)
def _solve_many(y: Array, z: Array, weights: Array, start: Array, params: Array) -> int:
    """Solve for each row of `y` or of `weights`. The last rows of `z` take the series' lags."""
    size, nobs = z.shape
    lags = y.shape[1] - nobs
    for job in range(params.shape[0]):
        series = y[min(job, y.shape[0] - 1)]
        for lag in range(1, lags + 1):
            assign(z[size - lags + lag - 1], 1.0, series[lags - lag :])
        assign(params[job], 1.0, start)
        if not solve_l1(z, series[lags:], weights[min(job, weights.shape[0] - 1)], params[job]):
            fill(params[job], math.nan)
    return 0
