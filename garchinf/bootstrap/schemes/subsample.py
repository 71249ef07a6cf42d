"""The m-out-of-n residual bootstrap of Hall and Yao (2003, section 3), for heavy tails."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from garchinf import checks
from garchinf.bootstrap import conditions, validity
from garchinf.bootstrap.designs import GARCHPlan, Recursive
from garchinf.bootstrap.plan import Chunk, Request
from garchinf.bootstrap.scaling import residual_source
from garchinf.bootstrap.schemes.base import OTHER_DENSITY, Scheme
from garchinf.engine.jit import Array
from garchinf.estimators.base import Estimate
from garchinf.filtering.problem import Problem

_DEFAULT_SHARE = 0.7
#: Above this m/n, nobody could take the ratio for small.
_SMALL_SHARE = 0.1
_MEASURED = (
    "Under t3 innovations and with m = 0.7 n, its 90% upper bounds for omega and alpha covered "
    "82 to 88%, for n from 1,000 to 100,000."
)


class Subsample(Recursive):
    """Refits shorter series, and rescales by their length and by the spread of their squares."""

    interval = "studentized"

    def __init__(self, request: Request, estimate: Estimate) -> None:
        nobs, given = estimate.problem.nobs, request.options["m"]
        least = min(2 * estimate.params.size + 2, int(_DEFAULT_SHARE * nobs))
        m = round(_DEFAULT_SHARE * nobs) if given is None else checks.count("m", given, least)
        if m >= nobs:
            raise ValueError(
                f"m must be below the {nobs:,} observations of the fit; got {m:,}. For series of "
                "full length, use method='residual'."
            )
        source, shape = residual_source(estimate)
        super().__init__(request._replace(options={"m": m}), estimate, source)
        self.aim_at(shape)
        self.problem = _shorter(estimate.problem, m)
        self.recursion = replace(self.recursion, problem=self.problem)
        self.nobs, self.share = self.problem.terms, m / nobs
        self.tau = float(np.std(estimate.std_resid**2))
        self.remarks = (
            "Hall and Yao (2003) prove this bootstrap for m/n tending to 0, and here m/n is "
            f"{self.share:.2g}. {_MEASURED}",
        )

    def draws(self, chunk: Chunk) -> Array:
        """Return the estimates on the scale of the whole sample."""
        factor: Array | float = math.sqrt(self.share)
        with np.errstate(all="ignore"):
            # The spread of the squares sets the scale of the normal likelihood's error only.
            if self.problem.spec.dist == "normal":
                squares = np.square(self.innovations(chunk))
                factor = factor * self.tau / squares.std(axis=1, keepdims=True)
            return self.stretched(chunk._replace(params=self.recentred(chunk.params)), factor)


def _shorter(problem: Problem, m: int) -> Problem:
    """Return a problem with `m` observations in its likelihood.

    Regressors are thinned out over the whole sample, since its first part alone would misstate
    the range of a trend and could miss a dummy. An irregular pattern cannot fall in with a season.
    """
    lags, burn = problem.spec.arma[0], problem.spec.burn
    if not problem.spec.has_regressors:
        return problem.window(0, lags + burn + m)
    chosen = np.sort(np.random.default_rng(0).choice(problem.nobs, m, replace=False))
    terms = np.concatenate([np.arange(burn), burn + chosen])
    x, v = problem.x.take(terms, axis=1), problem.v.take(terms, axis=1)
    for table in (x[:, burn:], np.vstack([np.ones(m), v[:, burn:]])):
        sizes = np.abs(table).max(axis=1, keepdims=True)
        if len(table) and (not sizes.all() or np.linalg.matrix_rank(table / sizes) < len(table)):
            raise ValueError(
                f"Some regressor hardly varies over a subsample of m = {m:,} observations, as a "
                "dummy for a single day may not. Use a larger m, or method='residual'."
            )
    for position, _ in problem.spec.own_lags:  # a replicate goes on from the first of these
        x[position] = problem.x[position, : terms.size]
    y = np.concatenate([problem.y[:lags], problem.y[lags:][terms]])
    return Problem(problem.spec, y, x, v, problem.held)


def _objections(plan: GARCHPlan) -> list[str]:
    if plan.estimate.spec.dist != "normal":
        return []
    eta, advice = plan.estimate.std_resid, conditions.heavy_tails_advice(plan.estimate)
    reasons = validity.finite_moment(eta, 2, advice)
    if reasons or plan.problem.nobs <= _SMALL_SHARE * eta.size:
        return reasons
    return validity.finite_moment(eta, 4, advice, "a subsample that is not small beside n")


SUBSAMPLE = Scheme(
    "subsample",
    dict.fromkeys(("qmle", OTHER_DENSITY), ("recursive",)),
    Subsample,
    _objections,
    {"m": None},
)
