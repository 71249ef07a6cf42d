"""What the two models share whose parameters are those of an autoregressive mean alone."""

from __future__ import annotations

from typing import Any

import numpy as np

from garchinf import checks
from garchinf.engine.jit import Array
from garchinf.estimators import cautions
from garchinf.estimators.autoregression import Autoregression
from garchinf.filtering.problem import Problem
from garchinf.filtering.simulation import carry_after
from garchinf.forecasting.mean import mean_forecast
from garchinf.inputs import future_regressors, read_sample
from garchinf.inputs.columns import check_width
from garchinf.lazy import lazy
from garchinf.models.base import TRENDS, Model, own_lags
from garchinf.models.results import Results
from garchinf.specification.spec import Spec


class MeanModel(Model):
    """A regression of a series on a constant, on regressors and on its own lags."""

    def _specify(self, endog: Any, lags: int, trend: str, missing: str, **blocks: Any) -> None:
        lags = checks.count("lags", lags, 0, checks.MAX_LAGS)
        check_width(lags, blocks["exog"])
        sample = read_sample(endog, missing, **blocks)
        constant = checks.choice("trend", trend, TRENDS) == "c"
        regressors = len(sample.names("exog"))
        self._spec = Spec(
            order=(0, 0),
            arma=(lags, 0),
            constant=constant,
            n_exog=regressors,
            own_lags=own_lags(sample, constant),
        )
        size = constant + regressors + lags
        self._adopt(sample, {"lags": lags, "trend": trend}, parameters=size, lags=lags)

    @lazy
    def _problem(self) -> Problem:
        return Problem.of(self._spec, self._sample.y, self._sample.values("exog"))

    @lazy
    def _names(self) -> list[str]:
        names = self._spec.names(self._sample.names("exog"), constant=self._sample.constant_name)
        return names[self._spec.parameters.mean]


class MeanResults(Results):
    """The results of a `MeanModel`."""

    def __init__(self, model: Any, estimate: Autoregression) -> None:
        super().__init__(model, estimate.params, estimate.loss.covariance)
        self._estimate = estimate

    @lazy
    def _cautions(self) -> list[str]:
        eta = self._estimate.scaled_resid
        return [
            *cautions.outlying(self.model._sample, eta, eta),
            *cautions.unit_root(self._estimate),
        ]

    @property
    def _cov(self) -> Array:
        return self._estimate.covariance

    @property
    def _resid(self) -> Array:
        return self._estimate.resid

    def _mean_ahead(self, x: Array) -> Array:
        problem = self._estimate.problem
        spec, theta = problem.spec.mean_alone(self._theta)
        carry = carry_after(spec, theta, problem.history[problem.terms :, None])
        return mean_forecast(spec, theta, carry, x)

    def _mean_forecast(self, steps: int, exog: Any) -> Array:
        regressors = future_regressors(self.model._sample, steps, exog)[0]
        return self._mean_ahead(np.vstack([np.ones((self.model.k_constant, steps)), regressors.T]))
