"""Estimators of ARMA-GARCH models, one module each: arrays in, an `Estimate` out."""

from garchinf.estimators.base import Estimator
from garchinf.estimators.qmle import QMLE

ESTIMATORS: dict[str, Estimator] = {estimator.name: estimator for estimator in (QMLE,)}
