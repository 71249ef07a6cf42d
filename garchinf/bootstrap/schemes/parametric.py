"""The parametric bootstrap: innovations from the fitted distribution."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special

from garchinf.bootstrap import validity
from garchinf.bootstrap.designs import GARCHPlan
from garchinf.bootstrap.plan import Request
from garchinf.bootstrap.scaling import scaling
from garchinf.bootstrap.schemes.base import IID_DESIGNS, Scheme, in_design
from garchinf.estimators import ESTIMATORS
from garchinf.estimators.base import Estimate, unit_variance
from garchinf.inference import tails
from garchinf.resampling import sources
from garchinf.resampling.sources import Source

_POINTS = 2**15
_ADVICE = "Use method='residual', which assumes no distribution."


def _law(estimate: Estimate) -> Any:
    return estimate.spec.law_at(estimate.params).frozen()


def _build(request: Request, estimate: Estimate) -> GARCHPlan:
    source: Source = sources.normal
    if estimate.spec.dist != "normal":
        source = sources.Frozen(_law(estimate))
    elif ESTIMATORS[estimate.method].standardise is not unit_variance:
        quantiles = special.ndtri((np.arange(_POINTS) + 0.5) / _POINTS)
        source = sources.Affine(source, scaling(estimate, quantiles).scale)
    return in_design(request, estimate, source)


def _objections(plan: GARCHPlan) -> list[str]:
    estimate, eta = plan.estimate, plan.estimate.std_resid
    if estimate.spec.dist != "normal":
        levels = _law(estimate).cdf(eta)
    elif estimate.method != "lad" and (reasons := validity.normal_kurtosis(eta, _ADVICE)):
        return reasons
    else:
        levels = special.ndtr(unit_variance(eta))
    statistic = tails.smooth_statistic(levels)
    if statistic <= tails.SMOOTH_LIMIT:
        return []
    return [
        f"The standardised residuals do not follow the fitted distribution "
        f"({estimate.spec.law.title}): Neyman's smooth statistic is {statistic:.1f}, above "
        f"{tails.SMOOTH_LIMIT}. {_ADVICE}"
    ]


PARAMETRIC = Scheme("parametric", IID_DESIGNS, _build, _objections)
