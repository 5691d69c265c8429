"""TOML and JSON as people save and mistype them."""

import json
import subprocess
import sys

import pytest
import tomli_w

import gpdesign
from tests.files.support import FORMAT_1, PLANT, assert_faults, faults_of, written

TOML = tomli_w.dumps(PLANT.to_dict())
JSON = json.dumps(PLANT.to_dict(), indent=1)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
@pytest.mark.parametrize(("name", "text"), [("p.toml", TOML), ("P.JSON", JSON), ("p.txt", JSON)])
def test_encodings_and_line_ends(tmp_path, name, text, encoding, line_end):
    (tmp_path / name).write_bytes(text.replace("\n", line_end).encode(encoding))
    assert gpdesign.load(tmp_path / name) == PLANT


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("Crème brûlée", "cp1252"),
        ("Größe µm", "cp1252"),
        ("Żółć błękitna", "cp1250"),
        ("Смола", "cp1251"),
        ("树脂", "gbk"),
        ("樹脂タンク", "cp932"),
        ("수지", "cp949"),
    ],
)
def test_a_code_page_is_recognised_and_the_guess_is_shown(tmp_path, caplog, name, page):
    path = tmp_path / "plant.json"
    path.write_bytes(JSON.replace("Amber", name).encode(page))
    assert list(gpdesign.load(path).products) == [name, "Blue"]
    assert "is not UTF-8" in caplog.text and name.split()[0] in caplog.text


def test_a_stray_byte_in_utf8_is_refused_at_its_line(tmp_path):
    path = tmp_path / "plant.toml"
    path.write_bytes("# é\n# Tälî ".encode() + b"\xeb\n" + TOML.encode())
    assert_faults(path, "line 2: is not valid UTF-8")


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("horizon", "HORIZON"),
        ("max_volume", '"Max volume "'),
        ('kind = "multipurpose"', 'Kind = " MultiPurpose"'),
        ("[products.", "[Products."),
        ("6000.0", '"6 000"'),
        ("1.125", '"1.125"'),
        ("Mixer = 2.5", "mixer = 2.5"),
    ],
)
def test_other_spellings(tmp_path, clean, typed):
    assert clean in TOML
    assert gpdesign.load(written(tmp_path / "p.toml", TOML.replace(clean, typed))) == PLANT


def test_names_that_differ_only_in_case_stay_apart(tmp_path):
    path = written(tmp_path / "p.toml", TOML.replace("Mixer", "reactor"))
    assert list(gpdesign.load(path).products["Amber"].size_factor) == ["reactor", "Reactor"]


def test_a_unit_keeps_its_name_beside_a_task_of_like_name(tmp_path):
    text = (FORMAT_1 / "network.toml").read_text().replace("Line", "pack")
    assert gpdesign.load(written(tmp_path / "p.toml", text)).units == ("Kettle", "pack")


def test_a_table_of_records_follows_the_spelling_of_the_names_it_refers_to(tmp_path):
    original = FORMAT_1 / "multipurpose.toml"
    text = original.read_text().replace("storage.Mixer", "storage.MIXER")
    assert gpdesign.load(written(tmp_path / "p.toml", text)) == gpdesign.load(original)


@pytest.mark.parametrize(
    ("line", "fix"),
    [
        ("a = 0,6", "decimal point only"),
        ("a = 1,200", "decimal point only"),
        ("a = .5", "a digit on each side"),
        ("a = 6000 h", "with its unit in quotes"),
        ("a = True", "lower case"),
        ("a = profit", "double quotes"),
        ("a = “profit”", "straight quotes"),
        ("a\u00a0= 1", "no-break"),
        ("a =", "give the key a value"),
        ('a = "C:\\data\\x.csv"', "/ in place of"),
        ("[stages.Big mixer]", "quote a name"),
        ('kind = "network"', "given twice"),
        ('a = "open', "close each quote"),
        ("a: 1", "key = value"),
    ],
)
def test_a_toml_error_has_its_line_and_fix(tmp_path, line, fix):
    (fault,) = faults_of(written(tmp_path / "p.toml", f'kind = "network"\n{line}\nb = 1\n'))
    assert fault.startswith("line 2: ") and fix in fault


def test_every_faulty_toml_line_is_reported(tmp_path):
    path = written(tmp_path / "p.toml", "a = 0,6\nb = 1\nc = yes\nd = [1,")
    assert_faults(path, "line 1", "line 3", "line 4")


@pytest.mark.parametrize(
    ("text", "fix"),
    [
        ('{\n"a": 1,}', "remove the comma"),
        ('{\n// note\n"a": 1}', "no comments"),
        ('{"a": 1\n"b": 2}', "missing comma"),
        ("{\n'a': 1}", "double quotes"),
        ('{\n"a": True}', "lower case"),
    ],
)
def test_a_json_error_has_its_line_and_fix(tmp_path, text, fix):
    (fault,) = faults_of(written(tmp_path / "p.json", text))
    assert fault.startswith("line 2: ") and fix in fault


def test_all_faults_come_at_once(tmp_path):
    text = (
        JSON.replace('"horizon": 6000.0', '"horizon": "6,000", "HORIZON": 1, "horizn": 1')
        .replace('"demand": 1200.0', '"demand": 5, "demand": NaN')
        .replace('"Mixer": 2.5', '"Mixr": 2.5')
        .replace('"max_volume": 2500.0', '"max_volume": 25', 1)
    )
    assert_faults(
        written(tmp_path / "p.json", text),
        "horizon: '6,000' may be 6000 or 6",
        "HORIZON: repeats the key horizon",
        "horizn: unknown key 'horizn'; did you mean 'horizon'?",
        "products.Blue.demand: is given twice",
        "products.Blue.demand: must be a finite number",
        "products.Amber.size_factor.Mixr: unknown stage 'Mixr'; did you mean 'Mixer'?",
        "stages.Mixer.min_volume: 250 is above max_volume",
    )


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("p.toml", None, "no such file"),
        ("p.toml", b"", "is empty"),
        ("p.json", b"[1]", "must hold one object"),
        ("p.toml", b"kind = 3", "kind: must be one of"),
        ("p.toml", b"PK\x03\x04", "is a spreadsheet or an archive"),
        ("p.csv", b"a,b", "cannot be read as a problem: a CSV file holds one table"),
        ("p.ods", b"PK", "cannot be read as a problem: save the workbook as .xlsx"),
        ("p.xlsx", b"a,b", "is damaged, or is not an xlsx workbook"),
        ("p.xlsx", b"\xd0\xcf\x11\xe0", "has a password"),
    ],
)
def test_files_that_hold_no_problem(tmp_path, name, content, cause):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    assert_faults(tmp_path / name, cause)


def test_a_name_in_a_message_cannot_steer_the_terminal(tmp_path):
    text = JSON.replace("Blue", "\\u001b[2J").replace("1200.0", "0")
    assert_faults(written(tmp_path / "p.json", text), "products.\\x1b[2J.demand: must be above 0")


def test_plain_toml_loads_no_table_reader_and_no_solver():
    script = (
        "import sys, gpdesign; gpdesign.load(sys.argv[1]);"
        "print([m for m in ('openpyxl', 'gpdesign.files.tables', 'cvxpy') if m in sys.modules])"
    )
    command = [sys.executable, "-c", script, FORMAT_1 / "multipurpose.toml"]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "[]\n"
