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
        basis = np.pad(self.rare.directions, ((0, size - len(self.problem.x)), (0, 0)))
        pulls = expected @ basis
        block = np.nan_to_num(basis.T @ pulls)  # a failed replicate stays NaN through `pulls`
        onto = basis @ np.linalg.pinv(block, hermitian=True) @ pulls.swapaxes(-1, -2)
        rest = np.eye(size) - onto
        return np.asarray(rest.swapaxes(-1, -2) @ matrix @ rest + expected @ onto)

    def long_run(self, maxlags: int) -> Array:
        """Return G with the autocovariances of the scores, under Newey and West's weights."""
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
    def rare_information(self) -> Array:
        """The sum of EE', each term times the precision with which its row estimates a location.

        A density with heavy tails does better than the mean, but not from one row or two.
        """
        found, gain = self.derivatives, np.ones(1)
        if self.problem.spec.dist != "normal" and self.rare is not None:
            alone = np.minimum(2 * self.rare.leverage, 1.0)
            slopes = self._slopes(self.theta, found)
            gain = 1 / (alone + (1 - alone) / np.mean(slopes * slopes))
        weights = self._data.weights[self.problem.spec.burn :] * gain
        return np.asarray((found.location * weights) @ found.location.T)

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
