"""Backtests of a series of value-at-risk forecasts."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from garchinf import checks
from garchinf.calls import public
from garchinf.exceptions import DataWarning, warn
from garchinf.forecasting import violations
from garchinf.forecasting.risk import CONVENTION
from garchinf.inputs import Sample, read_sample
from garchinf.inputs.columns import as_frame, has_names, shape_of
from garchinf.inputs.sample import aligned
from garchinf.resampling.runner import Seed


@public
def backtest_var(
    actual: Any,
    var: Any,
    level: float,
    *,
    lags: int = 4,
    missing: str = "raise",
    reps: int | None = None,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Test whether returns fall below their VaR as often as promised, and without a pattern.

    Parameters
    ----------
    actual : array_like
        The returns.
    var : array_like or float
        The VaR of the same days, as a return: a loss is negative. A return below it is a
        violation.
    level : float
        The promised probability of a violation, such as 0.01.
    lags : int, default 4
        How many past violations the dynamic quantile test looks at.
    missing : {"raise", "drop"}, default "raise"
        What to do about missing days inside the sample. Those at either end are trimmed.
    reps : int, optional
        Take the p-values from this many simulated series of independent violations, in place
        of the chi-squared laws. Do so unless some hundreds of violations are expected.
    rng, n_jobs, progress : optional
        The seed of those series, the number of workers, and whether to show a bar.

    Returns
    -------
    DataFrame
        Columns ``statistic`` and ``pvalue``; a small p-value speaks against the forecasts. Row
        ``kupiec`` tests the rate of violations; ``independence``, whether one makes another the
        next day more or less likely; ``conditional_coverage``, both; and ``dynamic_quantile``,
        whether a constant, the VaR or past violations predict them.

    Examples
    --------
    >>> import garchinf as gi
    >>> gi.backtest_var([0.0] * 500, -1.0, 0.01).loc["kupiec"].round(4).tolist()
    [10.0503, 0.0015]
    """
    level, lags = checks.probability("level", level), checks.count("lags", lags, 0, checks.MAX_LAGS)
    run: dict[str, Any] = {"rng": rng, "n_jobs": n_jobs, "progress": progress}
    if reps is None:
        checks.unused("on chi-squared p-values; ask for simulated ones with reps=9999", **run)
    else:
        reps = checks.replicates(reps)
    if not isinstance(var, str) and np.isscalar(var):
        var = np.full(shape_of(actual)[:1], checks.number("var", var))
    sample = _read(actual, var, missing)
    limits = sample.blocks["var"].values
    if sample.y.size < lags + 2:
        raise ValueError(
            f"A backtest with lags={lags} needs at least {lags + 2} days; got {sample.y.size}."
        )
    hits = (sample.y < limits[:, 0]).astype(float)
    if level > 0.5 or (hits.mean() > level + 0.8 and np.median(limits) > 0):
        call = f"{'-' * bool(np.median(limits) > 0)}var, {min(level, 1 - level):.6g}"
        warn(
            f"{hits.mean():.0%} of the returns are below var, at level={level:g}. var is "
            f"{CONVENTION}. To test the losses, call backtest_var(actual, {call}). Pass "
            "-actual there if it holds losses and not returns, or for a short position.",
            DataWarning,
        )
    statistic, pvalue = violations.backtest(hits, limits[:, 0], level, lags, reps, **run)
    return pd.DataFrame({"statistic": statistic, "pvalue": pvalue}, list(violations.TESTS))


def _read(actual: Any, var: Any, missing: str) -> Sample:
    """Read the two series, so that every complaint calls them what the caller does."""
    given = {"actual": actual, "var": var}
    # The advice on unequal lengths is to select the rows of the first, so the shorter leads.
    roles = sorted(given, key=lambda role: len(as_frame(given[role], role)))
    frames = aligned({role: given[role] for role in roles})
    if frames["var"].shape[1] != 1:
        raise ValueError("var must be one series or one number, such as forecasts['VaR'].")
    returns = frames["actual"]
    if returns.shape[1] != 1:
        raise ValueError(
            f"actual must be one series, such as forecasts['actual'], but has {returns.shape[1]} "
            "columns."
        )
    named = returns if has_names(returns) else returns.set_axis(["actual"], axis=1)
    return read_sample(named, missing, var=frames["var"])
