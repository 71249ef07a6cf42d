"""The Python side of the solver: it scales the data, allocates, and picks a driver."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from garchinf.core.batch import SAME, Batch
from garchinf.core.interrupts import interruptible
from garchinf.core.jit import Array
from garchinf.core.layout import Data, allocate
from garchinf.core.likelihood import objective
from garchinf.core.problem import Problem
from garchinf.core.region import UNRESTRICTED, Region, Restriction, region_of
from garchinf.core.solver import lanes
from garchinf.core.solver.advance import advance
from garchinf.core.solver.general import solve_in_turn
from garchinf.core.solver.state import CONVERGED, JOB, SCALE, SPARE, Search
from garchinf.core.solver.state import MAXITER as LIMIT
from garchinf.core.solver.vectors import LANES

#: Tolerances, as squared distances from the optimum in standard errors: for a fit that is
#: reported, for a replicate, and for telling peaks apart.
PRECISE, SUFFICIENT, ROUGH = 1e-16, 1e-8, 1e-5
#: A tolerance that any first step meets; the value is then the one that the step predicts.
ONE_STEP = 1e12
MAXITER = 500
_NO_SHIFT = np.empty((0, LANES))


class Outcome(NamedTuple):
    """Where jobs ended, one in each row, for the scaled series."""

    theta: Array
    gradient: Array
    value: Any  #: minus the log-likelihood
    ending: Any
    iterations: Any

    @property
    def converged(self) -> Any:
        """Whether the projected gradient is small."""
        return self.ending == CONVERGED

    def pick(self, job: Any) -> Outcome:
        """Return one job, or some."""
        return Outcome(*(column[job] for column in self))

    def put(self, job: Any, other: Outcome) -> None:
        """Overwrite one job, or some."""
        for column, new in zip(self, other, strict=True):
            column[job] = new


class Solver:
    """Maximises one problem's likelihood, and its replicates', on the series times `factor`.

    It keeps to the bounds and linear constraints of `region`; curved ones are the caller's care.
    An instance serves one thread.
    """

    def __init__(
        self, problem: Problem, restriction: Restriction = UNRESTRICTED, *, scale: bool = True
    ) -> None:
        self.problem, self.spec, self.restriction = problem, problem.spec, restriction
        at, fixed = self.spec.layout, restriction.fixed
        # Under some families, a fixed omega or xi is no longer fixed in another unit.
        if self.spec.ties_to_unit(fixed) or (
            restriction.ties and self.spec.ties_to_unit((i, 1.0) for i in restriction.tied)
        ):
            scale = False
        self.factor = 1.0 / problem.unit if scale else 1.0
        if fixed and scale:
            positions, values = zip(*fixed, strict=True)
            theta = np.zeros(at.size)
            theta[list(positions)] = values
            theta = self.scaled(theta)
            restriction = restriction._replace(fixed=tuple((i, theta[i]) for i in positions))
        if restriction.ties and scale:
            units = self.scaled(np.ones(at.size))  # right for those that are tied
            units[[i for i in range(at.size) if i not in restriction.tied]] = 1.0
            ties = tuple((tuple(weights / units), value) for weights, value in restriction.ties)
            restriction = restriction._replace(ties=ties)
        floor = problem.omega_floor
        if not scale:  # with a free delta, the floor must suit any power
            floor *= problem.unit**at.power if at.power > 0 else min(problem.unit**4, 1.0)
        self.region = region_of(self.spec, floor, restriction)
        self.data = problem.scaled_data(self.factor)
        self.tuned = lanes.covers(self.spec) and problem.weights is None
        #: Passes over the data so far.
        self.passes = 0

    def scaled(self, theta: Array) -> Array:
        """Convert parameters from the user's units."""
        return self.spec.rescale(theta, self.factor)

    def unscaled(self, theta: Array) -> Array:
        """Convert parameters to the user's units; fixed ones come back exactly."""
        theta = self.spec.rescale(theta, 1.0 / self.factor)
        for position, value in self.restriction.fixed:
            theta[..., position] = value
        return theta

    def loglike(self, value: Any, batch: Batch = SAME) -> Any:
        """Convert values to log-likelihoods in the user's units."""
        weights = batch.weights if batch.weights.size else self.data.weights
        return math.log(self.factor) * weights.sum(axis=0) - value

    def solve(
        self,
        starts: Array,
        tolerance: float = PRECISE,
        maxiter: int | None = None,
        *,
        batch: Batch = SAME,
        columns: Any = 0,
        pins: Any = -1,
        race: bool = False,
        region: Region | None = None,
        data: Data | None = None,
    ) -> Outcome:
        """Search from each row of `starts`; with ``maxiter=0``, only evaluate there.

        Each job works on its entry of `columns` in a completed batch, and holds its entry of
        `pins`, a position, at its start. In a `race` only the best job need finish.
        """
        at, terms = self.spec.layout, self.problem.terms
        table = np.empty((len(starts), 2 * at.size + 3))
        table[:, : at.size] = starts
        jobs = np.empty((len(starts), 2), dtype=np.int64)
        jobs[:, 0], jobs[:, 1] = columns, pins
        tuned = self.tuned and not batch.weights.size
        search = self._search(region or self.region, tolerance, maxiter, tuned)
        common = (search, tuple(batch), self.factor, jobs, table)
        if tuned:
            y, shift = np.empty((self.data.y.size, LANES)), _NO_SHIFT
            if len(starts) < LANES or not batch.y.size:
                y[:] = self.data.y[:, None]
            if batch.shift.size or self.problem.shift is not None:
                shift = np.repeat(self.data.shift[:, None], LANES, axis=1)
            fused = lanes.fused_pass(self.spec.constant, self.spec.arma[0]).address
            sums = np.ones((lanes.ROWS, LANES))
            driver = lanes.solve_side_by_side
            arguments: Any = (fused, advance.address, at, self.data, y, shift, sums, *common, race)
        else:
            data = data or (self.problem.scaled_data(self.factor) if batch.size else self.data)
            work = allocate(at, terms, data.shocks.size)
            driver = solve_in_turn
            model = objective.address, advance.address, at, self.spec.stages
            arguments = (*model, data, work, *common)
        self.passes += interruptible(
            lambda: driver(*arguments), terms * len(starts), lambda: search.settings.put(LIMIT, 0)
        )
        return Outcome(table[:, : at.size], table[:, at.size : -3], *table[:, -3:].T)

    def _search(self, region: Region, tolerance: float, maxiter: int | None, tuned: bool) -> Search:
        size, width = region.lower.size, LANES if tuned else 1
        total = size + region.limits.size
        # Without the Hessian, digits beyond the seventh of a standard error cost a pass each.
        tolerance = tolerance if tuned else max(tolerance, 1e-13)
        noise = 4e-15 * self.problem.terms
        maxiter = MAXITER if maxiter is None else maxiter
        settings = np.array([region.equalities, tolerance, maxiter, noise, tuned], dtype=float)
        return Search(
            region.lower,
            region.upper,
            region.rows,
            region.limits,
            settings,
            np.empty((width, SCALE + 1, size)),
            np.full((width, JOB + 1), -1.0),
            np.empty((width, size, size)),
            np.empty((width, size, size)),
            np.empty((total, total)),
            np.empty((SPARE + 1, total)),
        )
