"""Starting values."""

from __future__ import annotations

from functools import cache

import numpy as np

from garchinf.core.jit import Array
from garchinf.core.layout import ESTIMATED, LOGARITHM
from garchinf.core.solver import Solver
from garchinf.core.spec import Spec

# Pairs of the weight of shocks and of beta: near the usual optimum, and far and wide.
_USUAL = (
    (0.09, 0.87),
    (0.05, 0.935),
    (0.025, 0.97),
    (0.15, 0.8),
    (0.06, 0.88),
    (0.12, 0.865),
    (0.12, 0.7),
    (0.25, 0.5),
)
_WIDE = (
    (0.1, 0.8),
    (0.02, 0.97),
    (0.1, 0.0),
    (0.002, 0.997),
    (0.04, 0.5),
    (0.7, 0.1),
    (0.35, 0.64),
    (0.01, 0.92),
)
# Betas about evenly spaced in how the likelihood varies, each with a likely weight.
_GRID = tuple(
    (0.1 * (1 - beta) ** 0.62, beta) for beta in (0.0, 0.5, 0.78, 0.9, 0.955, 0.98, 0.992, 0.997)
)


def usual_starts(solver: Solver) -> Array:
    """Return starts near the optimum of most returns: one for each lane that the driver has."""
    return at_scale(solver, _templates(solver.spec, _USUAL if solver.tuned else _USUAL[:1]))


def wide_starts(solver: Solver, theta: Array | None = None) -> Array:
    """Return starts that cover the ways in which a variance can move.

    A mean with MA terms, which least squares does not fit, is taken from `theta`.
    """
    starts, at = at_scale(solver, _templates(solver.spec, _WIDE)), solver.spec.layout
    if theta is not None and solver.spec.arma[1]:
        starts[:, : at.omega] = theta[: at.omega]
    return starts


def beta_grid(solver: Solver) -> Array:
    """Return starts whose betas rise from 0 to nearly 1."""
    return at_scale(solver, _templates(solver.spec, _GRID, (0.2,)))


def roomy_starts(solver: Solver) -> Array:
    """Return starts with ever larger variances, for fixed values that pull a variance below 0."""
    starts, at = wide_starts(solver)[:2], solver.spec.layout
    if at.power == LOGARITHM:  # without shocks, nothing overflows
        starts[0, at.alpha : at.beta] = 0.0
        return starts
    starts = np.tile(starts, (4, 1))
    starts[:, at.omega] *= np.repeat([1e1, 1e2, 1e4, 1e8], len(starts) // 4)
    return starts


def at_scale(solver: Solver, templates: Array) -> Array:
    """Give starts for a unit variance the least-squares mean and the size of the series."""
    problem, size = solver.problem, solver.problem.unit * solver.factor
    starts = templates.copy() if abs(size - 1) < 1e-9 else solver.spec.rescale(templates, size)
    at = solver.spec.layout
    starts[:, : at.ma] = problem.guide[0]
    starts[:, : at.ar] *= solver.factor
    return starts


def lag_starts(spec: Spec, theta: Array) -> Array:
    """Return `theta` with the weight of beta, or of the shocks too, moved between the lags."""
    at, (p, q) = spec.layout, spec.order
    patterns = [*np.eye(q)[sorted({0, 1, q - 1})], np.full(q, 1 / q)]
    starts = np.tile(theta, (2 * len(patterns), 1))
    total = theta[at.beta : at.delta].sum()
    for plain, slower, pattern in zip(starts[::2], starts[1::2], patterns, strict=True):
        plain[at.beta : at.delta] = total * pattern
        # A later lag decays more slowly: the same memory takes a lower beta, and more news.
        beta = abs(total) ** (pattern @ np.arange(1, q + 1))
        slower[at.beta : at.delta] = beta * pattern
        blocks = slower[at.alpha : at.beta].reshape(len(spec.recursion.coefficients), p)
        blocks[:] = blocks.sum(axis=1, keepdims=True) / max(p, 1)
        slower[at.omega : at.gamma] *= min((1 - beta) / max(1 - total, 1e-8), q)
    return starts


@cache
def _templates(
    spec: Spec,
    pairs: tuple[tuple[float, float], ...],
    tilts: tuple[float, ...] = (0.2, 0.2, -0.4, 0.0),
) -> Array:
    at, family, (p, q) = spec.layout, spec.recursion, spec.order
    starts = np.zeros((len(pairs), at.size))
    for row, (start, (weight, beta)) in enumerate(zip(starts, pairs, strict=True)):
        if not q:
            weight, beta = (0.3, 0.7, 0.05)[row % 3], 0.0
        if not p:
            weight = 0.0
        if family.integrated:
            beta = 1 - weight
        tilt = tilts[row % len(tilts)]
        for lag in range(p):
            start[at.alpha + lag : at.beta : p] = family.start(weight / p, tilt)
        if at.power == LOGARITHM:
            beta = min(beta + weight, 0.8 + 0.2 * beta) if beta else 0.0
        else:
            start[at.omega] = max(1 - weight - beta, 0.05 * weight)
        start[at.beta : at.delta] = beta * 0.5 ** np.arange(q) / max(2 - 0.5 ** (q - 1), 1)
    if at.power == ESTIMATED:
        starts[:, at.delta] = np.resize([1.6, 1.0, 2.0], len(pairs))
    starts[:, at.shape :] = [start for _, start, _ in spec.law.shapes.values()]
    return starts[np.sort(np.unique(starts, axis=0, return_index=True)[1])]
