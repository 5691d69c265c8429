import pytest

from gpdesign import InputError
from gpdesign.core.paths import leaves, locate

DATA = {
    "products": {"A": {"demand": 1}, "A.1": {"demand": 2}},
    "periods": [{"name": "Peak", "horizon": 3}],
    "windows": [[4, 5]],
}


def value_at(path):
    holder, key = locate(DATA, path)
    return holder[key]


def test_leaves_name_list_items_by_name_or_position():
    assert dict(leaves(DATA)) == {
        "products.A.demand": 1,
        "products.A.1.demand": 2,
        "periods.Peak.name": "Peak",
        "periods.Peak.horizon": 3,
        "windows.0.0": 4,
        "windows.0.1": 5,
    }


def test_every_leaf_is_found_again():
    assert all(value_at(path) == value for path, value in leaves(DATA))


def test_a_named_item_also_goes_by_position():
    assert value_at("periods.0.horizon") == 3


@pytest.mark.parametrize(
    ("path", "cause"),
    [("products.A.demnd", "did you mean 'demand'"), ("windows.0.0.x", "there are none")],
)
def test_a_wrong_path_is_named(path, cause):
    with pytest.raises(InputError, match=f"{path}: .*{cause}"):
        locate(DATA, path)
