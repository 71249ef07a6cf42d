"""From the arguments of a process, or from a fit, to a specification and its parameters."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from garchinf import checks
from garchinf.engine.jit import Array
from garchinf.specification.means import IN_MEAN
from garchinf.specification.parameters import positions
from garchinf.specification.parts import SHOCKS
from garchinf.specification.spec import Spec
from garchinf.specification.variances import FAMILIES, Family

# How far a number that was copied from a table of estimates may pass a bound that involves others.
_SLACK = 1e-9


def assemble(
    family_name: str,
    const: Any,
    omega: Any,
    delta: Any,
    in_mean: Any,
    coefficient: Any,
    **given: Any,
) -> tuple[Spec, Array]:
    """Check the arguments of a process; `given` holds those that have a value for each lag."""
    family = FAMILIES[checks.choice("family", family_name, FAMILIES)]
    lags = {name: numbers(name, value) for name, value in given.items()}
    for name, values in lags.items():
        checks.count(f"The number of lags in {name}", values.size, 0, checks.MAX_LAGS)
    const = checks.number("const", const)
    named: dict[str, Any] = {
        "const": const,
        "ar": lags["ar"],
        "ma": lags["ma"],
        "beta": lags["beta"],
    }
    named["omega"] = checks.number("omega", omega, family.omega.lower)
    if not isinstance(family.power, str):
        checks.unused(f"with family={family.name!r}", delta=delta)
    elif delta is None:
        raise ValueError(f"{family.title} needs delta, the power of the volatility, such as 1.5.")
    else:
        named[family.power] = checks.number("delta", delta, 0.0)
    if in_mean is not None or coefficient is not None:
        named["in_mean"] = _premium(in_mean, coefficient)
    shock = _shock_coefficients(family, lags)
    orders = (shock["alpha"].size, lags["beta"].size), (lags["ar"].size, lags["ma"].size)
    spec = Spec(family.name, "normal", *orders, constant=const != 0.0, in_mean=in_mean)
    at, theta = spec.parameters, np.zeros(spec.parameters.size)
    if lacking := [name for name in family.params if name not in (*named, *at.coefficients)]:
        raise ValueError(f"GARCHProcess has no keyword for {', '.join(lacking)} of {family.title}.")
    for name, values in (named | dict(zip(at.coefficients, shock.values(), strict=True))).items():
        theta[at.blocks[name]] = values
    _check_bounds(spec, theta, shock)
    if family.integrated and abs(spec.persistence(theta) - 1.0) > _SLACK:
        raise ValueError(
            f"The alphas and betas of {family.title} must sum to 1; got "
            f"{spec.persistence(theta):.10g}. Give every beta, the last one too."
        )
    return spec, theta


def _premium(in_mean: Any, coefficient: Any) -> float:
    if coefficient is None or not isinstance(in_mean, str):
        raise ValueError(
            "A term in the mean needs its kind and its coefficient, as in in_mean='volatility', "
            "in_mean_coef=0.1."
        )
    checks.choice("in_mean", in_mean, IN_MEAN)
    return checks.number("in_mean_coef", coefficient)


def hold_regressors(
    spec: Spec, theta: Array, exog: Array | None, exog_variance: Array | None
) -> tuple[Spec, Array]:
    """Return the model without regressors that results from holding them at given values, or 0."""
    at, theta = spec.parameters, np.array(theta, dtype=float)
    ar = spec.autoregression(theta)
    theta[[position for position, _ in spec.own_lags]] = 0.0
    const = theta[at.constant].sum() + (0.0 if exog is None else theta[at.exog] @ exog)
    if exog_variance is not None:
        theta[at.omega] += theta[at.xi] @ exog_variance
    plain = replace(spec, constant=bool(spec.constant or const), n_exog=0, n_exog_variance=0)
    plain = replace(plain, arma=(ar.size, spec.arma[1]), own_lags=())
    rest = positions(at.ma, at.in_mean, at.blocks["omega"], at.news, at.beta, at.extra, at.shape)
    return plain, np.concatenate([[const] * plain.constant, ar, theta[rest]])


def numbers(name: str, value: Any) -> Array:
    """Return a finite number, or a sequence of them, as a vector."""
    values = np.atleast_1d(np.asarray(value, dtype=object))
    if values.ndim != 1:
        raise ValueError(f"{name} must be a number or a flat sequence; got shape {values.shape}.")
    return np.array([checks.number(name, item) for item in values], dtype=float)


def _shock_coefficients(family: type[Family], lags: dict[str, Array]) -> dict[str, Array]:
    """Return the family's one or two coefficients of the shock, by the argument that holds them."""
    names = [name for name, param in family.params.items() if param.over == SHOCKS]
    second = ["alpha_neg" if name == "alpha_neg" else "gamma" for name in names[1:]]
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


def _check_bounds(spec: Spec, theta: Array, shock: dict[str, Array]) -> None:
    at, family = spec.parameters, spec.family_at(theta)
    for name, own in zip((*shock, "beta"), (*at.coefficients, "beta"), strict=True):
        low, high = at.params[own].lower, at.params[own].upper
        for value in theta[at.blocks[own]]:
            if not low <= value <= high:
                wanted = f"at least {low:g}" if high == math.inf else f"inside ({low:g}, {high:g})"
                raise ValueError(f"{name} must be {wanted} in {family.title}; got {value:g}.")
    if (slack := family.slack()) is not None and (slack < -_SLACK).any():
        values = ", ".join(f"{name} = {x[slack.argmin()]:g}" for name, x in shock.items())
        raise ValueError(
            f"With omega = {theta[at.omega]:g}, {values}, a shock could make the variance of "
            f"{family.title} negative. Move {list(shock)[-1]} towards 0."
        )
