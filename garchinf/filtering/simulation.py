"""Simulation of many paths side by side. Time runs down the rows, with a column per path."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from garchinf.engine.calculus import substitute
from garchinf.engine.jit import Array
from garchinf.filtering import kernels
from garchinf.filtering.loop import Form
from garchinf.specification.equations import RESID, Y
from garchinf.specification.spec import Spec

#: What the past adds to each equation in the coming periods: equations by periods by paths, or
#: with one column for all paths. The mean comes first, and then the state.
Carry = Array
MEAN, STATE = 0, 1
_USERS_UNIT = np.zeros(1)


class Paths(NamedTuple):
    """Simulated observations, and their variances if they were asked for."""

    y: Array
    variance: Array


def carry_after(
    spec: Spec, theta: Array, y: Array, resid: Array | None = None, states: Sequence[Array] = ()
) -> Carry:
    """Return the carry that some series leave; each has its periods in rows, oldest first.

    `theta` is one vector, or one per column in its rows. A term that reads a series which is left
    out, or that reaches back further than it does, counts as 0.
    """
    model, at, columns = spec.equations, spec.parameters, np.atleast_2d(theta).T
    past = {Y: y, **({} if resid is None else {RESID: resid})}
    past |= zip(model.past, states, strict=False)
    paths = max(table.shape[1] for table in (columns, *past.values()))
    carry = np.zeros((len(model.terms), spec.reach, paths))
    for sums, terms in zip(carry, model.terms, strict=True):
        for term in (x for x in terms if x.lagged and x.reads <= past.keys()):
            for entry, lag in enumerate((1,) if term.over is None else at.entries[term.over]):
                known = min([lag, *(len(past[series]) for series in term.reads)])
                values = {x: past[x][len(past[x]) - known :] for x in term.reads}
                for name, param in model.params.items():
                    if param.over in (None, term.over):
                        place = at.places[name][0 if param.over is None else entry]
                        values[model.symbols[name]] = columns[place]
                with np.errstate(all="ignore"):
                    sums[lag - known : lag] += substitute(term.expression, values)
    return carry


def simulate(
    spec: Spec,
    theta: Array,
    eta: Array,
    carry: Carry,
    x: Array | None = None,
    v: Array | None = None,
    *,
    variance: bool = False,
    onward: bool = False,
) -> Paths:
    """Turn innovations into observations, in place: `eta` becomes ``Paths.y``.

    `theta` is one vector, or one per path in its rows. `x` and `v` hold one regressor per
    row, the constant included; a model that has only the constant needs neither. A path whose
    variance stops being positive goes on as NaN. With `onward`, `carry` has a column for each
    path, and ends as that of the next step.
    """
    at, (steps, paths) = spec.parameters, eta.shape
    shared = {"terms": steps, "reach": spec.reach, "kept": int(variance), "constants": _USERS_UNIT}
    regressors = {
        "x": np.ones((int(spec.constant), steps)) if x is None else np.ascontiguousarray(x),
        "v": np.empty((0, steps)) if v is None else np.ascontiguousarray(v),
    }
    expected = (at.regressors.stop, steps), (spec.n_exog_variance, steps)
    if tuple(table.shape for table in regressors.values()) != expected:
        raise ValueError("A simulation needs a value of each regressor for each step.")
    tables = {
        "theta": np.empty((at.size, paths)),
        "carry": np.empty((len(spec.equations.terms), spec.reach, paths)),
        "state": np.empty((steps if variance else 1, paths)),
        "y": eta,
    }
    tables["theta"][:], tables["carry"][:] = np.atleast_2d(theta).T, carry
    kernel = kernels.compiled(kernels.simulation, Form(spec.equations, ()), at, paths)
    arguments = shared | regressors | kernels.arguments(at)
    kernels.launch(kernel, arguments, tables, "y", "state", "carry")
    if onward:
        carry[:] = tables["carry"]
    variances = spec.variance(tables["theta"].T, tables["state"].T).T if variance else eta[:0]
    return Paths(eta, variances)
