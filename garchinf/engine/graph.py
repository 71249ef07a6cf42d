"""Traced values: arithmetic on them computes nothing, and records an expression.

Equal expressions are one object, so whatever is written twice is computed once. A plain number
stands for itself, and a 0 or a 1 vanishes from the expression at once.
"""

from __future__ import annotations

import threading
from collections.abc import Container, Iterable
from typing import Any, NoReturn
from weakref import WeakValueDictionary

import numpy as np

from garchinf.engine.interrupts import held_over_forks

#: Kinds of value: a number in each lane; a whole register of such; a comparison of numbers;
#: an integer; and a comparison of integers.
REAL, WIDE, FLAG, INDEX, TEST = "real", "wide", "flag", "index", "test"
_KNOWN: WeakValueDictionary[tuple[Any, ...], Node] = WeakValueDictionary()
_LOCK = threading.RLock()
held_over_forks(_LOCK)


class Node:
    """An operation on other nodes and on numbers; `depth` counts the loops that it varies in."""

    __slots__ = ("__weakref__", "args", "depth", "kind", "op")
    __array_ufunc__ = None
    __hash__ = object.__hash__

    def __init__(self, op: str, args: tuple[Any, ...], kind: str, depth: int) -> None:
        self.op, self.args, self.kind, self.depth = op, args, kind, depth

    def __add__(self, other: Any) -> Any:
        return add(self, other)

    def __radd__(self, other: Any) -> Any:
        return add(other, self)

    def __sub__(self, other: Any) -> Any:
        return add(self, -other)

    def __rsub__(self, other: Any) -> Any:
        return add(other, -self)

    def __mul__(self, other: Any) -> Any:
        return multiply(self, other)

    def __rmul__(self, other: Any) -> Any:
        return multiply(other, self)

    def __truediv__(self, other: Any) -> Any:
        return multiply(self, other**-1.0)

    def __rtruediv__(self, other: Any) -> Any:
        return multiply(other, self**-1.0)

    def __floordiv__(self, other: int) -> Any:
        return self if other == 1 else node("quotient", self, other)

    def __pow__(self, other: Any) -> Any:
        return power(self, other)

    def __rpow__(self, other: Any) -> Any:
        return exp(self * log(other)) if other else 0

    def __neg__(self) -> Any:
        return self.args[0] if self.op == "neg" else node("neg", _counted(self))

    def __abs__(self) -> Any:
        return node("abs", self)

    def __lt__(self, other: Any) -> Any:
        return less(self, other)

    def __gt__(self, other: Any) -> Any:
        return less(other, self)

    def __le__(self, other: Any) -> Any:
        return node("not", less(other, self))

    def __ge__(self, other: Any) -> Any:
        return node("not", less(self, other))

    def __eq__(self, other: object) -> bool:
        return self.__bool__() if isinstance(other, int | float) else self is other

    def __bool__(self) -> NoReturn:
        raise TypeError(
            "A step is traced once for all values, so `if`, `==`, max, min and the functions of "
            "math cannot look at one. Use where(x < 0, a, b), maximum, minimum, sqrt, exp, log "
            "and lgamma from garchinf.engine."
        )

    __float__ = __bool__

    def __repr__(self) -> str:
        return str(self.args[0]) if self.op == "leaf" else f"{self.op}{self.args}"


def node(op: str, *args: Any, kind: str | None = None, depth: int = 0) -> Node:
    """Return the one node for this operation. By default it has the kind of its operands."""
    key = (op, kind, depth, *args)
    with _LOCK:
        if (found := _KNOWN.get(key)) is None:
            for arg in args:
                if type(arg) is Node:
                    kind, depth = kind or arg.kind, max(depth, arg.depth)
            found = _KNOWN[key] = Node(op, args, kind or REAL, depth)
    return found


def leaf(name: Any, kind: str = REAL, depth: int = 0) -> Node:
    """Return the variable of this name."""
    return node("leaf", name, kind=kind, depth=depth)


def is_number(value: Any, number: float) -> bool:
    """Whether a value is known to be this number."""
    return type(value) is not Node and bool(value == number)


def _is(value: Any, op: str) -> bool:
    return type(value) is Node and value.op == op


def _counted(value: Any) -> Any:
    """In arithmetic a comparison counts as 1 or 0."""
    return where(value, 1.0, 0.0) if type(value) is Node and value.kind == FLAG else value


def add(a: Any, b: Any) -> Any:
    """Return ``a + b``."""
    if is_number(a, 0) or is_number(b, 0):
        return b if is_number(a, 0) else a
    return node("add", _counted(a), _counted(b))


def multiply(a: Any, b: Any) -> Any:
    """Return ``a * b``, with a sign outermost and a number first."""
    a, b = (_counted(b), _counted(a)) if type(b) is not Node else (_counted(a), _counted(b))
    if type(a) is not Node:
        if a in (0, 1):
            return b if a else 0
        if a < 0:
            return -multiply(-a, b)
        if b.op == "mul" and type(b.args[0]) is not Node:
            return multiply(a * b.args[0], b.args[1])
    if _is(a, "neg") or b.op == "neg":
        return -(multiply(a.args[0], b) if _is(a, "neg") else multiply(a, b.args[0]))
    return power(a, 2) if a is b and b.kind == REAL else node("mul", a, b)


def power(base: Any, exponent: Any) -> Any:
    """Return ``base**exponent``. Unless the exponent is whole, the base must not be negative."""
    if type(exponent) is Node:
        return node("pow", base, exponent) if not is_number(base, 0) else 0
    if exponent in (0, 1):
        return base if exponent else 1
    whole = float(exponent).is_integer()
    if base.op == "power" and (whole or base.args[1] % 2):
        return power(base.args[0], base.args[1] * exponent)
    # The square of x / sqrt(h) needs no root.
    if base.op == "mul" and exponent == 2 and any(_is(x, "power") for x in base.args):
        return base.args[0] ** 2 * base.args[1] ** 2
    return node("power", _counted(base), exponent)


def less(a: Any, b: Any) -> Any:
    """Return ``a < b``."""
    traced = a if type(a) is Node else b
    return node("less", a, b, kind=TEST if traced.kind == INDEX else FLAG)


def where(condition: Any, a: Any, b: Any) -> Any:
    """Return `a` where a comparison holds, and else `b`."""
    if type(condition) is not Node:
        if type(a) is Node or type(b) is Node or isinstance(condition, bool):
            return a if condition else b
        return np.where(condition, a, b)[()]
    if condition.kind not in (FLAG, TEST):
        raise TypeError("The first argument of where must be a comparison, such as x < 0.")
    if condition.op == "not":
        return where(condition.args[0], b, a)
    if a is b or (type(b) is not Node and is_number(a, b)):
        return a
    kinds = [x.kind for x in (a, b) if type(x) is Node]
    default = INDEX if condition.kind == TEST else REAL
    return node("where", condition, a, b, kind=kinds[0] if kinds else default)


def maximum(a: Any, b: Any) -> Any:
    """Return the larger of two values."""
    return where(a > b, a, b)


def minimum(a: Any, b: Any) -> Any:
    """Return the smaller of two values."""
    return where(a < b, a, b)


def sqrt(x: Any) -> Any:
    """Return the square root."""
    return power(x, 0.5) if type(x) is Node else np.sqrt(x)


def exp(x: Any) -> Any:
    """Return the exponential."""
    return node("exp", x) if type(x) is Node else np.exp(x)


def log(x: Any) -> Any:
    """Return the natural logarithm."""
    if type(x) is not Node:
        return np.log(x)
    return x.args[0] if x.op == "exp" else node("log", x)


def damped(x: Any, share: Any = 0) -> Any:
    """Return `x`, but with `share` times its derivatives."""
    return node("damped", x, share) if type(x) is Node and not is_number(share, 1) else x


def walk(roots: Iterable[Any], known: Container[Node] = ()) -> list[Node]:
    """Return the nodes of some expressions, each after its operands, but none that is `known`."""
    order: dict[Node, None] = {}
    stack = [(root, False) for root in roots][::-1]
    while stack:
        current, ready = stack.pop()
        if ready:
            order[current] = None
        elif type(current) is Node and current not in order and current not in known:
            stack.append((current, True))
            stack += [(arg, False) for arg in current.args[::-1]]
    return list(order)
