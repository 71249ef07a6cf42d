"""The matrices of the quasi-likelihood, and the four covariances that are made of them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from garchinf.core.batch import Batch
from garchinf.core.jit import Array
from garchinf.core.layout import Data
from garchinf.core.lazy import lazy
from garchinf.core.likelihood import GRADIENT
from garchinf.core.problem import Derivatives, Problem
from garchinf.estimators.base import Covariance, Estimate


@dataclass(frozen=True, eq=False)
class Moments:
    """Sums of derivatives of the log-likelihood at one point.

    Near a kink, derivatives are those of a slightly smoothed likelihood, so that no matrix hangs
    on one residual that happens to lie near 0. The bands shrink as the sample grows.
    """

    problem: Problem
    theta: Array

    @lazy
    def _data(self) -> Data:
        problem = self.problem
        if not (problem.spec.kinked and problem.spec.recursion.kinked):
            return problem.data
        size = np.abs(problem.filter(self.theta).std_resid)
        return problem.data._replace(smooth=np.where(size < 0.5 * problem.nobs**-0.5, 0.0, 1.0))

    @lazy
    def derivatives(self) -> Derivatives:
        """First derivatives, term by term."""
        return self.problem.derivatives(self.theta, self._data)

    @lazy
    def scores(self) -> Array:
        """The score of each term, with a row per parameter."""
        return self._scores(self.theta, self.derivatives)

    def _scores(self, theta: Array, found: Derivatives) -> Array:
        spec, scores = self.problem.spec, found.scores()
        if spec.kinked and spec.law.kinked:
            # Inside the band, the slope in the location is a straight line through 0.
            band = self.problem.nobs ** (-1 / 3)
            edge = spec.law.slope(band, theta[spec.layout.shape :])
            near = np.abs(found.z) < band
            change = found.z[near] * edge / band - found.slope[near]
            scores[:, near] += change * found.location[:, near]
        return scores

    @lazy
    def score(self) -> Array:
        """The gradient of the log-likelihood."""
        return np.asarray(self.scores.sum(axis=1))

    @lazy
    def outer(self) -> Array:
        """G, the sum of the outer products of the scores."""
        return self.scores @ self.scores.T

    @lazy
    def _scale_products(self) -> Array:
        return self.derivatives.scale @ self.derivatives.scale.T

    @lazy
    def _location_products(self) -> Array:
        return self.derivatives.location @ self.derivatives.location.T

    @lazy
    def information(self) -> Array:
        """A, the expected negative Hessian of the normal likelihood; G for any other."""
        if self.problem.spec.dist != "normal":
            return self.outer
        return 0.5 * self._scale_products + self._location_products

    @lazy
    def iid(self) -> Array:
        """B, the variance of the normal likelihood's score when the innovations are iid."""
        found = self.derivatives
        squares = found.z * found.z
        cross = 0.5 * np.mean(squares * found.z) * (found.scale @ found.location.T)
        return np.asarray(
            0.25 * squares.var() * self._scale_products + self._location_products - cross - cross.T
        )

    @lazy
    def hessian(self) -> Array:
        """H, the negative Hessian, by differences of the analytic score."""
        problem, theta = self.problem, self.theta
        region = problem.region(theta)
        curvature = np.diag(self.information)
        usable = np.isfinite(curvature) & (curvature > 0)
        steps = 1e-3 / np.sqrt(np.where(usable, curvature, 1e4))
        # A parameter that the data say little about must not move far.
        bounded = np.isfinite(region.lower) | np.isfinite(region.upper)
        bounded[problem.spec.layout.omega] = False
        steps[bounded] = np.minimum(steps, 1e-4 * np.maximum(np.abs(theta), 1.0))[bounded]
        matrix = np.empty((theta.size, theta.size))
        for i, move in enumerate(np.diag(steps)):
            if region.lower[i] <= theta[i] - steps[i] and theta[i] + steps[i] <= region.upper[i]:
                change = self._gradient(theta + move) - self._gradient(theta - move)
            else:  # one-sided, and as accurate
                side = 1.0 if theta[i] - steps[i] < region.lower[i] else -1.0
                here, near, far = (self._gradient(theta + j * side * move) for j in range(3))
                change = side * (4 * near - 3 * here - far)
            matrix[i] = change / (2 * steps[i])
        return 0.5 * (matrix + matrix.T)

    def _gradient(self, theta: Array) -> Array:
        problem = self.problem
        if problem.spec.kinked and problem.spec.law.kinked:
            return -self._scores(theta, problem.derivatives(theta, self._data)).sum(axis=1)
        return problem.run(theta, GRADIENT, self._data)[1]

    @property
    def bread(self) -> Array:
        """A for the normal likelihood, else H."""
        return self.information if self.problem.spec.dist == "normal" else self.hessian

    @property
    def meat(self) -> Array:
        """B for the normal likelihood, else G."""
        return self.iid if self.problem.spec.dist == "normal" else self.outer


def moments(problem: Problem, theta: Array) -> Moments:
    """Return the matrices at `theta`; each is computed when first read."""
    return Moments(problem, theta)


def inverse(matrix: Array, estimate: Estimate) -> Array:
    """Invert on the space in which the estimate was free to move.

    Rows of fixed and unidentified parameters are 0. A singular matrix gives NaN.
    """
    equalities = estimate.region.normals(estimate.params)[0]
    moving = estimate.region.lower < estimate.region.upper
    moving[estimate.unidentified] = False
    result = np.zeros_like(matrix)
    block = matrix[np.ix_(moving, moving)]
    if not block.size:
        return result
    if not np.isfinite(block).all() or not np.diag(block).all():
        return result + np.nan
    scale = np.abs(np.diag(block)) ** -0.5
    basis = np.diag(scale)
    if (ties := equalities[:, moving][equalities[:, moving].any(axis=1)]).size:
        basis = basis @ np.linalg.svd(ties * scale)[2][len(ties) :].T
    values, vectors = np.linalg.eigh(basis.T @ block @ basis)
    if np.abs(values).min(initial=1.0) < 1e-14:
        return result + np.nan
    basis = basis @ vectors
    result[np.ix_(moving, moving)] = (basis / values) @ basis.T
    return result


def _sandwich(estimate: Estimate, bread: Array, meat: Array | None = None) -> Array:
    covariance = inverse(bread, estimate)
    if meat is not None:
        covariance = covariance @ meat @ covariance
    covariance = 0.5 * (covariance + covariance.T)
    lost = [*estimate.unidentified, *np.flatnonzero(np.diag(covariance) < 0)]
    covariance[lost] = covariance[:, lost] = np.nan
    return covariance


def _curvature(estimate: Estimate, at: Moments) -> Array:
    """Return H, unless a bound holds the estimate where the likelihood is not concave.

    The expected curvature then stands in, as the summary's note on bounds says.
    """
    if estimate.boundary:
        found = inverse(at.hessian, estimate)
        scale = np.abs(np.diag(found)) ** 0.5 + (np.diag(found) == 0)
        if (
            not np.isfinite(found).all()
            or np.linalg.eigvalsh(found / scale / scale[:, None])[0] < -1e-9
        ):
            return at.information
    return at.hessian


def _robust(estimate: Estimate) -> Array:
    at = moments(estimate.problem, estimate.params)
    return _sandwich(estimate, _curvature(estimate, at), at.outer)


def _observed(estimate: Estimate) -> Array:
    return _sandwich(estimate, _curvature(estimate, moments(estimate.problem, estimate.params)))


def _outer(estimate: Estimate) -> Array:
    return _sandwich(estimate, moments(estimate.problem, estimate.params).outer)


def _iid(estimate: Estimate) -> Array:
    if estimate.spec.dist != "normal":
        raise ValueError(
            "cov_type='iid' is for the normal likelihood only. Use 'robust', 'oim' or 'opg'."
        )
    at = moments(estimate.problem, estimate.params)
    return _sandwich(estimate, at.information, at.iid)


COVARIANCES = {
    "robust": Covariance("robust (sandwich)", _robust),
    "oim": Covariance("oim (inverse Hessian)", _observed),
    "opg": Covariance("opg (outer product of scores)", _outer),
    "iid": Covariance("iid (sandwich for iid innovations)", _iid),
}


def iid_errors(estimate: Estimate, problem: Problem, batch: Batch, params: Array) -> Array:
    """Return each replicate's own standard errors: "iid" for the normal, else "robust"."""
    compute = _iid if problem.spec.dist == "normal" else _robust
    errors = np.full(params.shape, np.nan)
    for job in np.flatnonzero(np.isfinite(params).all(axis=1)):
        own = Estimate(problem.replicate(batch, job), params[job], restriction=estimate.restriction)
        errors[job] = np.sqrt(np.diag(compute(own)))
    return errors
