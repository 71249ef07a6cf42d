"""The wild bootstrap: the fitted volatility times multipliers (Shimizu 2010, 3.3 and 4.3).

It has no recursive design, in which the multipliers would change the law of the variance.
"""

from __future__ import annotations

from garchinf.bootstrap import conditions, validity
from garchinf.bootstrap.designs import GARCHPlan
from garchinf.bootstrap.plan import Request
from garchinf.bootstrap.schemes.base import OTHER_DENSITY, Scheme, in_design
from garchinf.bootstrap.weights import multipliers
from garchinf.estimators.base import Estimate
from garchinf.inference import tails


def _build(request: Request, estimate: Estimate) -> GARCHPlan:
    kurtosis = tails.kurtosis(estimate.std_resid)
    plan = in_design(request, estimate, multipliers(request.options["multipliers"], kurtosis))
    plan.imitates_innovations = False
    return plan


def _objections(plan: GARCHPlan) -> list[str]:
    estimate = plan.estimate
    if estimate.spec.dist != "normal":
        return [
            f"The {estimate.spec.law.title} likelihood depends on the whole distribution of the "
            "innovations, of which the multipliers keep at most four moments. "
            "Use method='residual'."
        ]
    reasons = conditions.fourth_moment(estimate)
    if plan.request.options["multipliers"] == "normal":
        advice = "" if reasons else "Use multipliers='matched', or method='residual'."
        reasons = [*map(str.strip, validity.normal_kurtosis(estimate.std_resid, advice)), *reasons]
    return [*reasons, *conditions.symmetric_with_mean(estimate)]


WILD = Scheme(
    "wild",
    {"qmle": ("one_step", "fixed"), OTHER_DENSITY: ("fixed",), "ols": ("fixed",)},
    _build,
    _objections,
    {"multipliers": "normal"},
)
