import os

import pytest

from gpdesign import InputError
from gpdesign.files.output import check_output, inert, write_atomically
from tests.files.support import written


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_an_input_is_known_under_another_name(tmp_path, link):
    source = written(tmp_path / "plant.json", "{}")
    link(source, tmp_path / "out.json")
    with pytest.raises(InputError, match="is an input"):
        check_output(tmp_path / "out.json", [".json"], [source])


def test_a_folder_is_no_output(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        check_output(tmp_path, [".json"])


def test_a_name_that_the_system_refuses_is_caught(tmp_path):
    with pytest.raises(InputError, match="cannot be written"):
        check_output(tmp_path / ("x" * 300 + ".json"), [".json"])


def test_checking_leaves_nothing_behind(tmp_path):
    assert check_output(tmp_path / "R.JSON", [".json"]) == tmp_path / "R.JSON"
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize("error", [OSError(28, "No space left"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch, error):
    def fail(descriptor):
        raise error

    path = written(tmp_path / "r.json", "old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises((InputError, KeyboardInterrupt)):
        write_atomically(path, "new")
    assert path.read_text() == "old" and os.listdir(tmp_path) == ["r.json"]


def test_a_write_keeps_links_and_permissions(tmp_path):
    path = written(tmp_path / "r.json", "old")
    path.chmod(0o600)
    (tmp_path / "latest.json").symlink_to(path)
    write_atomically(tmp_path / "latest.json", "new")
    assert path.read_text() == "new" and path.stat().st_mode & 0o777 == 0o600


def test_only_text_that_could_be_a_formula_is_changed():
    for text in ("=1", "+A1", "-2+3", "@SUM(A1)", "\t=1", "＝1"):
        assert inert(text) == f"'{text}"
    assert [inert(cell) for cell in ("a=b", -1, None)] == ["a=b", -1, None]
