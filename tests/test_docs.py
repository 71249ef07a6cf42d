"""The manual builds without a warning, and the code on its pages and in the README runs."""

import re
import runpy
import subprocess
import sys
import zlib
from pathlib import Path

import matplotlib
import pytest
from matplotlib import pyplot as plt

import garchinf as gi

matplotlib.use("Agg")
ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^( *)```python\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)


def blocks(page):
    """Yield each block, padded so that a traceback gives its line in the page."""
    text = page.read_text(encoding="utf-8")
    for found in BLOCK.finditer(text):
        code = re.sub(f"(?m)^{found[1]}", "", found[2])
        yield "\n" * text.count("\n", 0, found.start(2)) + code


@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(blocks(page))], ids=lambda x: str(x.relative_to(ROOT))
)
def test_the_code_of_a_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace, code = {"__name__": "__main__"}, list(blocks(page))
    assert len(code) == page.read_text(encoding="utf-8").count("```python")
    try:
        for block in code:
            exec(compile(block, str(page), "exec"), namespace)
    finally:
        plt.close("all")


def test_the_readmes_table_is_what_its_example_prints(capsys):
    exec(next(blocks(PAGES[0])), {})
    assert f"```text\n{capsys.readouterr().out}```" in PAGES[0].read_text(encoding="utf-8")


def test_the_manual_builds_and_has_every_public_name(tmp_path):
    command = [sys.executable, "-m", "sphinx", "-W", "--keep-going", "-q", ROOT / "docs", tmp_path]
    built = subprocess.run(command, capture_output=True, text=True, check=False)
    assert built.returncode == 0, built.stderr
    inventory = zlib.decompress((tmp_path / "objects.inv").read_bytes().split(b"\n", 4)[4])
    documented = {line.split()[0] for line in inventory.decode().splitlines()}
    wanted = {f"garchinf.{name}" for name in gi.__all__ if name != "datasets"}
    members = ("bootstrap", "forecast", "plot", "process", "save", "params", "lr_test")
    assert not {*wanted, *(f"garchinf.GARCHResults.{name}" for name in members)} - documented


def test_the_readmes_figure_is_drawn(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["readme_figure.py", str(tmp_path / "figure.png")])
    runpy.run_path(str(ROOT / "examples" / "readme_figure.py"), run_name="__main__")
    drawn, stored = map(plt.imread, (tmp_path / "figure.png", ROOT / "docs/figures/readme.png"))
    assert drawn.shape == stored.shape
    # Pixels move between versions of matplotlib, but the amount of each ink hardly does.
    assert (1 - drawn).mean(axis=(0, 1)) == pytest.approx((1 - stored).mean(axis=(0, 1)), rel=0.15)
