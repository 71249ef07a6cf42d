"""Files that an earlier release wrote open, and give the answers that they gave then."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fixtures.write_format import answers
from numpy.testing import assert_allclose, assert_array_equal

import garchinf as gi
from garchinf.storage.kinds import KINDS

FIXTURES = Path(__file__).parents[1] / "fixtures"
FOLDERS = [f"format_{version + 1}" for version in range(gi.storage.FORMAT)]
EXPECTED = {
    f"{folder}/{name}": expected
    for folder in FOLDERS
    for name, expected in json.loads((FIXTURES / folder / "answers.json").read_text()).items()
}


@pytest.mark.parametrize("name", EXPECTED)
def test_the_answers_are_those_of_the_release_that_saved_it(name):
    cls, stored, derived = EXPECTED[name]
    thing = gi.load(FIXTURES / f"{name}.pickle")
    assert type(thing).__name__ == cls
    kept, computed = answers(thing)
    for key, values in stored.items():
        assert_array_equal(np.ravel(kept[key]), values)
    for key, values in derived.items():
        assert_allclose(np.ravel(computed[key]), values, rtol=1e-6, atol=1e-9)
    assert len(repr(thing)) > 200


@pytest.mark.parametrize("folder", FOLDERS)
def test_dates_keep_their_zone_and_frequency(folder):
    days = gi.load(FIXTURES / folder / "garch.pickle").resid.index
    assert (days.name, str(days.tz), days.freq) == ("date", "Europe/Berlin", pd.offsets.BDay())
    assert days[0] == pd.Timestamp("2020-01-02", tz="Europe/Berlin")
    months = gi.load(FIXTURES / folder / "heteroskedastic.pickle").forecast(2).index
    assert months.equals(pd.period_range("2012-07", periods=2, freq="M"))


def test_every_kind_has_a_file():
    opened = [gi.load(path) for path in (FIXTURES / FOLDERS[-1]).glob("*.pickle")]
    assert {gi.storage.describe(thing)["kind"] for thing in opened} == set(KINDS)
