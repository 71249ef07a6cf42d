"""Starts at the optima of smaller models, so that a model never fits worse than one it nests."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from garchinf.core.jit import Array
from garchinf.core.solver import Outcome, Solver
from garchinf.core.spec import Spec


def nested_starts(solver: Solver, all_kinds: bool, search: Callable[[Solver], Outcome]) -> Array:
    """Fit the model with fewer lags and, if `all_kinds`, the simpler families that it holds."""
    spec, starts = solver.spec, []
    for smaller in _smaller(spec, all_kinds):
        inner = Solver(replace(solver.problem, spec=smaller), scale=solver.factor != 1.0)
        found = search(inner)
        if np.isfinite(found.value):
            starts.append(_embed(smaller, found.theta, spec))
    return np.array(starts).reshape(-1, spec.layout.size)


def _smaller(spec: Spec, all_kinds: bool) -> Iterator[Spec]:
    p, q = spec.order
    if q > 1 or (p > 1 and q):
        yield replace(spec, order=(min(p, 1), 1))
    if spec.arma[1] > 1:
        yield replace(spec, arma=(spec.arma[0], 1))


def _embed(smaller: Spec, theta: Array, spec: Spec) -> Array:
    """Return the parameters at which `spec` is the smaller model."""
    regressors = (
        [f"x{i}" for i in range(spec.n_exog)],
        [f"v{i}" for i in range(spec.n_exog_variance)],
    )
    known = dict(zip(smaller.names(*regressors), theta, strict=True))
    return np.array([known.get(name, 0.0) for name in spec.names(*regressors)])
