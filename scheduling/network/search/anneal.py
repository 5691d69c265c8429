"""Neighbourhood search: change a plan a little, retime it, and keep it if it is not much worse."""

import math
from random import Random

from scheduling.network.incumbent import Incumbent
from scheduling.network.plan import TIE, Plan
from scheduling.network.search.moves import Moves
from scheduling.network.search.retime import Retimer

_REORDER_SHARE = 0.3
_REORDER_TRIES = 3


class Annealer:
    def __init__(self, best: Incumbent, retimer: Retimer, random: Random) -> None:
        self.best, self.retimer, self.random = best, retimer, random
        self.moves = Moves(best.plant, random)

    def improve(self, plan: Plan, patience: float, limit: float) -> Plan:
        """The best plan met before `patience` seconds bring no better, or `limit` are spent."""
        retimer, random = self.retimer, self.random
        record, heat = plan, random.uniform(0.03, 0.2)
        stalled, spent = retimer.seconds + patience, retimer.seconds + limit
        self.best.offer(plan)
        while retimer.seconds < min(stalled, spent) and not self.retimer.monitor.stopped():
            worth = self._batch_worth(record)
            threshold = plan.merit + heat * worth * random.expovariate(1.0) + TIE
            plan = self._neighbour(plan, threshold, worth) or plan
            if plan.merit < record.merit - TIE:
                record, stalled = plan, retimer.seconds + patience
                self.best.offer(plan)
                if self.best.proved:
                    break
            elif random.random() < 0.02:
                self.best.report()
        return record

    def _batch_worth(self, plan: Plan) -> float:
        """What an average batch adds to the cost, or to the demand while that is unmet."""
        whole = self.retimer.penalty if plan.shortfall > TIE else abs(plan.cost)
        return whole / max(len(plan.runs), 1)

    def _neighbour(self, plan: Plan, threshold: float, worth: float) -> Plan | None:
        if plan.binding and self.random.random() < _REORDER_SHARE:
            return self.retimer.retime(self.moves.reorder(plan), threshold, plan.leaves)
        # An edit often pays only once the events around it have found their new order.
        edited = self.retimer.retime(self.moves.edit(plan), threshold + worth)
        if edited and not math.isclose(edited.merit, plan.merit, abs_tol=TIE):
            edited = self._descend(edited)
        return edited if edited and edited.merit < threshold else None

    def _descend(self, plan: Plan) -> Plan:
        failures = 0
        while failures < _REORDER_TRIES and plan.binding:
            better = self.retimer.retime(self.moves.reorder(plan), plan.merit - TIE, plan.leaves)
            plan, failures = (better, 0) if better else (plan, failures + 1)
        return plan
