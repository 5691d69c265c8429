import shutil
import sys
from pathlib import Path

import pytest

import gpdesign
from tests.analysis.sweeps.support import read_csv, vessel

FROZEN = Path(__file__).with_name("format_1.csv")


def run(out, plant=None, **options):
    """The sweep whose first three rows are frozen. Gives the points solved now, too."""
    solved = []
    found = gpdesign.sweep(
        plant or vessel(),
        {"scale:products.*.demand": "normal(1,0.1)"},
        scenarios={"=tight": {"horizon": 1000}, "wrong": {"horizon": -1}, "base": {}, "same": {}},
        samples=1,
        out=out,
        callback=lambda row: solved.append(row["point"]),
        **options,
    )
    return found, solved


@pytest.fixture
def out(tmp_path):
    return Path(shutil.copy(FROZEN, tmp_path / "rows.csv"))


def test_a_file_of_format_1_resumes(out):
    found, solved = run(out)
    assert solved == [3]
    assert out.read_bytes().startswith(FROZEN.read_bytes())
    assert found["status"] == ["infeasible", "failed", "optimal", "optimal"]
    assert found["scenario"][0] == "=tight"
    assert read_csv(out)[0]["scenario"] == "'=tight"
    assert found["objective"][2] == pytest.approx(found["objective"][3])


def test_a_file_cut_anywhere_loses_and_repeats_nothing(out):
    content = FROZEN.read_bytes()
    ends = [place + 1 for place, byte in enumerate(content) if byte == ord("\n")]
    for length in (0, 2, 40, ends[0], ends[1] - 1, ends[2] + 1, ends[3] - 5):
        out.write_bytes(content[:length])
        kept = sum(end <= length for end in ends[1:])
        assert run(out)[1] == list(range(kept, 4))
        assert [row["point"] for row in read_csv(out)] == ["0", "1", "2", "3"]


def test_a_deleted_row_is_solved_again_and_put_in_its_place(out):
    lines = FROZEN.read_bytes().splitlines(keepends=True)
    out.write_bytes(b"".join(lines[:1] + lines[2:]))
    assert run(out)[1] == [0, 3]
    assert [row["point"] for row in read_csv(out)] == ["0", "1", "2", "3"]


@pytest.mark.parametrize(
    ("edit", "options", "message"),
    [
        (bytes, {"seed": 1}, "another problem, points or options"),
        (bytes, {"relax": True}, "another problem"),
        (bytes, {"plant": vessel(max_units=4)}, "another problem"),
        (lambda text: b"my,own\ndata,here", {}, "not a sweep"),
        (lambda text: b"\xff\xfe\x00\n", {}, "not a sweep"),
        (lambda text: text.replace(b',1,"s', b',2,"s'), {}, "format version 2"),
        (lambda text: text.replace(b'"infeasible"', b'"optimal"'), {}, "line 2 is damaged"),
        (lambda text: text.replace(b"\n2,", b"\n7,"), {}, "line 4 is damaged"),
        (lambda text: text + b"3,4\n", {}, "line 5 is damaged"),
    ],
)
def test_any_other_file_is_refused_and_left_alone(out, edit, options, message):
    out.write_bytes(content := edit(FROZEN.read_bytes()))
    with pytest.raises(gpdesign.InputError, match=message):
        run(out, **options)
    assert out.read_bytes() == content


@pytest.mark.skipif(sys.platform == "win32", reason="the lock is POSIX's")
def test_rows_are_on_disk_at_once_and_a_second_run_is_kept_out(tmp_path):
    out, vary, seen = tmp_path / "rows.csv", {"horizon": [4000, 5000]}, []

    def look(row):
        seen.append(len(read_csv(out)))
        with pytest.raises(gpdesign.InputError, match="another sweep is writing"):
            gpdesign.sweep(vessel(), vary, out=out)

    gpdesign.sweep(vessel(), vary, out=out, callback=look)
    assert seen == [1, 2]


def test_a_released_file_of_random_samples_resumes(tmp_path):
    out = shutil.copy(Path(__file__).with_name("format_1_samples.csv"), tmp_path)
    vary = {
        "horizon": [6000, 7000],
        "products.A.demand": "normal(300000,30000)",
        "scale:*.size_factor.*": "lognormal(1,0.1)",
        "products.A.processing_time.R": "triangular(8,10,13)",
        "stages.R.max_units": "uniform(2,4)",
    }
    scenarios = {"a": {"stages.R.cost_coefficient": 90}, "b": {}}
    found = gpdesign.sweep(vessel(), vary, scenarios=scenarios, samples=2, seed=3, out=out)
    assert found.complete and found.notes == ("Resumed: 3 rows were in the file already.",)
