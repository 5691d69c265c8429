import pytest

import gpdesign
import scheduling
from tests.support import example

ONE_TASK = scheduling.NetworkProblem.from_dict(
    {
        "kind": "network",
        "horizon": 4,
        "materials": {"feed": {"initial": 100}, "product": {"price": 1}},
        "tasks": {
            "make": {
                "consumes": {"feed": 1},
                "produces": {"product": 1},
                "units": {"vessel": {"max_batch": 10, "fixed_time": 2}},
            }
        },
    }
)


def test_solve_takes_a_problem_of_any_kind():
    for problem in (example("cyclic"), example("multipurpose"), ONE_TASK):
        result = scheduling.solve(problem, node_limit=20)
        assert result.objective == gpdesign.solve(problem, node_limit=20).objective
        assert not scheduling.check(problem, result)


def test_solve_takes_a_network_model_with_its_constraints():
    model = scheduling.formulate(ONE_TASK)
    assert scheduling.solve(model).objective == pytest.approx(20)
    model.problem += sum(batch.size for batch in model.batches) <= 13
    assert scheduling.solve(model).objective == pytest.approx(13)
    with pytest.raises(gpdesign.InputError, match="events"):
        scheduling.solve(model, events=6)
