"""What the replications have in common: their options, tables and figures."""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import garchinf as gi

#: For a loop over many short bootstraps, where threads and a bar would only add overhead.
SERIAL = {"n_jobs": 1, "progress": False}


def options(description, **sizes):
    """Read the command line. A size is its full value, its quick value and its help."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="small sizes, to see that it runs")
    parser.add_argument("--figures", type=Path, metavar="FOLDER", help="save the figures here")
    for name, (full, _, meaning) in sizes.items():
        parser.add_argument(f"--{name}", type=int, help=f"{meaning} (default: {full})")
    args = parser.parse_args()
    for name, (full, quick, _) in sizes.items():
        if getattr(args, name) is None:
            setattr(args, name, quick if args.quick else full)
        elif getattr(args, name) < 1:
            parser.error(f"--{name} must be positive")
    print(", ".join(f"{name}: {getattr(args, name)}" for name in sizes), flush=True)
    if args.figures:
        args.figures.mkdir(parents=True, exist_ok=True)
    return args


def expect_flags():
    """Silence the warnings of schemes that are meant to fail; the tables count them instead."""
    warnings.simplefilter("ignore", gi.InferenceWarning)


def spread(values):
    """Return the width of the central 90%, scaled to be the standard deviation of a normal law.

    Under heavy tails the standard deviation itself is ruled by a few samples.
    """
    low, high = np.quantile(values, [0.05, 0.95], axis=0)
    return (high - low) / (2 * stats.norm.ppf(0.95))


def deviations(boot):
    """Return a bootstrap's imitation of the estimator's errors."""
    return boot.draws - boot.params


def compare(errors, imitations):
    """Set the errors of an estimator against their imitations, one from each of many samples.

    A row per parameter gives the spread of the errors; that of an imitation over it, in the first
    sample and across all; and the median Kolmogorov-Smirnov distance between the two.
    """
    rows = {}
    for name, error in errors.items():
        ratios = np.array([spread(draws[name]) for draws in imitations]) / spread(error)
        tests = [stats.ks_2samp(error, draws[name], method="asymp") for draws in imitations]
        low, median, high = np.quantile(ratios, [0.1, 0.5, 0.9])
        rows[name] = {
            "spread": spread(error),
            "first": ratios[0],
            "median": median,
            "10%": low,
            "90%": high,
            "KS": np.median([test.statistic for test in tests]),
        }
    return pd.DataFrame(rows).T


def show(title, table, digits=3):
    """Print a table under its title, with every label on every row."""
    number = f"{{:.{digits}f}}".format
    text = table.to_string(float_format=number, na_rep="-", sparsify=False, index_names=False)
    print(f"\n{title}\n{text}", flush=True)


def panels(rows, columns, **keywords):
    """Return a figure and its grid of axes."""
    from matplotlib.figure import Figure  # only figures need matplotlib

    size = (max(3.4 * columns, 6.0), 2.5 * rows + 0.7)
    figure = Figure(figsize=size, layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **keywords)


def densities(axes, title, samples, tail=0.004):
    """Draw a kernel density of each sample, the first as a shaded area, the others as lines."""
    ends = np.array([np.quantile(values, [tail, 1 - tail]) for values in samples.values()])
    low, high = ends.min(), ends.max()
    grid = np.linspace(low - 0.1 * (high - low), high + 0.1 * (high - low), 300)
    for place, (label, values) in enumerate(samples.items()):
        # Silverman's rule on a robust scale, so that a few wild values do not blur the rest.
        width = 0.9 * spread(values) * len(values) ** -0.2
        density = stats.gaussian_kde(values, width / np.std(values, ddof=1))(grid)
        if place:
            axes.plot(grid, density, label=label, linestyle=["-", "--", ":"][(place - 1) % 3])
        else:
            axes.fill_between(grid, density, color="0.82", label=label)
    axes.set(title=title, yticks=[], ylim=(0, None))


def save(figure, path, legend=True):
    """Save a figure, with the labels of its first axes as the legend."""
    handles, labels = figure.axes[0].get_legend_handles_labels()
    if legend and handles:
        figure.legend(handles, labels, loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(path, dpi=90)


def draw_comparison(path, errors, imitations, columns):
    """Draw the sampling density of each parameter's error, and its imitation by each scheme."""
    figure, grid = panels(len(errors.columns) // columns, columns)
    for axes, (name, error) in zip(grid.flat, errors.items(), strict=True):
        curves = {label: draws[name] for label, draws in imitations.items()}
        densities(axes, name, {"sampling": error} | curves)
    save(figure, path)
