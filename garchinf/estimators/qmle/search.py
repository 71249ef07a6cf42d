"""The search for the highest peak of the likelihood, for one sample or for many replicates."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from garchinf.core.batch import Batch
from garchinf.core.jit import Array
from garchinf.core.problem import Problem
from garchinf.core.region import UNRESTRICTED, Restriction
from garchinf.core.solver import PRECISE, ROUGH, SUFFICIENT, Outcome, Solver
from garchinf.core.solver.state import EXHAUSTED
from garchinf.estimators.base import Estimate
from garchinf.estimators.qmle import starts as first
from garchinf.estimators.qmle.kinks import neighbours
from garchinf.estimators.qmle.nesting import nested_starts
from garchinf.estimators.qmle.rescue import complete

#: A rival must gain this much, so that rounding never decides between equal peaks.
_GAIN = 1e-6


class InfeasibleError(ValueError):
    """No parameters within the bounds give the sample a likelihood."""


class Optima(NamedTuple):
    """Maxima of the likelihood for the replicates of a batch, one in each row."""

    params: Array
    ok: NDArray[np.bool_]
    llf: Array


def maximise(
    problem: Problem,
    start: Array | None = None,
    maxiter: int | None = None,
    restriction: Restriction = UNRESTRICTED,
) -> Estimate:
    """Return the maximum-likelihood estimate.

    With a `start`, the search climbs from there alone. With `maxiter`, each climb ends after
    that many steps, and one that has not converged by then is left so.
    """
    solver = Solver(problem, restriction)
    if start is None:
        found = _search(solver, maxiter)
    else:
        found = _climb(solver, solver.scaled(start)[None], maxiter)
    if not np.isfinite(found.value):
        raise InfeasibleError(
            "No parameters were found that meet the bounds and keep every variance positive. "
            "Check the starting values, any fixed parameters, and the regressors of the variance."
        )
    theta = solver.unscaled(found.theta)
    return Estimate(
        problem, theta, "qmle", bool(found.converged), int(found.iterations), restriction
    )


def refit_many(
    problem: Problem,
    batch: Batch,
    starts: Array,
    restriction: Restriction = UNRESTRICTED,
    *,
    thorough: bool = False,
) -> Optima:
    """Maximise the likelihood of each replicate, from one start for all or from one for each.

    A replicate climbs the peak nearest to its start, unless `thorough`: then those that may have
    other peaks get the search of a separate fit.
    """
    solver, count = Solver(problem, restriction), batch.size
    whole = problem.complete(batch)
    starts = np.broadcast_to(solver.scaled(starts), (count, problem.spec.layout.size))
    found = solver.solve(starts, SUFFICIENT, batch=whole, columns=np.arange(count))
    doubtful = _try_rivals(solver, whole, found) if thorough else np.zeros(count, dtype=bool)
    ok = found.converged
    if solver.region.curves:
        ok &= solver.region.within_curves(found.theta)
    optima = Optima(solver.unscaled(found.theta), ok, solver.loglike(found.value, whole))
    for job in np.flatnonzero(doubtful | ~ok):
        own = Solver(problem.replicate(batch, job), restriction)
        if thorough or not np.isfinite(found.value[job]):
            best = _search(own, None)
        else:
            stalled = found.pick(job)._replace(theta=own.scaled(optima.params[job]))
            best = complete(own, stalled._replace(ending=np.float64(EXHAUSTED)), SUFFICIENT)
        optima.params[job], ok[job] = own.unscaled(best.theta), best.converged
        optima.llf[job] = own.loglike(best.value)
    return optima


def _search(solver: Solver, maxiter: int | None) -> Outcome:
    """Climb from the usual starts, and from others wherever there is a sign of rival peaks."""
    spec = solver.spec
    best = _climb(solver, first.usual_starts(solver), maxiter, race=True)
    share = first.largest_share(solver)
    doubtful = not best.converged or first.may_have_rivals(solver, best.theta, share)
    if doubtful:
        best = _challenge(solver, best, first.wide_starts(solver), maxiter)
    if doubtful or max(spec.order) > 1 or max(spec.arma) > 1:
        nested = nested_starts(solver, bool(doubtful), lambda inner: _search(inner, maxiter))
        best = _challenge(solver, best, nested, maxiter)
    if spec.order[1] > 1:
        best = _challenge(solver, best, first.lag_starts(spec, best.theta), maxiter)
    if min(spec.arma) and first.roots_may_cancel(solver, best.theta):
        best = _challenge(solver, best, first.ridge_starts(spec, best.theta), maxiter)
    for _ in range(20 if spec.kinked and np.isfinite(best.value) else 0):
        near = solver.solve(neighbours(solver, best.theta), maxiter=0)
        promising = np.argsort(near.value)[:3]
        promising = promising[near.value[promising] < best.value + near_enough(near)]
        before, best = best, _challenge(solver, best, near.theta[promising], maxiter)
        if best is before:
            break
    return best


def near_enough(near: Outcome) -> float:
    """Return how far below a peak a neighbour may be, and still be worth a climb."""
    return 0.0 if len(near.value) <= 8 * near.theta.shape[1] else 0.05


def _climb(solver: Solver, starts: Array, maxiter: int | None, race: bool = False) -> Outcome:
    """Climb from each start, and finish the best."""
    found = solver.solve(starts, PRECISE, maxiter, race=race)
    # Among equal values, one that has converged is the best.
    best = found.pick(np.argmin(found.value - _GAIN * found.converged))
    if best.ending == EXHAUSTED and maxiter is not None:
        return best
    return complete(solver, best, PRECISE)


def _challenge(solver: Solver, best: Outcome, starts: Array, maxiter: int | None) -> Outcome:
    """Return the best of a peak and of those that other starts lead to."""
    if not len(starts):
        return best
    rivals = solver.solve(starts, ROUGH, min(maxiter or 100, 100))
    tried = -np.inf
    for job in np.argsort(rivals.value)[:4]:
        # A search that was cut short may have further to go.
        margin = 1e-4 if rivals.converged[job] else 0.05
        known = abs(rivals.value[job] - best.value) < 1e-5 and best.converged
        if known or rivals.value[job] < tried + 1e-5 or not rivals.value[job] < best.value + margin:
            continue
        tried, other = rivals.value[job], _climb(solver, rivals.theta[job][None], maxiter)
        if other.value - 1e-4 * other.converged < best.value - 1e-4 * best.converged - _GAIN:
            best = other
    return best


def _try_rivals(solver: Solver, batch: Batch, found: Outcome) -> NDArray[np.bool_]:
    """Return which replicates need a search of their own."""
    spec, at = solver.spec, solver.spec.layout
    if spec.kinked or max(*spec.order, *spec.arma) > 1 or min(spec.arma) or not batch.y.size:
        return np.ones(batch.size, dtype=bool)
    squares = (batch.y - batch.y.mean(axis=0) * spec.constant) ** 2
    # A wider net than a single fit's, whose residuals and first peak may differ a little.
    largest = 1.1 * squares.max(axis=0) / np.maximum(squares.sum(axis=0), 1e-300)
    doubtful = first.may_have_rivals(solver, found.theta, largest)
    if not solver.tuned:
        return np.asarray(doubtful)
    columns = np.flatnonzero(doubtful)
    if columns.size:
        starts = first.wide_starts(solver)
        jobs = np.tile(starts, (columns.size, 1))
        rivals = solver.solve(jobs, ROUGH, 100, batch=batch, columns=columns.repeat(len(starts)))
        lowest = rivals.value.reshape(columns.size, -1).min(axis=1)
        doubtful[columns] = lowest < found.value[columns] - 1e-4
    # The floor under omega is each sample's own.
    return np.asarray(doubtful | (found.theta[:, at.omega] <= solver.region.lower[at.omega]))
