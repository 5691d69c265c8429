"""The rules of a network file that span several keys."""

from collections import Counter
from collections.abc import Iterator

from gpdesign.core.errors import Fault, unknown_name
from gpdesign.core.schema import known_names
from scheduling.network.records.expansion import all_downtime, placed
from scheduling.network.records.network import Network
from scheduling.network.tanks import assign_tanks

MAX_MATERIALS = 1_000
MAX_TASK_UNIT_PAIRS = 1_000
MAX_TASKS_ON_A_UNIT = 200
MAX_LINKED_TANKS = 12
"""Tanks that have a material in common with another tank."""
MAX_REPEATS = 100_000


def problem_faults(problem: Network) -> Iterator[Fault]:
    if too_large := list(_size_faults(problem)):
        yield from too_large
        return
    yield from _task_faults(problem)
    yield from _copy_faults(problem)
    yield from _changeover_faults(problem)
    yield from _tank_faults(problem)
    yield from _downtime_faults(problem)
    yield from _transfer_faults(problem)
    yield from _running_faults(problem)
    yield from _last_task_faults(problem)
    yield from _demand_faults(problem)


def _size_faults(problem: Network) -> Iterator[Fault]:
    loads = Counter(unit for task in problem.tasks.values() for unit in task.units)
    pairs = sum(count * problem.copies.get(unit, 1) for unit, count in loads.items())
    stores: dict[str, set[str]] = {}
    for name, tank in problem.tanks.items():
        for material in tank.materials:
            stores.setdefault(material, set()).add(name)
    linked = {name for names in stores.values() if len(names) > 1 for name in names}
    many = "tasks" if loads.total() > MAX_TASK_UNIT_PAIRS else "copies"
    for key, count, what, limit in (
        ("materials", len(problem.materials), "materials", MAX_MATERIALS),
        (many, pairs, "pairs of a task and a unit", MAX_TASK_UNIT_PAIRS),
        ("tasks", max(loads.values(), default=0), "tasks on one unit", MAX_TASKS_ON_A_UNIT),
        ("tanks", len(linked), "tanks that share materials with others", MAX_LINKED_TANKS),
    ):
        if count > limit:
            yield Fault(key, f"has {count:,} {what}; the limit is {limit:,}")
    repeats = sum(
        repeat.count(problem.horizon) * problem.copies.get(unit, 1)
        for unit, own in problem.repeating_downtime.items()
        for repeat in own
    )
    if repeats > MAX_REPEATS:
        message = f"comes round {repeats:,.0f} times within the horizon"
        yield Fault("repeating_downtime", f"{message}; the limit is {MAX_REPEATS:,}")


def _task_faults(problem: Network) -> Iterator[Fault]:
    if not problem.tasks:
        yield Fault("tasks", "is empty; add a task")
    for name, task in problem.tasks.items():
        for key, flows in (("consumes", task.consumes), ("produces", task.produces)):
            yield from known_names(f"tasks.{name}.{key}", flows, "material", problem.materials)
        for unit, way in task.units.items():
            path = f"tasks.{name}.units.{unit}.utilities"
            yield from known_names(path, way.utilities, "utility", problem.utilities)


def _kinds(problem: Network) -> dict[str, str]:
    """For each unit and each copy, the unit as the tasks name it."""
    return {name: unit for unit in problem.units for name in (unit, *problem.copies_of(unit))}


def _tasks_of(problem: Network, unit: str) -> tuple[str, ...]:
    return tuple(name for name, task in problem.tasks.items() if unit in task.units)


def _copy_faults(problem: Network) -> Iterator[Fault]:
    units = problem.units
    yield from known_names("copies", problem.copies, "unit", units)
    for unit in units:
        for copy in problem.copies_of(unit):
            if copy != unit and copy in units:
                message = f"a copy would be named {copy}, as another unit is; rename one of them"
                yield Fault(f"copies.{unit}", message)


def _changeover_faults(problem: Network) -> Iterator[Fault]:
    for key in ("changeovers", "changeover_costs", "forbidden"):
        yield from known_names(key, getattr(problem, key), "unit", problem.units)
        for unit, table in getattr(problem, key).items():
            if own := _tasks_of(problem, unit):
                what = f"task of {unit}"
                yield from known_names(f"{key}.{unit}", table, what, own)
                for before, row in table.items():
                    for place, after in enumerate(row):
                        if after not in own:
                            path = f"{key}.{unit}.{before}.{place if key == 'forbidden' else after}"
                            yield Fault(path, unknown_name(what, after, own))
    key = "changeover_utilities"
    yield from known_names(key, problem.changeover_utilities, "unit", problem.units)
    for unit, loads in problem.changeover_utilities.items():
        yield from known_names(f"{key}.{unit}", loads, "utility", problem.utilities)


def _tank_faults(problem: Network) -> Iterator[Fault]:
    stock = {}
    for name, tank in problem.tanks.items():
        path = f"tanks.{name}.materials"
        for material in tank.materials:
            if material not in problem.materials:
                yield Fault(path, unknown_name("material", material, problem.materials))
            elif problem.materials[material].unlimited:
                yield Fault(path, f"{material} is unlimited and needs no tank; remove it")
            else:
                stock[material] = problem.materials[material].initial
    tanks = [(tank.capacity, tank.materials) for tank in problem.tanks.values()]
    for material in assign_tanks(tanks, stock).homeless:
        message = "does not fit in its tanks, which hold one material at a time; lower it"
        yield Fault(f"materials.{material}.initial", message)


def _downtime_faults(problem: Network) -> Iterator[Fault]:
    for key in ("downtime", "repeating_downtime"):
        yield from known_names(key, getattr(problem, key), "unit", _kinds(problem))
    for unit, windows in problem.downtime.items():
        for place, (begin, end) in enumerate(windows):
            if begin >= end:
                message = f"must end after it begins, not run from {begin:g} to {end:g}"
                yield Fault(f"downtime.{unit}.{place}", message)


def _past_horizon(problem: Network, path: str, time: float) -> Iterator[Fault]:
    if time > problem.horizon:
        message = f"{time:.12g} is past the horizon, {problem.horizon:.12g}"
        yield Fault(path, f"{message}; make it earlier or lengthen the horizon")


def _transfer_faults(problem: Network) -> Iterator[Fault]:
    for key, when in (("orders", "due"), ("deliveries", "time")):
        for place, item in enumerate(getattr(problem, key)):
            path, name = f"{key}.{place}", item.material
            if name not in problem.materials:
                yield Fault(f"{path}.material", unknown_name("material", name, problem.materials))
            elif problem.materials[name].unlimited:
                message = f"{name} is unlimited and has no stock; remove one of the two"
                yield Fault(f"{path}.material", message)
            yield from _past_horizon(problem, f"{path}.{when}", getattr(item, when))


def _running_faults(problem: Network) -> Iterator[Fault]:
    kinds, holders = _kinds(problem), dict[str, int]()
    downtime = all_downtime(problem) if problem.running else {}
    for place, batch in enumerate(placed(problem)):
        path = f"running.{place}"
        yield from _past_horizon(problem, f"{path}.end", batch.end)
        if (first := holders.setdefault(batch.unit, place)) != place:
            message = (
                f"{batch.unit} already holds running.{first}; a unit holds one batch at a time"
            )
            yield Fault(f"{path}.unit", message)
        if (task := problem.tasks.get(batch.task)) is None:
            yield Fault(f"{path}.task", unknown_name("task", batch.task, problem.tasks))
        elif batch.unit not in kinds:
            yield Fault(f"{path}.unit", unknown_name("unit", batch.unit, kinds))
        elif (way := task.units.get(kinds[batch.unit])) is None:
            message = f"{batch.unit} cannot run {batch.task}; use {' or '.join(task.units)}"
            yield Fault(f"{path}.unit", message)
        else:
            if not way.min_batch <= batch.size <= way.max_batch:
                sizes = f"{way.min_batch:.12g} to {way.max_batch:.12g}"
                message = f"{batch.size:.12g} is outside the sizes of {batch.task}, {sizes}"
                yield Fault(f"{path}.size", message)
            for begin, end in downtime.get(batch.unit, ()):
                if begin < batch.end and (batch.end < end or not task.pausable):
                    window = f"the downtime of {batch.unit} from {begin:.12g} to {end:.12g}"
                    verb = "ends within" if task.pausable else "is not pausable, and runs into"
                    yield Fault(f"{path}.end", f"the batch {verb} {window}; change one of them")
                    break


def _last_task_faults(problem: Network) -> Iterator[Fault]:
    kinds, busy = _kinds(problem), {batch.unit for batch in placed(problem)}
    yield from known_names("last_task", problem.last_task, "unit", kinds)
    for unit, task in problem.last_task.items():
        if unit in kinds and task not in (own := _tasks_of(problem, kinds[unit])):
            yield Fault(f"last_task.{unit}", unknown_name(f"task of {unit}", task, own))
        elif busy.issuperset(problem.copies_of(unit)):
            message = f"{unit} is not idle, since a batch of `running` is in it; remove this"
            yield Fault(f"last_task.{unit}", message)


def _demand_faults(problem: Network) -> Iterator[Fault]:
    made = {m for task in problem.tasks.values() for m, share in task.produces.items() if share}
    coming = {delivery.material for delivery in problem.deliveries}
    for batch in problem.running:
        coming.update(problem.tasks[batch.task].produces if batch.task in problem.tasks else ())
    reachable = coming | _reachable(problem, coming)
    wants = [(f"materials.{m}.demand", m, x.demand, "demand") for m, x in problem.materials.items()]
    wants += [(f"orders.{k}", x.material, x.amount, "order") for k, x in enumerate(problem.orders)]
    for path, name, amount, what in wants:
        material = problem.materials.get(name)
        if material is None or material.unlimited or name in reachable:
            continue
        if amount > material.initial:
            why = "no task that makes it can get its inputs" if name in made else "no task does"
            yield Fault(
                path, f"nothing can make {name}: {why}; mend the tasks or remove the {what}"
            )


def _reachable(problem: Network, coming: set[str]) -> set[str]:
    """The materials that some chain of tasks can make from what is there or is `coming`."""
    materials = problem.materials
    at_hand = coming | {name for name, m in materials.items() if m.unlimited or m.initial}
    made: set[str] = set()
    waiting = list(problem.tasks.values())
    while True:
        blocked = []
        for task in waiting:
            inputs = (m for m, share in task.consumes.items() if share and m in materials)
            if all(name in at_hand or name in made for name in inputs):
                made.update(name for name, share in task.produces.items() if share)
            else:
                blocked.append(task)
        if len(blocked) == len(waiting):
            return made
        waiting = blocked
