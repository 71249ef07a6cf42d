"""Intervals that invert the quasi-likelihood ratio, scaled to be robust to heavy tails."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from garchinf import checks
from garchinf.engine.jit import Array
from garchinf.estimators.base import Estimate
from garchinf.estimators.qmle import refit_many
from garchinf.estimators.qmle.covariance import inverse, is_definite
from garchinf.estimators.qmle.moments import Matrices, Moments
from garchinf.estimators.qmle.stacked import Stack
from garchinf.inference.null import Calibration, NullModel, null_world
from garchinf.inference.profile_walk import Walk, in_own_unit
from garchinf.resampling.replicates import Run
from garchinf.resampling.runner import Seed


class Profile(NamedTuple):
    """Lower and upper bounds in two columns, and what their reader must know."""

    bounds: Array
    notes: list[str]


def profile_intervals(
    estimate: Estimate,
    alpha: float,
    *,
    reps: int | None = None,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Profile:
    """Return the interval of each parameter; with `reps`, calibrated as the ratio test is."""
    checks.probability("alpha", alpha)
    if estimate.method != "qmle" or not estimate.estimated:
        raise ValueError(
            "Profile intervals need the maximum of the likelihood on this sample: use the results "
            "of fit(method='qmle'). For another estimator, use bootstrap().conf_int()."
        )
    if reps is None:
        checks.unused("without reps", rng=rng, n_jobs=n_jobs, progress=progress)
    notes: list[str] = []
    theta, region = estimate.params, estimate.region
    spread, scaling = ratio_scaling(estimate, Moments(estimate.problem, theta))
    positions = np.flatnonzero(scaling > 0)
    critical = np.full(theta.size, special.chdtri(1, alpha))
    if reps is not None:
        run = _calibrate(
            estimate, positions, alpha, Calibration(reps, rng, n_jobs, progress).checked()
        )
        if run.selective:
            notes.append(
                f"{len(run.failed)} of {run.reps} calibrating refits failed and were left out."
            )
        critical[positions] = (
            np.quantile(run.draws, 1 - alpha, axis=0, method="weibull")
            if len(run.draws)
            else np.nan
        )
    # A fixed parameter stays where it is, and the data allow any value of an unidentified one.
    bounds = np.column_stack([region.lower, region.upper])
    regular = np.diag(spread) == 0
    regular[estimate.unidentified] = False
    bounds[regular] = theta[regular, None]
    bounds[np.isnan(np.diag(spread)) & (region.lower < region.upper)] = np.nan
    # The search is much easier on the scaled series, which serves all but a few parameters.
    apart, better = in_own_unit(estimate.spec, positions), False
    for group in filter(len, (positions[~apart], positions[apart])):
        walk = Walk(estimate, group, spread, (critical * scaling)[group])
        bounds[group] = walk.ends().reshape(2, -1).T
        better |= walk.better
    if better:
        notes.append(
            "A point with a higher likelihood than the fit's turned up along the way, so the "
            "fit is not the maximum and these intervals are too wide."
        )
    if np.isnan(bounds).any():
        notes.append(
            "A profile bound is missing: the information matrix is singular, or the refits near "
            "that bound did not converge."
        )
    if not estimate.converged:
        notes.append("The fit did not converge, so its profile intervals cannot be trusted.")
    return Profile(bounds, notes)


def ratio_scaling(estimate: Estimate, at: Matrices) -> tuple[Array, Array]:
    """Return the inverse curvature, and the factor that makes each ratio statistic chi-squared."""
    spread = inverse(at.bread, estimate)
    if not (concave := is_definite(spread)).all():
        spread = np.where(concave[..., None, None], spread, inverse(at.information, estimate))
    robust, plain = (
        np.diagonal(m, axis1=-2, axis2=-1) for m in (spread @ at.meat @ spread, spread)
    )
    return spread, robust / np.where(plain > 0, plain, np.nan)


def _calibrate(estimate: Estimate, positions: Any, alpha: float, calibration: Calibration) -> Run:
    """Return each parameter's statistic among replicates, whose quantile is its critical value."""
    reps = calibration.reps or 0
    if (reps + 1) * alpha < 1:
        raise ValueError(
            f"reps={reps} is too few for alpha={alpha:g}; use {1 / alpha:.0f} or more."
        )
    work = partial(_ratios, estimate, positions)
    return calibration.run(work, null_world(estimate), estimate.problem.terms)


def _ratios(
    estimate: Estimate, positions: Any, world: NullModel, generator: np.random.Generator, count: int
) -> Array:
    """Return the scaled ratio statistic of each parameter at its true value; NaN if a fit fails."""
    problem, theta = estimate.problem, estimate.params
    batch = world.batch(generator, count)
    free = refit_many(problem, batch, theta, estimate.restriction)
    with np.errstate(all="ignore"):  # a replicate that has failed is left out below
        scaling = ratio_scaling(estimate, Stack(problem, batch, free.params))[1]
    ratios = np.empty((count, positions.size))
    for column, position in enumerate(positions):
        held = refit_many(
            problem, batch, theta, estimate.restriction.also(position, theta[position])
        )
        drop = np.where(free.ok & held.ok, free.llf, np.nan) - held.llf
        ratios[:, column] = 2 * np.maximum(drop, 0.0) / scaling[:, position]
    return np.where(np.isfinite(ratios), ratios, np.nan)
