"""The results of `SemiparametricARCH`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from garchinf.bootstrap import BootstrapResults
from garchinf.bootstrap.semiparametric import (
    SemiparametricBootstrapResults,
    SemiparametricPlan,
    make_plan,
)
from garchinf.calls import public
from garchinf.engine.jit import Array
from garchinf.estimators.semiparametric import VarianceFunction
from garchinf.exceptions import InferenceWarning, warn
from garchinf.forecasting.dates import check_steps, future_index
from garchinf.forecasting.mean import mean_se
from garchinf.inputs.points import read_points
from garchinf.models import predictions
from garchinf.models.autoregression import MeanResults
from garchinf.report.plots.canvas import Pen
from garchinf.report.plots.function import plot_function
from garchinf.report.summary import Names
from garchinf.report.summary_autoregression import semiparametric_summary
from garchinf.resampling.runner import Seed
from garchinf.tables import Summary, number


@public
class SemiparametricARCHResults(MeanResults):
    """The results of `SemiparametricARCH.fit`. Its ``params`` are those of the mean.

    Attributes
    ----------
    model : SemiparametricARCH
        The model that was fitted.

    Notes
    -----
    `cov_type` is ``"HC0"``, so the errors of the mean do not depend on the bandwidth.
    """

    def __init__(self, model: Any, function: VarianceFunction) -> None:
        super().__init__(model, function.mean)
        self._function = function

    @property
    def _variance(self) -> Array:
        return self._function.variance

    @property
    def bandwidth(self) -> float:
        """The half-width of the kernel, in the units of the series."""
        return self._function.bandwidth

    @property
    def llf(self) -> float:
        """The normal log-likelihood, with the fitted variance function."""
        return float(self._function.loglikeobs.sum())

    @property
    def df_model(self) -> float:  # type: ignore[override]
        """The mean's parameters, plus the trace of the smoother for the variance function."""
        return self._theta.size + self._function.degrees_of_freedom

    def variance_function(self, points: Any) -> pd.Series:
        """Return the estimated variance that follows a shock of each given value.

        Parameters
        ----------
        points : float or array_like
            Values of the previous shock.

        Returns
        -------
        Series
            Indexed by the points; NaN at one with no residual within one `bandwidth`.
        """
        index = read_points(points)
        return pd.Series(self._function.at(index.to_numpy())[0], index, name="variance")

    def variance_se(self, points: Any) -> pd.Series:
        """Return the asymptotic standard errors of `variance_function`, in the same form.

        They leave out the bias of smoothing, for which the bootstrap's bands allow.
        """
        index = read_points(points)
        return pd.Series(self._function.standard_errors(index.to_numpy()), index, name="se")

    def summary(
        self,
        alpha: float = 0.05,
        intervals: str | BootstrapResults = "wald",
        *,
        title: str | None = None,
        yname: str | None = None,
        xname: Sequence[str] | None = None,
    ) -> Summary:
        """Tabulate the mean and the variance function.

        Parameters
        ----------
        alpha, intervals, title, yname, xname
            As in `HeteroskedasticARResults.summary`. The intervals are those of the mean.

        Returns
        -------
        statsmodels.iolib.summary.Summary
        """
        return semiparametric_summary(
            self, self._function, alpha, intervals, Names(title, yname, xname)
        )

    def _is_same_fit(self, other: Any) -> bool:
        return super()._is_same_fit(other) and other.bandwidth == self.bandwidth

    def plot(
        self,
        points: Any = None,
        alpha: float = 0.05,
        intervals: Any = "wald",
        *,
        ax: Any = None,
        figsize: Any = None,
        label: str | None = None,
        **style: Any,
    ) -> Any:
        """Plot the variance function with pointwise bands, over a rug of the residuals.

        Parameters
        ----------
        points : array_like, optional
            Values of the previous shock; by default a grid over the middle 98% of the residuals.
        alpha : float, default 0.05
            The significance level at each point.
        intervals : "wald" or BootstrapResults, default "wald"
            Bands from `variance_se`, taken on the log scale, or from this fit's `bootstrap`.
            Only the latter allow for the bias of smoothing.
        ax : matplotlib Axes, optional
            Where to draw; by default in a new figure.
        figsize, label, **style : optional
            As in `GARCHResults.plot`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return plot_function(self, points, alpha, intervals, Pen(ax, figsize, label, style))

    def forecast(self, steps: int = 1, *, exog: Any = None, index: Any = None) -> pd.DataFrame:
        """Forecast the mean and the variance.

        Parameters
        ----------
        steps, exog, index
            As in `HeteroskedasticARResults.forecast`.

        Returns
        -------
        DataFrame
            Columns ``mean``, ``variance``, ``volatility`` and ``mean_se``.

        Warns
        -----
        InferenceWarning
            If no earlier residual lies near the last one. All but the mean are then NaN.
        """
        steps = check_steps(steps)
        labels = future_index(self.model._sample, steps, index)
        mean, variance = self._mean_forecast(steps, exog), self._function.forecast(steps)
        if np.isnan(variance[0]):
            warn(
                f"No earlier residual lies within the bandwidth, {number(self.bandwidth)}, of the "
                f"last one, {number(self._resid[-1])}, so the variance has no forecast. Fit with a "
                "larger bandwidth, or use GARCH.",
                InferenceWarning,
            )
        columns = {"mean": mean, "variance": variance, "volatility": np.sqrt(variance)}
        columns["mean_se"] = mean_se(self.model._spec, self._theta, variance)
        return pd.DataFrame(columns, labels)

    get_forecast = predictions.get_forecast
    get_prediction = predictions.get_prediction

    def _bootstrap_plan(
        self, method: str | None, design: str | None, options: Mapping[str, Any]
    ) -> SemiparametricPlan:
        return make_plan(self._function, method, design, options)

    def bootstrap(
        self,
        method: str | None = None,
        *,
        reps: int = 999,
        design: str | None = None,
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
        **options: Any,
    ) -> SemiparametricBootstrapResults:
        """Bootstrap the mean and the variance function.

        Parameters
        ----------
        method : {"residual", "wild"}, default "residual"
            Whether the innovations are drawn from the standardised residuals, or are normal.
        reps : int
            The number of replicates.
        design : {"fixed"}, optional
            Both methods keep the observed past.
        rng, n_jobs, progress
            As in `GARCHResults.bootstrap`.
        **options
            ``pilot_bandwidth``, that of the function which the replicates are drawn from. By
            default it is ``bandwidth * nobs ** (2 / 15)``.

        Returns
        -------
        BootstrapResults
            With the further methods ``variance_draws`` and ``variance_bands``.

        Warns
        -----
        InferenceWarning
            If the data contradict a condition of the scheme.
        """
        plan = self._bootstrap_plan(method, design, options)
        return SemiparametricBootstrapResults._compute(self, plan, reps, rng, n_jobs, progress)
