"""The one owner of a model's parameters: their names, positions, lags and bounds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from garchinf.engine.jit import Array
from garchinf.specification.densities import Density
from garchinf.specification.means import ARMAX
from garchinf.specification.parts import (
    AR,
    CONSTANT,
    EXOG,
    EXOG_VARIANCE,
    SHOCKS,
    STATE,
    STATES,
    Param,
)
from garchinf.specification.variances import Family

#: The coefficients of the regressors of the variance, which any family may have.
XI = Param(over=EXOG_VARIANCE, unit=STATE)


def positions(*blocks: slice) -> list[int]:
    """Return the positions in some blocks."""
    return [i for block in blocks for i in range(block.start, block.stop)]


class Parameters:
    """Where each block of parameters sits in a vector ``theta``.

    The order is that of the attributes below. A block that a model lacks is an empty slice.

    Attributes
    ----------
    constant, exog, ar, ma, in_mean : slice
        Together they are `mean`. The first two are the `regressors`, and the first three `linear`.
    omega : int
    news, beta, extra, xi : slice
        The coefficients of the shock and of the state, the family's other parameters, and those of
        its regressors. Together they are `dynamics`, and with omega `variance`.
    shape : slice
        The parameters of the density.
    power : slice
        The parameter, if any, that is the power of the state.
    declared : list of Param
        The declaration of each position.
    entries : dict
        For all that a coefficient is repeated over, the lags, or the rows of the regressors.
    places : dict
        By name, the position of a parameter for each of those entries.
    """

    def __init__(
        self,
        mean: type[ARMAX],
        family: type[Family],
        density: type[Density],
        entries: Mapping[str, tuple[int, ...]],
        own_lags: tuple[tuple[int, int], ...] = (),
    ) -> None:
        def role(name: str) -> int:
            return 0 if name == "omega" else {SHOCKS: 1, STATES: 2}.get(str(own[name].over), 3)

        own, self.entries = family.params, dict(entries)
        ordered = {name: own[name] for name in sorted(own, key=role)}
        self.params = {**mean.params, **ordered, "xi": XI, **density.params}
        if len(self.params) < len(mean.params) + len(own) + 1 + len(density.params):
            raise ValueError(f"{family.title} and the {density.title} density share a name.")
        self.blocks: dict[str, slice] = {}
        self.declared: list[Param] = []
        for name, param in self.params.items():
            count = 1 if param.over is None else len(entries[param.over])
            self.blocks[name] = slice(len(self.declared), len(self.declared) + count)
            self.declared += [param] * count
        self.size, at = len(self.declared), self.blocks
        self.constant, self.exog, self.ar, self.ma = (at[name] for name in ARMAX.params)
        self.omega, self.beta, self.xi = at["omega"].start, at["beta"], at["xi"]
        self.regressors, self.linear = slice(0, self.ar.start), slice(0, self.ar.stop)
        self.in_mean, self.mean = slice(self.ma.stop, self.omega), slice(0, self.omega)
        self.news = slice(self.omega + 1, self.beta.start)
        self.extra = slice(self.beta.stop, self.xi.start)
        self.dynamics = slice(self.omega + 1, self.xi.stop)
        self.variance, self.shape = slice(self.omega, self.xi.stop), slice(self.xi.stop, self.size)
        self.power = at[family.power] if isinstance(family.power, str) else slice(0, 0)
        #: The names of the coefficients of the shock, and the positions in the state's unit.
        self.coefficients = [name for name, x in ordered.items() if x.over == SHOCKS]
        self.in_state_unit = [i for i, x in enumerate(self.declared) if x.unit == STATE]
        self._labelled = dict(entries)
        self.places = {name: tuple(positions(block)) for name, block in at.items()}
        self._move_own_lags(dict(own_lags))

    def _move_own_lags(self, lags: dict[int, int]) -> None:
        """Let the regressors that are lags of the series count as AR terms."""
        for position in lags:
            self.declared[position] = self.params["ar"]
        self.places["ar"] += tuple(lags)
        self.entries[AR] += tuple(lags.values())
        self.entries[EXOG] = self.places["exog"] = tuple(
            i for i in self.places["exog"] if i not in lags
        )

    def names(self, exog: Sequence[str], exog_variance: Sequence[str], constant: str) -> list[str]:
        """Return the names of the parameters, given those of the regressors."""
        given: dict[str | None, Sequence[str]] = {
            CONSTANT: [constant] * len(self.entries[CONSTANT]),
            EXOG: exog,
            EXOG_VARIANCE: [f"var.{name}" for name in exog_variance],
        }
        names: list[str] = []
        for name, param in self.params.items():
            if param.over in given:
                names += given[param.over]
            elif param.over is None:
                names.append(name)
            else:
                names += [f"{name}.L{lag}" for lag in self._labelled[param.over]]
        return names

    def values(self, theta: Array) -> dict[str, Array]:
        """Return the parameters by name, each with a last axis for its lags."""
        return {name: theta[..., block] for name, block in self.blocks.items()}

    def gather(self, field: str) -> Array:
        """Return one field of the declarations, such as ``"lower"``, position by position."""
        return np.array([getattr(param, field) for param in self.declared], dtype=float)

    def by_lag(self, theta: Any) -> Any:
        """Return a view of the coefficients of the shock, with a row for each name."""
        return theta[self.news].reshape(len(self.coefficients), -1)
