import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpdesign.files.numerals import decimal_marks, readings, settle, unmistakable


def read(text, *others, point_is_usual=False):
    marks = decimal_marks(map(readings, others))
    return settle(text, readings(text), marks, point_is_usual)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *(("1200", 1200), ("0,125", 0.125), ("1234,567", 1234.567), ("12,5", 12.5), (".5", 0.5)),
        *(("1,200.5", 1200.5), ("1.200,5", 1200.5), ("1,200,000", 1.2e6), ("1.200.000", 1.2e6)),
        *(("1 200,5", 1200.5), ("1\u202f200", 1200), ("1’200.5", 1200.5), ("12,34,567", 1234567)),
        *(("1,5E+03", 1500), ("−2", -2), ("１２．５", 12.5), ("7%", 0.07), ("1,000%", None)),
        *(("1,200", None), ("1.200", None), ("-12,345", None)),
    ],
)
def test_a_number_alone(text, value):
    if value is None:
        with pytest.raises(ValueError, match="nothing else in the file decides"):
            read(text)
    else:
        assert read(text) == value


@pytest.mark.parametrize(
    "text",
    ["nan", "inf", "1,2,3", "1.2.3", "12 5", "1,200 000", "10³", "½", "5 kg", "1-2", ".", "%"],
)
def test_what_is_no_number(text):
    with pytest.raises(ValueError, match="must be a number"):
        read(text)


def test_other_numbers_decide():
    assert read("1,200", "0.6") == read("1.200", "0,6") == read("1,200", "3,000,000") == 1200
    assert read("1,200", "0,6") == read("1.200", "7", point_is_usual=True) == 1.2


def test_numbers_that_disagree_decide_nothing():
    with pytest.raises(ValueError, match="may be 1200 or"):
        read("1,200", "0,6", "0.6")
    with pytest.raises(ValueError, match="may be 1200 or"):
        read("1.200", "0,6", point_is_usual=True)


@settings(derandomize=True, database=None, deadline=None)
@given(
    st.floats(allow_nan=False, allow_infinity=False) | st.integers(0, 99999).map(lambda n: n / 1e3)
)
def test_a_written_number_reads_back_whatever_is_beside_it(number):
    assert read(unmistakable(number), "0,6") == number
