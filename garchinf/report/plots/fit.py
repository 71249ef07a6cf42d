"""Figures of a fitted variance: its path, its residuals and its response to a shock."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.tsa.stattools import acf

from garchinf.engine.jit import Array
from garchinf.report.plots import canvas
from garchinf.report.plots.canvas import DATA, Pen
from garchinf.tables import number

#: Quantile plots of long series show every point in the tails, and this many between.
_QUANTILES = 400


def volatility(
    mean: pd.Series,
    resid: Array,
    sigma: Array,
    name: str,
    title: str,
    periods: float | None,
    pen: Pen,
) -> Any:
    """Draw the series within its band, and its volatility; the latter alone on single axes."""
    figure, axes = pen.panels(2, (8, 5), fewer=[1], sharex=True)
    (times, label), centre = canvas.timeline(mean.index), mean.to_numpy()
    if len(axes) == 2:
        top, band = axes[0], pen.line(linewidth=0.9)
        top.plot(times, centre + resid, color=DATA, lw=0.5, label="Observed" * (not top.lines))
        top.plot(times, centre + 2 * sigma, **band, label=pen.name(top, "Mean ± 2 volatilities"))
        top.plot(times, centre - 2 * sigma, **band)
        canvas.describe(top, f"{title} fit of {name}", None, name)
        canvas.legend(top, 2, room=0.12)
    bottom, shared = axes[-1], bool(axes[-1].lines)
    words = pen.name(bottom, f"{name}: {title}")
    bottom.plot(times, sigma * np.sqrt(periods or 1), **pen.line(linewidth=1.1), label=words)
    bottom.update_datalim([(0.0, 0.0)], updatex=False)
    unit = canvas.VOLATILITY if periods is None else f"Annualised volatility ({periods:g} periods)"
    canvas.describe(bottom, "Conditional volatility" + f" of {name}" * (not shared), label, unit)
    if shared or pen.label is not None:
        canvas.legend(bottom, place="best")
    for panel in axes:
        canvas.time_axis(panel, times)
    return figure


def diagnostics(eta: pd.Series, resid: Array, law: Any, title: str, lags: int, pen: Pen) -> Any:
    """Draw standardised residuals: in time, against the law `title`, and their correlations."""
    figure, (path, tails, levels, squares) = pen.panels(4, (9, 6), columns=2)
    (times, label), z = canvas.timeline(eta.index), eta.to_numpy()
    path.plot(times, z, **pen.line(linewidth=0.5), label=pen.name(path, title))
    if len(path.lines) > 1 or pen.label is not None:
        canvas.legend(path, place="best")
    canvas.describe(path, "Standardised residuals", label, "Residual / volatility")
    canvas.time_axis(path, times)

    ranks = np.arange(z.size)
    between = ranks % max(z.size // _QUANTILES, 1) == 0
    ranks = ranks[between | (np.minimum(ranks, ranks[::-1]) < _QUANTILES // 2)]
    tails.plot(law.ppf((ranks + 0.5) / z.size), np.sort(z)[ranks], ".", color=pen.colour, ms=4)
    tails.axline((0, 0), slope=1, color=DATA, lw=0.9, zorder=1)
    canvas.describe(tails, "Quantiles", f"Fitted distribution ({title})", "Standardised residuals")

    _correlogram(levels, z, lags, "Autocorrelation of residuals", pen)
    before = acf((resid / np.abs(resid).max()) ** 2, nlags=lags, fft=True)[1:]
    squares.plot(
        np.arange(1, lags + 1), before, "x", color=pen.rival, ms=4, label="Not standardised"
    )
    _correlogram(squares, z * z, lags, "Autocorrelation of squared residuals", pen)
    return figure


def _correlogram(ax: Any, values: Array, lags: int, title: str, pen: Pen) -> None:
    places, found = np.arange(1, lags + 1), acf(values, nlags=lags, fft=True)[1:]
    reach = special.ndtri(0.975) / np.sqrt(values.size)
    ax.vlines(places, 0, found, color=pen.colour, lw=1)
    ax.plot(places, found, "o", color=pen.colour, ms=3.5, label=pen.name(ax, "Standardised"))
    ax.axhspan(-reach, reach, color=DATA, alpha=0.2, lw=0, label="95% if iid")
    ax.axhline(0, color=DATA, lw=0.8, zorder=1)
    ax.locator_params(axis="x", integer=True)
    canvas.describe(ax, title, "Lag", "Correlation")
    canvas.legend(ax, 3, room=0.18)


def news_impact(
    curve: Callable[[float], pd.Series], variance: float, name: str, title: str, pen: Pen
) -> Any:
    """Draw the next variance against a shock; curves on shared axes all start from the first's."""
    figure, (panel,) = pen.panels(1, (6, 4))
    shared = [line for line in panel.lines if hasattr(line, "garchinf_variance")]
    variance = shared[0].garchinf_variance if shared else variance
    found, words = curve(variance), pen.name(panel, f"{name}: {title}")
    (line,) = panel.plot(found.index.to_numpy(), found.to_numpy(), **pen.line(), label=words)
    line.garchinf_variance = variance
    shock_axes(
        panel,
        f"News impact, from a variance of {number(variance)}",
        "the series" if shared else name,
    )
    return figure


def shock_axes(ax: Any, title: str, name: str) -> None:
    """Label a plot of the next variance against a shock."""
    ax.margins(x=0)
    x, y = f"Shock to {name} (units of the series)", "Next variance (squared units)"
    canvas.describe(ax, title, x, y)
    canvas.legend(ax, place="upper center")
