"""Where a traced step fails to be smooth."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from garchinf.engine.calculus import derivative, leaves, substitute
from garchinf.engine.graph import Node, damped, walk

_BESIDE, _JUMP = 1e-9, 1e-6


class Kinks(NamedTuple):
    """The kinks of a function of one series."""

    #: How far the series is from each, as expressions.
    distances: tuple[Node, ...]
    #: The estimated powers of a size that is 0 at a kink.
    exponents: tuple[Node, ...]


def find_kinks(function: Any, series: Node, typical: Mapping[Node, float]) -> Kinks:
    """Look at every branch on `series` for a jump in the slope, at `typical` other values."""
    nodes = [each for each in walk([function]) if series in leaves(each)]
    powers = [each.args for each in nodes if each.op == "pow"]
    slope = derivative(function, series)
    distances: dict[Node, None] = {}
    exponents: dict[Node, None] = {}
    for branch in (each for each in nodes if each.op in ("abs", "less")):
        switch = branch.args[0] - (branch.args[1] if branch.op == "less" else 0)
        distance = _distance(switch, series)
        root = -substitute(distance, {**typical, series: 0.0})

        def at(expression: Any, offset: float, root: float = root) -> Any:
            return substitute(expression, {**typical, series: root + offset})

        cusps = [y for x, y in powers if branch in walk([x]) and abs(at(x, 0.0)) < _JUMP]
        if cusps or not abs(at(slope, _BESIDE) - at(slope, -_BESIDE)) < _JUMP:
            distances[distance] = None
            exponents |= dict.fromkeys(cusps)
    return Kinks(tuple(distances), tuple(exponents))


def _distance(switch: Node, series: Node) -> Node:
    """Return the step of Newton's method back to where a switch is 0."""
    while switch.op in ("mul", "neg"):  # a factor without the series does not move the place
        factors = [x for x in switch.args if series in leaves(x)]
        if len(factors) > 1:
            break
        switch = factors[0]
    return switch / damped(derivative(switch, series))
