"""The forms of a news term for which moments and forecasts are exact."""

from __future__ import annotations

import numpy as np

from garchinf.engine.jit import Array
from garchinf.specification.spec import Spec

_PROBES = np.array([1.0, -1.0, 0.013, -0.31, 0.4, 2.7, -7.1, 53.0, -890.0])


def constants(spec: Spec, theta: Array) -> Array:
    """Return each lag's news term without a shock and at a state of 0."""
    return spec.news(theta, np.zeros(1), 0.0)[:, 0]


def linear_part(spec: Spec, theta: Array, volatility: float) -> Array | None:
    """Return each lag's multiple of the shock, or None if the news term has another form.

    That form is a constant, plus a multiple of the shock, plus what the family's loadings say.
    """
    family = spec.family_at(theta)
    up, down, shift = (np.reshape(x, (-1, 1)) for x in (*family.loadings(), family.shift()))
    shocks, level = np.tile(_PROBES * volatility, 2), constants(spec, theta)[:, None]
    volatilities = np.repeat([volatility, 3 * volatility], _PROBES.size)
    news, moved = (
        spec.news(theta, shocks, family.state(volatilities**2)),
        shocks + shift * volatilities,
    )
    sizes = np.abs(moved) ** family.exponent
    rest = news - level - np.where(moved > 0, up, down) * sizes
    noise = 1e-9 * (np.abs(news) + np.abs(level) + sizes)
    for linear in (np.zeros(len(rest)), rest[:, 0] / volatility):
        if (np.abs(rest - np.outer(linear, shocks)) <= noise).all():
            return linear if spec.equations.standard else None
    return None


def of_innovation_alone(spec: Spec, theta: Array) -> bool:
    """Whether the news term of a log variance is a function of the innovation."""
    same = np.allclose(spec.news(theta, _PROBES, 0.0), spec.news(theta, np.e * _PROBES, 2.0))
    return spec.equations.standard and bool(same)


def innovation_slopes(spec: Spec, theta: Array) -> tuple[Array, Array] | None:
    """Return what a unit gain and a unit loss add to a log variance, if that is linear in each."""
    news = spec.news(theta, _PROBES, 0.0) - constants(spec, theta)[:, None]
    lines = np.where(_PROBES > 0, news[:, :1], news[:, 1:2]) * np.abs(_PROBES)
    linear = np.allclose(news, lines, 1e-9, 1e-9) and of_innovation_alone(spec, theta)
    return (news[:, 0], news[:, 1]) if linear else None
