import pytest

import gpdesign
import scheduling
from tests.scheduling.network.networks import random_network
from tests.support import example


def test_solve_takes_a_problem_of_any_kind():
    for problem in (example("cyclic"), example("multipurpose"), random_network(0)):
        result = scheduling.solve(problem, node_limit=20)
        assert result.objective == gpdesign.solve(problem, node_limit=20).objective
        assert not scheduling.check(problem, result)


def test_solve_takes_a_network_model_with_its_constraints():
    model = scheduling.formulate(example("network"), events=5)
    assert scheduling.solve(model, node_limit=20).batches
    for batch in model.batches:
        model.problem += batch.runs == 0
    assert not scheduling.solve(model, node_limit=20).batches
    with pytest.raises(gpdesign.InputError, match="events"):
        scheduling.solve(model, events=6)
