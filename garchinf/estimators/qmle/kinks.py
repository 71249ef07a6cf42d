"""Optima of likelihoods that have a kink, or a cusp, wherever a residual is 0.

A kink that points up can hold the optimum: the search then goes on along it, and has converged
when leaving it on either side loses. One that points down splits a peak in two.
"""

from __future__ import annotations

import numpy as np

from garchinf.core.jit import Array
from garchinf.core.layout import ESTIMATED
from garchinf.core.likelihood import GRADIENT, SCORING
from garchinf.core.region import Region
from garchinf.core.solver import Outcome, Solver
from garchinf.core.solver.state import INFEASIBLE, STALLED

# Standardised residuals that count as 0, and the distances at which a kink is left on trial.
_ZERO, _EXITS = 1e-10, np.array([1e-5, -1e-5, 1e-3, -1e-3])
_GAIN = 1e-6
#: Standard errors from an optimum at which a rival peak that gains 0.001 would show.
_OFFSETS = np.array([0.06, -0.06, 0.14, -0.14, 0.25, -0.25])


def settle_on_kinks(solver: Solver, found: Outcome, region: Region, tolerance: float) -> Outcome:
    """Go on from a search that stalled, holding the residuals at 0 that block it."""
    held: list[int] = []
    for _ in range(10 + 10 * solver.spec.layout.omega):
        z, normals = _residuals(solver, found.theta, region)
        if found.converged:
            if not held:
                return found
            # Each of these directions leaves one kink and stays on the others.
            exits = np.linalg.pinv(normals[held]).T[:, None] * _EXITS[:, None]
            trials = solver.solve(found.theta + exits.reshape(-1, found.theta.size), maxiter=0)
            best = int(np.argmin(trials.value))
            if not trials.value[best] < found.value - _GAIN:
                return found
            del held[best // _EXITS.size]
            theta = trials.theta[best]
        else:
            nearest = _nearest_new(z, normals, held)
            if nearest is None:
                return found
            held.append(nearest)
            theta = found.theta
        other = _along(solver, theta, held, region, tolerance)
        if other.ending == INFEASIBLE or other.value > found.value + 1e-3:
            return found._replace(ending=STALLED)
        found = other._replace(iterations=found.iterations + other.iterations)
    return found._replace(ending=STALLED)


def neighbours(solver: Solver, theta: Array) -> Array:
    """Return points near an optimum, in the directions of the mean, that may lie on rival peaks."""
    at, region = solver.spec.layout, solver.region
    data, cusps = solver.data, has_cusps(solver, theta)
    if cusps:  # slopes next to a cusp are huge, and would make a standard error look tiny
        data = data._replace(smooth=np.zeros_like(data.smooth))
    _, _, matrix, work = solver.problem.run(theta, SCORING, data)
    if cusps and solver.spec.law.kinked:  # the normal's information stands in for the density's
        matrix[: at.omega], matrix[:, : at.omega] = 0.0, 0.0
        with np.errstate(over="ignore", invalid="ignore"):  # an overflow is refused below
            location = work.mean[1:] * work.precision
            matrix[: at.omega, : at.omega] = location @ location.T
    movable = (region.lower < theta) & (theta < region.upper) & (np.diag(matrix) > 0)
    means = int(movable[: at.omega].sum())
    if not means or not np.isfinite(matrix).all():
        return np.empty((0, at.size))
    scale = np.diag(matrix)[movable] ** -0.5
    block = matrix[movable][:, movable] * scale * scale[:, None]
    inverse = np.linalg.inv(block + 1e-8 * np.eye(scale.size))[:means]
    # One standard error in a parameter of the mean, with all the others adapting.
    directions = np.zeros((means, at.size))
    directions[:, movable] = inverse * scale / np.sqrt(np.diag(inverse))[:, None]
    if not cusps:
        # Against the curvature of a longer sample, a kink moves a peak less far.
        near = _OFFSETS[np.abs(_OFFSETS) <= max(8 / solver.problem.nobs**0.5, _OFFSETS[0])]
        return theta + (directions[:, None] * near[:, None]).reshape(-1, at.size)
    points = []
    for direction in directions:
        with np.errstate(divide="ignore", invalid="ignore"):
            crossings = np.unique(-work.mean[0] / (direction[: at.omega] @ work.mean[1:]))
        crossings = np.sort(crossings[np.argsort(np.abs(crossings))[:120]])
        crossings = crossings[np.abs(crossings) < 3]
        offsets = np.concatenate([crossings, (crossings[1:] + crossings[:-1]) / 2, _OFFSETS])
        if at.power == ESTIMATED and theta[at.delta] < 0.3:
            # So low a power is nearly a logarithm, and has peaks at every scale beside a cusp.
            beside = np.outer([-1.0, 1.0], [1e-8, 1e-5, 1e-3]).ravel()
            offsets = np.append(offsets, crossings[:, None] + beside)
        points.append(theta + offsets[:, None] * direction)
    return np.vstack(points)


def has_cusps(solver: Solver, theta: Array) -> bool:
    """Whether the kinks are so sharp that nearly each observation makes a peak."""
    at = solver.spec.layout
    sharp_news = at.power == ESTIMATED and theta[at.delta] < 1.1
    return bool(sharp_news or (solver.spec.law.kinked and theta[at.shape] < 1.05))


def _residuals(solver: Solver, theta: Array, region: Region) -> tuple[Array, Array]:
    """Return the standardised residuals, and in rows their gradients by the free parameters."""
    work = solver.problem.run(theta, GRADIENT, solver.data)[3]
    normals = np.zeros((solver.problem.terms, theta.size))
    normals[:, : solver.spec.layout.omega] = (work.mean[1:] * work.precision).T
    normals[:, region.lower == region.upper] = 0.0
    z = work.mean[0] * work.precision
    if solver.problem.shift is None:
        return z, normals
    # In a fixed design the density and the recursion see different residuals.
    return np.append(z, work.innovation), np.vstack([normals, normals])


def _nearest_new(z: Array, normals: Array, held: list[int]) -> int | None:
    """Return the residual nearest to 0 that the held ones do not already pin."""
    scale = np.abs(normals).max(axis=0)
    scale[scale == 0] = 1.0
    for candidate in np.argsort(np.abs(z))[: z.size // 2]:
        if abs(z[candidate]) > 1e-2:
            break
        if np.linalg.matrix_rank(normals[[*held, candidate]] / scale, 1e-8) > len(held):
            return int(candidate)
    return None


def _along(
    solver: Solver, theta: Array, held: list[int], region: Region, tolerance: float
) -> Outcome:
    """Search with the held residuals at 0. MA terms curve that set, so it is met by tangents."""
    if not held:
        return solver.solve(theta[None], tolerance, region=region).pick(0)
    for _ in range(8):
        z, normals = _residuals(solver, theta, region)
        move = -np.linalg.lstsq(normals[held], z[held], rcond=None)[0]
        on_kink = (np.abs(z + normals @ move) < _ZERO).reshape(-1, solver.problem.terms)[0]
        data = solver.data._replace(smooth=np.where(on_kink, 0.0, 1.0))
        theta = theta + move
        flat = region.with_equalities(normals[held], normals[held] @ theta)
        found = solver.solve(theta[None], tolerance, region=flat, data=data).pick(0)
        theta = found.theta
        if not solver.spec.arma[1] or found.ending == INFEASIBLE:
            break
        if np.abs(_residuals(solver, theta, region)[0][held]).max() < _ZERO:
            break
    return found
