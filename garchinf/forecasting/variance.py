"""The expected variance at each step ahead.

A closed form is chosen by the shape of a family's news term, never by its name:

- a state that is the variance, with news that is quadratic on each side of 0, has a linear mean;
- a state that is the volatility, with news that is linear on each side, has linear second moments;
- a log variance, with news that is linear on each side in the innovation, is a sum of
  independent terms, so the mean of its exponential is a product.

Anything else is simulated.
"""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.signal import lfilter

from garchinf.core.jit import Array
from garchinf.core.layout import LOGARITHM
from garchinf.exceptions import InferenceWarning, warn
from garchinf.forecasting.innovations import fitted_law, sampler
from garchinf.forecasting.outlook import Effort, Outlook, require_positive, to_state, warn_of_lost
from garchinf.processes.innovations import Innovations
from garchinf.processes.quadrature import Rule, continuous_rule

PATHS = 20_000
_PROBES = np.array([0.0, 1.0, -1.0, 0.3, -0.4, 2.5, -3.0, 7.0, -8.0])


class Response(NamedTuple):
    """By lag, what a shock adds to the state beyond the news term at 0.

    That is `up` or `down` times ``|shock|**power``, but for a term with mean 0; for a log
    variance, times the size of the innovation.
    """

    up: Array
    down: Array


def expected_variance(outlook: Outlook, effort: Effort) -> Array:
    """Return the mean of the variance at each step, given the sample."""
    spec, first = outlook.spec, outlook.first_moments()[1]
    if outlook.steps == 1:
        return np.array([first])
    response, power = _response(outlook, first), _power(outlook)
    with np.errstate(over="ignore", invalid="ignore"):
        if response is None:
            variance = _simulated(outlook, effort, None)
        elif spec.layout.power == LOGARITHM:
            variance = _from_logarithm(outlook, response)
        else:
            state = _expected_state(outlook)
            if power == 2 or not (response.up.any() or response.down.any()):
                variance = state ** (2 / power)
            elif power == 1:
                variance = state**2 + _spread_of_volatility(outlook, response, state)
            else:
                variance = _simulated(outlook, effort, state)
    variance[0] = first
    if not (finite := np.isfinite(variance)).all():
        variance[finite.argmin() :] = np.inf
        cause = "the process explodes, and the numbers overflow"
        if steps_with_moment(outlook, 1.0) < outlook.steps:
            cause = f"the tails of {spec.law.title} innovations are too heavy for {spec.title}"
            cause += ". Pass innovations='empirical' to take the moments from the residuals"
        warn(
            f"The expected variance is infinite from step {finite.argmin() + 1} on: {cause}. "
            "Quantiles still exist: see prediction_intervals.",
            InferenceWarning,
        )
    return variance


def steps_with_moment(outlook: Outlook, order: float) -> int:
    """Return for how many steps this moment of the variance is finite, under the fitted law."""
    if outlook.spec.layout.power != LOGARITHM or outlook.steps == 1:
        return outlook.steps
    if (response := _response(outlook, 1.0)) is None:
        return outlook.steps
    tails = _rule(outlook).tails
    infinite = np.zeros(outlook.steps, dtype=bool)
    for slopes, tail in zip(_slopes(outlook, response), tails, strict=True):
        infinite |= (slopes > 0) & (order * slopes >= tail.rate)
    return int(infinite.argmax()) if infinite.any() else outlook.steps


def _rule(outlook: Outlook) -> Rule:
    if outlook.pool is not None:
        return Innovations(outlook.pool).rule
    return continuous_rule(fitted_law(outlook.spec, outlook.theta), 0.0, 1.0)


def _half_moments(outlook: Outlook, power: Any) -> tuple[Any, Any]:
    if outlook.pool is not None:
        return Innovations(outlook.pool).half_moments(power)
    return outlook.spec.law.half_moments(power, *outlook.theta[outlook.spec.layout.shape :])


def _power(outlook: Outlook) -> float:
    return float(np.squeeze(outlook.spec.power(outlook.theta)))


def _coefficients(outlook: Outlook) -> tuple[Array, Array]:
    at, theta = outlook.spec.layout, outlook.theta
    alpha = theta[at.alpha : at.gamma]
    return alpha, theta[at.gamma : at.beta] if at.beta > at.gamma else np.zeros(alpha.size)


def _news(outlook: Outlook, shocks: Array, state: Array) -> Array:
    """Return the news term of each lag, in rows, at each pair of shock and state."""
    term, power = outlook.spec.recursion.news_term, _power(outlook)
    rows = [term(shocks, state, a, g, power) for a, g in zip(*_coefficients(outlook), strict=True)]
    return np.reshape(rows, (len(rows), shocks.size))


def _response(outlook: Outlook, variance: float) -> Response | None:
    """Read the response off the news term near a variance; None if it has no such form."""
    spec, power = outlook.spec, _power(outlook)
    state = to_state(spec, outlook.theta, np.array([variance]))
    news = _news(outlook, np.sqrt(variance) * _PROBES, state)
    if spec.layout.power == LOGARITHM:
        elsewhere = _news(outlook, np.e * np.sqrt(variance) * _PROBES, state + 2)
        if not np.allclose(news, elsewhere, rtol=1e-9, atol=1e-12):
            return None
        news, power = news - news[:, :1], 1.0
        up, down = news[:, 1], news[:, 2]
    else:
        news = (news - news[:, :1]) / state
        up, down = spec.recursion.loadings(*_coefficients(outlook), power)
    rest = news - np.where(_PROBES > 0, up[:, None], down[:, None]) * np.abs(_PROBES) ** power
    if power != 1:
        rest -= rest[:, 1:2] * _PROBES
    return Response(up, down) if (np.abs(rest) <= 1e-9 * (1 + np.abs(news))).all() else None


def _drive(outlook: Outlook) -> Array:
    """Return the part of each future state's equation that is known today."""
    at, theta, steps = outlook.spec.layout, outlook.theta, outlook.steps
    shocks, state = outlook.origin.shocks[::-1, 0], outlook.origin.state[::-1, 0]
    drive = theta[at.omega] + theta[at.xi : at.shape] @ outlook.v
    at_rest = _news(outlook, np.zeros(1), np.ones(1))[:, 0]
    for lag, news in enumerate(_news(outlook, shocks, state), 1):
        drive[:lag] += news[:lag][::-1][:steps]
        drive[lag:] += at_rest[lag - 1]
    for lag, beta in enumerate(theta[at.beta : at.delta], 1):
        drive[:lag] += beta * state[:lag][::-1][:steps]
    return drive


def _by_lag(outlook: Outlook, values: Array) -> Array:
    return np.pad(values, (0, max(outlook.spec.order) - values.size))


def _decay(outlook: Outlook, shocks: bool) -> Array:
    """Return the weights of earlier states, with or without what their shocks pass on."""
    spec, theta = outlook.spec, outlook.theta
    beta = _by_lag(outlook, theta[spec.layout.beta : spec.layout.delta])
    moments = None if outlook.pool is None else partial(_half_moments, outlook)
    return beta + _by_lag(outlook, spec.shock_persistence(theta, moments)) if shocks else beta


def _recurse(decay: Array, drive: Array) -> Array:
    return np.asarray(lfilter([1.0], np.r_[1.0, -decay], drive))


def _expected_state(outlook: Outlook) -> Array:
    state = _recurse(_decay(outlook, shocks=True), _drive(outlook))
    state[np.isnan(state)] = np.inf  # an overflow, or a moment that the law lacks
    require_positive(state)
    return state


def _spread_of_volatility(outlook: Outlook, response: Response, mean: Array) -> Array:
    """Return the variance of the volatility, from that of what shocks leave for later steps."""
    first, second = (np.array(_half_moments(outlook, k), dtype=float) for k in (1.0, 2.0))
    loadings = np.column_stack([_by_lag(outlook, side) for side in response])
    noise = loadings @ (np.diag(second) - np.outer(first, first)) @ loadings.T
    transition = np.eye(len(noise), k=1)
    transition[:, 0] = _decay(outlook, shocks=True)
    covariance, spread = np.zeros_like(noise), np.zeros(outlook.steps)
    for step in range(1, outlook.steps):
        square = mean[step - 1] ** 2 + spread[step - 1]
        covariance = transition @ covariance @ transition.T + noise * square
        spread[step] = covariance[0, 0]
    return spread


def _slopes(outlook: Outlook, response: Response) -> list[Array]:
    """Return the effect on log h of a unit gain, and of a unit loss, 0, 1, ... steps before."""
    steps, decay = outlook.steps, _decay(outlook, shocks=False)
    return [_recurse(decay, np.pad(side, (1, steps))[:steps]) for side in response]


def _from_logarithm(outlook: Outlook, response: Response) -> Array:
    rule = _rule(outlook)
    finite, weights = steps_with_moment(outlook, 1.0), np.exp(rule.log_weight)
    gain = np.zeros(outlook.steps)  # the mean of exp(effect), less 1
    for side, slopes in zip((rule.gain, ~rule.gain), _slopes(outlook, response), strict=True):
        sizes, mass = np.abs(rule.points[side & (weights > 0)]), weights[side & (weights > 0)]
        for step in np.flatnonzero(np.abs(slopes[:finite]) > 1e-18):
            gain[step] += np.expm1(slopes[step] * sizes) @ mass
    gain[finite:] = np.inf
    known = _recurse(_decay(outlook, shocks=False), _drive(outlook))
    return np.exp(known + np.cumsum(np.log1p(gain)))


def _simulated(outlook: Outlook, effort: Effort, expected_state: Array | None) -> Array:
    """Average paths. The state's known mean is a control variate, which removes most noise."""
    spec, theta = outlook.spec, outlook.theta
    paths, generator = effort.begin(outlook.steps, PATHS)
    mean = np.empty(outlook.steps)
    draw = sampler(spec, theta, outlook.pool, generator, paths)
    for step, path in enumerate(outlook.walk(draw, paths)):
        variance = path.variance[path.variance > 0]
        mean[step] = variance.mean() if variance.size else np.nan
        if step and expected_state is not None and variance.size == paths:
            state = to_state(spec, theta, variance / mean[step])
            wanted = expected_state[step] / to_state(spec, theta, mean[step : step + 1])[0]
            centred = state - state.mean()
            if np.isfinite(wanted) and centred.std() > 1e-12:
                mean[step] += (centred @ variance) / (centred @ centred) * (wanted - state.mean())
    require_positive(mean)
    warn_of_lost(paths - variance.size, paths)
    return mean
