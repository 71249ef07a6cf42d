"""The records that Python hands to compiled code, and the signatures of the callbacks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import types

from garchinf.core.jit import FLOAT, IN1, INT, OUT1, OUT2, Array, caller

# Presample rules: means over the current residuals or over given shocks, or the steady
# state under zero or unit-variance innovations.
CURRENT, GIVEN, ZERO, UNCONDITIONAL = range(4)
# The power of the volatility that a family's state is, where it is not a number.
LOGARITHM, ESTIMATED = 0, -1
# Rows of `Work.terms` after a family's callback: the news term and its derivatives.
NEWS, BY_SHOCK, BY_STATE, BY_ALPHA, BY_GAMMA, BY_DELTA = range(6)
# Rows of `Work.terms` after a density's callback; the shape parameters' scores follow.
LOG_DENSITY, SLOPE, BY_SHAPE = range(3)


class Layout(NamedTuple):
    """Where each block of parameters starts, and what kind of model they belong to.

    The regressors of the mean start at 0. A block that a model lacks is empty.
    """

    ar: int
    ma: int
    omega: int
    alpha: int
    gamma: int
    beta: int
    delta: int
    xi: int
    shape: int
    size: int
    power: int
    presample: int
    gaussian: int


class Callbacks(NamedTuple):
    """Addresses of the compiled stages of one model; `feedback` is 0 where there is none."""

    impact: int
    feedback: int
    density: int
    filter: int


class Data(NamedTuple):
    """One sample. Only `y` includes the observations that the AR lags condition on."""

    y: Array
    x: Array  #: regressors of the mean, one per row
    v: Array  #: regressors of the variance, one per row
    weights: Array  #: of each term of the likelihood
    shift: Array  #: added to the residual in the density alone, for the fixed design
    smooth: Array  #: 0 where a shock is too near a kink to differentiate, else 1
    shocks: Array  #: presample shocks
    shock_weights: Array
    lags: Array  #: for each row of `x`, the lag of `y` that it is, or 0


class Work(NamedTuple):
    """What a pass computes. In `mean` and `state`, row ``1 + i`` is the derivative by i."""

    mean: Array  #: the residual
    state: Array  #: the family's state; its derivative rows end as those of log h
    log_variance: Array
    precision: Array  #: 1 / sqrt(h)
    innovation: Array
    terms: Array
    slopes: Array  #: coefficients of the recursion that is being run
    start: Array  #: the presample state, then its derivatives
    carry: Array  #: what the presample adds to the first states
    pulls: Array  #: weighted derivatives of the likelihood by log h and by the residual


def allocate(layout: Layout, nobs: int, shocks: int) -> Work:
    """Make the arrays for passes over `nobs` observations and `shocks` presample shocks."""
    lags = max(layout.gamma - layout.alpha, layout.delta - layout.beta)
    slopes = max(layout.omega - layout.ma, lags if layout.power == LOGARITHM else 0)
    slopes = max(slopes, layout.delta - layout.beta)
    return Work(
        np.empty((1 + layout.omega, nobs)),
        np.empty((1 + layout.shape, nobs)),
        np.empty(nobs),
        np.empty(nobs),
        np.empty(nobs),
        np.empty((6, max(nobs, shocks))),
        np.empty((slopes, nobs)),
        np.empty(1 + layout.shape),
        np.empty(lags),
        np.empty((2, nobs)),
    )


LAYOUT = types.NamedUniTuple(INT, len(Layout._fields), Layout)
CALLBACKS = types.NamedUniTuple(INT, len(Callbacks._fields), Callbacks)
WORK = types.NamedTuple([OUT2, OUT2, OUT1, OUT1, OUT1, OUT2, OUT2, OUT1, OUT1, OUT2], Work)
DATA = types.NamedTuple([OUT1, OUT2, OUT2, OUT1, OUT1, OUT1, OUT1, OUT1, OUT1], Data)

IMPACT = INT(IN1, IN1, FLOAT, FLOAT, FLOAT, OUT2)
FEEDBACK = INT(LAYOUT, IN1, IN1, OUT1)
DENSITY = INT(IN1, IN1, OUT2)
FILTER = INT(LAYOUT, CALLBACKS, IN1, DATA, WORK, INT)

call_impact = caller(IMPACT)
call_feedback = caller(FEEDBACK)
call_density = caller(DENSITY)
call_filter = caller(FILTER)
