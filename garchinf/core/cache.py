"""numba's cache on disk, made to survive damaged files, full disks and read-only folders."""

from __future__ import annotations

import contextlib
from typing import Any

from numba.core.caching import CompileResultCacheImpl, FunctionCache, NullCache


class Cache(NullCache):
    """Writes to the first folder that it can, and also reads those that numba would prefer.

    The cache only saves time, so whatever goes wrong with it leads to compiling.
    """

    def __init__(self, function: Any) -> None:
        self._readers: list[Any] = []
        self._writer: Any = None
        for locator in CompileResultCacheImpl._locator_classes:
            self._writer = _at(locator, function)
            lenient = type(locator.__name__, (locator,), {"ensure_cache_path": lambda self: None})
            self._readers += filter(None, [self._writer or _at(lenient, function)])
            if self._writer:
                break

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the compiled function, or None if no folder has a sound copy."""
        for reader in self._readers:
            with contextlib.suppress(Exception):  # a damaged pickle raises nearly any class
                if (found := reader.load_overload(signature, context)) is not None:
                    return found
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Keep a compiled function, if there is room for it."""
        if self._writer is None:
            return
        with contextlib.suppress(OSError):
            try:
                self._writer.save_overload(signature, compiled)
            except Exception:  # saving reads the index, so a damaged one must be emptied
                self._writer.flush()
                self._writer.save_overload(signature, compiled)


def _at(locator: type, function: Any) -> Any:
    """Return numba's cache in one kind of place; None if the locator declines it."""
    kind = type("Impl", (CompileResultCacheImpl,), {"_locator_classes": [locator]})
    try:
        return type("Cache", (FunctionCache,), {"_impl_class": kind})(function)
    except (RuntimeError, OSError):
        return None
