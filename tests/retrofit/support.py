import pytest

import gpdesign


def near(value):
    return pytest.approx(value, rel=1.1e-5, abs=1e-3)


def by_the_engine_alone(model):
    """With none of the equipment search's bounds. It is slow, so it may stop short of a proof."""
    return gpdesign.solve_gp(model.problem, reward=model.reward, node_limit=40)


def assert_no_dispute(plan, other):
    """Neither has a solution that the other's bound or claim of infeasibility rules out."""
    slack = 1e-6 * (abs(plan.objective or 0) + (plan.purchases or 0) + 1e4)
    for found, proved in ((plan, other), (other, plan)):
        if found.objective is not None:
            assert proved.status != "infeasible"
            assert proved.bound is None or found.objective <= proved.bound + slack
