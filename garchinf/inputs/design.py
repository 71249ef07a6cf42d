"""A formula as it is stored: plain terms and raw columns, to rebuild patsy's objects from."""

from __future__ import annotations

import ast
import copy
import importlib
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, fields, replace
from itertools import product
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import patsy

from garchinf.engine.jit import Array
from garchinf.inputs import cells, columns, dates, terms
from garchinf.inputs.columns import Block
from garchinf.inputs.terms import Term
from garchinf.inputs.transforms import STAND_INS, check_columns, check_levels
from garchinf.lazy import lazy


class Module(NamedTuple):
    """Stands for a module that a formula uses, since modules do not pickle."""

    name: str


class _KeepRows(patsy.NAAction):
    """Notes where each factor is missing, and leaves those rows where they are."""

    def handle_NA(self, values: list[Any], is_NAs: list[Any], origins: list[Any]) -> list[Any]:
        self.gaps = {at.code: gaps for at, gaps in zip(origins, is_NAs, strict=True) if at}
        # A missing category has the code -1, for which patsy would build no row.
        return [np.maximum(x, 0) if _is_codes(x) else x for x in values]


class _Factor(patsy.EvalFactor):
    """Counts categories before patsy makes a table of contrasts, the square of their number."""

    def eval(self, memorize_state: Any, data: Any) -> Any:
        values = super().eval(memorize_state, data)
        if getattr(getattr(values, "dtype", None), "kind", "O") not in "fiub":
            check_levels(values)
        return values


@dataclass(eq=False, repr=False)
class Design:
    """Turns raw columns into the series and the regressors of a model."""

    formula: str
    variance_formula: str | None
    #: By role. An intercept among them sets how categories are coded, but gives no column.
    terms: Mapping[str, tuple[Term, ...]]
    #: What the terms use from the caller's namespace.
    namespace: Mapping[str, Any]
    #: The rows from which ``center`` learns its mean, and ``C`` its levels.
    training: pd.DataFrame
    #: The rows up to the sample's last one, into which a lag on later rows reaches back.
    history: pd.DataFrame
    #: By role, `column_sums` of what the training rows gave when the model was built.
    sums: Mapping[str, Array] = field(default_factory=dict)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Design, tuple(getattr(self, entry.name) for entry in fields(self))

    def needs(self, role: str) -> list[str]:
        """Return the raw columns that go into a block."""
        return [name for name in terms.variables(self.terms[role]) if name in self.training]

    def continued(self, history: pd.DataFrame) -> Design:
        """Return the design with other rows as its past."""
        design = replace(self, history=history)
        design.__dict__["_layouts"] = self._layouts
        return design

    def evaluate(self, role: str, raw: pd.DataFrame) -> Block:
        """Return a block for each row of `raw`, with NaN where something is missing."""
        block = self._copied(role, raw) or self._built(role, raw)
        columns.refuse_infinity(block.values, block.names, raw.index)
        return block

    def verify(self) -> None:
        """Refuse to read new rows if a term no longer gives what it gave for the fit."""
        for role, old in self.sums.items():
            values, names, _ = self.evaluate(role, self.training)
            new = column_sums(values)
            same = new.shape == old.shape and (np.abs(new - old) <= 1e-9 * old[0]).all(axis=0)
            if not np.all(same):
                self._layouts.clear()  # they hold on to what the names meant this time
                uses = f" ({', '.join(self.namespace)})" if self.namespace else ""
                raise ValueError(
                    f"The term {names[np.argmin(same)]} no longer gives the columns that the model "
                    f"was built on, so it cannot read new data. Something that it uses{uses} has "
                    "changed: put it back as it was, or build the model again."
                )

    def echoes(self) -> list[tuple[str, Term]]:
        """Return the regressors that use every column of which the series is made, with roles."""
        series = set(self.needs("endog"))
        return [
            (role, term)
            for role in ("exog", "exog_variance")
            for term in self.terms.get(role, ())
            if series and series <= set(terms.variables([term]))
        ]

    def peeks(self) -> list[str]:
        """Return the regressors whose value in some row moves with the series then or later."""
        raw, series = self.history, self.needs("endog")
        numeric = [name for name in series if raw[name].dtype.kind in "fi"]
        found = []
        for _, term in self.echoes():
            if min(terms.delays([term])[name] for name in series) > 0:
                continue
            alone = replace(self, terms={"exog": ((), term)})
            values = alone._built("exog", raw).values
            # An interaction is 0 in most rows, so its largest one is tried too.
            rows = len(raw) // 2, int(np.nan_to_num(np.abs(values)).sum(axis=1).argmax())
            for row, extreme in product(rows, ("min", "max")):
                moved = raw.copy()
                for name in numeric:
                    moved.iloc[row, raw.columns.get_loc(name)] = raw[name].agg(extreme)
                now = alone._built("exog", moved).values
                if not np.allclose(now[: row + 1], values[: row + 1], 1e-9, 0, True):
                    found.append(":".join(term))
                    break
        return found

    def _copied(self, role: str, raw: pd.DataFrame) -> Block | None:
        """Return a block whose terms are just numeric columns; patsy takes longer than a fit."""
        listed = [term for term in self.terms[role] if term]
        names = [terms.bare(term[0]) if len(term) == 1 else None for term in listed]
        if not all(name in raw and raw[name].dtype.kind in "fi" for name in names):
            return None
        check_columns(len(names))
        values = np.column_stack([raw[name].to_numpy(dtype=float) for name in names])
        return Block(values, tuple(term[0] for term in listed))

    def _built(self, role: str, raw: pd.DataFrame) -> Block:
        if role not in self._layouts:
            self._layouts[role] = self._checked_layout(self.terms[role])
        layout, action = self._layouts[role], _KeepRows()
        with self._explained():
            matrix = patsy.build_design_matrices([layout], raw, NA_action=action)[0]
        if len(matrix) != len(raw):
            raise ValueError(
                f"The formula gives {len(matrix):,} rows for {len(raw):,} rows of data. Each term "
                "must keep every row."
            )
        values, first = np.array(matrix), int(() in self.terms[role])
        for term, span in layout.term_slices.items():
            for code in (factor.origin.code for factor in term.factors):
                values[action.gaps[code] | _hidden_gaps(code, raw), span] = np.nan
        return Block(values[:, first:], tuple(layout.column_names[first:]))

    def convert(self, frame: pd.DataFrame, names: list[str], what: str) -> pd.DataFrame:
        """Return some columns of new data, with the types that they had in the fit."""
        keys = columns.column_keys(frame)
        if lacking := [name for name in names if name not in keys]:
            raise ValueError(
                f"{what} lacks {columns.listed(lacking)}, which the formula uses. Pass a frame "
                f"with the columns {columns.listed(names)}."
            )
        converted = {}
        for name in names:
            column, known = pick(frame, keys[name]), self.training[name]
            if isinstance(known.dtype, pd.CategoricalDtype):
                column = column.astype(object)
                if (new := column.notna() & ~column.isin(known.cat.categories)).any():
                    raise ValueError(f"{name!r} holds {column[new].iloc[0]!r}, a new category.")
                converted[name] = column.astype(known.dtype).array
            else:
                converted[name] = plain(column, name, known.dtype.kind in "fiu").array
                if known.dtype.kind == "b" and column.isin([0, 1]).all():
                    converted[name] = column.astype(bool).array
        return pd.DataFrame(converted, index=frame.index)

    @lazy
    def _layouts(self) -> dict[str, Any]:
        """What patsy has learnt from the training rows, for each role that has needed it."""
        return {}

    def _checked_layout(self, listed: Sequence[Term]) -> Any:
        names = {
            name: importlib.import_module(value.name) if isinstance(value, Module) else value
            for name, value in self.namespace.items()
        }
        environment = patsy.EvalEnvironment([names, STAND_INS])
        self._check_size(listed, environment)
        layout = self._layout(listed, environment)
        check_columns(len(layout.column_names) - (() in listed))
        return layout

    def _layout(self, listed: Sequence[Term], environment: Any) -> Any:
        wanted = [patsy.Term(map(_factor, term)) for term in listed]
        with self._explained():
            return patsy.design_matrix_builders(
                [wanted], lambda: iter([self.training]), environment, _KeepRows()
            )[0]

    def _check_size(self, listed: Sequence[Term], environment: Any) -> None:
        """Refuse interactions so wide that patsy would run out of memory counting them."""
        for term in (term for term in listed if len(term) > 1):
            alone = (self._layout([(), (code,)], environment) for code in term)
            check_columns(math.prod(len(layout.column_names) - 1 for layout in alone))

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            with np.errstate(all="ignore"):
                yield
        except patsy.PatsyError as error:
            raise ValueError(f"The formula cannot be evaluated: {error}") from error


def stored(value: Any) -> Any:
    """Return what a design keeps of a value in the caller's namespace."""
    if isinstance(value, dict | list | set | tuple | np.ndarray | pd.Series | pd.DataFrame):
        # What cannot be copied is kept as it is, and `Design.verify` notices if it changes.
        with suppress(TypeError):
            return copy.deepcopy(value)
    return Module(value.__name__) if isinstance(value, ModuleType) else value


def column_sums(values: Array) -> Array:
    """Return two sums of each column, by which to know it again."""
    values = np.nan_to_num(values)
    return np.array([np.abs(values).sum(axis=0), np.cos(np.arange(len(values))) @ values])


def pick(frame: pd.DataFrame, key: Any) -> pd.Series:
    """Return the one column of this name."""
    column = frame[key]
    if column.ndim > 1:
        raise ValueError(f"Names clash: the data have more than one column called {key!r}.")
    return column


def plain(column: pd.Series, name: str, numeric: bool) -> pd.Series:
    """Return a column in a type that patsy reads rightly: text stays so unless `numeric`."""
    kind = column.dtype.kind
    if kind in "iub" and not column.hasnans:
        # Narrow integers would overflow in a term such as I(x**2).
        return column.astype(bool if kind == "b" else np.int64)
    if kind in "fiuc" or numeric:
        return pd.Series(cells.numbers(column, name), column.index)
    if kind in "Mm" or isinstance(column.dtype, pd.CategoricalDtype | pd.PeriodDtype):
        return column.copy()
    values = np.array(column.to_numpy(dtype=object))
    values[dates.blank(pd.Index(values, dtype=object, tupleize_cols=False))] = None
    return pd.Series(values, column.index, dtype=object)


def _factor(code: str) -> Any:
    return _Factor(code, patsy.Origin(code, 0, len(code)))


def _hidden_gaps(code: str, raw: pd.DataFrame) -> Any:
    """Find the rows in which a comparison such as ``x > 0`` has turned NaN into False."""
    gaps = np.zeros(len(raw), dtype=bool)
    for node in terms.nodes([(code,)]):
        if isinstance(node, ast.Compare):
            for name in map(terms.variable, (node.left, *node.comparators)):
                if name in raw:
                    gaps |= raw[name].isna().to_numpy()
    return gaps


def _is_codes(values: Any) -> bool:
    return isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype.kind == "i"
