"""The summaries of `HeteroskedasticAR` and `SemiparametricARCH`."""

from __future__ import annotations

from typing import Any

import numpy as np

from garchinf.estimators.autoregression import Autoregression
from garchinf.estimators.semiparametric import VarianceFunction
from garchinf.inference.heteroskedasticity import irregularities, misfits
from garchinf.report.summary import Fact, Names, fit_summary, rare_note
from garchinf.tables import Summary, Table, number

_PERCENTILES = (5, 25, 50, 75, 95)


def heteroskedastic_summary(
    results: Any, estimate: Autoregression, alpha: float, intervals: Any, names: Names
) -> Summary:
    """Tabulate a fit of `HeteroskedasticAR`."""
    facts = [("Volatility", "unknown" if estimate.volatility is None else "given")]
    notes = ["The coefficients are those of the conditional median."] * (estimate.method == "lad")
    title = f"Heteroskedastic AR({estimate.ar.size}) Results"
    return _summary(results, estimate, title, facts, alpha, intervals, notes, names)


def semiparametric_summary(
    results: Any, function: VarianceFunction, alpha: float, intervals: Any, names: Names
) -> Summary:
    """Tabulate a fit of `SemiparametricARCH`, and its function at percentiles of the residuals."""
    estimate = function.mean
    facts = [
        ("Bandwidth", number(function.bandwidth)),
        ("Df of the variance", number(function.degrees_of_freedom)),
    ]
    title = f"Semiparametric AR({estimate.ar.size})-ARCH(1) Results"
    summary = _summary(results, estimate, title, facts, alpha, intervals, misfits(function), names)
    points = np.percentile(estimate.resid[:-1], _PERCENTILES, method="nearest")
    rows = zip(points, function.at(points)[0], function.standard_errors(points), strict=True)
    stubs = [f"{level}%" for level in _PERCENTILES]
    variances = Table(rows, ["last shock", "variance", "std err"], stubs, "Variance Function")
    return Summary([*summary.tables, variances], summary.notes)


def _summary(
    results: Any,
    estimate: Autoregression,
    title: str,
    facts: list[Fact],
    alpha: float,
    intervals: Any,
    notes: list[str],
    names: Names,
) -> Summary:
    method = "weighted " * (estimate.volatility is not None) + estimate.loss.title
    facts = [("Method", method), ("Covariance", estimate.loss.covariance), *facts]
    notes = [*irregularities(estimate), *notes]
    if estimate.rare is not None:
        notes.append(rare_note(results.model._names, estimate.rare, "the residuals around them"))
    if np.isnan(results.bse).any():
        notes.append("Too few residuals bear on the coefficients to give them standard errors.")
    bounds, on_intervals = results._intervals(alpha, intervals)
    return fit_summary(results, title, facts, bounds, alpha, notes, on_intervals, names)
