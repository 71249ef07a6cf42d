"""Compilation on first use, cached on disk.

There are three kinds of compiled function:

- a *helper* is linked into each of its callers, and cannot be called from Python;
- a *kernel* is called from Python and releases the GIL;
- a *callback* is called from compiled code through its address. It compiles once
  however many callers it has, and a caller compiles once for all callbacks of a signature.
"""

from __future__ import annotations

import hashlib
import sys
import threading
from collections.abc import Callable
from types import CodeType, FunctionType
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.ccallback import CFunc
from numba.extending import intrinsic
from numpy.typing import NDArray

from garchinf.core.cache import Cache
from garchinf.core.interrupts import held_over_forks, interruptible

Array = NDArray[np.float64]

INT = types.int64
FLOAT = types.float64
# Inputs are declared read-only, because pandas and Dask hand out such arrays.
IN1, IN2, IN3 = (types.Array(FLOAT, ndim, "C", readonly=True) for ndim in (1, 2, 3))
OUT1, OUT2, OUT3 = (types.Array(FLOAT, ndim, "C") for ndim in (1, 2, 3))

# Fused multiply-add is the only liberty taken, so NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
_HELPER: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_LOCK = threading.RLock()
# A child would inherit numba's and LLVM's locks too, so a fork waits for the compiler.
held_over_forks(_LOCK)

helper: Callable[[Any], Any] = numba.njit(**_HELPER)
#: A scalar helper that must dissolve into its caller's loop, so that the loop vectorises.
inline: Callable[[Any], Any] = numba.njit(**_HELPER, forceinline=True)
#: A helper whose sum may be reordered, and so vectorised.
reduction: Callable[[Any], Any] = numba.njit(**{**_HELPER, "fastmath": {"contract", "reassoc"}})


class Compiled:
    """A function with one signature that compiles when first used."""

    def __init__(self, function: Any, signature: Any, by_address: bool) -> None:
        self._function = function
        self._signature = signature
        self._by_address = by_address
        self._built: Any = None
        self.__doc__ = function.__doc__

    def __call__(self, *args: Any) -> Any:
        """Run a kernel."""
        return (self._built or self._build())(*args)

    @property
    def address(self) -> int:
        """Where a callback lives in this process."""
        return int((self._built or self._build()).address)

    def specialise(self, tag: str, **names: Any) -> Compiled:
        """Return a copy in which the given global names mean something else.

        Closures would do the same, but numba cannot cache one that holds a compiled function.
        """
        return Compiled(_copy(self._function, tag, names), self._signature, self._by_address)

    def _build(self) -> Any:
        if numba.config.DISABLE_JIT:
            raise RuntimeError(
                "garchinf's kernels run only when compiled, but NUMBA_DISABLE_JIT is set. Unset "
                "that variable, and start Python again."
            )
        reached = _reached(self._function)
        # Another thread would wait for ever to import a module that this one is importing.
        if any(getattr(_module_spec(each), "_initializing", False) for each in reached):
            return self._compile(reached)
        # On the main thread, LLVM's callbacks into Python would swallow a Ctrl-C.
        return interruptible(lambda: self._compile(reached))

    def _compile(self, reached: list[Any]) -> Any:
        with _LOCK:
            if self._built is not None:
                return self._built
            # numba's cache watches only the caller's file, so the name stands for the rest.
            function = _copy(self._function, _fingerprint(reached, self._signature), {})
            signature = self._signature
            built: Any
            if self._by_address:
                built = CFunc(function, (signature.args, signature.return_type), {}, dict(_OPTIONS))
            else:
                built = numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
            # Cached code names the modules of its helpers, which a later run must find.
            if all(map(_module_spec, reached)):
                built._cache = Cache(function)
            if self._by_address:
                built.compile()
            else:
                built.compile(signature)
                built.disable_compile()
            self._built = built
            return built


def kernel(signature: Any) -> Callable[[Any], Compiled]:
    """Declare a function that Python calls."""
    return lambda function: Compiled(function, signature, by_address=False)


def callback(signature: Any) -> Callable[[Any], Compiled]:
    """Declare a function that compiled code calls through `caller`."""
    return lambda function: Compiled(function, signature, by_address=True)


def caller(signature: Any) -> Any:
    """Return ``call(address, arguments)``, with which compiled code runs a callback."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        kind = ir.FunctionType(
            context.get_value_type(signature.return_type),
            [context.get_value_type(argument) for argument in signature.args],
        )
        values = [builder.extract_value(args[1], i) for i in range(len(signature.args))]
        return builder.call(builder.inttoptr(args[0], kind.as_pointer()), values)

    def call(context: Any, address: Any, arguments: Any) -> Any:
        return signature.return_type(INT, types.Tuple(signature.args)), generate

    return intrinsic(call)


def _copy(function: Any, tag: str, names: dict[str, Any]) -> Any:
    twin = FunctionType(function.__code__, {**function.__globals__, **names}, function.__name__)
    twin.__qualname__ = f"{function.__qualname__}_{tag}"
    return twin


def _reached(function: Any) -> list[Any]:
    """Return the function, and every helper and intrinsic that it calls, however indirectly."""
    found = [function]
    for current in found:
        for name in current.__code__.co_names:
            value = current.__globals__.get(name)
            inner = getattr(value, "__wrapped__", None)
            if isinstance(inner, FunctionType) and inner not in found:
                found.append(inner)
    return found


def _fingerprint(functions: list[Any], signature: Any) -> str:
    """Digest the code that is loaded, which after an edit or an upgrade is not that on disk."""
    parts = [signature, *(getattr(kind, "fields", "") for kind in signature.args)]
    for function in functions:
        codes = [function.__code__]
        for code in codes:
            codes += [item for item in code.co_consts if isinstance(item, CodeType)]
            values = (*code.co_consts, *map(function.__globals__.get, code.co_names))
            parts += [code.co_code, code.co_names, [v for v in values if _is_constant(v)]]
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


def _is_constant(value: Any) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_constant, value))
    return isinstance(value, int | float)


def _module_spec(function: Any) -> Any:
    """Return how a function's module is imported; None if it cannot be."""
    return getattr(sys.modules.get(function.__module__), "__spec__", None)
