"""From the arguments of a process, or from a fit, to a specification and its parameters."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from garchinf import checks
from garchinf.core.families import FAMILIES, Family
from garchinf.core.jit import Array
from garchinf.core.layout import ESTIMATED, LOGARITHM
from garchinf.core.spec import Spec

# How far a number that was copied from a table of estimates may pass a bound that involves others.
_SLACK = 1e-9


def assemble(
    family_name: str, const: Any, omega: Any, delta: Any, **given: Any
) -> tuple[Spec, Array]:
    """Check the arguments of a process; `given` holds those that have a value for each lag."""
    family = FAMILIES[checks.choice("family", family_name, FAMILIES)]
    lags = {name: numbers(name, value) for name, value in given.items()}
    for name, values in lags.items():
        checks.count(f"The number of lags in {name}", values.size, 0, checks.MAX_LAGS)
    const = checks.number("const", const)
    omega = checks.number("omega", omega, -math.inf if family.power == LOGARITHM else 0.0)
    power = []
    if family.power != ESTIMATED:
        checks.unused(f"with family={family.name!r}", delta=delta)
    elif delta is None:
        raise ValueError(f"{family.title} needs delta, the power of the volatility, such as 1.5.")
    else:
        power = [checks.number("delta", delta, 0.0)]
    shock, beta = _shock_coefficients(family, lags), lags["beta"]
    _check_bounds(family, omega, shock, beta)
    spec = Spec(
        family=family.name,
        order=(shock["alpha"].size, beta.size),
        arma=(lags["ar"].size, lags["ma"].size),
        constant=const != 0.0,
    )
    mean = [[const] * spec.constant, lags["ar"], lags["ma"]]
    theta = np.concatenate([*mean, [omega], *shock.values(), beta, power])
    if family.integrated and abs(spec.persistence(theta) - 1.0) > _SLACK:
        raise ValueError(
            f"The alphas and betas of {family.title} must sum to 1; got "
            f"{spec.persistence(theta):.10g}. Give every beta, the last one too."
        )
    return spec, theta


def hold_regressors(
    spec: Spec, theta: Array, exog: Array | None, exog_variance: Array | None
) -> tuple[Spec, Array]:
    """Return the model without regressors that results from holding them at given values, or 0."""
    at, theta = spec.layout, np.array(theta, dtype=float)
    first = int(spec.constant)
    ar = spec.autoregression(theta)
    theta[[position for position, _ in spec.own_lags]] = 0.0
    const = theta[:first].sum() + (0.0 if exog is None else theta[first : at.ar] @ exog)
    if exog_variance is not None:
        theta[at.omega] += theta[at.xi : at.shape] @ exog_variance
    plain = replace(spec, constant=bool(spec.constant or const), n_exog=0, n_exog_variance=0)
    plain = replace(plain, arma=(ar.size, spec.arma[1]), own_lags=())
    rest = theta[at.ma : at.xi], theta[at.shape :]
    return plain, np.concatenate([[const] * plain.constant, ar, *rest])


def numbers(name: str, value: Any) -> Array:
    """Return a finite number, or a sequence of them, as a vector."""
    values = np.atleast_1d(np.asarray(value, dtype=object))
    if values.ndim != 1:
        raise ValueError(f"{name} must be a number or a flat sequence; got shape {values.shape}.")
    return np.array([checks.number(name, item) for item in values], dtype=float)


def _shock_coefficients(family: Family, lags: dict[str, Array]) -> dict[str, Array]:
    """Return the family's one or two coefficients of the shock, by the argument that holds them."""
    second = ["alpha_neg" if name == "alpha_neg" else "gamma" for name in family.coefficients][1:]
    idle = {name: True for name in ("gamma", "alpha_neg") if lags[name].size and name not in second}
    checks.unused(f"with family={family.name!r}", **idle)
    p = lags["alpha"].size
    if family.max_p is not None and p > family.max_p:
        raise ValueError(f"{family.title} takes p = {family.max_p} only; alpha has {p} lags.")
    shock = {"alpha": lags["alpha"]}
    for name in second:
        shock[name] = np.zeros(p) if name == "gamma" and not lags[name].size else lags[name]
        if shock[name].size != p:
            raise ValueError(
                f"{family.title} needs as many lags in {name} as in alpha; got "
                f"{shock[name].size} and {p}. Write 0 for a lag that has no effect."
            )
    return shock


def _check_bounds(family: Family, omega: float, shock: dict[str, Array], beta: Array) -> None:
    bounds = dict(zip(shock, family.coefficients.values(), strict=True))
    if family.power != LOGARITHM:
        bounds["beta"] = (0.0, math.inf)
    for name, (low, high) in bounds.items():
        for value in shock.get(name, beta):
            if not low <= value <= high:
                wanted = f"at least {low:g}" if high == math.inf else f"inside ({low:g}, {high:g})"
                raise ValueError(f"{name} must be {wanted} in {family.title}; got {value:g}.")
    for pair in zip(*shock.values(), strict=True):
        floor = 0.0 if family.lag_floor is None else np.dot(family.lag_floor, pair)
        slack = 0.0 if family.slack is None else family.slack(omega, pair[0], pair[-1])
        if min(floor, slack) < -_SLACK:
            values = ", ".join(f"{name} = {x:g}" for name, x in zip(shock, pair, strict=True))
            raise ValueError(
                f"With omega = {omega:g}, {values}, a shock could make the variance of "
                f"{family.title} negative. Move {list(shock)[-1]} towards 0."
            )
