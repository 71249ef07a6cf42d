"""Stored objects: a plain, versioned state behind one loader.

Every file names ``garchinf.storage.restore`` and nothing else, so that function must never move.
The table in `kinds` says how each class becomes a state, and comes back from one.
"""

from __future__ import annotations

import pickle
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, TypeVar

from garchinf.storage import files
from garchinf.storage.values import check_byte_order, pack, unpack
from garchinf.tables import Printable

#: Raise it only for a change that earlier releases would misread, and keep reading the old ones.
FORMAT = 2

State = dict[str, Any]
S = TypeVar("S", bound="Savable")

_unsealed = ContextVar("unsealed", default=False)


def _kinds() -> dict[str, Any]:
    # The table imports every stored class, and those import this module for their base.
    from garchinf.storage.kinds import KINDS

    return KINDS


def describe(thing: Any) -> State:
    """Return the state of an object, with its kind."""
    names = {kind.cls: name for name, kind in _kinds().items()}
    name = next(names[cls] for cls in type(thing).__mro__ if cls in names)
    return {"kind": name, **_kinds()[name].describe(thing)}


def build(state: State) -> Any:
    """Return the object that has this state."""
    if (kind := _kinds().get(state["kind"])) is None:
        raise ValueError(
            f"This release of garchinf cannot open a saved {state['kind']!r}. Upgrade garchinf."
        )
    return kind.build(state)


def require(holds: Callable[[], Any], what: str) -> None:
    """Refuse a state of format 1 whose parts disagree; only its arrays have checksums."""
    if _unsealed.get() and not holds():
        raise files.DamageError(f"the {what} do not agree with the rest")


def restore(version: int, state: Any) -> Any:
    """Rebuild a stored object. `pickle` calls this."""
    if version > FORMAT:
        raise ValueError(
            f"These results were saved in format {version}, by a newer release of garchinf; this "
            f"one reads formats up to {FORMAT}. Upgrade garchinf."
        )
    if version < 1:
        raise files.DamageError(f"there is no format {version}")
    if version > 1:
        return build(unpack(files.unseal(*state)))
    token = _unsealed.set(True)
    try:
        check_byte_order(state)
        return build(unpack(state))
    finally:
        _unsealed.reset(token)


def load(path: Any) -> Any:
    """Open saved results, of any model or of a bootstrap.

    The file is a pickle, and may hold formulas and functions that will be run. Open only files
    that you trust.

    Parameters
    ----------
    path : str, path or binary file
        What ``save`` wrote, in this release or an earlier one.

    Returns
    -------
    The results, of the class that they had.

    Raises
    ------
    ValueError
        If the file is cut short, is not one of garchinf's, or has a newer format.

    Examples
    --------
    >>> import io
    >>> import garchinf as gi
    >>> res = gi.GARCH(gi.GARCHProcess(0.05, 0.1, 0.85).simulate(500, rng=0)["y"]).fit()
    >>> file = io.BytesIO()
    >>> res.save(file)
    >>> gi.load(io.BytesIO(file.getvalue())).params.equals(res.params)
    True
    """
    name, record = files.read(path, (restore.__module__, restore.__name__))
    try:
        return restore(*record)
    except (LookupError, TypeError, AttributeError, ArithmeticError, RecursionError) as error:
        raise ValueError(f"{name} is damaged: {error!r}. Save the results again.") from error


class Storable(Printable):
    """Prints as its summary; pickles, and is copied, as its state."""

    def __reduce__(self) -> tuple[Any, ...]:
        return restore, (FORMAT, files.seal(pack(describe(self))))


class Savable(Storable):
    """Also has the methods ``save`` and ``load``."""

    def save(self, fname: Any, remove_data: bool = False) -> None:
        """Write the results, with their model and its data, to a file.

        If anything goes wrong, a file that already has this name is left as it was.

        Parameters
        ----------
        fname : str, path or binary file
            Where to write. `garchinf.load` opens it again.
        remove_data : bool, default False
            Must be False; it is here for the sake of statsmodels' signature.
        """
        if remove_data:
            raise ValueError(
                "remove_data=True is not available: these results cannot do without their data. "
                "To keep the estimates alone, keep params and cov_params()."
            )
        files.write(fname, pickle.dumps(self, protocol=4))

    @classmethod
    def load(cls: type[S], fname: Any) -> S:
        """Open saved results of this class. Open only files that you trust.

        Parameters
        ----------
        fname : str, path or binary file
            What `save` wrote.

        Returns
        -------
        The results.
        """
        found = load(fname)
        if not isinstance(found, cls):
            raise TypeError(
                f"The file holds {type(found).__name__}, not {cls.__name__}. garchinf.load opens "
                "results of any kind."
            )
        return found
