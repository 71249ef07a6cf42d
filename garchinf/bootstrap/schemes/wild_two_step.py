"""The wild bootstrap with a second multiplier for the variance (Shimizu 2010, Remark 3.7).

It stands for ``eta**2 - 1`` and has that term's variance, whatever the kurtosis.
"""

from __future__ import annotations

import math

import numpy as np

from garchinf.bootstrap import conditions
from garchinf.bootstrap.designs import Fixed, GARCHPlan
from garchinf.bootstrap.one_step import OneStep
from garchinf.bootstrap.plan import Chunk, Request
from garchinf.bootstrap.schemes.base import Scheme
from garchinf.engine.jit import Array
from garchinf.estimators.base import Estimate
from garchinf.estimators.ols import refit_two_step
from garchinf.filtering.batch import Batch
from garchinf.inference import tails
from garchinf.resampling import sources
from garchinf.resampling.sources import Source


class _Scoring(OneStep):
    second: Source

    def surprises(self, eta: Array, generator: np.random.Generator) -> Array:
        return self.second(generator, eta.shape)


class _LeastSquares(Fixed):
    second: Source

    def replicate(self, generator: np.random.Generator, count: int) -> Chunk:
        shape = self.problem.terms, count
        shift, squares = self.shift(self.source(generator, shape)), self.second(generator, shape)
        squares += 1.0
        squares *= self.volatility**2
        return Chunk(*refit_two_step(self.estimate, shift, squares), Batch(shift=shift))


def _build(request: Request, estimate: Estimate) -> GARCHPlan:
    kind = _Scoring if request.design == "one_step" else _LeastSquares
    plan = kind(request, estimate, sources.normal)
    plan.second = sources.Affine(sources.normal, math.sqrt(tails.kurtosis(estimate.std_resid) - 1))
    plan.imitates_innovations = False
    return plan


def _objections(plan: GARCHPlan) -> list[str]:
    estimate = plan.estimate
    return [*conditions.fourth_moment(estimate), *conditions.symmetric_with_mean(estimate)]


WILD_TWO_STEP = Scheme(
    "wild_two_step", {"qmle": ("one_step",), "ols": ("fixed",)}, _build, _objections
)
