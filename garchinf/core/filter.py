"""The filter: residuals, variances and their derivatives, for every family and order.

A family's state follows ``s[t] = omega + v[t]'xi + sum of news terms + sum of beta * s``.
Each stage works on whole rows, so all but the recursions themselves vectorise.
"""

from __future__ import annotations

import math

import numpy as np

from garchinf.core.elementary import exp, log
from garchinf.core.jit import Array, callback, helper
from garchinf.core.layout import (
    BY_ALPHA,
    BY_DELTA,
    BY_GAMMA,
    BY_SHOCK,
    BY_STATE,
    CURRENT,
    ESTIMATED,
    FILTER,
    GIVEN,
    LOGARITHM,
    NEWS,
    UNCONDITIONAL,
    Callbacks,
    Data,
    Layout,
    Work,
    call_feedback,
    call_impact,
)
from garchinf.core.rows import add, add_product, assign, dot, fill, multiply, recurse, weighted_dot


@helper
def _residuals(at: Layout, theta: Array, y: Array, x: Array, mean: Array, slopes: Array) -> None:
    """Fill `mean` with the residuals and their derivatives."""
    ar, ma = at.ma - at.ar, at.omega - at.ma
    resid = mean[0]
    assign(resid, 1.0, y[ar:])
    for i in range(at.ma):
        regressor = x[i] if i < at.ar else y[at.ma - 1 - i :]
        add(resid, -theta[i], regressor)
        assign(mean[1 + i], -1.0, regressor)
    for j in range(ma):
        fill(slopes[j], -theta[at.ma + j])
    first = np.int64(0)
    recurse(mean, first, first + 1, slopes, ma)
    if at.power == ESTIMATED:  # a low power would magnify the rounding error of a zero
        size = 0.0
        for t in range(resid.size):
            size = max(abs(y[ar + t]), 0.5 * size)
            resid[t] = resid[t] if abs(resid[t]) > 1e-13 * size else 0.0
    for j in range(ma):
        fill(mean[1 + at.ma + j], 0.0)
        assign(mean[1 + at.ma + j, 1 + j :], -1.0, resid)
    recurse(mean, first + 1, 1 + at.omega, slopes, ma)


@helper
def _news(
    at: Layout, impact: int, theta: Array, lag: int, shocks: Array, state: Array, terms: Array
) -> None:
    """Fill `terms` with one lag's news term at each shock, and its derivatives."""
    gamma = theta[at.gamma + lag] if at.beta > at.gamma else 0.0
    delta = theta[at.delta] if at.xi > at.delta else 0.0
    call_impact(impact, (shocks, state, theta[at.alpha + lag], gamma, delta, terms))


@helper
def _coefficient_row(at: Layout, term: int, lag: int) -> int:
    """Return the row of derivatives that a row of `terms` feeds, or -1 if there is none."""
    if term == NEWS:
        return 0
    if term == BY_ALPHA:
        return 1 + at.alpha + lag
    if term == BY_GAMMA and at.beta > at.gamma:
        return 1 + at.gamma + lag
    if term == BY_DELTA and at.xi > at.delta:
        return 1 + at.delta
    return -1


@helper
def _start_at_mean(
    at: Layout, power: float, shocks: Array, weights: Array, mean: Array, start: Array
) -> None:
    """Start from the state whose variance is the weighted mean of the squared shocks."""
    variance = weighted_dot(weights, shocks, shocks)
    if at.power == LOGARITHM:
        start[0], slope = math.log(variance), 1.0 / variance
    else:
        start[0] = math.pow(variance, 0.5 * power)
        slope = 0.5 * power * start[0] / variance
    if at.power == ESTIMATED:
        start[1 + at.delta] = 0.5 * start[0] * math.log(variance)
    if at.presample == CURRENT:
        for i in range(at.omega):
            start[1 + i] = 2.0 * slope * weighted_dot(weights, shocks, mean[1 + i])


@helper
def _curvature(at: Layout, terms: Array, term: int) -> float:
    """Return what a unit of variance adds to a mean news term, from shocks 0, 1 and -1."""
    if at.presample != UNCONDITIONAL:
        return 0.0
    return float(0.5 * (terms[term, 1] + terms[term, 2]) - terms[term, 0])


@helper
def _start_at_rest(
    at: Layout, impact: int, theta: Array, shocks: Array, terms: Array, start: Array
) -> None:
    """Start from the fixed point of the recursion, differentiated implicitly."""
    level, gap = theta[at.omega], 1.0
    for j in range(at.beta, at.delta):
        gap -= theta[j]
    for lag in range(at.gamma - at.alpha):
        _news(at, impact, theta, lag, shocks, shocks, terms)
        level += terms[NEWS, 0]
        gap -= _curvature(at, terms, np.int64(NEWS))
    start[0] = level / gap if gap > 0.0 else np.nan
    start[1 + at.omega] = 1.0 / gap
    for j in range(at.beta, at.delta):
        start[1 + j] = start[0] / gap
    for lag in range(at.gamma - at.alpha):
        _news(at, impact, theta, lag, shocks, shocks, terms)
        for term in range(BY_ALPHA, BY_DELTA + 1):
            row = _coefficient_row(at, term, lag)
            if row > 0:
                start[row] += (terms[term, 0] + start[0] * _curvature(at, terms, term)) / gap


@helper
def _feed(state: Array, carry: Array, row: int, lag: int, value: float) -> None:
    """Add a presample value to the first observations, which reach it at this lag."""
    for t in range(min(lag + 1, state.shape[1])):
        state[row, t] += value
        if row == 0:
            carry[t] += value


@helper
def _presample_news(at: Layout, lag: int, weights: Array, work: Work, rows: int) -> None:
    """Feed in the presample value of one lag's news term, whose evaluations are in `terms`."""
    terms, start, state, carry = work.terms, work.start, work.state, work.carry
    for term in range(BY_DELTA + 1):
        row = _coefficient_row(at, term, lag)
        if 0 <= row < rows:
            if at.presample > GIVEN or at.power == LOGARITHM:
                value = terms[term, 0] + start[0] * _curvature(at, terms, term)
            else:
                value = dot(weights, terms[term])
            _feed(state, carry, row, lag, value)
    for row in range(1, rows):
        value = start[row] * _curvature(at, terms, np.int64(NEWS))
        if row <= at.omega and at.presample == CURRENT and at.power != LOGARITHM:
            value = weighted_dot(weights, terms[BY_SHOCK], work.mean[row])
        _feed(state, carry, row, lag, value)


@helper
def _link(at: Layout, power: float, state: Array, log_h: Array, precision: Array) -> None:
    """Turn states into log h and 1 / sqrt(h)."""
    if at.power == LOGARITHM:
        assign(log_h, 1.0, state)
    else:
        factor = 2.0 / power
        for t in range(state.size):
            log_h[t] = factor * log(state[t])
    for t in range(state.size):
        precision[t] = exp(-0.5 * log_h[t])


@helper
def _link_derivatives(at: Layout, power: float, state: Array, log_h: Array, slope: Array) -> None:
    """Turn the derivatives of the state into those of log h."""
    factor = 2.0 / power
    for t in range(state.shape[1]):
        slope[t] = factor / state[0, t]
    for row in range(1, state.shape[0]):
        multiply(state[row], slope)
    if at.power == ESTIMATED:
        add(state[1 + at.delta], -1.0 / power, log_h)


@callback(FILTER)
def run_filter(
    at: Layout, stages: Callbacks, theta: Array, data: Data, work: Work, derivatives: int
) -> int:
    """Fill `work` up to the precision. A variance that is not positive comes out as NaN."""
    mean, state, terms, slopes, start = work.mean, work.state, work.terms, work.slopes, work.start
    p, q = at.gamma - at.alpha, at.delta - at.beta
    rows = state.shape[0] if derivatives else 1
    power = theta[at.delta] if at.power == ESTIMATED else float(at.power)
    feedback = at.power == LOGARITHM
    lags = max(p, q) if feedback else q
    _residuals(at, theta, data.y, data.x, mean, slopes)
    resid, level = mean[0], state[0]

    fill(start, 0.0)
    fill(work.carry, 0.0)
    if at.presample > GIVEN:
        _start_at_rest(at, stages.impact, theta, data.shocks, terms, start)
    else:
        shocks = resid if at.presample == CURRENT else data.shocks
        _start_at_mean(at, power, shocks, data.shock_weights, mean, start)

    fill(level, theta[at.omega])
    for row in range(1, rows):
        fill(state[row], 1.0 if row == 1 + at.omega else 0.0)
    for i in range(at.shape - at.xi):
        add(level, theta[at.xi + i], data.v[i])
        assign(state[1 + at.xi + i], 1.0, data.v[i])
    for j in range(lags):
        fill(slopes[j], theta[at.beta + j] if j < q else 0.0)
    for j in range(q):
        for row in range(rows):
            value = theta[at.beta + j] * start[row] + (start[0] if row == 1 + at.beta + j else 0.0)
            _feed(state, work.carry, row, j, value)

    if feedback or at.presample != CURRENT:
        shocks = data.shocks
        if feedback:  # the shock before the sample is 0
            shocks = work.innovation[:1]
            shocks[0] = 0.0
        for lag in range(p):
            _news(at, stages.impact, theta, lag, shocks, shocks, terms)
            _presample_news(at, lag, data.shock_weights, work, rows)
    if feedback:
        call_feedback(stages.feedback, (at, theta, resid, level))

    for lag in range(p if derivatives or not feedback else 0):
        _news(at, stages.impact, theta, lag, resid, level, terms)
        multiply(terms[BY_SHOCK, : resid.size], data.smooth)
        if feedback:
            add(slopes[lag, 1 + lag :], 1.0, terms[BY_STATE])
        elif at.presample == CURRENT:
            _presample_news(at, lag, data.shock_weights, work, rows)
        for term in range(1 if feedback else 0, BY_DELTA + 1):
            row = _coefficient_row(at, term, lag)
            if 0 <= row < rows:
                add(state[row, 1 + lag :], 1.0, terms[term])
        for row in range(1, min(rows, 1 + at.omega)):
            add_product(state[row, 1 + lag :], terms[BY_SHOCK], mean[row])
    first = np.int64(0)
    if not feedback:
        recurse(state, first, first + 1, slopes, lags)

    _link(at, power, level, work.log_variance, work.precision)
    if derivatives:
        for j in range(q):
            add(state[1 + at.beta + j, 1 + j :], 1.0, level)
        recurse(state, first + 1, rows, slopes, lags)
        if not feedback:
            _link_derivatives(at, power, state, work.log_variance, work.innovation)
    return 0
