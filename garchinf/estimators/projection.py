"""Draws that left the parameter space, moved back onto its bounds."""

from __future__ import annotations

import numpy as np

from garchinf.core.jit import Array
from garchinf.core.layout import ESTIMATED
from garchinf.core.solver import Solver
from garchinf.estimators.base import Estimate


def project(estimate: Estimate, draws: Array) -> Array:
    """Return the rows of `draws`, each at the nearest point within the bounds.

    One that is then beyond a curved bound moves towards the estimate until it is inside.
    """
    region, problem, at = estimate.region, estimate.problem, estimate.spec.layout
    inside = np.clip(draws, region.lower, region.upper)
    outside = ~region.contains(inside) & np.isfinite(inside).all(axis=1)
    if region.limits.size and outside.any():
        solver = Solver(estimate.problem, scale=False)
        inside[outside] = solver.solve(inside[outside], maxiter=0, region=region).theta
    if any(not curve.equality for curve in region.curves):
        for _ in range(200):
            beyond = outside & np.any(
                [curve.slack(inside) < 0 for curve in region.curves if not curve.equality], axis=0
            )
            if not beyond.any():
                break
            inside[beyond] += 0.1 * (estimate.params - inside[beyond])
    if at.power == ESTIMATED and region.lower[at.omega] < region.upper[at.omega]:
        # Omega's unit hangs on delta, so each draw has its own floor, and follows its delta.
        change = problem.unit ** (inside[:, at.delta] - draws[:, at.delta])
        floors = problem.omega_floor * problem.unit ** inside[:, at.delta]
        inside[:, at.omega] = np.maximum(change * draws[:, at.omega], floors)
        inside[:, at.xi : at.shape] = change[:, None] * draws[:, at.xi : at.shape]
    return inside
