"""Methods of `GARCHResults`: tests, the limit law and diagnostics."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from garchinf import checks
from garchinf.bootstrap.conditions import fourth_moment
from garchinf.estimators.base import Estimate
from garchinf.estimators.cautions import of_mean
from garchinf.exceptions import InferenceWarning, warn
from garchinf.inference import arch_effects, limit, lyapunov, persistence, restrictions
from garchinf.inference.diagnostics import diagnose, fitted_lags
from garchinf.inference.null import Calibration, require_qmle
from garchinf.inference.outcome import Doubt, HypothesisTest
from garchinf.resampling.runner import Seed, generator

if TYPE_CHECKING:
    from garchinf.models.garch.results import GARCHResults


def wald_stationarity(
    self: GARCHResults,
    *,
    reps: int | None = None,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> HypothesisTest:
    """Test the null that the persistence is 1 or more (Williams 2011, section 5).

    The statistic is the persistence less 1, over its standard error under `cov_type`.
    A small p-value supports covariance stationarity.

    Parameters
    ----------
    reps : int, optional
        Take the p-value from this many replicates of the fit with persistence 1. Without
        them it comes from the normal limit, which rejects too often.
    rng : int or numpy.random.Generator, optional
        The seed of the replicates.
    n_jobs : int, optional
        The number of workers; by default joblib's active setting, or else all cores.
    progress : bool, optional
        Whether to show a bar; by default one appears if the work takes long.

    Returns
    -------
    HypothesisTest

    Examples
    --------
    >>> import garchinf as gi
    >>> y = gi.GARCHProcess(0.1, 0.1, 0.8).simulate(3000, rng=0)["y"]
    >>> gi.GARCH(y).fit().wald_stationarity(reps=199, rng=0).pvalue < 0.05
    True
    """
    plan = Calibration(reps, rng, n_jobs, progress)
    return _voiced(
        persistence.wald_stationarity(self._estimate, self._cov, self.cov_type, self._maxlags, plan)
    )


def strict_stationarity_test(
    self: GARCHResults,
    null: str = "nonstationary",
    *,
    reps: int | None = 999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> HypothesisTest:
    """Test the sign of the Lyapunov exponent, for the orders (1, 1) and (1, 0).

    For GARCH the statistic is the t ratio of the mean of ``log(alpha * std_resid**2 + beta)``.
    It comes from a refit that starts from a backcast and does not enforce stationarity, so it
    is the same whatever those options of the model are.

    Parameters
    ----------
    null : {"nonstationary", "stationary"}
        A small statistic rejects the first, a large one the second.
    reps : int or None
        The number of replicates, drawn from the fit scaled to an exponent of 0. With None
        the p-value comes from the normal limit, which is far off in samples of usual size.
    rng : int or numpy.random.Generator, optional
        The seed of the replicates.
    n_jobs : int, optional
        The number of workers; by default joblib's active setting, or else all cores.
    progress : bool, optional
        Whether to show a bar; by default one appears if the work takes long.

    Returns
    -------
    HypothesisTest
    """
    plan = Calibration(reps, rng, n_jobs, progress)
    return _voiced(lyapunov.strict_stationarity(self._estimate, null, plan))


def lm_test(
    self: GARCHResults,
    restriction: Mapping[str, float] | str | None = None,
    *,
    lags: int | None = None,
    beta: float | str = 0.0,
    reps: int | None = None,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> HypothesisTest:
    """Test for ARCH effects, or test a restriction, by the Lagrange multiplier.

    Without a restriction, the mean is fitted with a constant variance, and its squared
    residuals are regressed on lags of their own running sum, discounted by `beta`. That test
    needs only the model and its data, so it serves the results of any estimator.

    Parameters
    ----------
    restriction : dict or str, optional
        As in `lr_test`. One that removes all ARCH effects leads to the test for those.
    lags : int, optional
        The lags in the test for ARCH effects; by default the model's p, or 1.
    beta : float or "sup"
        The discount, in [0, 1). At 0 the test is Engle's. ``"sup"`` takes the largest
        statistic over a grid up to 0.99, and always resamples, by default 999 times.
    reps : int, optional
        Take the p-value from this many replicates under the null, not from chi-squared.
    rng : int or numpy.random.Generator, optional
        The seed of the replicates.
    n_jobs : int, optional
        The number of workers; by default joblib's active setting, or else all cores.
    progress : bool, optional
        Whether to show a bar; by default one appears if the work takes long.

    Returns
    -------
    HypothesisTest

    Examples
    --------
    >>> import garchinf as gi
    >>> y = gi.GARCHProcess(0.05, 0.1, 0.85).simulate(1000, rng=0)["y"]
    >>> gi.GARCH(y).fit().lm_test(beta="sup", rng=0).pvalue
    0.001
    """
    plan = Calibration(reps, rng, n_jobs, progress)
    if restriction is None:
        return _voiced(arch_effects.no_arch_test(self._estimate, lags, beta, plan))
    hypothesis = _hypothesis(self, restriction, "lm_test of a restriction")
    checks.unused("with a restriction, which names the lags itself", lags=lags)
    return _voiced(restrictions.lm_restriction(hypothesis, beta, plan))


def lr_test(
    self: GARCHResults,
    restriction: Mapping[str, float] | str,
    *,
    reps: int | None = None,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> HypothesisTest:
    """Test a restriction by the quasi-likelihood ratio, on a bound or inside.

    The statistic is twice the loss of log-likelihood, divided by the factor by which the
    sandwich covariance of the tested parameters exceeds their plain one. Its limit is
    chi-squared for one value inside the bounds, and half that and half 0 for one on a bound.
    For several values the limit law is simulated.

    Parameters
    ----------
    restriction : dict or str
        Values by parameter name, such as ``{"alpha.L2": 0}``; or linear equations with commas
        between them, such as ``"alpha.L1 + beta.L1 = 1"``.
    reps : int, optional
        Take the p-value from this many replicates of the restricted fit. A null that leaves
        a parameter unidentified, as ``{"alpha.L1": 0}`` does beta, always needs replicates;
        it gets 999 by default.
    rng : int or numpy.random.Generator, optional
        The seed of the replicates, or of a simulated limit law; the latter has a fixed default.
    n_jobs : int, optional
        The number of workers; by default joblib's active setting, or else all cores.
    progress : bool, optional
        Whether to show a bar; by default one appears if the work takes long.

    Returns
    -------
    HypothesisTest

    Examples
    --------
    >>> import garchinf as gi
    >>> y = gi.GARCHProcess(0.05, 0.1, 0.85).simulate(1000, rng=0)["y"]
    >>> gi.GARCH(y, order=(2, 1)).fit().lr_test({"alpha.L2": 0}).distribution
    'half chi-squared(1), half 0, as the null is on a bound'
    """
    hypothesis = _hypothesis(self, restriction, "lr_test")
    return _voiced(
        restrictions.lr_restriction(hypothesis, Calibration(reps, rng, n_jobs, progress))
    )


def compare_lr_test(self: GARCHResults, restricted: Any) -> tuple[float, float, int]:
    """Compare with a smaller fit by the plain likelihood ratio, as statsmodels does.

    The p-value holds if the density is right and the null is inside the bounds. `lr_test`
    needs neither. That the smaller model lies inside this one is not checked.

    Parameters
    ----------
    restricted : GARCHResults
        A fit with fewer free parameters, to the same observations.

    Returns
    -------
    statistic, pvalue, df : float, float, int
        Twice the difference of the log-likelihoods, its chi-squared p-value, and the
        difference in free parameters.
    """
    free, null = self._estimate, getattr(restricted, "_estimate", None)
    if not isinstance(null, Estimate):
        raise ValueError(
            f"restricted must be the results of a GARCH fit; got {checks.shown(restricted)}. "
            "To test values of the parameters, use lr_test."
        )
    return restrictions.plain_ratio(free, null)


def limit_draws(self: GARCHResults, size: int, rng: Seed = None) -> pd.DataFrame:
    """Draw from the limit law of the estimate less the truth (Williams 2011, Theorem 15).

    Inside the bounds that law is normal, with the covariance `cov_params`. The parameters in
    `at_boundary` are taken to be truly on their bounds: the normal vector is then projected
    on the directions that stay inside, which puts some of its mass at exactly 0.
    Under the normal likelihood that vector has the theorem's covariance, which is ``"iid"``.

    Parameters
    ----------
    size : int
        The number of draws.
    rng : int or numpy.random.Generator, optional
        The source of random numbers.

    Returns
    -------
    DataFrame
        A row per draw and a column per parameter; NaN for one without a standard error.

    Warns
    -----
    InferenceWarning
        If the innovations seem to lack the fourth moment on which the normal limit rests.
    """
    require_qmle(self._estimate, "limit_draws")
    size, names = checks.replicates(size, "size"), self.model._names
    checks.simulated(size, len(names))
    draws = limit.limit_draws(self._estimate, self._cov, size, generator(rng))
    if missing := [names[i] for i in np.flatnonzero(np.isnan(draws[0]))]:
        message = f"With no standard error, there is no limit law for {', '.join(missing)}."
        warn(f"{message} The summary says why.", InferenceWarning)
    for reason in [
        *fourth_moment(self._estimate, "this normal limit"),
        *of_mean(self._estimate),
    ]:
        warn(reason, InferenceWarning)
    return pd.DataFrame(draws, columns=names)


def diagnostics(self: GARCHResults, lags: int = 10) -> pd.DataFrame:
    """Check the standardised residuals for what the model should have removed.

    Parameters
    ----------
    lags : int
        The lags of the Ljung-Box and ARCH tests, and their degrees of freedom. Those of
        ``ljung_box`` are fewer by the number of ARMA coefficients.

    Returns
    -------
    DataFrame
        Columns ``statistic`` and ``pvalue``. The rows test for autocorrelation
        (``ljung_box``), ARCH effects (``ljung_box_squares``, ``arch_lm``), a law other than
        the normal (``jarque_bera``), an unequal response to gains and losses (``sign_bias``)
        and parameters that drift (``nyblom``). ``tail_index`` is Hill's estimate of the order
        from which moments are infinite, and has no p-value.
    """
    rows = diagnose(self._estimate, lags)
    if lags <= (fitted := fitted_lags(self._estimate)):
        warn(
            f"ljung_box has no p-value, since {fitted} ARMA coefficients leave {lags} lags no "
            f"degree of freedom. Pass lags={fitted + 10}.",
            InferenceWarning,
        )
    return pd.DataFrame(list(rows.values()), list(rows), ["statistic", "pvalue"])


def _hypothesis(res: GARCHResults, restriction: Any, what: str) -> restrictions.Hypothesis:
    require_qmle(res._estimate, what)
    added = res.model._restriction(restriction)
    return restrictions.Hypothesis(res._estimate, res.model._names, added)


def _voiced(test: HypothesisTest) -> HypothesisTest:
    """Warn of each doubt among a test's notes."""
    for note in test.notes:
        if isinstance(note, Doubt):
            warn(str(note), InferenceWarning)
    return replace(test, notes=tuple(map(str, test.notes)))
