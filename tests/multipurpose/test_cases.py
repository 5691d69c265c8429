"""The reference cases, and the figures that the paper prints."""

import pytest

import gpdesign
from gpdesign.multipurpose import horizon_constraints, product_groups
from tests.support import case, long_run_only

QUICK = """seven_products five_product_cycle cycle_plus_one slack_product linear_cost
    too_much_demand minlplib_batchdes minlplib_batch multiproduct_20x12 multiproduct_50x20
    multipurpose_20x15 standard_sizes in_phase optional_tanks_5x6 minlplib_batchs101006m
    minlplib_batchs201210m"""
SLOW = "multiproduct_100x30 multipurpose_40x30 optional_tanks_10x10"


@pytest.mark.parametrize(
    "name", [*QUICK.split(), *(pytest.param(name, marks=long_run_only) for name in SLOW.split())]
)
def test_reference_case(name):
    plant, expected = case(name)
    design = gpdesign.solve(plant)
    assert design.status == expected.get("status", "optimal")
    if "best" in expected:
        assert design.objective <= expected["best"] * (1 + 1e-6)
    elif design.has_solution:
        wanted = expected.get("published") or expected["computed"]
        assert design.objective == pytest.approx(wanted, rel=1e-6)
    if "relaxed" in expected:
        relaxed = gpdesign.solve(plant, relax=True)
        assert relaxed.objective == pytest.approx(expected["relaxed"], rel=1e-7)


def test_seven_products_has_the_papers_groups_and_horizon_constraints():
    plant, _ = case("seven_products")
    assert ["".join(group) for group in product_groups(plant)] == [
        "AB",
        "AD",
        "AEF",
        "BG",
        "CD",
        "FG",
    ]
    rows = horizon_constraints(plant)
    assert ["".join(row.products) for row in rows] == [
        "ACG",
        "BCE",
        "BCF",
        "BDE",
        "BDF",
        "CEG",
        "DEG",
    ]
    assert str(rows[0]) == "T_A + T_C + T_G <= H"


def test_seven_products_has_the_papers_volumes_and_an_unbroken_plan():
    design = gpdesign.solve(case("seven_products")[0])
    table_iv = [3991.6, 3040.8, 7266.4, 1402.5, 6870.1, 1781.5, 3526.6, 5598.1, 2549.0, 4594.4]
    assert [stage.volume for stage in design.stages.values()] == pytest.approx(table_iv, rel=2e-4)
    assert {stage.units for stage in design.stages.values()} == {1}
    assert design.interruptions == 0
