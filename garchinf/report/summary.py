"""The summary of a fit, for any of the models."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from garchinf.core.jit import Array
from garchinf.inputs import Sample
from garchinf.tables import Facts, Summary, Table, label, number

Fact = tuple[str, Any]


def sample_facts(sample: Sample, skipped: int) -> list[Fact]:
    """Describe the observations that enter a likelihood."""
    index = sample.index
    return [
        ("Dep. Variable", sample.name),
        ("Sample", f"{label(index[skipped])} to {label(index[-1])}"),
        ("No. Observations", len(index) - skipped),
    ]


def coefficient_table(
    names: Sequence[str], columns: Sequence[Any], bounds: Any, alpha: float, use_t: bool = False
) -> Table:
    """Tabulate estimates, errors, statistics and p-values, and then an interval for each."""
    z = "t" if use_t else "z"
    headers = ["coef", "std err", z, f"P>|{z}|", f"[{alpha / 2:.10g}", f"{1 - alpha / 2:.10g}]"]
    return Table(np.column_stack([*columns, bounds]), headers, names)


def fit_summary(
    results: Any,
    title: str,
    facts: Sequence[Fact],
    bounds: Any,
    alpha: float,
    notes: Iterable[str],
    more: Sequence[Fact] = (),
) -> Summary:
    """Put a fit's facts above its coefficients: `facts` on the left, `more` on the right."""
    sample = results.model._sample
    variable, span, nobs = sample_facts(sample, results.model._skipped)
    criteria = {
        "Log Likelihood": results.llf,
        "AIC": results.aic,
        "BIC": results.bic,
        "HQIC": results.hqic,
    }
    right = [nobs, *((name, number(value, 3)) for name, value in criteria.items()), *more]
    columns = [results.params, results.bse, results.tvalues, results.pvalues]
    coefficients = coefficient_table(results.model.param_names, columns, bounds, alpha)
    top = Facts([variable, span, *facts], right, title)
    return Summary([top, coefficients], [*sample.notes, *notes])


def joined(names: Sequence[str], positions: Iterable[int] | Array) -> str:
    """List some parameters in a sentence."""
    *first, last = (names[int(position)] for position in positions)
    return f"{', '.join(first)} and {last}" if first else last
