"""What goes wrong with files: failed saves, and files that cannot be opened."""

import io
import os
import pickle

import pandas as pd
import pytest

import garchinf as gi
from garchinf import storage


@pytest.fixture
def res(g):
    return gi.HeteroskedasticAR(g[:120]).fit()


@pytest.fixture
def path(res, tmp_path):
    res.save(tmp_path / "fit.pickle")
    return tmp_path / "fit.pickle"


@pytest.mark.parametrize("error", [OSError(28, "No space left on device"), KeyboardInterrupt()])
@pytest.mark.parametrize("step", ["fsync", "replace"])
def test_a_failed_save_leaves_the_old_file_whole(g, path, monkeypatch, step, error):
    def fail(*_):
        raise error

    before = path.read_bytes()
    monkeypatch.setattr(os, step, fail)
    with pytest.raises(type(error)):
        gi.HeteroskedasticAR(g).fit().save(path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.skipif(os.name != "posix", reason="needs links and modes")
def test_saving_again_keeps_the_link_and_the_mode(g, path):
    link = path.with_name("link")
    link.symlink_to(path)
    path.chmod(0o600)
    gi.HeteroskedasticAR(g).fit().save(str(link))
    assert link.is_symlink()
    assert path.stat().st_mode & 0o777 == 0o600
    assert gi.load(path).nobs == 999


def test_a_wrong_path_is_named(res, tmp_path):
    with pytest.raises(FileNotFoundError, match=r"nowhere.fit\.pickle"):
        res.save(tmp_path / "nowhere" / "fit.pickle")
    with pytest.raises(OSError, match=tmp_path.name):
        res.save(tmp_path)
    with pytest.raises(FileNotFoundError, match="absent"):
        gi.load(tmp_path / "absent")
    with pytest.raises(TypeError, match="path or a binary file"):
        res.save(3)
    with pytest.raises(ValueError, match="remove_data"):
        res.save(tmp_path / "fit", remove_data=True)
    assert not list(tmp_path.iterdir())


def test_a_file_that_is_cut_anywhere_is_called_truncated(path):
    content = path.read_bytes()
    for size in range(len(content)):
        with pytest.raises(ValueError, match="truncated"):
            gi.load(io.BytesIO(content[:size]))


def test_a_changed_number_is_noticed(res, path):
    content = bytearray(path.read_bytes())
    content[content.index(res.params.to_numpy().tobytes())] ^= 1
    with pytest.raises(ValueError, match="damaged"):
        gi.load(io.BytesIO(content))


def test_other_files_are_refused(res):
    others = [pd.Series([1.0]), {"a": 1}, (1, {}), [res]]
    for content in [b"Date,USD\n2020-01-01,1.1\n", *map(pickle.dumps, others)]:
        with pytest.raises(ValueError, match="does not hold results that garchinf saved"):
            gi.load(io.BytesIO(content))


def test_a_newer_format_is_refused_by_load_and_by_pickle(res, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(storage, "FORMAT", storage.FORMAT + 1)
        content = pickle.dumps(res)
    for read in (pickle.load, gi.load):
        with pytest.raises(ValueError, match=r"newer release.*Upgrade"):
            read(io.BytesIO(content))


def test_a_class_loads_only_its_own_kind(res, path):
    assert gi.HeteroskedasticARResults.load(path).params.equals(res.params)
    with pytest.raises(TypeError, match="holds HeteroskedasticARResults, not GARCHResults"):
        gi.GARCHResults.load(path)


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_load_opens_a_pickle_of_any_protocol(res, protocol):
    assert gi.load(io.BytesIO(pickle.dumps(res, protocol))).params.equals(res.params)
