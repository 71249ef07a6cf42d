"""The stored states of the studies' results. Importing this registers them."""

from __future__ import annotations

from garchinf import storage
from garchinf.storage import State
from garchinf.storage.values import label
from garchinf.studies.many import ManyFits
from garchinf.studies.rolling import RollingForecast
from garchinf.studies.selection import OrderSelection


def _describe_rolling(run: RollingForecast) -> State:
    return {
        "forecasts": run.forecasts,
        "params": run.params,
        "converged": run.converged,
        "level": run.level,
        "facts": list(run._facts),
        "notes": list(run._notes),
        "name": run._name,
    }


def _build_rolling(state: State) -> RollingForecast:
    keys = "forecasts", "params", "converged", "level", "facts", "notes", "name"
    return RollingForecast(*(state[key] for key in keys))


def _describe_selection(found: OrderSelection) -> State:
    best = storage.describe(found.best)
    return {"table": found.table, "best": best, "ic": found.ic, "notes": list(found._notes)}


def _build_selection(state: State) -> OrderSelection:
    return OrderSelection(state["table"], storage.build(state["best"]), state["ic"], state["notes"])


def _describe_many(many: ManyFits) -> State:
    return {
        "results": [[label(key), storage.describe(fit)] for key, fit in many.results.items()],
        "errors": [[label(key), why] for key, why in many.errors.items()],
    }


def _build_many(state: State) -> ManyFits:
    results = {key: storage.build(fit) for key, fit in state["results"]}
    return ManyFits(results, dict(state["errors"]))


storage.register("RollingForecast", RollingForecast, _describe_rolling, _build_rolling)
storage.register("OrderSelection", OrderSelection, _describe_selection, _build_selection)
storage.register("ManyFits", ManyFits, _describe_many, _build_many)
