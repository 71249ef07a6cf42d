"""The ends of profile intervals: where the constrained maximum has dropped by a given amount."""

from __future__ import annotations

from typing import Any

import numpy as np

from garchinf.engine.jit import Array
from garchinf.estimators.base import Estimate
from garchinf.estimators.qmle.search import InfeasibleError, maximise
from garchinf.optimize import ROUGH, SUFFICIENT, Solution, Solver
from garchinf.optimize.peaks import largest_share, may_have_other_peaks
from garchinf.optimize.starts import lag_starts, wide_starts
from garchinf.optimize.state import CONVERGED, INFEASIBLE, STALLED
from garchinf.specification.spec import Spec

#: How near the signed root of the ratio must come to its critical value.
_ACCURACY = 1e-5
#: An end is given up after this many refits that did not converge; each costs a hundred that do.
_PATIENCE = 6


def in_own_unit(spec: Spec, positions: Any) -> Any:
    """Whether each parameter can be held only in the user's unit, since others enter its own."""
    return np.array([spec.units.tied([(position, 1.0)]) for position in positions], dtype=bool)


class Walk:
    """Finds both ends of every interval together, so that each round is one compiled call.

    An end is a root of the signed root of the ratio, which is nearly linear in the parameter. The
    constrained fit gives its slope for Newton steps, and a bracket keeps those safe.
    """

    def __init__(self, estimate: Estimate, positions: Any, spread: Array, drops: Array) -> None:
        self.estimate, self.better = estimate, False
        at = estimate.spec.parameters
        self.pins, self.sides = np.tile(positions, 2), np.repeat([-1.0, 1.0], positions.size)
        self.targets = np.tile(np.sqrt(drops), 2)
        scale = not in_own_unit(estimate.spec, positions).any()
        self.solver = solver = Solver(estimate.problem, estimate.restriction, scale=scale)
        self.units = solver.scaled(np.ones(at.size))  # right for the held parameters
        self.centre = solver.scaled(estimate.params)
        # In the user's unit, a change of delta moves omega by orders of magnitude.
        size = max(estimate.problem.unit, 1 / estimate.problem.unit)
        self.reach = min(size, 1e6) ** 4 if estimate.spec.units.floating and not scale else 1.0
        self.top = solver.solve(self.centre[None], maxiter=0).value[0]
        errors = np.sqrt(np.diag(spread))[self.pins]
        self.steps = (self.sides * self.targets * errors) * self.units[self.pins]
        moves = 1e-5 * spread[self.pins] / errors[:, None]
        change = solver.scaled(estimate.params + moves) - solver.scaled(estimate.params - moves)
        self.paths = change / (2e-5 * errors * self.units[self.pins])[:, None]
        region = estimate.region
        self.limits = np.where(self.sides < 0, region.lower[self.pins], region.upper[self.pins])
        self.limits *= self.units[self.pins]

    def ends(self) -> Array:
        """Return all the lower ends, then all the upper ones."""
        count = self.pins.size
        origin = self.centre[self.pins]
        self.inner = np.tile(self.centre, (count, 1))
        ends = np.full(count, np.nan)
        self._converge(np.arange(count), origin + self.steps, ends)
        # Far from the estimate another peak may be the higher one, which widens the interval.
        for _ in range(5):
            jobs = np.flatnonzero(np.isfinite(ends) & (ends != self.limits))
            jobs = self._overtaken(jobs, ends[jobs])
            if not jobs.size:
                break
            self._converge(jobs, ends[jobs] + 0.1 * self.steps[jobs], ends)
        return ends / self.units[self.pins]

    def _converge(self, jobs: Any, values: Array, ends: Array) -> None:
        outer = np.full(jobs.size, np.nan)
        ends[jobs] = np.nan
        stalls, unsure = np.zeros(ends.size, dtype=int), np.zeros(ends.size, dtype=bool)
        for _ in range(100):
            pins, sides, limits = self.pins[jobs], self.sides[jobs], self.limits[jobs]
            values = sides * np.minimum(sides * values, sides * limits)
            found = self._fit(jobs, values)
            self.better |= bool((found.value < self.top - 1e-3).any())
            roots = np.sqrt(2 * np.maximum(found.value - self.top, 0.0))
            inside = roots <= self.targets[jobs]
            moved = values - self.inner[jobs, pins]
            bend = np.flatnonzero(np.isfinite(roots) & (moved != 0))
            self.paths[jobs[bend]] = (found.theta - self.inner[jobs])[bend] / moved[bend, None]
            self.inner[jobs[inside]] = found.theta[inside]
            outer[~inside] = values[~inside]
            stalled = ~(found.converged | (found.ending == INFEASIBLE))
            stalls[jobs] += stalled
            unsure[jobs[~inside]] = stalled[~inside]  # the value may be inside after all
            inner, origin = self.inner[jobs, pins], self.centre[pins]

            with np.errstate(all="ignore"):
                gaps = self.targets[jobs] - roots
                newton = values + gaps * roots / self._slopes(found, pins)
                further = origin + 3 * (values - origin)
                far = np.where(np.isnan(outer), further, outer)
                safe = (sides * (newton - inner) >= 0) & (sides * (far - newton) > 0)
            following = np.where(safe, newton, np.where(np.isnan(outer), far, (inner + outer) / 2))
            # Newton's error is about the square of the gap that is left.
            hit = safe & (np.abs(gaps) < np.where(self._plain(found), _ACCURACY**0.5, _ACCURACY))
            at_limit = inside & (values == limits)
            steps = np.abs(self.steps[jobs])
            endless = inside & (np.abs(values - origin) > 1e6 * self.reach * steps)
            width = np.clip(np.abs(inner), steps / self.reach, steps * self.reach)
            tight = np.abs(outer - inner) < 1e-7 * width
            done = hit | at_limit | endless | tight | (stalls[jobs] == _PATIENCE)
            answer = np.where(at_limit | endless, limits, np.where(hit, newton, inner))
            answer = sides * np.minimum(sides * answer, sides * limits)
            # A refit that reaches the level proves a value to be inside, converged or not.
            trusted = at_limit | endless | (~stalled & (hit | ~unsure[jobs]))
            ends[jobs[done]] = np.where(trusted, answer, np.nan)[done]
            jobs, values, outer = jobs[~done], following[~done], outer[~done]
            if not jobs.size:
                return

    def _plain(self, found: Solution) -> Any:
        """Whether no constraint but a simple bound is active, so that the slope is exact."""
        region = self.solver.region
        if region.curves or self.solver.spec.kinked:
            return False
        return (found.theta @ region.rows.T < region.limits - 1e-9).all(axis=1)

    def _slopes(self, found: Solution, pins: Any) -> Array:
        """Return the derivative of each constrained minimum by its held parameter."""
        slopes, region = found.gradient[np.arange(pins.size), pins], self.solver.region
        for job in np.flatnonzero(np.logical_not(self._plain(found)) & np.isfinite(found.value)):
            normals = np.vstack(region.normals(found.theta[job]))
            normals = normals[np.delete(normals, pins[job], axis=1).any(axis=1)]
            if normals.size and np.isfinite(normals.sum() + found.gradient[job].sum()):
                others = np.arange(normals.shape[1]) != pins[job]
                pull = np.linalg.lstsq(normals[:, others].T, found.gradient[job, others], None)[0]
                slopes[job] -= pull @ normals[:, pins[job]]
        return slopes

    def _fit(self, jobs: Any, values: Array) -> Solution:
        """Maximise with each job's parameter held at its value."""
        solver, pins, rows = self.solver, self.pins[jobs], np.arange(jobs.size)
        inner = self.inner[jobs]
        starts = inner + self.paths[jobs] * (values - inner[rows, pins])[:, None]
        # A straight path may cross a bound, or leave no variance at all.
        starts = np.maximum(starts, np.where(solver.region.lower >= 0, 0.2 * inner, -np.inf))
        starts[rows, pins] = values
        found = solver.solve(starts, SUFFICIENT, pins=pins)
        for job in np.flatnonzero(~(found.converged & solver.region.within_curves(found.theta))):
            found.put(job, self._fit_alone(pins[job], values[job], inner[job], found.pick(job)))
        return found

    def _fit_alone(self, pin: int, value: float, inner: Array, failed: Solution) -> Solution:
        solver, estimate = self.solver, self.estimate
        restriction = estimate.restriction.also(int(pin), value / self.units[pin])
        # A start may leave a variance below 0 where other values of the free parameters do not.
        for start in (failed.theta, inner) if np.isfinite(failed.value) else (inner, None):
            if start is None and np.isfinite(failed.value):
                break
            try:
                guess = None if start is None else solver.unscaled(start)
                fit = maximise(estimate.problem, guess, None, restriction)
            except InfeasibleError:  # no model has this value, so it is outside the interval
                failed = failed._replace(value=np.inf, ending=INFEASIBLE)
                continue
            theta = solver.scaled(fit.params)
            level, gradient = solver.likelihood.evaluate(theta)[:2]
            failed = Solution(
                theta, gradient, *np.array([level, CONVERGED if fit.converged else STALLED, 0])
            )
            if fit.converged:
                break
        return failed

    def _overtaken(self, jobs: Any, values: Array) -> Any:
        """Return the jobs at whose end another start does better, and move them to that peak."""
        solver = self.solver
        starts = np.empty((0, self.centre.size))
        if may_have_other_peaks(solver, self.centre, largest_share(solver)):
            starts = wide_starts(solver, self.centre)[:4]
        if solver.spec.order[1] > 1:
            starts = np.vstack([starts, lag_starts(solver.spec, self.centre)])
        if not jobs.size or not starts.size:
            return jobs[:0]
        pins = self.pins[jobs].repeat(len(starts))
        tiled = np.tile(starts, (jobs.size, 1))
        tiled[np.arange(pins.size), pins] = values.repeat(len(starts))
        found = solver.solve(tiled, ROUGH, 40, pins=pins)
        found.value[~solver.region.within_curves(found.theta)] = np.inf
        best = found.value.reshape(jobs.size, -1).argmin(axis=1) + len(starts) * np.arange(
            jobs.size
        )
        wider = found.value[best] - self.top < 0.5 * self.targets[jobs] ** 2 - 1e-3
        self.inner[jobs[wider]] = found.theta[best[wider]]
        self.paths[jobs[wider]] = 0.0
        return jobs[wider]
