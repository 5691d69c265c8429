import pickle

import pytest

from gpdesign import InputError
from gpdesign.core.errors import Fault
from gpdesign.core.schema import (
    Count,
    Flag,
    FrozenDict,
    Named,
    OneOrNamed,
    Positive,
    Record,
    known_names,
    ordered,
)


class Vessel(Record):
    least: Positive = 1
    most: Positive = 9
    count: Count = 0
    lined: Flag = False
    factor: OneOrNamed = 1.0

    def _faults(self):
        yield from ordered(self, "least", "most")


class Site(Record):
    vessels: Named[Vessel]
    spares: tuple[Vessel, ...] = ()
    loads: Named[Positive] = FrozenDict()

    def _faults(self):
        yield from known_names("loads", self.loads, "vessel", self.vessels)
        for name, vessel in self.vessels.items():
            if vessel.count != 0 and name not in self.loads:
                yield Fault(f"loads.{name}", "is needed")


def faults(record, **data):
    with pytest.raises(InputError) as caught:
        record(**data)
    return [str(fault) for fault in caught.value.faults]


@pytest.mark.parametrize(
    ("data", "fault"),
    [
        ({"most": 0}, "most: must be above 0, not 0"),
        ({"most": "2"}, "most: must be a number, not '2'"),
        ({"most": True}, "most: must be a number, not True"),
        ({"most": float("inf")}, "most: must be a finite number, not inf"),
        ({"count": 1.5}, "count: must be a whole number, not 1.5"),
        ({"lined": 1}, "lined: must be true or false, not 1"),
        ({"factor": {"A": -1}}, "factor.A: must be above 0, not -1"),
        ({"mots": 1}, "mots: unknown key 'mots'; did you mean 'most'?"),
        ({"least": 10}, "least: 10 is above most, 9; lower it or raise most"),
    ],
)
def test_a_fault_has_its_path_at_any_depth(data, fault):
    assert faults(Vessel, **data) == [fault]
    assert faults(Site, vessels={}, spares=[{}, data]) == [f"spares.1.{fault}"]


def test_rules_are_reported_with_field_faults():
    found = faults(
        Site, vessels={"A": {"least": 10, "lined": 3}, "B": {"least": 11}}, loads={"C": 0}
    )
    assert [fault.split(":")[0] for fault in sorted(found)] == [
        "loads.C",
        "vessels.A.least",
        "vessels.A.lined",
        "vessels.B.least",
    ]
    assert len(faults(Site, vessels={"A": {"lined": 3}}, loads={"C": 1})) == 2


def test_a_rule_says_nothing_of_a_value_that_it_cannot_know():
    assert faults(Site, vessels={"A": {"count": -1}}) == [
        "vessels.A.count: must be at least 0, not -1"
    ]
    assert faults(Site, loads={"A": 1}) == ["vessels: is missing; add it"]
    assert len(faults(Site, vessels=[], loads={"A": 1})) == 1


def test_a_flood_of_faults_is_cut_short():
    assert faults(Site, vessels={}, loads={str(n): 1 for n in range(9999)})[500:] == [
        "has more faults than these 500"
    ]
    assert len(faults(Site, vessels={}, loads={str(n): 0 for n in range(30_000)})) == 1


def test_a_record_is_frozen_and_can_be_hashed_and_pickled():
    site = Site(vessels={"A": {}}, loads={"A": 1})
    with pytest.raises(TypeError, match="frozen"):
        site.loads["A"] = 2
    with pytest.raises(ValueError, match="frozen"):
        site.loads = {}
    copy = pickle.loads(pickle.dumps(site))
    assert copy == site == Site.from_dict(site.to_dict()) and hash(copy) == hash(site)
