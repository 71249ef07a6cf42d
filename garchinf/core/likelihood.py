"""One pass of the likelihood: the filter, then the density, then the sums."""

from __future__ import annotations

import numpy as np

from garchinf.core.jit import FLOAT, IN1, INT, OUT1, OUT2, Array, callback, caller, helper, kernel
from garchinf.core.layout import (
    BY_SHAPE,
    CALLBACKS,
    DATA,
    LAYOUT,
    LOG_DENSITY,
    SLOPE,
    WORK,
    Callbacks,
    Data,
    Layout,
    Work,
    call_density,
    call_filter,
)
from garchinf.core.rows import dot, weighted_dot

# How far a pass goes.
VALUE, GRADIENT, SCORING = range(3)

OBJECTIVE = FLOAT(LAYOUT, CALLBACKS, IN1, DATA, WORK, INT, OUT1, OUT2)
call_objective = caller(OBJECTIVE)


@helper
def _scoring_matrix(at: Layout, weights: Array, work: Work, matrix: Array) -> None:
    """Fill in the information, with the density's moments from theory or from the sample."""
    state, mean, terms = work.state, work.mean, work.terms
    by_scale, scratch = work.pulls[0], work.pulls[1]
    slope, z, precision = terms[SLOPE], work.innovation, work.precision
    scale_moment, location_moment, total = 0.5, 1.0, 1.0
    if not at.gaussian:
        total = 0.0
        for t in range(weights.size):
            by_scale[t] = -0.5 * (1.0 + z[t] * slope[t])
            total += weights[t]
        scale_moment = weighted_dot(weights, by_scale, by_scale) / total
        location_moment = weighted_dot(weights, slope, slope) / total
    for t in range(weights.size):
        scratch[t] = weights[t] * precision[t] * precision[t]
    for i in range(at.size):
        cross = 0.0
        if i >= at.shape:
            cross = weighted_dot(weights, terms[BY_SHAPE + i - at.shape], by_scale) / total
        for j in range(i + 1):
            if j >= at.shape:
                first = BY_SHAPE - at.shape
                value = weighted_dot(weights, terms[first + i], terms[first + j])
            elif i >= at.shape:
                value = cross * dot(weights, state[1 + j])
            else:
                value = scale_moment * weighted_dot(weights, state[1 + i], state[1 + j])
                if i < at.omega:
                    value += location_moment * weighted_dot(scratch, mean[1 + i], mean[1 + j])
            matrix[i, j] = matrix[j, i] = value


@callback(OBJECTIVE)
def objective(
    at: Layout,
    stages: Callbacks,
    theta: Array,
    data: Data,
    work: Work,
    depth: int,
    gradient: Array,
    matrix: Array,
) -> float:
    """Return minus the log-likelihood, and fill its gradient and scoring matrix as asked."""
    call_filter(stages.filter, (at, stages, theta, data, work, np.int64(depth > VALUE)))
    resid, z, precision, terms = work.mean[0], work.innovation, work.precision, work.terms
    weights, shift = data.weights, data.shift
    for t in range(z.size):
        z[t] = (resid[t] + shift[t]) * precision[t]
    call_density(stages.density, (z, theta[at.shape :], terms))
    value = 0.5 * dot(weights, work.log_variance) - dot(weights, terms[LOG_DENSITY])
    if depth == VALUE:
        return float(value)
    if depth == SCORING:
        _scoring_matrix(at, weights, work, matrix)

    by_scale, by_resid, slope = work.pulls[0], work.pulls[1], terms[SLOPE]
    for t in range(z.size):
        by_scale[t] = -0.5 * weights[t] * (1.0 + z[t] * slope[t])
    for t in range(z.size):
        by_resid[t] = weights[t] * slope[t] * precision[t]
    for i in range(at.shape):
        gradient[i] = -dot(by_scale, work.state[1 + i])
    for i in range(at.omega):
        gradient[i] -= dot(by_resid, work.mean[1 + i])
    for i in range(at.size - at.shape):
        gradient[at.shape + i] = -dot(weights, terms[BY_SHAPE + i])
    return float(value)


@kernel(FLOAT(INT, *OBJECTIVE.args))
def evaluate(
    address: int,
    at: Layout,
    stages: Callbacks,
    theta: Array,
    data: Data,
    work: Work,
    depth: int,
    gradient: Array,
    matrix: Array,
) -> float:
    """Run `objective`, whose address comes first, from Python."""
    return float(call_objective(address, (at, stages, theta, data, work, depth, gradient, matrix)))
