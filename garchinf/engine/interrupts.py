"""What may cut across compiled work: Ctrl-C, which Python would notice only later, and a fork."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

T = TypeVar("T")

#: From this many observations times jobs, a call may outlast a user's patience.
LONG = 500_000


def interruptible(
    call: Callable[[], T], size: int = LONG, stop: Callable[[], object] = lambda: None
) -> T:
    """Return ``call()``, which must release the GIL; a long one runs while this thread waits.

    After Ctrl-C it is left to end on its own, and `stop` may tell it to hurry.
    """
    if size < LONG or threading.current_thread() is not threading.main_thread():
        return call()
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error)

    try:
        threading.Thread(target=run, name="garchinf", daemon=True).start()
        # Windows ends no wait for a signal, and elsewhere another thread may receive it.
        while not wait([future], 0.1).done:
            pass
    except KeyboardInterrupt:
        stop()
        raise
    return future.result()


def held_over_forks(lock: Any) -> None:
    """Make a fork wait for a lock, which the child could never get from another thread."""
    if hasattr(os, "register_at_fork"):
        release = lock.release
        os.register_at_fork(before=lock.acquire, after_in_parent=release, after_in_child=release)
