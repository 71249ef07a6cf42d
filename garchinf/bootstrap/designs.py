"""Plans that refit an ARMA-GARCH model: on new series, or on new responses to the observed past."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from garchinf.bootstrap.plan import Chunk, Plan, Request
from garchinf.engine.jit import Array
from garchinf.estimators import ESTIMATORS
from garchinf.estimators.base import Covariance, Estimate
from garchinf.estimators.qmle.stacked import own_covariances
from garchinf.filtering.batch import Batch
from garchinf.inference.resampling import Recursion, Source
from garchinf.specification.parameters import positions

#: The standard errors of these estimators are themselves bootstrapped.
_NESTED = ("lad_ratio", "lad_squares")


class GARCHPlan(Plan):
    """A plan for an `Estimate`, whose chunks carry their `Batch`.

    Attributes
    ----------
    estimate : Estimate
    problem : Problem
        That of the replicates.
    imitates_innovations : bool
        Whether a replicate's residuals are a sample like the estimate's own. Multipliers are not.
    rules, names
        What finds the objections, and what they call the parameters.
    echoes : sequence of str
        The terms that are made from the series, and that no replicate makes again.
    """

    imitates_innovations = True
    rules: Callable[[GARCHPlan], list[str]]
    names: Sequence[str]
    echoes: Sequence[str] = ()

    def __init__(self, request: Request, estimate: Estimate) -> None:
        super().__init__(request, estimate.params, estimate.problem.terms)
        self.estimate, self.problem = estimate, estimate.problem
        self.unidentified = tuple(estimate.unidentified)

    def objections(self) -> list[str]:
        """Return what speaks against this scheme on these data."""
        return self.rules(self)

    def refit(self, batch: Batch) -> Chunk:
        """Apply the estimate's own method, under its restriction, to each replicate."""
        estimate = self.estimate
        params, ok = ESTIMATORS[estimate.method].refit(estimate, self.problem, batch)
        return Chunk(self.hold_fixed(params), ok, batch)

    def hold_fixed(self, params: Array) -> Array:
        """Undo any rounding in the parameters that were held fixed, in place."""
        for position, value in self.estimate.restriction.fixed:
            params[:, position] = value
        return params

    def draws(self, chunk: Chunk) -> Array:
        """Return the rescaled estimates, with the density's shape moved back to the fit's."""
        draws = chunk.params if self.spread == 1.0 else self.stretched(chunk, 1 / self.spread)
        return self.recentred(draws)

    def aim_at(self, shape: Array) -> GARCHPlan:
        """Record the shape that the innovations have, and so the refits estimate."""
        block = self.estimate.spec.parameters.shape
        if not np.array_equal(shape, self.centre[block]):
            self.truth = self.centre.copy()
            self.truth[block] = shape
        return self

    def recentred(self, draws: Array) -> Array:
        """Move the density's shape from that of the innovations back to the fit's."""
        if self.truth is self.centre:
            return draws
        draws, spec = draws.copy(), self.problem.spec
        for at in positions(spec.parameters.shape):
            if (
                spec.parameters.declared[at].lower > 0
            ):  # a ratio keeps a positive parameter positive
                draws[:, at] *= self.centre[at] / self.truth[at]
            else:
                draws[:, at] += self.centre[at] - self.truth[at]
        return draws

    def stretched(self, chunk: Chunk, factor: Array | float) -> Array:
        """Return the refits at `factor` times their distance from the estimate."""
        spec, centre = self.problem.spec, self.centre
        if not spec.units.floating:
            return centre + factor * (chunk.params - centre)
        # Omega's unit hangs on delta, so a straight line in the user's unit leaves the data behind.
        unit = self.estimate.problem.unit
        with np.errstate(all="ignore"):
            centre, params = (
                spec.units.rescale(theta, 1 / unit) for theta in (centre, chunk.params)
            )
            return self.hold_fixed(spec.units.rescale(centre + factor * (params - centre), unit))

    def batch(self, chunk: Chunk) -> Batch:
        """Return the data of the replicates."""
        return chunk.sample

    def admissible(self, chunk: Chunk) -> Array:
        """Return parameters to filter with; the estimate stands in where a refit failed."""
        return np.where(chunk.ok[:, None], chunk.params, self.centre)

    def innovations(self, chunk: Chunk) -> Array:
        """Return, in rows, the standardised residuals of each replicate at its own estimate."""
        batch = self.batch(chunk)
        with np.errstate(all="ignore"):
            resid, _, variance = self.problem.filter(self.admissible(chunk), batch)
            if batch.shift.size:
                resid += batch.shift.T
            resid /= np.sqrt(variance, out=variance)
        return resid[:, self.problem.spec.burn :]

    def _studentizer(self) -> Covariance:
        method = self.estimate.method
        if method in _NESTED:
            raise ValueError(
                f"Studentized intervals would need a bootstrap inside each replicate, since the "
                f"errors of {method!r} come from one. Use 'percentile', 'basic' or 'symmetric'."
            )
        covariances = ESTIMATORS[method].covariances
        if "iid" in covariances and self.problem.spec.dist == "normal":
            return covariances["iid"]
        return next(iter(covariances.values()))

    def covariance(self) -> Array:
        """Return the ``"iid"`` covariance of the normal QMLE, or else the estimator's default."""
        return self._studentizer().compute(self.estimate)

    def covariances(self, chunk: Chunk) -> Array:
        """Return that covariance for each replicate."""
        estimate, compute, batch = self.estimate, self._studentizer().compute, self.batch(chunk)
        if estimate.method == "qmle":
            with np.errstate(all="ignore"):
                return own_covariances(estimate, self.problem, batch, self.admissible(chunk))
        stack = np.full((len(chunk.ok), self.centre.size, self.centre.size), np.nan)
        for job in np.flatnonzero(chunk.ok).tolist():
            problem, theta = self.problem.replicate(batch, job), chunk.params[job]
            stack[job] = compute(Estimate(problem, theta, estimate.method))
        return stack


class Recursive(GARCHPlan):
    """Simulates each replicate from the fitted model."""

    def __init__(self, request: Request, estimate: Estimate, source: Source) -> None:
        super().__init__(request, estimate)
        self.source = source
        self.recursion = Recursion.of(self.problem, estimate.standard_params, estimate.std_resid)

    def replicate(self, generator: np.random.Generator, count: int) -> Chunk:
        """Simulate `count` series, and refit each."""
        return self.refit(self.recursion.batch(self.source, generator, count))


class Fixed(GARCHPlan):
    """Draws new responses, while the observed past drives the mean and the variance."""

    def __init__(self, request: Request, estimate: Estimate, source: Source) -> None:
        super().__init__(request, estimate)
        self.source = source
        self.resid = estimate.filtered.resid[:, None]
        self.volatility = np.sqrt(estimate.filtered.variance)[:, None]

    def shift(self, eta: Array) -> Array:
        """Turn innovations, in place, into the new responses less the observed ones."""
        eta *= self.volatility
        eta -= self.resid
        return eta

    def replicate(self, generator: np.random.Generator, count: int) -> Chunk:
        """Draw `count` sets of responses, and refit each."""
        eta = self.source(generator, (self.problem.terms, count))
        return self.refit(Batch(shift=self.shift(eta)))
