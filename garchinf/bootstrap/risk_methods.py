"""The methods of `BootstrapResults` that look past the sample."""

from __future__ import annotations

from typing import Any

import pandas as pd

from garchinf import checks
from garchinf.bootstrap import risk
from garchinf.bootstrap.designs import GARCHPlan
from garchinf.bootstrap.distribution import Outcome
from garchinf.forecasting.origin import Effort
from garchinf.forecasting.risk import INTERVALS, check_paths
from garchinf.resampling.runner import Seed


class RiskMixin:
    """Gives the bootstrap of a `GARCH` fit its value at risk and prediction intervals."""

    _parent: Any
    _outcome: Outcome
    _require_parameters: Any

    def _garch_results(self, what: str) -> Any:
        self._require_parameters(what)
        if not isinstance(self._outcome.plan, GARCHPlan):
            raise ValueError(
                f"{what} needs the bootstrap of a GARCH fit; this one is of "
                f"{type(self._parent.model).__name__}. Its forecast() gives the mean."
            )
        return self._parent

    def value_at_risk(
        self,
        level: float = 0.01,
        steps: int = 1,
        *,
        alpha: float = 0.05,
        quantile: str = "empirical",
        cumulative: bool = False,
        refilter: bool = True,
        exog: Any = None,
        exog_variance: Any = None,
        index: Any = None,
        paths: int | None = None,
        rng: Seed = None,
    ) -> pd.DataFrame:
        """Return the value at risk and the expected shortfall, with percentile intervals.

        Parameters
        ----------
        level, steps, quantile, cumulative, exog, exog_variance, index, rng
            As in `GARCHResults.value_at_risk`.
        alpha : float, default 0.05
            The significance level of the intervals.
        refilter : bool, default True
            Whether each draw of the parameters finds its own last residuals and variances, by a
            run over the observed series. False applies it to those of the fit, as Shimizu (2010,
            section 2.2) does; that leaves out their error, and the intervals are too short.
        paths : int, optional
            Past one step, the paths of the estimate and of each replicate; by default 100,000
            and 4,000.

        Returns
        -------
        DataFrame
            ``VaR`` and ``ES`` as the fit gives them, then ``VaR_lower``, ``VaR_upper``,
            ``ES_lower`` and ``ES_upper``.

        Warns
        -----
        InferenceWarning
            If `level` is above 0.5, which gives the upper tail.

        Examples
        --------
        >>> import garchinf as gi
        >>> y = gi.GARCHProcess(0.05, 0.1, 0.85).simulate(1000, rng=0)["y"]
        >>> row = gi.GARCH(y).fit().bootstrap(reps=199, rng=0).value_at_risk(0.05).loc[1]
        >>> bool(row["VaR_lower"] < row["VaR"] < row["VaR_upper"] < 0)
        True
        """
        fit = self._garch_results("value_at_risk")
        check_paths(steps, paths)
        origin, labels = fit._future(steps, exog, exog_variance, index)
        table = risk.value_at_risk(
            self._outcome,
            origin,
            fit._innovations(quantile),
            checks.probability("level", level),
            checks.probability("alpha", alpha),
            checks.flag("cumulative", cumulative),
            checks.flag("refilter", refilter),
            Effort.of(paths, rng),
        )
        return pd.DataFrame(table, labels, list(risk.COLUMNS))

    def prediction_intervals(
        self,
        steps: int = 1,
        alpha: float = 0.05,
        *,
        quantile: str = "empirical",
        exog: Any = None,
        exog_variance: Any = None,
        index: Any = None,
        paths: int | None = None,
        rng: Seed = None,
    ) -> pd.DataFrame:
        """Return intervals for future observations and volatilities, allowing for estimation error.

        Parameters
        ----------
        steps, alpha, quantile, exog, exog_variance, index, rng
            As in `GARCHResults.prediction_intervals`.
        paths : int, optional
            The number of paths in all, which are shared out among the replicates; by default
            100,000.

        Returns
        -------
        DataFrame
            Columns ``lower``, ``upper``, ``volatility_lower`` and ``volatility_upper``.
        """
        fit, alpha = self._garch_results("prediction_intervals"), checks.probability("alpha", alpha)
        check_paths(steps, paths)
        origin, labels = fit._future(steps, exog, exog_variance, index)
        residuals, effort = fit._innovations(quantile), Effort.of(paths, rng)
        table = risk.prediction_intervals(self._outcome, origin, residuals, alpha, effort)
        return pd.DataFrame(table, labels, list(INTERVALS))
