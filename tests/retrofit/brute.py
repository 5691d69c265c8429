"""The best retrofit by trying everything, sharing no code with the library's methods."""

import math
from functools import cache
from itertools import chain, combinations, combinations_with_replacement, pairwise, product

import numpy as np


def profits(plant, sizes=1, allows=lambda choice: True):
    """The best profit of each way to keep and buy, with so many sizes of each new vessel.

    `allows` gets, for each stage and then each tank position, the names sold and the new volumes.
    """
    sites = [*plant.stages.values(), *plant.storage.values()]
    count, best = len(plant.stages), {}
    for choice in product(*(list(_options(site, sizes)) for site in sites)):
        volumes = [option[1] for option in choice]
        changes = [(sold, owned[len(owned) - bought :]) for (sold, bought), owned, _ in choice]
        spent = sum(_price(site, new) for site, (_, new) in zip(sites, changes, strict=True))
        is_affordable = plant.max_investment is None or spent <= plant.max_investment
        if all(volumes[:count]) and is_affordable and allows(changes):
            tanks = dict(zip(plant.storage, map(sum, volumes[count:]), strict=True))
            profit = revenue(plant, volumes[:count], tanks) - sum(option[2] for option in choice)
            key = tuple(option[0] for option in choice)
            best[key] = max(best.get(key, -math.inf), profit)
    return best


def best_profit(plant, sizes=1, **rule):
    return max(profits(plant, sizes, **rule).values(), default=-math.inf)


def _price(site, new):
    return sum(site.fixed_cost + site.volume_cost * each for each in new)


def _options(site, sizes):
    least, most = site.volume_range
    grid = sorted(set(site.standard_volumes or np.linspace(most, least, sizes).tolist()))
    for count in range(len(site.existing) + 1):
        for sold in combinations(site.existing, count):
            if all(site.existing[name].resale_value for name in sold):
                kept = [old.volume for name, old in site.existing.items() if name not in sold]
                resale = sum(site.existing[name].resale_value for name in sold)
                for bought in range(site.most_new + 1):
                    for new in combinations_with_replacement(grid, bought):
                        yield (sold, bought), (*kept, *new), _price(site, new) - resale


@cache
def rooms(volumes, max_groups, max_in_phase):
    """By number of groups, the largest smallest group. Label 0 leaves a unit idle."""
    best = {}
    for labels in product(range(len(volumes) + 1), repeat=len(volumes)):
        groups = [
            [volume for volume, own in zip(volumes, labels, strict=True) if own == label]
            for label in set(labels) - {0}
        ]
        if 0 < len(groups) <= (max_groups or 99) and max(map(len, groups)) <= (max_in_phase or 99):
            best[len(groups)] = max(best.get(len(groups), 0), min(map(sum, groups)))
    return best


def rate(plant, name, volumes, tanks):
    stages, recipe, best = list(plant.stages), plant.products[name], 0
    choices = [
        rooms(owned, stage.max_groups, stage.max_in_phase).items()
        for owned, stage in zip(volumes, plant.stages.values(), strict=True)
    ]
    usable = [at for at in tanks if tanks[at]]
    for chosen, uses in product(product(*choices), product((0, 1), repeat=len(usable))):
        used = [at for at, use in zip(usable, uses, strict=True) if use]
        groups, room = (dict(zip(stages, row, strict=True)) for row in zip(*chosen, strict=True))
        # The least batches for a rate of 1, raised until they fit their neighbours.
        batch = {at: recipe.processing_time[at] / groups[at] for at in stages}
        for at, after in [*pairwise(stages), *reversed(list(pairwise(stages)))]:
            ratio = plant.storage[at].max_batch_ratio if at in used else 1
            floor = max(batch[at], batch[after]) / ratio
            batch[at], batch[after] = max(batch[at], floor), max(batch[after], floor)
        limits = [room[at] / recipe.size_factor[at] / batch[at] for at in stages]
        for at, after in pairwise(stages):
            if at in used:
                factor = plant.storage[at].size_factor_of(name)
                limits.append(tanks[at] / factor / (batch[at] + batch[after]))
        best = max(best, min(limits))
    return best


def revenue(plant, volumes, tanks):
    runs = [(each, rate(plant, name, volumes, tanks)) for name, each in plant.products.items()]
    is_free = [each.min_production or not each.setup_time for each, _ in runs]
    choices = product(
        *([[run]] if free else [[run], []] for run, free in zip(runs, is_free, strict=True))
    )
    return max(_earned(plant.horizon, [*chain(*made)]) for made in choices)


def _earned(horizon, runs):
    spare, earned = horizon - sum(each.setup_time for each, _ in runs), 0
    for each, speed in runs:
        if each.min_production:
            spare -= each.min_production / speed if speed else math.inf
            earned += each.profit * each.min_production
    if spare < -1e-9 * horizon:
        return -math.inf
    for each, speed in sorted(runs, key=lambda run: -run[0].profit * run[1]):
        if each.profit > 0 and speed:
            more = min(each.max_production - each.min_production, max(spare, 0) * speed)
            spare, earned = spare - more / speed, earned + each.profit * more
    return earned
