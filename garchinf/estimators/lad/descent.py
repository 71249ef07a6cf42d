"""Descent to a local minimum of a sum of absolute deviations between squares and variances.

Each step linearises the deviations and solves that L1 regression exactly, inside the parameter
space and a trust region. Where the minimum is a vertex, at which as many deviations vanish as
there are free parameters, the steps converge quadratically. Where it lies on a curved edge
instead, the region closes in on it by interpolation.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numba import types

from garchinf.engine.jit import (
    FLOAT,
    IN2,
    INT,
    OUT1,
    OUT2,
    OUT3,
    Array,
    allocator,
    call,
    helper,
    kernel,
    reduction,
)
from garchinf.engine.rows import add, assign, dot, fill, weighted_dot
from garchinf.regression.least_absolute import solve_l1

#: Columns of the report on a descent.
LOSS, STEPS, CONVERGED = range(3)
# Rows of the table of terms.
_SLOPES, _DEVIATIONS, _REACH = range(3)
_NARROWEST = 1e-6
# Added to the correlations of the derivatives, which are singular where beta is not identified.
_RIDGE = 1e-6


class Task(NamedTuple):
    """What the descents of one call share. The bounds are ``lower <= rows @ theta <= upper``."""

    address: int  #: of the call that finds the deviations; `frame` goes with it
    frame: int
    beta: int  #: the position of the first one
    maxiter: int
    tolerance: float  #: a descent ends when a step promises less than this share of the loss
    radius: float  #: of the first trust region, as a share of the mean absolute deviation
    rows: Array  #: the identity, then the sum of the betas if there are several
    lower: Array
    upper: Array


class Tables(NamedTuple):
    """What the call reads, and what it fills."""

    trial: Array
    weights: Array
    deviations: Array
    slopes: Array  #: how fast each deviation falls with each parameter, which has a row


TABLES = types.NamedTuple([OUT1, OUT1, OUT1, OUT2], Tables)
_SERIES = types.UniTuple(IN2, 4), types.UniTuple(OUT1, 4)
TASK = types.NamedTuple([INT, INT, INT, INT, FLOAT, FLOAT, OUT2, OUT1, OUT1], Task)


@helper
def _whiten(slopes: Array, weights: Array, mass: float, z: Array, axes: Array, size: Array) -> None:
    """Fill the rows of `axes` with steps in theta whose effects `z` are about orthonormal."""
    for i in range(z.shape[0]):
        assign(z[i], 1.0, slopes[i])
        fill(axes[i], 0.0)
        axes[i, i] = 1.0
        square = weighted_dot(weights, z[i], z[i]) / mass
        size[i] = math.sqrt(square)
        for j in range(i):
            overlap = weighted_dot(weights, z[i], z[j]) / mass
            add(z[i], -overlap, z[j])
            add(axes[i], -overlap, axes[j])
        rest = weighted_dot(weights, z[i], z[i]) / mass + _RIDGE * square
        scale = 1.0 / math.sqrt(rest) if rest > 0.0 else 0.0
        assign(z[i], scale, z[i])
        assign(axes[i], scale, axes[i])


@helper
def _fence(table: Array, place: int, low: float, high: float, weight: float) -> int:
    """Keep the row in column `place` between two values, by a penalty that is flat inside."""
    size = table.shape[0] - 2
    for i in range(size):
        table[i, place + 1] = table[i, place]
    table[size, place], table[size, place + 1] = low, high
    table[size + 1, place] = table[size + 1, place + 1] = weight
    return place + 2


@allocator
def _linear_step(
    task: Task,
    theta: Array,
    terms: Array,
    weights: Array,
    mass: float,
    z: Array,
    axes: Array,
    sizes: Array,
    radius: float,
    near: Array,
    step: Array,
) -> float:
    """Fill `step` with the best multiples of the axes, none above `radius`; return the gain."""
    deviations, reach, pulls = terms[_DEVIATIONS], terms[_REACH], terms[_SLOPES]
    size, count = step.size, 0
    # A deviation that cannot change sign inside the region is linear there. One row sums them all.
    for t in range(weights.size):
        far = abs(deviations[t]) > radius * reach[t]
        pulls[t] = math.copysign(weights[t], deviations[t]) if far else 0.0
    for t in range(weights.size):
        near[count] = t
        count += (pulls[t] == 0.0) & (weights[t] > 0.0)
    table = np.zeros((size + 2, count + 1 + 2 * (size + task.lower.size)))
    y, w = table[size], table[size + 1]
    for i in range(size):
        for place in range(count):
            table[i, place] = z[i, near[place]]
        table[i, count] = dot(pulls, z[i]) / mass
        y[count] += 2.0 * radius * abs(table[i, count])
    for place in range(count):
        y[place], w[place] = deviations[near[place]], weights[near[place]]
    w[count] = mass

    place = count + 1
    for i in range(size):
        table[i, place] = 1.0
        place = _fence(table, place, -radius, radius, mass)
    for j in range(task.lower.size):
        length = 0.0
        for i in range(size):
            length += abs(dot(task.rows[j], axes[i]))
        value = dot(task.rows[j], theta)
        low, high = (task.lower[j] - value) / length, (task.upper[j] - value) / length
        if low > -radius or high < radius:
            for i in range(size):
                table[i, place] = dot(task.rows[j], axes[i]) / length
            # No gain per unit of a parameter exceeds the mass times its size.
            weight = 4.0 * mass * length * dot(task.rows[j], sizes)
            place = _fence(table, place, max(low, -2.0 * radius), min(high, 2.0 * radius), weight)

    fill(step, 0.0)
    if not solve_l1(table[:size], y, w, step):
        return math.nan
    gain = 0.0
    for place in range(count + 1):
        left = y[place]
        for i in range(size):
            left -= step[i] * table[i, place]
        gain += w[place] * (abs(y[place]) - abs(left))
    return gain


@helper
def _move(task: Task, theta: Array, axes: Array, step: Array, trial: Array) -> None:
    """Take a step, and put exactly on a bound whatever is there but for rounding."""
    total = 0.0
    for j in range(theta.size):
        value, blur = theta[j], 1e-14 if j else 0.0  # only omega has a unit
        for i in range(theta.size):
            value += step[i] * axes[i, j]
            blur += 1e-11 * abs(step[i] * axes[i, j])
        if value < task.lower[j] + blur:
            value = task.lower[j]
        trial[j] = task.upper[j] if value > task.upper[j] - blur else value
        total += trial[j] if j >= task.beta else 0.0
    if task.upper.size > theta.size and total > task.upper[theta.size]:
        for j in range(task.beta, theta.size):
            trial[j] *= task.upper[theta.size] / total


@allocator
def _descend(task: Task, tables: Tables, theta: Array, report: Array, axes: Array) -> None:
    """Move `theta` down to a local minimum of the loss.

    `axes` ends as moves from there that change the deviations by about their mean size.
    """
    size, weights, trial, fresh = theta.size, tables.weights, tables.trial, tables.deviations
    terms, z = np.empty((3, weights.size)), np.empty((size, weights.size))
    small, near = np.zeros((4, size)), np.empty(weights.size, np.int64)
    sizes, step, previous, widths = small[0], small[1], small[2], small[3]
    deviations, reach, mass = terms[_DEVIATIONS], terms[_REACH], 0.0
    for t in range(weights.size):
        mass += weights[t]
    assign(trial, 1.0, theta)
    fill(widths, 1.0)
    best, gain, radius = math.inf, math.nan, 0.0
    for iteration in range(task.maxiter + 1):
        report[STEPS] = iteration
        call(task.address, task.frame)
        loss = _absolute_sum(weights, fresh)
        if iteration == 0:
            if not loss < math.inf:
                break
            radius = task.radius * loss / mass
        else:
            if loss < best:
                _reshape(widths, step, previous, radius)
            radius = _next_radius(radius, step, (best - loss) / gain)
        if loss < best:
            best = loss
            assign(theta, 1.0, trial)
            assign(deviations, 1.0, fresh)
            _whiten(tables.slopes, weights, mass, z, axes, sizes)
            fill(reach, 0.0)
            for i in range(size):
                assign(axes[i], widths[i], axes[i])
                _narrow(z[i], widths[i], reach)
        if not radius > 0.0:
            gain = 0.0
            break
        gain = _linear_step(task, theta, terms, weights, mass, z, axes, sizes, radius, near, step)
        if not gain > task.tolerance * best:
            break
        _move(task, theta, axes, step, trial)
    report[LOSS], report[CONVERGED] = best, gain <= task.tolerance * best
    for i in range(size):
        assign(axes[i], best / (mass * widths[i]) if best < math.inf else 0.0, axes[i])


@helper
def _reshape(widths: Array, step: Array, previous: Array, radius: float) -> None:
    """Narrow the trust region along an axis on which steps zigzag, lest it hold back the others."""
    for i in range(step.size):
        if abs(step[i]) > 0.9 * radius and previous[i] != 0.0:
            factor = 0.4 if step[i] * previous[i] < 0.0 else 2.0
            widths[i] = min(max(factor * widths[i], _NARROWEST), 1.0)
        previous[i] = step[i]


@helper
def _next_radius(radius: float, step: Array, share: float) -> float:
    """Return the trust region after a step that made this share of the gain that it promised."""
    length = 0.0
    for i in range(step.size):
        length = max(length, abs(step[i]))
    if share > 0.75 and length > 0.9 * radius:
        return 3.0 * radius
    if share > 0.25:
        return length
    # The lowest point of the parabola through what is known.
    return length * (min(0.5 / (1.0 - share), 0.5) if share > -24.0 else 0.02)


@reduction
def _absolute_sum(weights: Array, x: Array) -> float:
    total = 0.0
    for t in range(x.size):
        total += weights[t] * abs(x[t])
    return total


@helper
def _narrow(z: Array, width: float, reach: Array) -> None:
    """Scale the effects of one axis, and add them to how far a step can move each deviation."""
    for t in range(z.size):
        z[t] *= width
        reach[t] += abs(z[t])


@kernel(INT(TASK, TABLES, *_SERIES, OUT3, OUT3, OUT3), allocates=True)
def descend_many(
    task: Task,
    tables: Tables,
    sources: tuple[Array, ...],
    targets: tuple[Array, ...],
    thetas: Array,
    reports: Array,
    axes: Array,
) -> int:
    """Descend from each start ``thetas[replicate, i]``, in place, in a model without a mean.

    A replicate is a column of each of the `sources`, which the call reads from the `targets`.
    """
    for job in range(thetas.shape[0]):
        for i in range(len(sources)):
            for t in range(sources[i].shape[0]):
                targets[i][t] = sources[i][t, job]
        for i in range(thetas.shape[1]):
            _descend(task, tables, thetas[job, i], reports[job, i], axes[job * thetas.shape[1] + i])
    return 0
