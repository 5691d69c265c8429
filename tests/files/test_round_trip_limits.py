"""Whatever is saved can be opened."""

import pytest

import gpdesign
from gpdesign.files import syntax
from tests.support import example


def test_a_result_may_hold_more_than_a_problem(tmp_path, monkeypatch):
    design = gpdesign.solve(example("multipurpose"))
    gpdesign.save(design, tmp_path / "design.json")
    monkeypatch.setattr(syntax, "MAX_VALUES", 20)
    assert gpdesign.load_result(tmp_path / "design.json") == design


@pytest.mark.parametrize("name", ["plant.toml", "plant.json"])
@pytest.mark.parametrize("limit", ["MAX_VALUES", "MAX_FILE_BYTES"])
def test_a_problem_too_large_to_open_is_not_saved(tmp_path, monkeypatch, name, limit):
    plant = example("multipurpose")
    monkeypatch.setattr(syntax, limit, 20)
    with pytest.raises(gpdesign.InputError, match="could not be read back"):
        gpdesign.save(plant, tmp_path / name)
    assert not list(tmp_path.iterdir())
