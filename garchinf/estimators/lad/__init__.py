"""Least absolute deviations of the squared residuals from their variances, under three losses."""

from __future__ import annotations

from functools import partial

from garchinf.estimators.base import Covariance, Estimator
from garchinf.estimators.lad import covariance, losses, steps

__all__ = ["LAD", "LAD_RATIO", "LAD_SQUARES"]


def _estimator(loss: losses.Loss, title: str, scale: str, normal: float, more: str) -> Estimator:
    if loss is losses.LOGS:
        covariances = {"kernel": Covariance("kernel density", covariance.from_density)}
    else:
        compute = partial(covariance.from_bootstrap, loss)
        name = f"weighted bootstrap ({covariance.REPLICATES} replicates)"
        covariances = {"bootstrap": Covariance(name, compute)}
    return Estimator(
        name=loss.name,
        title=title,
        fit=partial(steps.fit, loss),
        refit=partial(steps.refit, loss),
        covariances=covariances,
        scheme="weighted",
        standardise=loss.standardise,
        note=(
            f"The mean is fitted by least squares. Omega and alpha are on the scale where {scale}: "
            f"under normal innovations they are {normal} times those of QMLE. The process, "
            f"conditional variances and forecasts are converted to innovations of variance 1.{more}"
        ),
    )


_MEDIAN = "the squared innovations have median 1"

LAD = _estimator(losses.LOGS, "LAD on logs", _MEDIAN, 0.455, "")
LAD_RATIO = _estimator(
    losses.RATIO,
    "LAD on ratios",
    "the squared innovations above 1 and those below 1 have equal sums",
    2.366,
    " The standard errors need innovations with a finite fourth moment.",
)
LAD_SQUARES = _estimator(
    losses.SQUARES,
    "LAD on squares",
    _MEDIAN,
    0.455,
    " The standard errors need residuals with a finite fourth moment.",
)
