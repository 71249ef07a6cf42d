"""Growth rates of a product of random companion matrices, by simulation with a fixed seed.

`beta` holds the fixed part of the first column. The two rows of `loads`, for gains and for losses,
multiply sizes whose logarithms are `log_sizes`, by point and lag. Innovations are drawn from the
points of a rule, at evenly spaced quantiles across the paths.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from garchinf.engine.jit import Array
from garchinf.processes.quadrature import Rule
from garchinf.resampling.runner import generator

_SEED, _STEPS, _LONGEST_BURN, _PARTICLES = 0, 400, 2000, 500
#: Past this logarithm of a size, only the direction of a step matters.
_LARGEST = 200.0


def lyapunov(beta: Array, loads: Array, log_sizes: Array, rule: Rule, paths: int) -> float:
    """Return the mean log growth of a vector.

    The growth from one usual direction is integrated, and only the rest is left to chance.
    """
    column, rng = beta + loads.mean(axis=0), generator(_SEED)
    worth = _roots(column)[0] ** -np.arange(beta.size, dtype=float)
    usual = np.cumsum((worth * column)[::-1])[::-1] / worth
    usual /= worth @ usual
    columns = _columns(beta, loads, log_sizes, rule)
    guide = np.log(usual[0] * (columns @ worth) + usual[1:] @ worth[:-1])
    chance, burn = np.cumsum(np.exp(rule.log_weight)), _burn(column)
    vectors, excess = np.tile(usual, (paths, 1)), []
    for _ in range(burn + _STEPS):
        drawn = rng.permutation(_systematic(chance, paths, rng))
        vectors, growth = _step(vectors, columns[drawn], worth)
        excess.append(np.mean(np.log(growth) - guide[drawn]))
    return float(rule.mean(guide) + np.mean(excess[burn:]))


def log_rate(beta: Array, loads: Array, log_sizes: Array, rule: Rule, order: float) -> float:
    """Return the rate at which a moment of the vector's sum grows, from a particle filter.

    Rare large innovations make a moment. So each particle draws an innovation in proportion to
    what it would add to the moment, which depends on the share of the first entry alone, and the
    particles are resampled by their growth. It is most precise where the rate is near 0.
    """
    columns, rng = _columns(beta, loads, log_sizes, rule), generator(_SEED)
    totals = columns.sum(axis=1)
    cut = np.maximum(log_sizes.max(axis=1) - _LARGEST, 0.0)
    cut *= np.where(rule.gain, loads[0].any(), loads[1].any())
    levels = int(np.clip(500_000 // totals.size, 8, 60))
    shares = np.concatenate([[1e-30, 1e-12, 1e-6], np.geomspace(1e-3, 1.0, levels)])
    guides = np.log(np.maximum(1.0 - shares[:, None] + np.outer(shares, totals), 1e-300))
    log_terms = order * (guides + cut)
    log_means = rule.log_mean(log_terms)
    # The rows' distribution functions stand end to end, so that one search serves them all.
    chance = np.cumsum(np.exp(log_terms + rule.log_weight - log_means[:, None]))
    worth, burn = np.ones(beta.size), _burn(beta + loads.mean(axis=0))
    vectors, rates = np.tile(worth / beta.size, (_PARTICLES, 1)), []
    for _ in range(burn + _STEPS):
        level = np.searchsorted(shares[:-1], vectors[:, 0])
        marks = level + (rng.permutation(_PARTICLES) + rng.random()) / _PARTICLES
        drawn = np.clip(np.searchsorted(chance, marks) - level * totals.size, 0, totals.size - 1)
        vectors, growth = _step(vectors, columns[drawn], worth)
        log_weight = log_means[level] + order * (np.log(growth) - guides[level, drawn])
        running = np.cumsum(np.exp(log_weight - log_weight.max()))
        vectors = vectors[_systematic(running, _PARTICLES, rng)]
        rates.append(log_weight.max() + np.log(running[-1] / _PARTICLES))
    # A taper keeps a cycle in the rates from leaking into their mean.
    return float(np.average(rates[burn:], weights=np.hanning(_STEPS) ** 0.5))


def _columns(beta: Array, loads: Array, log_sizes: Array, rule: Rule) -> Array:
    """Return the matrix's first column at each point of the rule."""
    sizes = np.exp(np.minimum(log_sizes, _LARGEST))
    return beta + loads[np.where(rule.gain, 0, 1)] * sizes


def _step(vectors: Array, columns: Array, worth: Array) -> tuple[Array, Array]:
    """Multiply each vector by its matrix; return their directions and their growth."""
    moved = columns * vectors[:, :1]
    moved[:, :-1] += vectors[:, 1:]
    growth = np.maximum(moved @ worth, 1e-300)
    return moved / growth[:, None], growth


def _roots(column: Array) -> Array:
    return np.sort(np.abs(np.roots([1.0, *-column])))[::-1]


def _burn(column: Array) -> int:
    """Return the steps in which a vector forgets its first direction."""
    first, second = _roots(column)[:2]
    return int(30.0 + 5.0 / max(1.0 - second / first, 5.0 / _LONGEST_BURN))


def _systematic(running: Array, size: int, rng: np.random.Generator) -> NDArray[np.intp]:
    """Draw positions at evenly spaced quantiles of a running sum of weights."""
    marks = (np.arange(size) + rng.random()) * (running[-1] / size)
    return np.searchsorted(running[:-1], marks, side="right")
