"""The bootstrap of `GARCHResults`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from garchinf.bootstrap.designs import GARCHPlan
from garchinf.bootstrap.results import BootstrapResults
from garchinf.bootstrap.schemes import make_plan
from garchinf.estimators.base import Estimate
from garchinf.resampling.runner import Seed


class BootstrapMixin:
    """Gives the results of `GARCH` their ``bootstrap`` method."""

    _estimate: Estimate
    model: Any

    def _bootstrap_plan(
        self, method: str | None, design: str | None, options: Mapping[str, Any]
    ) -> GARCHPlan:
        plan = make_plan(self._estimate, method, design, options, self.model.param_names)
        plan.echoes = self.model._sample.echoes
        return plan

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
    ) -> BootstrapResults:
        """Bootstrap the estimate.

        Parameters
        ----------
        method : str, optional
            ``"residual"``, ``"smoothed"``, ``"parametric"``, ``"wild"``, ``"wild_two_step"``,
            ``"weighted"`` or ``"subsample"``. The default is ``"smoothed"`` for Yule-Walker,
            ``"weighted"`` for LAD, and else ``"residual"``.
        reps : int
            The number of replicates.
        design : {"recursive", "fixed", "one_step"}, optional
            Whether a replicate is a new series, new responses to the observed past, or one
            scoring step on those responses. Each method has its own default.
        rng : int or numpy.random.Generator, optional
            One seed gives the same draws for any `n_jobs`, and on any joblib backend.
        n_jobs : int, optional
            The number of workers; by default joblib's active setting, or else all cores.
        progress : bool, optional
            Whether to show a bar; by default one appears if the work takes long.
        **options
            ``bandwidth`` for ``"smoothed"``: the noise's standard deviation, by default
            ``nobs ** -0.2``. ``multipliers`` for ``"wild"``: ``"normal"`` or ``"matched"``.
            ``weights`` for ``"weighted"``: ``"exponential"``, ``"multinomial"`` (with ``m``
            draws, by default `nobs`), ``"normal"`` or a frozen scipy distribution. ``m`` for
            ``"subsample"``: the length of a replicate, by default ``0.7 * nobs``.

        Returns
        -------
        BootstrapResults

        Warns
        -----
        InferenceWarning
            If the data contradict a condition of the scheme. It names a better one.

        Examples
        --------
        >>> import garchinf as gi
        >>> y = gi.GARCHProcess(0.05, 0.1, 0.85).simulate(1000, rng=0)["y"]
        >>> boot = gi.GARCH(y).fit().bootstrap("wild", multipliers="matched", rng=0)
        >>> boot.design, boot.conf_int().shape
        ('one_step', (4, 2))
        """
        plan = self._bootstrap_plan(method, design, options)
        return BootstrapResults._compute(self, plan, reps, rng, n_jobs, progress)
