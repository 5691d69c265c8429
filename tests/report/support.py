"""Solved problems of every kind, whose names would be markup if anything took them for it."""

import json
from functools import cache

import gpdesign
from gpdesign.core.register import kind_named
from scheduling.network.replay import Replay
from tests.support import example

MARKUP = '_<img src=x onerror="alert(1)">$\\x{$[red]\x1b[2J'
SHOWN = MARKUP.replace("\x1b", "\\x1b")
KINDS = ("multipurpose", "multiperiod", "retrofit", "network", "cyclic")


def network():
    """A schedule with a wait, a changeover and downtime."""
    way = {"fixed_time": 2, "max_batch": 50, "utilities": {"steam": {"fixed": 4}}}
    problem = {
        "kind": "network",
        "horizon": 10,
        "materials": {"feed": {"unlimited": True}, "goods": {"price": 1, "capacity": 90}},
        "tasks": {
            name: {"consumes": {"feed": 1}, "produces": {"goods": 1}, "units": {"pan": way}}
            for name in ("boil", "fry")
        },
        "changeovers": {"pan": {"boil": {"fry": 1.5}}},
        "utilities": {"steam": {"limit": 5}},
        "downtime": {"pan": [[8, 9]]},
    }
    batches = [
        {"task": "boil", "unit": "pan", "start": 0, "end": 2, "release": 3, "size": 50},
        {"task": "fry", "unit": "pan", "start": 5, "end": 7, "release": 7, "size": 30},
    ]
    kind = kind_named("network")
    problem = kind.problem.from_dict(problem)
    result = kind.result.from_dict({"objective": 80, "batches": batches})
    replay = Replay(problem, result.batches)
    return problem, result.model_copy(update={"stocks": replay.stocks, "utilities": replay.loads})


@cache
def solved(kind):
    if kind == "network":
        return network()
    problem = example(kind)
    return problem, gpdesign.solve(problem, gap=0.02)


@cache
def with_markup(kind):
    problem = solved(kind)[0]
    tables = ("products", "stages", "tasks", "materials", "utilities", "units")
    names = [name for table in tables for name in getattr(problem, table, ())]
    names += [period.name for period in getattr(problem, "periods", ())]

    def renamed(record):
        text = json.dumps(record.to_dict())
        for name in dict.fromkeys(names):
            text = text.replace(json.dumps(name), json.dumps(MARKUP + name))
        return type(record).from_dict(json.loads(text))

    return tuple(map(renamed, solved(kind)))
