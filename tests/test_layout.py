"""The shape of the package: imports run one way, and the oldest versions are those tested."""

import ast
import re
from pathlib import Path

import garchinf as gi

ROOT = Path(__file__).parents[1]
# From the bottom up. A layer imports only from itself and from those before it.
LAYERS = """
    exceptions checks calls lazy tables datasets engine resampling regression specification
    filtering storage inputs processes optimize estimators forecasting inference bootstrap report
    models studies
    """.split()  # noqa: SIM905


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "garchinf":
            inner = node.module.split(".")[1:2]
            yield from inner or (alias.name for alias in node.names)


def test_imports_run_one_way():
    upward = []
    for path in (ROOT / "garchinf").rglob("*.py"):
        layer = path.relative_to(ROOT / "garchinf").parts[0].removesuffix(".py")
        if layer != "__init__":
            allowed = LAYERS[: LAYERS.index(layer) + 1]
            upward += [(path.name, name) for name in imported_layers(path) if name not in allowed]
    assert not upward


def test_every_export_is_documented():
    assert all(getattr(gi, name).__doc__ for name in gi.__all__)


def test_the_oldest_versions_tested_are_the_lower_bounds():
    bounds = dict(re.findall(r'"(\w+)>=([\d.]+)"', (ROOT / "pyproject.toml").read_text()))
    pins = dict(re.findall(r"(\w+)==([\d.]+)", (ROOT / ".ci" / "oldest.txt").read_text()))
    assert {"statsmodels", "pandas", "numpy", "numba"} <= pins.keys()
    for name, pin in pins.items():
        assert pin in (bounds[name], bounds[name] + ".0")
