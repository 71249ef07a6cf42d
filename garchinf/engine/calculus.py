"""What can be done with an expression: put values in, and differentiate."""

from __future__ import annotations

import operator
from collections.abc import Callable, Container, Mapping
from typing import Any

import numpy as np

from garchinf.engine.graph import Node, damped, exp, is_number, log, walk, where

#: A smaller base counts as 0 under a traced exponent, where its power and all slopes are 0.
TINY = 1e-300


def _power(base: Any, exponent: Any) -> Any:
    traced = isinstance(base, Node) or isinstance(exponent, Node)
    return base**exponent if traced else np.float_power(base, exponent)


_OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "mul": operator.mul,
    "neg": operator.neg,
    "quotient": operator.floordiv,
    "power": _power,
    "pow": _power,
    "abs": abs,
    "less": operator.lt,
    "where": where,
    "exp": exp,
    "log": log,
    "damped": damped,
}


def substitute(expression: Any, values: Mapping[Node, Any]) -> Any:
    """Put numbers, arrays or other expressions in the place of some nodes."""
    found = dict(values)
    with np.errstate(all="ignore"):  # as in machine code, what fails is NaN
        for current in walk([expression], values):
            if current.op == "leaf":
                found[current] = current
            else:
                args = (found[x] if type(x) is Node else x for x in current.args)
                found[current] = _OPERATIONS[current.op](*args)
    return found[expression] if type(expression) is Node else expression


def leaves(expression: Any) -> list[Node]:
    """Return the variables of an expression."""
    return [each for each in walk([expression]) if each.op == "leaf"]


def summands(expression: Any) -> list[Any]:
    """Return the terms of an expression's outermost sum."""
    if type(expression) is Node and expression.op == "add":
        return [term for side in expression.args for term in summands(side)]
    if type(expression) is Node and expression.op == "neg":
        return [-term for term in summands(expression.args[0])]
    return [expression]


def derivative(expression: Any, by: Node, known: dict[Node, Any] | None = None) -> Any:
    """Differentiate. `known` has the derivatives of other nodes, and gains all that are found."""
    known = {} if known is None else known
    known[by] = 1
    for current in walk([expression], known):
        slopes = [known[x] if type(x) is Node else 0 for x in current.args]
        still = all(is_number(slope, 0) for slope in slopes)
        known[current] = 0 if still else _chain(current, *slopes)
    return known[expression] if type(expression) is Node else 0


def base_of(power: Node) -> Any:
    """Return the base of a traced exponent, with 1 in the place of 0."""
    return where(power.args[0] > TINY, power.args[0], 1.0)


def costly(expression: Any, among: Container[Node]) -> list[Node]:
    """Return the powers with a traced exponent, and the logarithms that their derivatives need."""
    powers = [each for each in walk([expression], among) if each.op == "pow"]
    return [x for power in powers for x in (power, log(base_of(power)))]


def _chain(f: Node, dx: Any, dy: Any = 0, dz: Any = 0) -> Any:
    x, y = f.args[0], f.args[-1]
    match f.op:
        case "add":
            return dx + dy
        case "neg":
            return -dx
        case "mul":
            return dx * y + x * dy
        case "power":
            return y * dx * x ** (y - 1)
        case "pow":
            return f * (y * dx / base_of(f) + dy * log(base_of(f)))
        case "exp":
            return f * dx
        case "log":
            return dx / x
        case "abs":
            return where(x > 0, dx, -dx)
        case "where":
            return where(x, dy, dz)
        case "damped":
            return y * dx
    return 0


def variables(expression: Any, among: Container[Node]) -> list[Node]:
    """Return those of some nodes that an expression reads, without looking inside them."""
    read = [expression, *(x for each in walk([expression], among) for x in each.args)]
    return list(dict.fromkeys(x for x in read if type(x) is Node and x in among))
