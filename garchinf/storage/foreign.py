"""Users' own objects, such as functions, which no plain state can describe."""

from __future__ import annotations

import functools
import importlib
import pickle
import sys
from contextvars import ContextVar
from typing import Any, NamedTuple

import joblib

_copying = ContextVar("copying", default=False)


class Foreign(NamedTuple):
    """What is kept of such an object. It is opened only when needed, and that may fail."""

    module: str | None
    name: str | None
    #: A pickle that holds the code of a lambda, or of a function from a notebook or a script.
    copy: bytes | None
    python: str  #: the interpreter that made the copy; no other can run its bytecode

    @classmethod
    def of(cls, value: Any) -> Foreign:
        """Keep as much of an object as can be kept."""
        if isinstance(value, Foreign):
            return value
        names = (getattr(value, key, None) for key in ("__module__", "__qualname__"))
        module, name = (text if type(text) is str else None for text in names)
        return cls(module, name, _copy(value), sys.implementation.cache_tag)

    def find(self, alias: str | None = None) -> Any:
        """Return the copy, or else the object of this name, or raise LookupError with the reason.

        `alias` is a further name to look for in the running script or notebook.
        """
        if self.copy is None:
            reason = "it could not be pickled"
        elif self.python != sys.implementation.cache_tag:
            reason = f"its code is for {self.python}"
        else:
            try:
                return pickle.loads(self.copy)[0]
            except Exception as error:
                reason = f"its copy does not open here ({error!r})"
        for module, name in ((self.module, self.name), ("__main__", alias)):
            if module and name:
                try:
                    return functools.reduce(
                        getattr, name.split("."), importlib.import_module(module)
                    )
                except (ImportError, AttributeError):
                    continue
        raise LookupError(reason)


def _copy(value: Any) -> bytes | None:
    # A function may refer to the very results that hold it, which would never end.
    if _copying.get():
        return None
    token = _copying.set(True)
    try:
        return pickle.dumps(joblib.wrap_non_picklable_objects([value], keep_wrapper=False), 4)
    except Exception:  # pickling runs the object's own code; `Foreign.find` reports the loss
        return None
    finally:
        _copying.reset(token)
