"""What compiles, when, and where it is kept."""

import os
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest

import garchinf as gi
from garchinf.specification.variances import FAMILIES

ROOT = Path(__file__).parents[2]


def run(code, cwd=None, **environment):
    command = [sys.executable, "-c", textwrap.dedent(code)]
    return subprocess.check_output(command, env=os.environ | environment, text=True, cwd=cwd)


def test_importing_touches_no_compiled_code():
    assert "[cache]" not in run("import garchinf", NUMBA_DEBUG_CACHE="1")


def test_the_quickstart_prints_everything_and_a_second_run_compiles_nothing():
    code = (ROOT / "examples" / "quickstart.py").read_text()
    first = run(code)
    for expected in ("ar.L1", "beta.L1", "999", "stationar", "arch_lm"):
        assert expected in first
    second = run(code, NUMBA_DEBUG_CACHE="1")
    assert "data loaded" in second and "data saved" not in second


def test_another_family_needs_no_numba_and_a_few_kernels():
    code = """
        import garchinf as gi
        dollar = gi.log_returns(gi.datasets.load_ecb_rates())["USD"]
        for family, order in (("garch", (2, 1)), ("gjr", (2, 1)), ("gjr", (7, 1))):
            print("model")
            model = gi.GARCH(dollar, family=family, order=order, trend="n")
            res = model.filter([0.01] * (len(model.param_names) - 1) + [0.8])
            res.bse, res.simulate(5, rng=0)
        """
    log = run(code, NUMBA_DEBUG_CACHE="1").split("model\n")
    other, longer = ([x for x in part.splitlines() if "[cache]" in x] for part in log[2:])
    assert 0 < len(other) < 20 and all("garchinf-kernels" in line for line in other)
    assert not longer  # the general form serves every order


def test_a_change_to_a_callee_in_another_file_is_noticed(tmp_path):
    (tmp_path / "outer.py").write_text(
        "from garchinf.engine.jit import INT, kernel\nfrom inner import step\n"
        "@kernel(INT(INT))\ndef f(x):\n    return step(x)\n"
    )
    for addend in (1, 20):
        (tmp_path / "inner.py").write_text(
            f"from garchinf.engine.jit import helper\n@helper\ndef step(x): return x + {addend}\n"
        )
        assert int(run("import outer; print(outer.f(5))", cwd=tmp_path)) == 5 + addend


def test_code_typed_into_a_notebook_is_never_confused_with_an_earlier_version(monkeypatch):
    answers = []
    for factor in (1, 2):

        class Typed(FAMILIES["garch"]):
            def step(self, past, factor=factor):
                return self.omega + factor * self.alpha * past.resid**2

        monkeypatch.setitem(FAMILIES, "typed", Typed)
        model = gi.GARCH(np.tile([3.0, -3.0], 200), family="typed", order=(1, 0), trend="n")
        answers.append(model.information([1.0, 1.0])[0, 0])
    assert answers == pytest.approx([200 / 10**2, 200 / 19**2])


def test_it_works_where_no_folder_can_be_written(tmp_path):
    # Files in the place of folders stop even root, whom permissions do not.
    package, home = tmp_path / "garchinf", tmp_path / "home"
    shutil.copytree(ROOT / "garchinf", package, ignore=shutil.ignore_patterns("__pycache__"))
    for blocked in [
        home,
        *(init.with_name("__pycache__") for init in package.rglob("__init__.py")),
    ]:
        blocked.touch()
    code = f"""
        import garchinf as gi
        assert gi.__file__.startswith({str(package)!r})
        print(gi.GARCH(gi.log_returns(gi.datasets.load_ecb_rates())["USD"]).fit().converged)
        """
    nowhere = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(home))
    assert run(code, cwd=tmp_path, NUMBA_DEBUG_CACHE="1", **nowhere).strip() == "True"
