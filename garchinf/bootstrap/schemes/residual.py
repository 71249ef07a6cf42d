"""The residual bootstrap (Shimizu 2010, sections 3.2 and 4.2)."""

from __future__ import annotations

from garchinf.bootstrap.designs import GARCHPlan
from garchinf.bootstrap.plan import Request
from garchinf.bootstrap.scaling import residual_source
from garchinf.bootstrap.schemes.base import IID_DESIGNS, Scheme, in_design
from garchinf.estimators.base import Estimate


def _build(request: Request, estimate: Estimate) -> GARCHPlan:
    source, shape = residual_source(estimate)
    return in_design(request, estimate, source).aim_at(shape)


RESIDUAL = Scheme("residual", IID_DESIGNS, _build)
