"""High points of a likelihood that are no estimates of anything."""

from __future__ import annotations

import numpy as np

from garchinf.core.jit import Array
from garchinf.core.layout import LOGARITHM, Data
from garchinf.core.likelihood import GRADIENT
from garchinf.core.problem import Problem
from garchinf.core.solver import Outcome, Solver

#: A state has collapsed once it is this small a share of what its regressors take away.
_COLLAPSED = 1e-3


def is_spike(solver: Solver, found: Outcome) -> bool:
    """Whether a climb has ended on a pole, or where the likelihood is chaotic."""
    if is_chaotic(solver, found.theta):
        return True
    # A pole needs a residual of 0, which the mean can give to only so many terms.
    most = max(solver.spec.layout.omega, 1)
    return not found.converged and 0 < collapsed(solver.problem, found.theta, solver.data) <= most


def is_chaotic(solver: Solver, theta: Array) -> bool:
    """Whether the filter never forgets its start, as one that feeds on its own state may not."""
    if solver.spec.layout.power != LOGARITHM:
        return False
    slopes = solver.problem.run(theta, GRADIENT, solver.data)[3].slopes[: max(solver.spec.order)]
    return not np.log(np.abs(slopes.sum(axis=0)) + 1e-300).sum() < 0


def collapsed(problem: Problem, theta: Array, data: Data | None = None) -> int:
    """Count the variances that regressors pull to 0, where the likelihood can grow without end."""
    at = problem.spec.layout
    if at.power == LOGARITHM or at.xi == at.shape:
        return 0
    state = problem.run(theta, data=data)[3].state[0]
    return int(np.count_nonzero(state < -_COLLAPSED * (theta[at.xi : at.shape] @ problem.v)))
