"""Writing a file whole or not at all, and telling what is wrong with one that will not open."""

from __future__ import annotations

import errno
import hashlib
import io
import os
import pickle
import shutil
import uuid
from pathlib import Path
from typing import Any

#: What the oldest pickle protocols call to make bytes.
_FOR_BYTES = {("_codecs", "encode"), ("__builtin__", "bytes")}
#: A file of ours names its loader within this many bytes.
_HEAD = 48


class DamageError(ValueError):
    """Saved results are not as they were written."""

    def __str__(self) -> str:
        return (
            f"The saved results are damaged: {self.args[0]}. Copy the file again, or save the "
            "results again."
        )


def write(target: Any, content: bytes) -> None:
    """Write to an open file, or put a new file in the place of the old one in one step."""
    if hasattr(target, "write"):
        _write_all(target, content)
        return
    given = _path(target)
    path = Path(os.path.realpath(given))  # a link goes on pointing at the file
    if path.exists() and not path.is_file():
        path.write_bytes(content)  # a device or a pipe must not be replaced; a folder raises
        return
    if path.exists() and not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(given))
    temporary = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with temporary.open("xb") as file:
            if path.exists():
                shutil.copymode(path, temporary)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, path)
    except OSError as error:
        if error.filename is not None:
            error.filename = str(given)
        raise
    finally:
        if temporary.exists():
            temporary.unlink()


def _write_all(file: Any, content: bytes) -> None:
    """An unbuffered file may take any part of a write, and says how much."""
    left: Any = content
    while left:
        taken = file.write(left)
        if taken is None and not isinstance(file, io.RawIOBase):
            return  # a writer that does not count takes everything
        if not taken:
            raise OSError(
                f"The file took only {len(content) - len(left):,} of {len(content):,} bytes, so "
                "the results are not saved. Save to a path, or to a buffered file."
            )
        left = memoryview(left)[taken:]


class _ForeignError(pickle.UnpicklingError):
    """A pickle names something other than the loader."""


class _Arguments(tuple):
    """What a file passes to the loader."""


class _Reader(pickle.Unpickler):
    """Reads the arguments of the loader, and calls nothing that another pickle may name."""

    loader: tuple[str, ...] = ()

    def find_class(self, module: str, name: str) -> Any:
        if (module, name) == self.loader:
            return lambda *arguments: _Arguments(arguments)
        if (module, name) in _FOR_BYTES:
            return super().find_class(module, name)
        raise _ForeignError(f"it holds a {module}.{name}")


def read(source: Any, loader: tuple[str, str]) -> tuple[str, tuple[Any, ...]]:
    """Return what to call a file in a message, and the arguments that it has for the loader."""
    if hasattr(source, "read"):
        if isinstance(source, io.TextIOBase):
            raise TypeError("The file is open as text. Open it with mode 'rb'.")
        name, content = "The file", source.read()
    else:
        name, content = repr(str(source)), _path(source).read_bytes()
    foreign = (
        f"{name} does not hold results that garchinf saved. For a pickle of anything else, such "
        "as a list of results, use pickle.load."
    )
    reader = _Reader(io.BytesIO(content))
    reader.loader = loader
    try:
        found = reader.load()
    except Exception as error:  # broken pickles raise errors of nearly every class
        short = len(content) < _HEAD and content[:1] in (b"", b"\x80")
        if (short and not isinstance(error, _ForeignError)) or loader[0].encode() in content[
            :_HEAD
        ]:
            raise ValueError(
                f"{name} is truncated or damaged: it has {len(content):,} bytes, which are not a "
                "whole pickle. Copy the file again, or save the results again."
            ) from error
        raise ValueError(foreign) from error
    if not isinstance(found, _Arguments):
        raise ValueError(foreign)
    return name, found


def seal(packed: Any) -> tuple[bytes, bytes]:
    """Return a packed state as bytes, with their digest."""
    content = pickle.dumps(packed, protocol=4)
    return content, hashlib.sha256(content).digest()


def unseal(content: bytes, digest: bytes) -> Any:
    """Return the packed state that `seal` was given."""
    if hashlib.sha256(content).digest() != digest:
        raise DamageError("they fail their checksum")
    return _Reader(io.BytesIO(content)).load()


def _path(given: Any) -> Path:
    if not isinstance(given, str | bytes | os.PathLike):
        raise TypeError(f"Give a path or a binary file; got {type(given).__name__}.")
    return Path(os.fsdecode(given)).expanduser()
