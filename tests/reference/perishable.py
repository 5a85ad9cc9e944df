"""A model as a user would write it."""

from dataclasses import dataclass

import markovinv as mi


@dataclass(frozen=True, kw_only=True)
class Perishable:
    """Stock that arrives after a period and keeps for two, sold oldest first."""

    demand: mi.Pmf
    shortage_cost: float = 9
    waste_cost: float = 4

    def start(self, policy):
        return 0, 0

    def step(self, state, order, demand):
        old, fresh = state
        wasted, lost = max(old - demand, 0), max(demand - old - fresh, 0)
        kept = max(fresh - max(demand - old, 0), 0)
        cost = kept + self.waste_cost * wasted + self.shortage_cost * lost
        return mi.Outcome((kept, order), cost, unmet=lost, on_hand=kept)

    def orders(self, state):
        return range(8)
