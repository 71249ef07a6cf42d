"""A model's machine code on disk: whatever is wrong with it, the answer stays the same."""

import shutil

import pytest

import garchinf as gi
from garchinf.engine import cache, machine


@pytest.fixture
def folders(tmp_path, monkeypatch):
    places = [tmp_path / "first", tmp_path / "second"]
    monkeypatch.setattr(cache, "_folders", lambda: places)
    return places


DAMAGE = {
    "empty": lambda content: b"",
    "cut short": lambda content: content[:-1],
    "a bit of the code": lambda content: content[:-1] + bytes([content[-1] ^ 1]),
    "a bit of the seal": lambda content: bytes([content[0] ^ 1]) + content[1:],
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_damaged_code_is_not_loaded_and_is_replaced(folders, damage):
    cache.save_code("key", b"code")
    file = folders[0] / "key"
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert cache.load_code("key") is None
    cache.save_code("key", b"code")
    assert cache.load_code("key") == b"code"
    assert list(folders[0].iterdir()) == [file]


def test_the_code_of_another_kernel_is_not_loaded(folders):
    cache.save_code("key", b"code")
    shutil.copy(folders[0] / "key", folders[0] / "other")
    assert cache.load_code("other") is None


def test_a_read_only_folder_is_read_and_so_is_the_next(folders, monkeypatch):
    cache.save_code("new", b"made here")
    folders[0].rename(folders[1])
    cache.save_code("shipped", b"made before")
    monkeypatch.setattr(cache, "_is_writable", lambda folder: folder != folders[0])
    assert cache.load_code("shipped") == b"made before"
    assert cache.load_code("new") == b"made here"


def test_code_goes_to_the_first_folder_that_takes_it(folders):
    folders[0].touch()  # a file in its place stops even root
    cache.save_code("key", b"code")
    assert (folders[1] / "key").exists() and cache.load_code("key") == b"code"


def test_another_processor_does_not_get_this_one_s_code(folders, monkeypatch):
    texts, load = [], machine._load
    monkeypatch.setattr(machine, "_load", lambda text: texts.append(text) or load(text))

    class Fresh(gi.specification.variances.FAMILIES["garch"]):
        def step(self, past):
            return 0.123456 * self.omega + self.alpha * past.resid**2

    monkeypatch.setitem(gi.specification.variances.FAMILIES, "fresh", Fresh)
    gi.GARCH([1.0, -2.0, 0.5] * 50, family="fresh", order=(1, 0)).loglike([0.0, 1.0, 0.1])
    here = set(folders[0].iterdir())
    name, features = machine.processor()
    monkeypatch.setattr(machine, "processor", lambda: (f"not {name}", features))
    load(texts[-1])
    assert len(set(folders[0].iterdir()) - here) == 1
