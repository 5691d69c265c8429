"""CSV tables that a TOML file lists."""

import pytest

import gpdesign
from gpdesign.files.load import input_files
from tests.files.support import FORMAT_1, PLANT, assert_faults, faults_of, with_csv, written

SIZES = "product,Mixer,Reactor\nAmber,2.5,1.125\nBlue,-,6\n"
SEMICOLONS = "product;Mixer;Reactor\r\nAmber;2,5;1,125\r\nBlue;0;6\r\n"


@pytest.mark.parametrize(
    "content",
    [
        SIZES.encode("utf-8-sig"),
        SIZES.replace(",", "\t").encode("utf-16"),
        SIZES.replace(",", " , "),
        SIZES.replace("\n", ",\n") + ",,,\n",
        SEMICOLONS,
        "sep=;\n" + SEMICOLONS,
        "Sizes, by stage, 2025\nChecked, twice\n\n" + SEMICOLONS,
        'product,Mixer,Reactor\nAmber,"2,5","1,125"\nBlue,,6',
        "Größen\n".encode("cp1252") + SIZES.encode(),
    ],
)
def test_the_same_plant(tmp_path, content):
    assert gpdesign.load(with_csv(tmp_path, size_factor=content)) == PLANT


@pytest.mark.parametrize(
    "text",
    [
        'product,demand\nAmber,"200,000.0"\nBlue,"1,200"',
        "product;demand\nAmber;200.000,00\nBlue;1.200",
        "product;demand\nAmber;200\u00a0000\nBlue;1'200",
    ],
)
def test_thousands(tmp_path, text):
    assert gpdesign.load(with_csv(tmp_path, products=text)) == PLANT


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (
            'product,demand\nAmber,200000\nBlue,"1,200"',
            "products.csv, cell B3: products.Blue.demand",
        ),
        ("product;demand\nAmber;200000\nBlue;1.200", "products.csv, cell B3: products.Blue.demand"),
        (
            "product,demand\nAmber,200000\nBlue,1,200",
            "products.csv, cell C3: stands under no header",
        ),
        ("product,demand,max_batch\nAmber,2,\nBlue,1,200,", "products.csv, row 3: has more fields"),
        ('product,demand,notes\nAmber,2,"new\nBlue,1,', "products.csv, row 2: unexpected end"),
        ("Amber,200000\nBlue,1200", "products.csv: has no header row"),
        (" \n", "products.csv: is empty"),
    ],
)
def test_what_could_be_misread_is_refused(tmp_path, text, fault):
    assert faults_of(with_csv(tmp_path, products=text))[0].startswith(fault)


def test_faults_of_all_the_files_come_at_once(tmp_path):
    path = with_csv(tmp_path, size_factor=SIZES.replace("2.5", "x"), storge="a")
    written(path, path.read_text().replace("6000", "-1").replace("processing_time.csv", "t.csv"))
    assert_faults(
        path,
        "horizon: must be above 0",
        "size_factor.csv, cell B2: products.Amber.size_factor.Mixer: must be a number",
        "tables.storge: unknown table",
        "tables.processing_time: there is no file",
    )


def test_tables_and_keys_add_up_in_the_order_of_the_table(tmp_path):
    path = with_csv(tmp_path)
    written(path, path.read_text() + "\n[stages.Reactor]\nmax_units = 3")
    plant = gpdesign.load(path)
    assert plant == PLANT.replace({"stages.Reactor.max_units": 3})
    assert list(plant.stages) == ["Mixer", "Reactor"]


def test_a_value_in_both_is_refused(tmp_path):
    path = with_csv(tmp_path)
    written(path, path.read_text() + "\n[products.Blue]\ndemand = 5")
    assert_faults(path, "products.csv, cell B3: products.Blue.demand: is given twice")


def test_a_table_within_a_table_from_another_folder(tmp_path):
    original = FORMAT_1 / "multiperiod.toml"
    text = original.read_text().replace("size_factor = { Amber = { Reactor = 2.8 } }", "")
    (tmp_path / "data").mkdir()
    table = written(tmp_path / "data" / "s.csv", "period,product,Reactor\npeak,Amber,2.8")
    path = written(tmp_path / "p.toml", text + "[tables]\nperiods.size_factor = 'data\\s.csv'")
    assert gpdesign.load(path) == gpdesign.load(original)
    assert input_files(path) == [path, table]


def test_a_list_cannot_be_split_between_the_two(tmp_path):
    written(tmp_path / "t.csv", "period,horizon\nLate,100")
    text = (FORMAT_1 / "multiperiod.toml").read_text() + "[tables]\nperiods = 't.csv'"
    assert_faults(written(tmp_path / "p.toml", text), "t.csv: the list periods is in the TOML file")


def test_a_file_name_in_place_of_a_table_is_shown_the_way(tmp_path):
    path = written(tmp_path / "p.toml", 'kind = "multipurpose"\nproducts = "products.csv"')
    assert "list it under [tables]" in faults_of(path)[0]
