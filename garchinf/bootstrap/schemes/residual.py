"""The residual bootstrap (Shimizu 2010, sections 3.2 and 4.2)."""

from __future__ import annotations

from garchinf.bootstrap.designs import GARCHPlan
from garchinf.bootstrap.plan import Request
from garchinf.bootstrap.scaling import residual_source
from garchinf.bootstrap.schemes.base import IID_DESIGNS, Scheme, in_design
from garchinf.estimators.base import Estimate


def _build(request: Request, estimate: Estimate) -> GARCHPlan:
    return in_design(request, estimate, residual_source(estimate))


RESIDUAL = Scheme("residual", IID_DESIGNS, _build)
