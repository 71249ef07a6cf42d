"""``predict`` and its kin from statsmodels, which the results of the models share."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from garchinf import checks
from garchinf.engine.jit import Array
from garchinf.forecasting.dates import prediction_span
from garchinf.forecasting.prediction import Prediction
from garchinf.inputs.future import future_block


class PredictMixin:
    """Gives results their ``predict`` method; the class provides `_mean_ahead`."""

    model: Any

    def _mean_ahead(self, x: Array) -> Array:
        """Return the next means; `x` has a row per regressor, the constant first."""
        raise NotImplementedError

    def predict(self, start: Any = None, end: Any = None, exog: Any = None) -> pd.Series:
        """Return the conditional mean, in the sample and past it.

        In the sample each value is a forecast one step ahead. Past it, all are forecasts from
        the last observation.

        Parameters
        ----------
        start, end : int, str or date, optional
            The first and the last row; by default those of `fittedvalues`. An integer is a
            position in ``model.endog``, so that its length is the first step ahead.
        exog : array_like, optional
            The regressors of the mean, with a row for each step past the sample.

        Returns
        -------
        Series
            If it goes past a sample whose dates have no frequency, positions label it.

        Examples
        --------
        >>> import garchinf as gi
        >>> y = gi.GARCHProcess(0.05, 0.1, 0.85, ar=0.5).simulate(1000, rng=0)["y"]
        >>> gi.GARCH(y, arma=(1, 0)).fit().predict(998, 1001).index.tolist()
        [998, 999, 1000, 1001]
        """
        model, fitted = self.model, self.fittedvalues  # type: ignore[attr-defined]
        span = prediction_span(model._sample, model._skipped, start, end)
        if not span.steps:
            checks.unused("inside the sample; set end past it, or use apply", exog=exog)
            return span.series(fitted)
        future = future_block(model._sample, "exog", exog, span.steps)
        x = np.vstack([np.ones((model.k_constant, span.steps)), future.T])
        return span.series(fitted, self._mean_ahead(x))


class IntervalsMixin(PredictMixin):
    """Adds predictions with errors, for results that have a variance and its forecast."""

    _variance: Any
    forecast: Any

    def get_forecast(self, steps: int = 1, **options: Any) -> Prediction:
        """Return the forecast of the mean as statsmodels does.

        Parameters
        ----------
        steps : int, default 1
            How far ahead.
        **options
            The keywords of `forecast`, such as ``exog``.

        Returns
        -------
        Prediction
            With ``predicted_mean``, ``se_mean``, ``conf_int()`` and ``summary_frame()``.
        """
        table = self.forecast(steps, **options)
        return self._prediction(table["mean"], table["mean_se"])

    def get_prediction(self, start: Any = None, end: Any = None, **options: Any) -> Prediction:
        """Return `predict` with the errors of its values, as statsmodels does.

        Parameters
        ----------
        start, end : int, str or date, optional
            As in `predict`.
        **options
            For rows past the sample, the keywords of `forecast` other than ``index``.

        Returns
        -------
        Prediction
        """
        span = prediction_span(self.model._sample, self.model._skipped, start, end)
        checks.unused("on a prediction, whose labels follow the sample", index=options.get("index"))
        ahead: Any = {"mean": (), "mean_se": ()}
        if span.steps:
            ahead = self.forecast(span.steps, **options)
        else:
            checks.unused("inside the sample; set end past it", **options)
        mean = span.series(self.fittedvalues, ahead["mean"])  # type: ignore[attr-defined]
        return self._prediction(mean, span.series(np.sqrt(self._variance), ahead["mean_se"]))

    def _prediction(self, mean: pd.Series, errors: pd.Series) -> Prediction:
        name = self.model._sample.name
        return Prediction(mean.rename("predicted_mean"), errors.rename("mean_se"), name)
