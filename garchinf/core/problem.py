"""A specification with its data: the filter and the likelihood, on plain arrays."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, SupportsIndex

import numpy as np
from scipy import signal

from garchinf.core import least_squares
from garchinf.core.batch import SAME, Batch, filter_many
from garchinf.core.families.base import MARGIN
from garchinf.core.jit import Array
from garchinf.core.layout import (
    BY_SHAPE,
    ESTIMATED,
    GIVEN,
    LOG_DENSITY,
    SLOPE,
    Data,
    Work,
    allocate,
)
from garchinf.core.lazy import lazy
from garchinf.core.likelihood import GRADIENT, VALUE, evaluate, objective
from garchinf.core.region import UNRESTRICTED, Region, Restriction, region_of
from garchinf.core.simulation import Origin
from garchinf.core.spec import HELD, RUNNING_BACKCAST, Spec

_BACKCAST_LENGTH, _BACKCAST_DECAY = 75, 0.94


class Filtered(NamedTuple):
    """The series that a set of parameters implies. Time runs along the last axis."""

    resid: Array
    state: Array
    variance: Array

    @property
    def std_resid(self) -> Array:
        """Residuals over volatilities."""
        with np.errstate(all="ignore"):  # a failed fit, which is flagged, can leave a variance of 0
            return self.resid / np.sqrt(self.variance)


class Derivatives(NamedTuple):
    """First derivatives term by term, with a row per parameter."""

    scale: Array  #: of log h
    location: Array  #: of the residual, over sqrt(h)
    shape: Array  #: of the log density, by the shape parameters alone
    z: Array  #: the standardised residuals
    slope: Array  #: of the log density at z

    def scores(self) -> Array:
        """Return the derivatives of the terms of the log-likelihood."""
        scores = self.slope * self.location - 0.5 * (1.0 + self.z * self.slope) * self.scale
        scores[len(scores) - len(self.shape) :] = self.shape
        return scores


@dataclass(frozen=True, eq=False)
class Problem:
    """A model and one sample, in the user's units.

    `y` begins with the observations that the AR lags condition on; every other series has one
    value per *term*, that is, per later observation. The first ``spec.burn`` terms are filtered
    but have no weight in the likelihood.
    """

    spec: Spec
    y: Array
    x: Array  #: regressors of the mean, one per row, the constant first
    v: Array  #: regressors of the variance, one per row
    held: tuple[Array, Array] | None = None  #: shocks and weights, under the rule `HELD`
    shift: Array | None = None  #: as in `Batch`
    weights: Array | None = None  #: as in `Batch`

    @classmethod
    def of(
        cls, spec: Spec, y: Array, exog: Array | None = None, exog_variance: Array | None = None
    ) -> Problem:
        """Build a problem from tables with a row per observation and without the constant."""
        ar = spec.arma[0]
        x = np.ones((spec.layout.ar, y.size - ar))
        if exog is not None:
            x[int(spec.constant) :] = exog[ar:].T
        v = np.empty((0, y.size - ar)) if exog_variance is None else exog_variance[ar:].T.copy()
        return cls(spec, y, x, v)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Problem, (self.spec, self.y, self.x, self.v, self.held, self.shift, self.weights)

    @property
    def terms(self) -> int:
        """The number of filtered observations."""
        return self.x.shape[1]

    @property
    def nobs(self) -> int:
        """The number of observations in the likelihood."""
        return self.terms - self.spec.burn

    @property
    def intact(self) -> bool:
        """False for a simulated series that overflowed, or whose variance fell below 0."""
        return bool(np.abs(self.y).max() < 1e150)

    def window(self, first: int, stop: int) -> Problem:
        """Return the problem of the observations ``y[first:stop]``."""
        terms = slice(first, stop - self.spec.arma[0])
        x, v = self.x[:, terms].copy(), self.v[:, terms].copy()
        return Problem(self.spec, self.y[first:stop], x, v, self.held)

    def replicate(self, batch: Batch, column: SupportsIndex) -> Problem:
        """Return one replicate of a batch as a problem of its own."""
        y, shift, weights = (table[:, column].copy() if table.size else None for table in batch[:3])
        if y is None:
            return replace(self, shift=shift, weights=weights)
        x = self.x.copy() if self.spec.own_lags else self.x
        for position, lag in self.spec.own_lags:
            known = min(self.terms, y.size - lag)
            x[position, self.terms - known :] = y[y.size - lag - known : y.size - lag]
        return replace(self, y=y, x=x, shift=shift, weights=weights)

    @lazy
    def history(self) -> Array:
        """The series, from as far before the first term as its mean looks back."""
        if not (earlier := self.spec.memory - self.spec.arma[0]):
            return self.y
        longest = max(self.spec.own_lags, key=lambda pair: pair[1])[0]
        return np.append(self.x[longest, :earlier], self.y)

    def with_spec(self, **changes: object) -> Problem:
        """Return the same data under a changed specification, with as many AR lags."""
        return replace(self, spec=replace(self.spec, **changes))  # type: ignore[arg-type]

    def holding_presample(self, source: Problem, theta: Array) -> Problem:
        """Return this problem, but started from the presample that `source` has at `theta`."""
        if self.spec.layout.presample > GIVEN or not isinstance(self.spec.presample, str):
            return self
        data = source.data
        shocks = data.shocks if source.spec.layout.presample == GIVEN else source.filter(theta)[0]
        held = shocks[: data.shock_weights.size].copy(), data.shock_weights
        return replace(self, spec=replace(self.spec, presample=HELD), held=held)

    @lazy
    def least_squares(self) -> tuple[Array, Array]:
        """Coefficients and residuals of the mean by least squares, without its MA part."""
        if self.spec.layout.ma == self.spec.constant:
            mean = np.array([self.y.sum() / self.y.size][: self.spec.layout.ma])
            return mean, self.y - mean.sum()
        return self._weighted_least_squares(1.0)

    @lazy
    def drifts(self) -> bool:
        """Whether the start is so calm that later errors in the mean would swamp it."""
        resid = self.least_squares[1]
        head = resid[:50]
        return bool(0 < 100 * resid.size * (head.max() - head.min()) ** 2 < (resid * resid).sum())

    @lazy
    def guide(self) -> tuple[Array, Array]:
        """The rough fit of the mean that sets the starts, the backcast and omega's floor.

        It is least squares, weighted by the size of recent moves if the variance explodes.
        """
        if not self.spec.layout.ma or not (self.spec.presample == RUNNING_BACKCAST or self.drifts):
            return self.least_squares
        moves = np.diff(self.y, prepend=self.y[1]) ** 2
        moves[moves == 0] = np.median(moves[moves > 0])  # a stale stretch must not take over
        recent = signal.lfilter([1.0], [1.0, -0.9], moves)
        return self._weighted_least_squares(recent[self.spec.arma[0] :] ** -0.5)

    def _weighted_least_squares(self, weights: Array | float) -> tuple[Array, Array]:
        lags = self.spec.arma[0]
        design, response = least_squares.design_matrix(self.y, self.x, lags), self.y[lags:]
        rows = design * weights
        norms = np.sqrt(np.einsum("it,it->i", rows, rows))
        if not np.isfinite(norms.sum() + response.sum()):  # a replicate that has overflowed
            return np.full(norms.size, np.nan), np.full(response.size, np.nan)
        norms[norms == 0] = 1.0
        coefficients = np.linalg.lstsq(rows.T / norms, response * weights, rcond=None)[0] / norms
        return coefficients, response - coefficients @ design

    @lazy
    def spread(self) -> tuple[float, float]:
        """The mean and the lowest decile of the guide's squared residuals that are not 0."""
        squares = self.guide[1] ** 2
        mean = float(squares.sum()) / squares.size
        zeros = squares.size - np.count_nonzero(squares)
        if not 0 < mean < math.inf:
            return 1.0, 1.0
        place = zeros + (squares.size - zeros) // 10
        squares.partition(place)
        return mean, float(squares[place])

    @property
    def unit(self) -> float:
        """The size of a typical residual."""
        return math.sqrt(self.spread[0])

    def region(self, theta: Array, restriction: Restriction = UNRESTRICTED) -> Region:
        """Return the parameter space; `theta` matters only where it sets the unit of omega."""
        at = self.spec.layout
        power = theta[at.delta] if at.power == ESTIMATED else at.power
        return region_of(self.spec, self.omega_floor * self.unit**power, restriction)

    @property
    def omega_floor(self) -> float:
        """The least omega for the series over `unit`. An explosive variance dwarfs its omega."""
        power = self.spec.layout.power
        # An estimated power is seldom above 4.
        return float(MARGIN * (self.spread[1] / self.spread[0]) ** (power / 2 if power > 0 else 2))

    @lazy
    def data(self) -> Data:
        """The arrays that compiled code reads; nothing may write to them."""
        return self.scaled_data(1.0)

    def scaled_data(self, factor: float) -> Data:
        """Return the arrays of the series times `factor`, in copies that `load` may fill."""
        spec, terms = self.spec, self.terms
        weights = np.ones(terms) if self.weights is None else self.weights.copy()
        weights[: spec.burn] = 0.0
        shift = np.zeros(terms) if self.shift is None else factor * self.shift
        shocks, shock_weights = self._presample()
        shocks = shocks * (factor if spec.layout.presample == GIVEN else 1.0)
        # Arrays that came through Dask or a memory map are read-only, which numba minds.
        x, v, shock_weights = (
            z if z.flags.carray else z.copy() for z in (self.x, self.v, shock_weights)
        )
        lags = np.zeros(len(x))
        for position, lag in spec.own_lags:
            lags[position] = lag
        x, smooth = x.copy() if spec.own_lags else x, np.ones(terms)
        return Data(factor * self.y, x, v, weights, shift, smooth, shocks, shock_weights, lags)

    def _presample(self) -> tuple[Array, Array]:
        rule = self.spec.presample
        if rule == "sample":
            return np.empty(0), np.full(self.terms, 1.0 / self.terms)
        if self.held is not None and rule == HELD:
            return self.held
        if rule in ("backcast", RUNNING_BACKCAST):
            weights = _BACKCAST_DECAY ** np.arange(min(self.terms, _BACKCAST_LENGTH))
            shocks = self.guide[1][: weights.size] if rule == "backcast" else np.empty(0)
            return shocks, weights / weights.sum()
        if isinstance(rule, str):  # a quadratic news term is known from these three points
            return np.array([0.0, 1.0, -1.0]), np.empty(0)
        return math.sqrt(rule) * np.array([1.0, -1.0]), np.array([0.5, 0.5])

    def complete(self, batch: Batch) -> Batch:
        """Add what the specification implies for each replicate: its backcast and its burn-in."""
        if self.spec.burn and batch.weights.size:
            batch = batch._replace(weights=batch.weights * self.data.weights[:, None])
        if self.spec.presample == "backcast" and batch.y.size and not batch.shocks.size:
            if self.drifts or self.spec.own_lags:
                each = (self.replicate(batch, job) for job in range(batch.size))
                guides = ((one if one.intact else self).guide[1] for one in each)
                shocks = np.column_stack([resid[:_BACKCAST_LENGTH].copy() for resid in guides])
            else:
                coefficients = least_squares.regress(batch.y, self.x, self.spec.arma[0])
                shocks = least_squares.residuals(
                    batch.y, self.x[:, :_BACKCAST_LENGTH], coefficients
                )
            batch = batch._replace(shocks=np.ascontiguousarray(shocks))
        return batch

    def run(
        self, theta: Array, depth: int = VALUE, data: Data | None = None
    ) -> tuple[float, Array, Array, Work]:
        """Make one pass. Return minus the log-likelihood, its gradient and scoring matrix."""
        at, data = self.spec.layout, self.data if data is None else data
        work = allocate(at, self.terms, data.shocks.size)
        gradient, matrix = np.empty(at.size), np.empty((at.size, at.size))
        theta = np.ascontiguousarray(theta, dtype=float)
        stages = self.spec.stages
        value = evaluate(objective.address, at, stages, theta, data, work, depth, gradient, matrix)
        return value, gradient, matrix, work

    def filter(self, theta: Array) -> Filtered:
        """Return the residuals and variances; a variance that is not positive is NaN."""
        work = self.run(theta)[3]
        return self._filtered(theta, work.mean[0].copy(), work.state[0].copy())

    def filter_many(self, thetas: Array, batch: Batch = SAME) -> Filtered:
        """Filter with each row of `thetas`, over this sample or over that row's replicate."""
        at, data = self.spec.layout, self.scaled_data(1.0)
        resid, state = np.empty((2, len(thetas), self.terms))
        work = allocate(at, self.terms, data.shocks.size)
        thetas, tables = np.ascontiguousarray(thetas), tuple(self.complete(batch))
        filter_many(at, self.spec.stages, thetas, data, tables, work, resid, state)
        return self._filtered(thetas, resid, state)

    def _filtered(self, theta: Array, resid: Array, state: Array) -> Filtered:
        if self.spec.layout.power and not state.min(initial=1.0) > 0:
            state[~(state > 0)] = np.nan
        return Filtered(resid, state, self.spec.variance(theta, state))

    def start(self, theta: Array) -> Origin:
        """Return the origin from which the fitted innovations reproduce the sample."""
        carry = self.run(theta)[3].carry
        return Origin(y=self.history[: self.spec.memory, None], carry=carry[:, None])

    def end(self, filtered: Filtered) -> Origin:
        """Return the origin of paths that go on from the sample, given one filter or many."""
        lags = min(max(*self.spec.order, self.spec.arma[1]), self.terms)
        resid, state = (np.atleast_2d(z)[:, self.terms - lags :].T for z in filtered[:2])
        return Origin(self.history[self.terms :, None], resid, state)

    def loglike(self, theta: Array) -> float:
        """Return the log-likelihood, which is minus infinity if a variance is not positive."""
        value = self.run(theta)[0]
        return -math.inf if math.isnan(value) else -value

    def loglikeobs(self, theta: Array) -> Array:
        """Return the terms of the log-likelihood, without those of the burn-in."""
        work = self.run(theta)[3]
        terms = work.terms[LOG_DENSITY, : self.terms] - 0.5 * work.log_variance
        return np.where(np.isnan(terms), -math.inf, terms)[self.spec.burn :]

    def score(self, theta: Array) -> Array:
        """Return the gradient of the log-likelihood."""
        return -self.run(theta, GRADIENT)[1]

    def derivatives(self, theta: Array, data: Data | None = None) -> Derivatives:
        """Return the first derivatives of each term, without those of the burn-in."""
        at, kept = self.spec.layout, slice(self.spec.burn, self.terms)
        work = self.run(theta, GRADIENT, data)[3]
        scale, location = np.zeros((2, at.size, self.nobs))
        scale[: at.shape] = work.state[1:, kept]
        location[: at.omega] = work.mean[1:, kept] * work.precision[kept]
        shape = work.terms[BY_SHAPE : BY_SHAPE + at.size - at.shape, kept]
        return Derivatives(scale, location, shape, work.innovation[kept], work.terms[SLOPE, kept])
