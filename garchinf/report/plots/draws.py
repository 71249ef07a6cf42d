"""The figure of a bootstrap: each density beside its normal approximation."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from garchinf.engine.jit import Array
from garchinf.inputs.columns import listed
from garchinf.report.plots import canvas
from garchinf.report.plots.canvas import Pen

#: The most panels in a figure for which the parameters were not named.
_MOST_PANELS = 24


def densities(
    draws: pd.DataFrame, centre: Array, errors: Array, params: Any, title: str, *keywords: Any
) -> Any:
    """Draw a histogram of some columns. A new figure gets one title, and one legend for all.

    `keywords` are those of a `Pen`.
    """
    pen = Pen(*keywords)
    chosen = _positions(list(draws.columns), params)
    draws, centre, errors, count = (
        draws.iloc[:, chosen],
        centre[chosen],
        errors[chosen],
        len(chosen),
    )
    columns = count if count < 4 else 2 if count == 4 else 3 if count < 10 else 4
    size = max(3.1 * columns, 5.5), 2.4 * math.ceil(count / columns) + 0.9
    figure, axes = pen.panels(count, size, columns=columns)
    entries: dict[str, Any] = {}
    for place, (panel, (name, column)) in enumerate(zip(axes, draws.items(), strict=True)):
        remark = _density(panel, column.to_numpy(), centre[place], errors[place], pen)
        canvas.describe(panel, "", str(name), None if place % columns else "Density")
        panel.set_title(remark, loc="right", fontsize="x-small", color="0.4")
        handles, labels = panel.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    if pen.ax is None:
        figure.suptitle(title, fontsize="medium", **canvas.PLAIN)
        style = {"ncols": 3, "frameon": False, "fontsize": "small"}
        figure.legend(entries.values(), entries.keys(), loc="outside lower center", **style)
    else:
        canvas.legend(axes[0], place="best")
    return figure


def _positions(names: list[Any], params: Any) -> list[int]:
    if params is None:
        if len(names) > _MOST_PANELS:
            raise ValueError(f"{len(names)} panels are too many to read. Choose some with params=.")
        params = names
    wanted = list(params) if pd.api.types.is_list_like(params) else [params]
    if unknown := [name for name in wanted if name not in names]:
        raise ValueError(f"params must be among {listed(names, 20)}; got {listed(unknown)}.")
    if not wanted:
        raise ValueError("There is no parameter to plot.")
    return [names.index(name) for name in wanted]


def _density(ax: Any, draws: Array, centre: float, error: float, pen: Pen) -> str:
    """Draw one panel; return what it leaves out."""
    finite = draws[np.isfinite(draws)]
    if math.isfinite(centre):
        ax.axvline(centre, color="0.2", lw=1, ls="--", label="Estimate")
    ax.locator_params(axis="x", nbins=4)
    ax.locator_params(axis="y", nbins=4)
    ax.ticklabel_format(scilimits=(-3, 4))
    if not finite.size or np.ptp(finite) <= 1e-10 * np.abs(finite).max():
        ax.set_yticks([])
        return "The draws do not vary" if finite.size else "No finite draws"
    # A few far draws would squeeze the rest into one bar.
    low, high = np.percentile(finite, [5, 95])
    reach = 1.5 * (high - low) if high - low > 1e-10 * abs(high) else math.inf
    shown = finite[(finite >= low - reach) & (finite <= high + reach)]
    counts, edges = np.histogram(shown, bins=int(np.clip(math.sqrt(shown.size), 8, 45)))
    heights = counts / (draws.size * np.diff(edges))
    ax.stairs(
        heights, edges, fill=True, color=pen.colour, alpha=0.45, label=pen.name(ax, "Bootstrap")
    )
    remarks = []
    if 0 < error < math.inf and math.isfinite(centre):
        width = edges[-1] - edges[0]
        first = max(min(edges[0], centre - 3.2 * error), edges[0] - width)
        last = min(max(edges[-1], centre + 3.2 * error), edges[-1] + width)
        grid = np.linspace(first, last, 301)
        normal = np.exp(-0.5 * ((grid - centre) / error) ** 2) / (error * math.sqrt(2 * math.pi))
        ax.plot(grid, normal, **pen.line(color=pen.rival), label="Normal approx.")
    else:
        remarks.append("No asymptotic error")
    if hidden := draws.size - shown.size:
        remarks.append(f"{hidden:,} of {draws.size:,} draws out of view")
    return "; ".join(remarks)
