"""Sums of derivatives of the log-likelihood, from which covariances and tests are made."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from statsmodels.stats.sandwich_covariance import S_hac_simple

from garchinf.core.jit import Array
from garchinf.core.layout import ESTIMATED, Data
from garchinf.core.lazy import lazy
from garchinf.core.likelihood import GRADIENT
from garchinf.core.problem import Derivatives, Problem
from garchinf.estimators.rare import Rare, find_rare


class Sums(NamedTuple):
    """Weighted sums over the terms. D and E are the derivatives of log h and of the residual."""

    score: Array
    outer: Array  #: of the scores
    scale: Array  #: of DD'
    location: Array  #: of EE'
    cross: Array  #: of DE'
    powers: Array  #: means of the second, third and fourth powers of the innovations


class Matrices:
    """The matrices of one sample, or of many along a first axis. Each is made when first read."""

    problem: Problem
    sums: Any
    hessian: Any
    rare_information: Any

    @property
    def score(self) -> Array:
        """The gradient of the log-likelihood."""
        return self.sums.score

    @property
    def outer(self) -> Array:
        """G, the sum of the outer products of the scores."""
        return self.sums.outer

    @lazy
    def information(self) -> Array:
        """A, the expected negative Hessian of the normal likelihood; G for any other."""
        if self.problem.spec.dist != "normal":
            return self.steadied(self.outer)
        return 0.5 * self.sums.scale + self.sums.location

    @lazy
    def iid(self) -> Array:
        """B, the variance of the normal likelihood's score when the innovations are iid."""
        sums = self.sums
        second, third, fourth = (sums.powers[..., i, None, None] for i in range(3))
        cross = 0.5 * third * (sums.cross + sums.cross.swapaxes(-1, -2))
        return 0.25 * (fourth - second * second) * sums.scale + sums.location - cross

    @property
    def bread(self) -> Array:
        """A for the normal likelihood, else H."""
        return (
            self.information if self.problem.spec.dist == "normal" else self.steadied(self.hessian)
        )

    @property
    def meat(self) -> Array:
        """B for the normal likelihood, else G."""
        return self.iid if self.problem.spec.dist == "normal" else self.information

    @lazy
    def rare(self) -> Rare | None:
        """The regressors of the mean that few rows carry."""
        return find_rare(self.problem.x[:, self.problem.spec.burn :])

    def steadied(self, matrix: Array) -> Array:
        """Return H or G with the expected information in the directions of rare regressors."""
        if self.rare is None:
            return matrix
        size, expected = matrix.shape[-1], self.rare_information
        basis = self.rare.basis(size)
        pulls = expected @ basis
        block = np.nan_to_num(basis.T @ pulls)  # a failed replicate stays NaN through `pulls`
        onto = basis @ np.linalg.pinv(block, hermitian=True) @ pulls.swapaxes(-1, -2)
        rest = np.eye(size) - onto
        return np.asarray(rest.swapaxes(-1, -2) @ matrix @ rest + expected @ onto)

    def robust(self, maxlags: int = 0) -> Array:
        """Return the middle of a sandwich that reads the variance of the scores off the sample."""
        meat = self.steadied(self.long_run(maxlags) if maxlags else self.outer)
        if self.rare is None:
            return meat
        return meat + self.rare.excess(self.rare_information, self.rare_spread(maxlags))

    def long_run(self, maxlags: int) -> Array:
        """Return G with the autocovariances of the scores, under Newey and West's weights."""
        raise NotImplementedError

    def rare_spread(self, maxlags: int) -> Array:
        """Return `rare_information` as the residuals show it, and not as the model expects it."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Moments(Matrices):
    """The matrices at one point.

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
        scores = found.scores()
        if self.problem.spec.kinked and self.problem.spec.law.kinked:
            scores += (self._slopes(theta, found) - found.slope) * found.location
        return scores

    def _slopes(self, theta: Array, found: Derivatives) -> Array:
        """Return the density's slopes; inside the band of a kink, a straight line through 0."""
        spec, band = self.problem.spec, self.problem.nobs ** (-1 / 3)
        if not spec.law.kinked:
            return found.slope
        edge = spec.law.slope(band, theta[spec.layout.shape :])
        return np.where(np.abs(found.z) < band, found.z * edge / band, found.slope)

    @lazy
    def sums(self) -> Sums:
        """The sums over the terms."""
        found, scores = self.derivatives, self.scores
        weights = self._data.weights[self.problem.spec.burn :]
        scale, squares = found.scale * weights, found.z * found.z
        return Sums(
            scores @ weights,
            (scores * weights) @ scores.T,
            scale @ found.scale.T,
            (found.location * weights) @ found.location.T,
            scale @ found.location.T,
            np.array([np.ones(squares.size), found.z, squares])
            @ (squares * weights)
            / weights.sum(),
        )

    @lazy
    def _gain(self) -> Array:
        """The precision with which each row estimates a location, where a mean has 1.

        A density with heavy tails does better than the mean, but not from one row or two.
        """
        if self.problem.spec.dist == "normal" or self.rare is None:
            return np.ones(1)
        alone = np.minimum(2 * self.rare.leverage, 1.0)
        slopes = self._slopes(self.theta, self.derivatives)
        return np.asarray(1 / (alone + (1 - alone) / np.mean(slopes * slopes)))

    @lazy
    def _locations(self) -> Array:
        weights = self._data.weights[self.problem.spec.burn :] * self._gain
        return np.asarray(self.derivatives.location * np.sqrt(weights))

    @lazy
    def rare_information(self) -> Array:
        """The information that the model expects, through the residuals and the later variances."""
        found, factor = self.derivatives, 0.5
        if self.problem.spec.dist != "normal":
            factor = 0.25 * np.mean((1 + found.z * self._slopes(self.theta, found)) ** 2)
        scale = found.scale * self._data.weights[self.problem.spec.burn :]
        return np.asarray(self._locations @ self._locations.T + factor * scale @ found.scale.T)

    def rare_spread(self, maxlags: int) -> Array:
        """Return `rare_information` as the residuals show it, and not as the model expects it."""
        # Variance beyond the model's is not in the tails, so the gain does not shrink it.
        rows = self._locations * np.sqrt(self._gain)
        errors = self.derivatives.z * (1.0 if self.rare is None else np.sqrt(self.rare.restored))
        beyond = S_hac_simple((rows * errors).T, maxlags) - rows @ rows.T
        return np.asarray(self.rare_information + beyond)

    def long_run(self, maxlags: int) -> Array:
        """Return G with the autocovariances of the scores, under Newey and West's weights."""
        return np.asarray(S_hac_simple(self.scores.T, maxlags))

    @lazy
    def hessian(self) -> Array:
        """H, such that inference is the same in any unit.

        The unit of omega and xi hangs on delta. Where one of them is held at 0, its score is not
        0, and would bring the log of the data's unit into the second derivatives.
        """
        at, matrix = self.problem.spec.layout, self.raw_hessian.copy()
        for i in (at.omega, *range(at.xi, at.shape)) if at.power == ESTIMATED else ():
            if abs(self.theta[i] * self.score[i]) < 1e-4:
                matrix[[i, at.delta], [at.delta, i]] -= np.log(self.problem.unit) * self.score[i]
        return matrix

    @lazy
    def raw_hessian(self) -> Array:
        """The negative Hessian, by differences of the analytic score."""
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
            scores = self._scores(theta, problem.derivatives(theta, self._data))
            return -scores @ self._data.weights[problem.spec.burn :]
        return problem.run(theta, GRADIENT, self._data)[1]
