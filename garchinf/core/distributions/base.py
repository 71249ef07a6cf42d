"""What a distribution declares, and the loop that is compiled around its density."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from garchinf.core.jit import INT, Array, Compiled, callback, kernel
from garchinf.core.layout import BY_SHAPE, DENSITY, LOG_DENSITY, SLOPE, call_density

#: A log density, then its derivatives by the point and by up to two shape parameters.
Point = tuple[float, float, float, float]

# Stand-ins that `Distribution` replaces in its copy of the loop below.
prepare: Any = None
point: Any = None
SHAPES = 0


@callback(DENSITY)
def _density(z: Array, shape: Array, terms: Array) -> int:
    constants = prepare(shape)
    value, slope = terms[LOG_DENSITY], terms[SLOPE]
    first, second = terms[BY_SHAPE], terms[BY_SHAPE + 1]
    for t in range(z.size):
        term = point(z[t], constants)
        value[t], slope[t] = term[0], term[1]
        if SHAPES > 0:
            first[t] = term[2]
        if SHAPES > 1:
            second[t] = term[3]
    return 0


@kernel(INT(INT, *DENSITY.args))
def _run_density(address: int, z: Array, shape: Array, terms: Array) -> int:
    return int(call_density(address, (z, shape, terms)))


@dataclass(frozen=True, eq=False)
class Distribution:
    """A law of the innovations, with mean 0 and variance 1.

    Attributes
    ----------
    name, title : str
        The value of ``dist=``; the name in tables.
    shapes : dict
        Name of each shape parameter, with its lower bound, starting value and upper bound.
    prepare : callable
        Compiled ``prepare(shape) -> constants``, run once per pass.
    point : callable
        Compiled ``point(z, constants) -> Point``.
    freeze : callable
        ``(*shape) -> frozen scipy distribution``, for quantiles and draws.
    half_moments : callable
        ``(power, *shape) -> (up, down)``: the mean of ``|z|**power`` over gains, and over
        losses, each times its probability.
    symmetric : bool
        Whether the density is even at every shape.
    kinked : bool
        Whether the log density can fail to be smooth at 0.
    simplest : tuple of float
        The value, if any, of the last shape parameter that gives a simpler distribution.
    domain : tuple of pairs
        For each shape parameter, the open interval in which the density exists.
    """

    name: str
    title: str
    shapes: dict[str, tuple[float, float, float]]
    prepare: Any
    point: Any
    freeze: Callable[..., Any]
    half_moments: Callable[..., tuple[Any, Any]]
    symmetric: bool = True
    kinked: bool = False
    simplest: tuple[float, ...] = ()
    domain: tuple[tuple[float, float], ...] = ()

    @cached_property
    def density(self) -> Compiled:
        """Callback that evaluates the log density and its derivatives over a row."""
        return _density.specialise(
            self.name, prepare=self.prepare, point=self.point, SHAPES=len(self.shapes)
        )

    def slope(self, z: float, shape: Array) -> float:
        """Return the derivative of the log density at one point."""
        terms = np.empty((BY_SHAPE + 2, 1))
        _run_density(self.density.address, np.array([z]), np.ascontiguousarray(shape), terms)
        return float(terms[SLOPE, 0])
