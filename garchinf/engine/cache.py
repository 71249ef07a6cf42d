"""Compiled code on disk, made to survive damaged files, full disks and read-only folders."""

from __future__ import annotations

import contextlib
import hashlib
import tempfile
import uuid
from pathlib import Path
from typing import Any

from numba import config
from numba.core.caching import CompileResultCacheImpl, FunctionCache, NullCache
from numba.misc.appdirs import AppDirs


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


def load_code(key: str) -> bytes | None:
    """Return a kernel's machine code, if a sound copy is in the folders up to ours."""
    for folder in _folders():
        with contextlib.suppress(OSError):
            content = (folder / key).read_bytes()
            if content[:32] == _seal(key, content[32:]):
                _log("loaded from", folder / key)
                return content[32:]
        if _is_writable(folder):
            break
    return None


def save_code(key: str, code: bytes) -> None:
    """Keep a kernel's machine code in the first folder that has room for it."""
    for folder in _folders():
        draft = folder / f"{key}.{uuid.uuid4().hex}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(_seal(key, code) + code)
            draft.replace(folder / key)
        except OSError:
            with contextlib.suppress(OSError):
                draft.unlink()
        else:
            _log("saved to", folder / key)
            return


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _seal(key: str, code: bytes) -> bytes:
    return hashlib.sha256(key.encode() + code).digest()


def _folders() -> list[Path]:
    """Return the places that numba would try, in its order."""
    places = [Path(__file__).with_name("__pycache__"), AppDirs("numba", False).user_cache_dir]
    return [Path(place, "garchinf-kernels") for place in (config.CACHE_DIR, *places) if place]


def _log(action: str, path: Path) -> None:
    if config.DEBUG_CACHE:
        print(f"[cache] data {action} {str(path)!r}")
