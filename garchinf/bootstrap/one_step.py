"""One scoring step on the fixed design, in place of a refit (Shimizu 2010, section 4.2)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from garchinf.bootstrap.designs import Fixed
from garchinf.bootstrap.plan import Chunk, Request
from garchinf.engine.jit import IN2, INT, OUT2, Array, kernel
from garchinf.estimators.base import Estimate
from garchinf.estimators.projection import project
from garchinf.estimators.qmle.covariance import inverse
from garchinf.estimators.qmle.moments import Moments
from garchinf.filtering.batch import Batch
from garchinf.resampling.sources import Source


class _Shocks(NamedTuple):
    """What a chunk carries."""

    eta: Array
    surprises: Array  #: what stands for ``eta**2 - 1``


class OneStep(Fixed):
    """Adds ``A^-1 sum((eta**2 - 1) D / 2 - eta E)`` to the estimate of the normal QMLE."""

    def __init__(self, request: Request, estimate: Estimate, source: Source) -> None:
        super().__init__(request, estimate, source)
        self.criterion = None  # a step is no minimum, and is simply taken again
        at = Moments(self.problem, estimate.params)
        solve = inverse(at.information, estimate)
        # What a unit of each table adds to the parameters, with a row per term.
        self.loadings = np.zeros((2, self.problem.terms, self.centre.size))
        self.loadings[0, estimate.spec.burn :] = -(solve @ at.derivatives.location).T
        self.loadings[1, estimate.spec.burn :] = 0.5 * (solve @ at.derivatives.scale).T

    def surprises(self, eta: Array, generator: np.random.Generator) -> Array:
        """Return the squared innovations less their mean."""
        squares = np.square(eta)
        squares -= 1.0
        return squares

    def replicate(self, generator: np.random.Generator, count: int) -> Chunk:
        """Draw `count` sets of innovations, and take the step for each."""
        eta = self.source(generator, (self.problem.terms, count))
        surprises, steps = self.surprises(eta, generator), np.zeros((self.centre.size, count))
        _add_steps(self.loadings[0], eta, self.loadings[1], surprises, steps)
        params = self.centre + steps.T
        return Chunk(params, np.isfinite(params.sum(axis=1)), _Shocks(eta, surprises))

    def draws(self, chunk: Chunk) -> Array:
        """Return the steps; where omega's unit hangs on delta, as taken on a series of size 1."""
        units = self.problem.spec.units
        return self.hold_fixed(units.curved(self.centre, super().draws(chunk), self.problem.unit))

    def batch(self, chunk: Chunk) -> Batch:
        """Return the fixed design of the replicates."""
        return Batch(shift=self.shift(chunk.sample.eta.copy()))

    def admissible(self, chunk: Chunk) -> Array:
        """Return the steps, cut short where they leave the parameter space."""
        return project(self.estimate, np.where(chunk.ok[:, None], self.draws(chunk), self.centre))

    def covariances(self, chunk: Chunk) -> Array:
        """Return the ``"iid"`` covariance, with each replicate's own moments of the innovations."""
        tables = np.array(chunk.sample)[:, self.problem.spec.burn :]
        tables -= tables.mean(axis=1, keepdims=True)
        spread = np.einsum("atr,btr->rab", tables, tables) / self.problem.nobs
        products = self.loadings.swapaxes(1, 2)[:, None] @ self.loadings
        return np.einsum("rab,abij->rij", spread, products)


@kernel(INT(IN2, IN2, IN2, IN2, OUT2))
def _add_steps(by_eta: Array, eta: Array, by_square: Array, squares: Array, steps: Array) -> int:
    """Sum in one fixed order, which a threaded matrix product would not promise."""
    for t in range(eta.shape[0]):
        for i in range(steps.shape[0]):
            first, second = by_eta[t, i], by_square[t, i]
            for r in range(steps.shape[1]):
                steps[i, r] += first * eta[t, r] + second * squares[t, r]
    return 0
