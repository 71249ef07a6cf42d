"""Estimators of ARMA-GARCH models, one module each: arrays in, an `Estimate` out."""

from garchinf.estimators.base import Estimator
from garchinf.estimators.lad import LAD, LAD_RATIO, LAD_SQUARES
from garchinf.estimators.ols import OLS
from garchinf.estimators.qmle import QMLE
from garchinf.estimators.yule_walker import YULE_WALKER

ESTIMATORS: dict[str, Estimator] = {
    estimator.name: estimator for estimator in (QMLE, YULE_WALKER, OLS, LAD, LAD_RATIO, LAD_SQUARES)
}
