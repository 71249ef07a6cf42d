"""The smaller models inside a model. Their optima are starts from which it cannot fit worse."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from garchinf.engine.jit import Array
from garchinf.filtering.problem import Problem
from garchinf.specification.region import Restriction
from garchinf.specification.spec import Spec

#: Up to this many lags in a pair of polynomials, every smaller pair is fitted too.
_FEW_LAGS = 6


def smaller_models(spec: Spec, rugged: bool) -> Iterator[Spec]:
    """Yield models with a term less. Those that seldom matter come only on `rugged` ground."""
    (p, q), (ar, ma) = spec.order, spec.arma
    if spec.in_mean:
        yield replace(spec, in_mean=None)
    if q and p + q > _FEW_LAGS:
        yield replace(spec, order=(min(p, 1), 1))
    elif p + q <= _FEW_LAGS:
        if q > 1:
            yield replace(spec, order=(p, q - 1))
        if p > 1 and (q or rugged):
            yield replace(spec, order=(p - 1, q))
    if ar + ma <= _FEW_LAGS and (rugged or (ma and ar + ma > 2)):
        if ma:
            yield replace(spec, arma=(ar, ma - 1))
        if ar and (ma or ar == 1):
            yield replace(spec, arma=(ar - 1, ma))


def simpler_kinds(spec: Spec, restriction: Restriction) -> Iterator[Restriction]:
    """Yield restrictions that make the model a simpler family, or its density a simpler one."""
    at, held = spec.parameters, dict(restriction.fixed)
    cases: list[dict[int, float]] = []
    for name in (x for x in at.params if at.params[x].nests):
        cases += [dict.fromkeys(at.places[name], value) for value in at.params[name].nests]
    for case in cases:
        if not case.keys() & held.keys():
            yield restriction._replace(fixed=tuple(sorted({**held, **case}.items())))


def shrink(problem: Problem, smaller: Spec) -> Problem:
    """Return the problem of a smaller model, with the same terms in its likelihood."""
    return replace(problem, spec=smaller, y=problem.y[problem.spec.arma[0] - smaller.arma[0] :])


def embed(smaller: Spec, theta: Array, spec: Spec) -> Array:
    """Return the parameters at which `spec` is the smaller model."""
    x, v = ([str(i) for i in range(count)] for count in (spec.n_exog, spec.n_exog_variance))
    known = dict(zip(smaller.names(x, v), theta, strict=True))
    return np.array([known.get(name, 0.0) for name in spec.names(x, v)])


def common_factors(degree: int, nobs: int) -> Array:
    """Return, in rows, lag polynomials whose roots cover the unit disc: real ones, or pairs."""
    if degree == 1:
        # Evenly spaced in the metric in which the likelihood varies along the ridge.
        reach = math.ceil(math.log(2 * nobs) / 1.5)
        roots = np.tanh(0.75 * np.arange(-reach, reach + 1))
        return np.column_stack([np.ones(roots.size), -roots])
    rings = [(0.6, 5), (0.9, 16), (0.98, 48)]
    pairs = [(r, math.pi * (i + 0.5) / count) for r, count in rings for i in range(count)]
    return np.array([[1.0, -2 * r * math.cos(angle), r * r] for r, angle in pairs])


def with_factors(spec: Spec, theta: Array, factors: Array) -> Array:
    """Return `theta` with both its AR and its MA polynomial multiplied by each factor."""
    at = spec.parameters
    starts = np.tile(theta, (len(factors), 1))
    for block, sign in ((at.ar, -1.0), (at.ma, 1.0)):
        polynomial = np.append(1.0, sign * theta[block])
        product = np.zeros((len(factors), polynomial.size))
        for lag in range(factors.shape[1]):
            product[:, lag:] += factors[:, lag, None] * polynomial[: polynomial.size - lag]
        starts[:, block] = sign * product[:, 1:]
    starts[:, at.regressors] *= factors.sum(axis=1, keepdims=True)
    return starts
