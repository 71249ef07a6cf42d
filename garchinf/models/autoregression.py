"""What the two models share whose parameters are those of an autoregressive mean alone."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from garchinf import checks
from garchinf.core.jit import Array
from garchinf.core.lazy import lazy
from garchinf.core.problem import Problem
from garchinf.core.spec import Spec
from garchinf.estimators.autoregression import Autoregression
from garchinf.forecasting.dates import prediction_span
from garchinf.forecasting.mean import ar_forecast
from garchinf.inputs import Sample, future_regressors
from garchinf.models.base import TRENDS, Model
from garchinf.models.results import Results


class MeanModel(Model):
    """A regression of a series on a constant, on regressors and on its own lags."""

    def _specify(self, sample: Sample, lags: int, trend: str) -> None:
        lags = checks.count("lags", lags, 0, checks.MAX_LAGS)
        constant = checks.choice("trend", trend, TRENDS) == "c"
        regressors = len(sample.names("exog"))
        self._spec = Spec(order=(0, 0), arma=(lags, 0), constant=constant, n_exog=regressors)
        size = constant + regressors + lags
        self._adopt(sample, {"lags": lags, "trend": trend}, parameters=size, lags=lags)

    @lazy
    def _problem(self) -> Problem:
        return Problem.of(self._spec, self._sample.y, self._sample.values("exog"))

    @lazy
    def _names(self) -> list[str]:
        names = self._spec.names(self._sample.names("exog"), constant=self._sample.constant_name)
        return names[: self._spec.layout.omega]


class MeanResults(Results):
    """The results of a `MeanModel`."""

    def __init__(self, model: Any, estimate: Autoregression) -> None:
        super().__init__(model, estimate.params)
        self._estimate, self.cov_type = estimate, estimate.loss.covariance

    @property
    def _cov(self) -> Array:
        return self._estimate.covariance

    @property
    def _resid(self) -> Array:
        return self._estimate.resid

    def _mean_forecast(self, steps: int, exog: Any) -> Array:
        sample = self.model._sample
        regressors = future_regressors(sample, steps, exog)[0]
        x = np.vstack([np.ones((self.model.k_constant, steps)), regressors.T])
        return ar_forecast(self._theta, sample.y, x)

    def predict(self, start: Any = None, end: Any = None, exog: Any = None) -> pd.Series:
        """Return the conditional mean: one step ahead in the sample, and a forecast past it.

        Parameters
        ----------
        start, end : int, date or label, optional
            The first and the last row, by default those of `fittedvalues`. An integer is a
            position in the series.
        exog : DataFrame or array_like, optional
            The regressors of the rows past the sample.

        Returns
        -------
        Series
        """
        span = prediction_span(self.model._sample, self.model._skipped, start, end)
        if not span.steps:
            checks.unused("inside the sample", exog=exog)
            return span.series(self._estimate.fitted)
        return span.series(self._estimate.fitted, self._mean_forecast(span.steps, exog))
