"""Which products are worth their setup time: a knapsack with fixed charges, solved exactly.

Of the products that are set up, those that earn more in an hour are made first. So all are made in
full but the last. Going down that order, a list holds the sets of full campaigns that no other
beats in both hours and revenue (Nemhauser and Ullmann, 1969), and each product is tried as the
last after each set. No later product earns more than w an hour, so a set is also beaten by one
that takes d hours more and earns at least w d more. And a set goes once

    its revenue + the most that the later products could add, with their setups spread <= the best.
"""

import numpy as np

from gpdesign.core.arrays import Bools, Floats

_ROUNDING = 1e-13  # Of the revenue.


def worth_setting_up(worth: Floats, longest: Floats, setups: Floats, spare: float) -> Bools:
    """Each product earns `worth` an hour, for at most its `longest` run, within `spare` hours."""
    runs = np.clip(spare - setups, 0, longest)
    order = np.argsort(-worth, kind="stable")
    order = order[(worth * runs)[order] > 0]
    sizes, values = runs + setups, worth * runs
    by_density = order[np.argsort(-values[order] / sizes[order], kind="stable")]

    # The densest products that fit give a first best, against which sets can be dropped.
    chosen = np.zeros(len(worth), bool)
    chosen[by_density[sizes[by_density].cumsum() <= spare]] = True
    best = values[chosen].sum()

    hours, revenues, sets = np.zeros(1), np.zeros(1), np.zeros((1, len(worth)), bool)
    for product in order.tolist():
        grown, left = sets | (np.arange(len(worth)) == product), spare - hours - setups[product]
        as_last = revenues + worth[product] * np.minimum(left, runs[product])
        if as_last.max() > best:
            best, chosen = as_last.max(), grown[as_last.argmax()]
        fits = left > runs[product]
        hours = np.append(hours, hours[fits] + sizes[product])
        revenues, sets = np.append(revenues, as_last[fits]), np.vstack([sets, grown[fits]])

        by_density = by_density[by_density != product]
        ends, gains = (np.append(0, each[by_density].cumsum()) for each in (sizes, values))
        kept = np.flatnonzero(revenues + np.interp(spare - hours, ends, gains) > best)
        if not len(kept):
            break
        kept = kept[np.lexsort((-revenues[kept], hours[kept]))]
        kept = kept[_are_records(revenues[kept], 0.0)][::-1]
        surplus = revenues - worth[by_density].max(initial=0) * hours
        kept = kept[_are_records(surplus[kept], _ROUNDING * best)]
        hours, revenues, sets = hours[kept], revenues[kept], sets[kept]
    return chosen


def _are_records(values: Floats, margin: float) -> Bools:
    """Whether each is above all before it."""
    return np.diff(np.maximum.accumulate(values), prepend=-np.inf) > margin
