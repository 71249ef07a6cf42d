"""The matrices and covariances of every replicate of a batch, from one compiled call."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from garchinf.core.batch import BATCH, Batch, Tables, load
from garchinf.core.interrupts import interruptible
from garchinf.core.jit import IN2, INT, OUT2, OUT3, Array, kernel
from garchinf.core.layout import (
    BY_SHAPE,
    CALLBACKS,
    DATA,
    LAYOUT,
    SLOPE,
    WORK,
    Callbacks,
    Data,
    Layout,
    Work,
    allocate,
)
from garchinf.core.lazy import lazy
from garchinf.core.likelihood import GRADIENT, call_objective, objective
from garchinf.core.problem import Problem
from garchinf.core.rows import assign, fill, multiply, weighted_dot
from garchinf.estimators.base import Estimate
from garchinf.estimators.qmle.covariance import covariance
from garchinf.estimators.qmle.moments import Matrices, Moments, Sums


@dataclass(frozen=True, eq=False)
class Stack(Matrices):
    """The matrices of each replicate at its own row of `params`."""

    problem: Problem
    batch: Batch
    params: Array

    def _one(self, job: int) -> Moments:
        return Moments(self.problem.replicate(self.batch, job), self.params[job])

    @lazy
    def sums(self) -> Sums:
        """The sums over the terms, with a first axis of replicates."""
        problem, at, count = self.problem, self.problem.spec.layout, len(self.params)
        if problem.spec.kinked:
            with np.errstate(invalid="ignore"):
                each = [self._one(job).sums for job in range(count)]
            return Sums(*(np.array(column) for column in zip(*each, strict=True)))
        size, data = at.size, problem.scaled_data(1.0)
        rows = np.zeros((3 * size + 3, problem.terms))
        gram = np.zeros((count, len(rows), len(rows)))
        work, tables = allocate(at, problem.terms, data.shocks.size), problem.complete(self.batch)
        params = np.ascontiguousarray(self.params)
        stages, address = problem.spec.stages, objective.address
        arguments = address, at, stages, params, data, tuple(tables), work, rows, gram
        interruptible(lambda: _gram(*arguments), problem.terms * count)
        scores, scale, location = (slice(i * size, (i + 1) * size) for i in range(3))
        return Sums(
            gram[:, scores, -3],
            gram[:, scores, scores],
            gram[:, scale, scale],
            gram[:, location, location],
            gram[:, scale, location],
            gram[:, -1, -3:] / gram[:, -3, -3, None],
        )

    @lazy
    def rare_information(self) -> Array:
        """That of `Moments`, for each replicate."""
        return np.array([self._one(job).rare_information for job in range(len(self.params))])

    def rare_spread(self, maxlags: int) -> Array:
        """Return that of `Moments`, for each replicate."""
        return np.array([self._one(job).rare_spread(maxlags) for job in range(len(self.params))])

    def long_run(self, maxlags: int) -> Array:
        """Return that of `Moments`, for each replicate."""
        return np.array([self._one(job).long_run(maxlags) for job in range(len(self.params))])

    @lazy
    def hessian(self) -> Array:
        """H, the negative Hessians, by forward differences, which is ample for a replicate."""
        problem, params, at = self.problem, self.params, self.problem.spec.layout
        if problem.spec.kinked:
            with np.errstate(invalid="ignore"):
                return np.array([self._one(job).hessian for job in range(len(params))])
        curvature = np.diagonal(self.information, axis1=1, axis2=2)
        steps = 1e-5 / np.sqrt(np.where(curvature > 0, curvature, 1.0))
        upper = problem.region(params[0]).upper
        bounded = np.isfinite(upper)
        steps[:, bounded] = np.minimum(steps, 1e-5 * np.maximum(np.abs(params), 1.0))[:, bounded]
        steps = np.ascontiguousarray(np.where(params + steps > upper, -steps, steps))
        data, tables = problem.scaled_data(1.0), tuple(problem.complete(self.batch))
        work = allocate(at, problem.terms, data.shocks.size)
        gradients = np.empty((len(params), at.size, at.size))
        model = objective.address, at, problem.spec.stages
        arguments = *model, np.array(params, order="C"), steps, data, tables, work, gradients
        interruptible(lambda: _moved(*arguments), problem.terms * len(params))
        slopes = (gradients + self.score[:, None]) / steps[:, :, None]
        return np.asarray(0.5 * (slopes + slopes.swapaxes(1, 2)))


def own_covariances(
    estimate: Estimate, problem: Problem, batch: Batch, params: Array, cov_type: str | None = None
) -> Array:
    """Return each replicate's covariance: by default "iid" for the normal, else "robust"."""
    cov_type = cov_type or ("iid" if problem.spec.dist == "normal" else "robust")
    return covariance(cov_type, estimate, Stack(problem, batch, params))


@kernel(INT(INT, LAYOUT, CALLBACKS, IN2, DATA, BATCH, WORK, OUT2, OUT3))
def _gram(
    address: int,
    at: Layout,
    stages: Callbacks,
    thetas: Array,
    data: Data,
    batch: Tables,
    work: Work,
    rows: Array,
    gram: Array,
) -> int:
    """Sum the products of the rows: scores, D, E, and 1, z and z**2."""
    size, z, slope, depth = at.size, work.innovation, work.terms[SLOPE], np.int64(GRADIENT)
    for job in range(thetas.shape[0]):
        load(data, batch, 1.0, job)
        call_objective(address, (at, stages, thetas[job], data, work, depth, gram[job, 0], rows))
        for i in range(at.omega):
            assign(rows[2 * size + i], 1.0, work.mean[1 + i])
            multiply(rows[2 * size + i], work.precision)
        for i in range(at.shape):
            scores, scale, location = rows[i], rows[size + i], rows[2 * size + i]
            assign(scale, 1.0, work.state[1 + i])
            for t in range(z.size):
                scores[t] = slope[t] * location[t] - 0.5 * (1.0 + z[t] * slope[t]) * scale[t]
        for i in range(at.shape, size):
            assign(rows[i], 1.0, work.terms[BY_SHAPE + i - at.shape])
        fill(rows[-3], 1.0)
        assign(rows[-2], 1.0, z)
        assign(rows[-1], 1.0, z)
        multiply(rows[-1], z)
        for i in range(rows.shape[0]):
            for j in range(i + 1):
                wanted = (j >= size or i < size or i == 3 * size) and not (
                    2 * size + at.omega <= i < 3 * size or size <= j < 3 * size <= i
                )
                total = weighted_dot(data.weights, rows[i], rows[j]) if wanted else 0.0
                gram[job, i, j] = gram[job, j, i] = total
    return 0


@kernel(INT(INT, LAYOUT, CALLBACKS, OUT2, IN2, DATA, BATCH, WORK, OUT3))
def _moved(
    address: int,
    at: Layout,
    stages: Callbacks,
    thetas: Array,
    steps: Array,
    data: Data,
    batch: Tables,
    work: Work,
    gradients: Array,
) -> int:
    """Fill in the gradient of minus the log-likelihood after a step in each parameter."""
    depth = np.int64(GRADIENT)
    for job in range(thetas.shape[0]):
        load(data, batch, 1.0, job)
        theta, rows = thetas[job], gradients[job]
        for i in range(at.size):
            here = theta[i]
            theta[i] = here + steps[job, i]
            call_objective(address, (at, stages, theta, data, work, depth, rows[i], rows))
            theta[i] = here
    return 0
