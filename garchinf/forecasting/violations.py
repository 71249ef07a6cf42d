"""Tests of whether violations of a VaR come at the promised rate, and without a pattern.

`hits` has a row per day and a column per series, with 1 for a violation.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import stats
from scipy.special import xlogy

from garchinf.engine.jit import Array
from garchinf.resampling import runner

TESTS = ("kupiec", "independence", "conditional_coverage", "dynamic_quantile")


def statistics(hits: Array, var: Array, level: float, lags: int) -> tuple[Array, Array]:
    """Return the statistics and their degrees of freedom, with a row for each of `TESTS`."""
    days, count = len(hits), hits.sum(axis=0)
    promised = count * np.log(level) + (days - count) * np.log1p(-level)
    kupiec = 2 * (_best_likelihood(count, days) - promised)
    before, after = hits[:-1].sum(axis=0), hits[1:].sum(axis=0)
    twice = np.einsum("tr,tr->r", hits[:-1], hits[1:])
    chain = _best_likelihood(twice, before) + _best_likelihood(after - twice, days - 1 - before)
    independence = 2 * (chain - _best_likelihood(after, days - 1))
    kupiec, independence = np.maximum(kupiec, 0.0), np.maximum(independence, 0.0)
    dynamic, rank = _dynamic_quantile(hits, var, level, lags)
    values = np.array([kupiec, independence, kupiec + independence, dynamic])
    return values, np.array(np.broadcast_arrays(1, 1, 2, rank))


def backtest(
    hits: Array, var: Array, level: float, lags: int, reps: int | None, **run: Any
) -> tuple[Array, Array]:
    """Return the statistics and p-values of one series: chi-square, or from `reps` simulations."""
    values, df = statistics(hits[:, None], var, level, lags)
    if reps is None:
        return values[:, 0], stats.chi2.sf(values, df)[:, 0]
    size = runner.chunk_size(hits.size)
    counts = runner.run_chunks(_as_extreme, (values, var, level, lags), reps, size, **run)
    return values[:, 0], (1 + np.sum(list(counts), axis=0)) / (reps + 1)


def _as_extreme(payload: tuple[Any, ...], generator: np.random.Generator, count: int) -> Array:
    observed, var, level, lags = payload
    hits = (generator.random((var.size, count)) < level).astype(float)
    # Counts make ties common, and rounding must not break them.
    return (statistics(hits, var, level, lags)[0] >= observed * (1 - 1e-9) - 1e-9).sum(axis=1)


def _best_likelihood(count: Array, trials: Any) -> Array:
    """Return the Bernoulli log-likelihood at the observed rate; 0 where there are no trials."""
    return xlogy(count, count) + xlogy(trials - count, trials - count) - xlogy(trials, trials)


def _dynamic_quantile(hits: Array, var: Array, level: float, lags: int) -> tuple[Array, Array]:
    """Regress ``hit - level`` on a constant, the VaR and past hits; redundant ones drop out."""
    days, series = len(hits) - lags, hits.shape[1]
    today = var[lags:] / (np.abs(var).max() or 1.0)
    today = (today - today.mean()) / today.std() if today.std() > 1e-12 else np.zeros(days)
    columns = np.empty((series, lags + 3, days))
    columns[:, 0], columns[:, 1] = 1.0, today
    for lag in range(lags + 1):
        columns[:, -1 - lag] = hits[lags - lag : lags - lag + days].T
    columns[:, -1] -= level
    moments = columns @ columns.swapaxes(1, 2)
    sizes, directions = np.linalg.eigh(moments[:, :-1, :-1])
    used = sizes > 1e-11 * days
    explained = np.einsum("rij,ri->rj", directions, moments[:, :-1, -1]) ** 2
    total = np.divide(explained, sizes, out=np.zeros_like(sizes), where=used).sum(axis=1)
    return total / (level * (1 - level)), used.sum(axis=1)
