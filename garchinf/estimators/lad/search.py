"""The search for the lowest of a LAD loss's local minima.

There are two kinds of rival. Distant ones differ mainly in beta, and a grid of starts finds them.
Near ones are dents between the kinks of the same valley, and short hops along it find those.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from garchinf.core.batch import Batch
from garchinf.core.jit import Array
from garchinf.core.layout import allocate
from garchinf.core.problem import Problem
from garchinf.estimators.lad.descent import CONVERGED, LOSS, MASS, STEPS, Task, descend_many
from garchinf.estimators.lad.losses import Loss

MAX_STEPS = 500
# Trust regions of a first step, as shares of the mean absolute deviation.
WIDE, _NARROW = 0.1, 0.002
_BETAS = (0.0, 0.2, 0.4, 0.55, 0.7, 0.8, 0.87, 0.92, 0.95, 0.97, 0.985, 0.995, 0.9995)
#: The share of the variance that the shocks account for.
_SHARES = (0.05, 0.7)
#: Lengths of hops, in units of about half a standard error.
_HOPS = (0.15, 0.4, 0.8, 1.5, 3.0, 6.0)
_ROUNDS = 20
#: Terms times starts in one compiled call, which cannot be interrupted.
_CALL = 2_000_000


class Minima(NamedTuple):
    """Where descents ended, one in each row."""

    params: Array
    loss: Array
    steps: Array
    converged: NDArray[np.bool_]
    axes: Array  #: moves, in rows, that change the deviations by their own mean size

    def lowest(self) -> Minima:
        """Return the best row; of rows that tie but for rounding, the first."""
        row = int(np.argmax(self.loss <= self.loss.min() * (1 + 1e-12)))
        return Minima(*(field[row : row + 1] for field in self))


class Search:
    """The second step of one problem: the variance equation, on residuals that are given."""

    def __init__(self, loss: Loss, problem: Problem, maxiter: int | None = None) -> None:
        means, region = (
            problem.spec.layout.omega,
            problem.region(np.zeros(problem.spec.layout.size)),
        )
        summed = region.rows[:, means:].any(axis=1)  # the other rows bound the MA part
        self._loss = loss
        self._spec = problem.with_spec(arma=(0, 0), constant=False, n_exog=0).spec
        self._data = problem.scaled_data(1.0)._replace(
            y=np.empty(problem.terms), x=np.empty((0, problem.terms))
        )
        self._task = Task(
            loss.deviations.address,
            MAX_STEPS if maxiter is None else maxiter,
            WIDE,
            np.vstack([np.eye(self._spec.layout.size), region.rows[summed, means:]]),
            np.append(region.lower[means:], np.zeros(summed.sum())),
            np.append(region.upper[means:], region.limits[summed]),
        )

    def descend(self, batch: Batch, starts: Array, radius: float = WIDE) -> Minima:
        """Descend from each row of `starts`, for each replicate. ``batch.y`` holds residuals."""
        at, data = self._spec.layout, self._data
        thetas = np.tile(self._inside(starts), (batch.size, 1, 1))
        reports = np.empty((*thetas.shape[:2], 4))
        axes = np.zeros((batch.size * len(starts), at.size, at.size))
        work, task = allocate(at, data.y.size, data.shocks.size), self._task._replace(radius=radius)
        descend_many(task, at, self._spec.stages, data, tuple(batch), work, thetas, reports, axes)
        reports = reports.reshape(-1, 4)
        return Minima(
            thetas.reshape(-1, at.size),
            reports[:, LOSS],
            reports[:, STEPS],
            reports[:, CONVERGED] > 0,
            axes * np.nan_to_num(reports[:, LOSS] / reports[:, MASS], posinf=0.0)[:, None, None],
        )

    def lowest(self, series: Batch, start: Array | None = None) -> Minima:
        """Search one replicate, from a grid or else from `start`, and then around the best."""
        starts = self._grid(series) if start is None else start[None]
        best = self._best_of(series, starts, WIDE)
        for _ in range(_ROUNDS):
            if not best.converged[0]:
                break
            rival = self._best_of(series, self._hops(best), _NARROW)
            if not rival.loss[0] < best.loss[0] * (1 - 1e-10):
                break
            best = rival._replace(steps=best.steps + rival.steps)
        return best

    def _best_of(self, series: Batch, starts: Array, radius: float) -> Minima:
        step = max(_CALL // self._data.y.size, 1)
        found = [
            self.descend(series, starts[first : first + step], radius)
            for first in range(0, len(starts), step)
        ]
        return Minima(*map(np.concatenate, zip(*found, strict=True))).lowest()

    def _grid(self, series: Batch) -> Array:
        """Return starts whose variances have about the right level."""
        (p, q), squares = self._spec.order, series.y[:, 0] ** 2
        squares = squares[squares > 0] if squares.any() else np.ones(1)
        level = self._loss.level(squares)
        ratio = level / squares.mean()
        starts = [
            np.concatenate([[level * (1 - share)], ratio * share * shocks, np.zeros(q)])
            * (1 - beta)
            + np.concatenate([np.zeros(1 + p), beta * memory])
            for beta in (_BETAS if q else (0.0,))
            for share in (_SHARES if q or not p else (0.0, 0.05, 0.3, 0.7, 0.95))
            for shocks in _spreads(p)[: 1 if q else None]
            for memory in _spreads(q)
        ]
        return np.array(starts)

    def _hops(self, best: Minima) -> Array:
        lengths = np.concatenate([_HOPS, np.negative(_HOPS)]) / np.sqrt(self._data.weights.size)
        moves = lengths[:, None, None] * best.axes[0]
        return best.params + moves.reshape(-1, best.params.size)

    def _inside(self, starts: Array) -> Array:
        """Move starts into the parameter space."""
        size, upper = starts.shape[1], self._task.upper
        starts = np.clip(starts, self._task.lower[:size], upper[:size])
        if upper.size > size:
            betas = starts[:, self._spec.layout.beta :]
            betas /= np.maximum(betas.sum(axis=1, keepdims=True) / upper[size], 1.0)
        return starts


def _spreads(lags: int) -> Array:
    """Return ways to spread a weight over the lags: evenly, then on the first or last alone."""
    even = np.full((1, lags), 1.0 / max(lags, 1))
    return np.vstack([even, np.eye(lags)[[0, -1]]]) if lags > 1 else even
