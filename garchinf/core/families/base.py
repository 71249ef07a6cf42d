"""What a variance family declares, and the loops that are compiled around its news term."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from garchinf.core.elementary import exp, log
from garchinf.core.jit import FLOAT, IN1, IN2, INT, OUT2, Array, Compiled, callback, kernel
from garchinf.core.layout import (
    ESTIMATED,
    FEEDBACK,
    IMPACT,
    LAYOUT,
    LOGARITHM,
    Layout,
    call_impact,
)

#: The distance that is kept from a strict bound.
MARGIN = 1e-8
FREE = (-math.inf, math.inf)
NON_NEGATIVE = (0.0, math.inf)

#: A news term, then its derivatives by the shock, the state, alpha, gamma and delta.
News = tuple[float, float, float, float, float, float]

# Stand-ins that `Family` replaces in its copies of the loops below.
news: Any = None
POWER = 2


@callback(IMPACT)
def _impact(shocks: Array, state: Array, a: float, g: float, d: float, terms: Array) -> int:
    rows = terms[0], terms[1], terms[2], terms[3], terms[4], terms[5]
    # Two loops keep the number of possible overlaps small enough to vectorise.
    for t in range(shocks.size):
        term = news(shocks[t], state[t], a, g, d)
        rows[0][t], rows[1][t], rows[3][t] = term[0], term[1], term[3]
    for t in range(shocks.size):
        term = news(shocks[t], state[t], a, g, d)
        rows[4][t] = term[4]
        if POWER == LOGARITHM:
            rows[2][t] = term[2]
        if POWER == ESTIMATED:
            rows[5][t] = term[5]
    return 0


@callback(FEEDBACK)
def _feedback(at: Layout, theta: Array, shocks: Array, state: Array) -> int:
    """Run a recursion whose news term depends on the state; `state` holds the other terms."""
    p, q, nobs = at.gamma - at.alpha, at.delta - at.beta, shocks.size
    if p == 1 and q == 1:  # the usual case keeps its chain in registers
        a, g, b, current = theta[at.alpha], theta[at.gamma], theta[at.beta], state[0]
        for t in range(nobs - 1):
            current = (state[t + 1] + b * current) + news(shocks[t], current, a, g, 0.0)[0]
            state[t + 1] = current
        return 0
    for t in range(nobs - 1):
        current = state[t]
        for j in range(min(q, nobs - 1 - t)):
            state[t + 1 + j] += theta[at.beta + j] * current
        for i in range(min(p, nobs - 1 - t)):
            a, g = theta[at.alpha + i], theta[at.gamma + i]
            state[t + 1 + i] += news(shocks[t], current, a, g, 0.0)[0]
    return 0


@kernel(INT(LAYOUT, IN2, IN2, IN2, IN2, IN2, OUT2, OUT2))
def _simulate(
    at: Layout,
    theta: Array,
    v: Array,
    carry: Array,
    past_shocks: Array,
    past_state: Array,
    shocks: Array,
    state: Array,
) -> int:
    """Turn innovations into shocks, in place. A `state` with fewer rows is used as a ring."""
    steps, paths = shocks.shape
    rows, known = state.shape[0], past_shocks.shape[0]
    gamma = at.gamma if at.beta > at.gamma else at.alpha
    delta = at.delta if POWER == ESTIMATED else at.omega
    slot = 0
    for t in range(steps):
        current = state[slot]
        for r in range(paths):
            current[r] = theta[at.omega, r]
        if t < carry.shape[0]:
            for r in range(paths):
                current[r] += carry[t, r]
        for i in range(at.shape - at.xi):
            for r in range(paths):
                current[r] += theta[at.xi + i, r] * v[i, t]
        for i in range(min(at.gamma - at.alpha, t + known)):
            shock = shocks[t - 1 - i] if t > i else past_shocks[t - 1 - i]
            earlier = state[slot - 1 - i] if t > i else past_state[t - 1 - i]
            for r in range(paths):
                a, g, d = theta[at.alpha + i, r], theta[gamma + i, r], theta[delta, r]
                current[r] += news(shock[r], earlier[r], a, g, d)[0]
        for j in range(min(at.delta - at.beta, t + known)):
            earlier = state[slot - 1 - j] if t > j else past_state[t - 1 - j]
            for r in range(paths):
                current[r] += theta[at.beta + j, r] * earlier[r]
        for r in range(paths):
            if POWER == 2:
                volatility = math.sqrt(current[r])
            elif POWER == LOGARITHM:
                volatility = exp(0.5 * current[r])
            else:
                volatility = exp(log(current[r]) / (theta[delta, r] if POWER < 0 else POWER))
            shocks[t, r] *= volatility
        slot = slot + 1 if slot + 1 < rows else 0
    return 0


@kernel(INT(INT, IN1, IN1, FLOAT, FLOAT, FLOAT, OUT2))
def _run_impact(
    address: int, shocks: Array, state: Array, a: float, g: float, d: float, terms: Array
) -> int:
    return int(call_impact(address, (shocks, state, a, g, d, terms)))


@dataclass(frozen=True, eq=False)
class Family:
    """A recursion ``state = omega + sum of news terms + sum of beta * past state``.

    Attributes
    ----------
    name, title : str
        The value of ``family=`` and the formula term; the name in tables.
    news : callable
        Compiled ``news(shock, state, alpha, gamma, delta) -> News`` for one lag.
    coefficients : dict
        Name and bounds of each of the one or two coefficients of a lag.
    loadings : callable
        ``(alpha, gamma, delta) -> (up, down)``: at a large state, the news term is the
        state times ``|innovation|**power`` times `up` after a gain, or `down` after a loss.
    start : callable
        ``(weight, tilt) -> coefficients`` whose news term averages about `weight` times the
        state. `tilt` in (-1, 1) asks for a larger response to losses. The variance is near 1.
    power : int
        The state is this power of the volatility, or `LOGARITHM`, or `ESTIMATED` as delta.
        Only under `LOGARITHM` may the news term depend on the state.
    gamma_unit : int
        The power of the data's unit in which the second coefficient is measured.
    lag_floor : tuple of float, optional
        Weights on a lag's two coefficients whose sum must not be negative.
    slack : callable, optional
        ``(omega, alpha, gamma) -> value``, free of units, that must not be negative.
    kinked : bool
        Whether the news term can fail to be smooth at a zero shock.
    integrated : bool
        Whether the persistence is held at 1.
    max_p : int, optional
        The most lags of the shock.
    """

    name: str
    title: str
    news: Any
    coefficients: dict[str, tuple[float, float]]
    loadings: Callable[[Any, Any, Any], tuple[Any, Any]]
    start: Callable[[float, float], tuple[float, ...]]
    power: int = 2
    gamma_unit: int = 0
    lag_floor: tuple[float, float] | None = None
    slack: Callable[[Any, Any, Any], Any] | None = None
    kinked: bool = False
    integrated: bool = False
    max_p: int | None = None

    def _specialise(self, loop: Compiled) -> Compiled:
        # Named after the news term, so that families that share one share its compiled code.
        tag = str(self.news.py_func.__module__).rpartition(".")[2]
        return loop.specialise(tag, news=self.news, POWER=self.power)

    @cached_property
    def impact(self) -> Compiled:
        """Callback that evaluates the news term over a row of shocks."""
        return self._specialise(_impact)

    @cached_property
    def feedback(self) -> Compiled:
        """Callback that runs the recursion one observation at a time."""
        return self._specialise(_feedback)

    @cached_property
    def simulate(self) -> Compiled:
        """Kernel that turns innovations into shocks and states."""
        return self._specialise(_simulate)

    def news_term(self, shocks: Array, state: Array, a: float, g: float, d: float) -> Array:
        """Evaluate one lag's news term at each pair of shock and state."""
        shocks, state = (np.array(z, dtype=float) for z in np.broadcast_arrays(shocks, state))
        terms = np.empty((6, shocks.size))
        _run_impact(self.impact.address, shocks.ravel(), state.ravel(), a, g, d, terms)
        return terms[0].reshape(shocks.shape)
