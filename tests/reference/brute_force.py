"""Optimal and policy costs by plain dynamic programming on a model's period, in ranges far wider than any need.

It shares no limit, solver or fast path with the package. `Case` draws a model and a question from a seed.
"""

import math
import random
from functools import cache

import numpy as np
from scipy import sparse

import markovinv as mi

DEMANDS = [{0: 0.5, 1: 0.5}, {0: 0.2, 1: 0.5, 2: 0.3}, {0: 0.7, 4: 0.3}, {0: 0.4, 3: 0.4, 6: 0.2}, {1: 0.9, 5: 0.1}]
TERMINALS = {
    "backlog": lambda net: 100 * max(-net, 0),
    "target": lambda net: 30 * abs(net - 9),
    "salvage": lambda net: -0.4 * min(net, 12),
    "bonus": lambda net: -60 * (net >= 11),
}
DEEP = 110


def first(state):
    return state[0] if isinstance(state, tuple) else state


class Case:
    """`orders`, `nearest` and `period` are what brute force needs, and `start` has the form that the verbs take."""

    def __init__(self, name, seed):
        self.random = rng = random.Random(f"{name} {seed}")
        self.demand, self.costs = rng.choice(DEMANDS), {"holding_cost": rng.choice([0.5, 1, 3])}
        self.costs["shortage_cost"] = rng.choice([0, 0.7, 4, 19])
        self.question = rng.choice([{}, {"discount": rng.choice([0.3, 0.6])}, *[{"horizon": rng.randint(1, 5)}] * 2])
        if "horizon" in self.question:
            self.question = self.question | rng.choice([{}, {"discount": 0.8}])
            if terminal := rng.choice([None, None, *TERMINALS.values()]):
                self.question["terminal_value"] = lambda state: terminal(first(state))
        self.nearest, self.weight, self.period = (lambda state: state), 1, self.by_step
        self.level, self.cap = rng.randint(1, 7), rng.choice([None, max(self.demand) + 1, max(self.demand) - 1 or 1])
        self.policy = mi.BaseStock(self.level) if self.cap is None else mi.CappedBaseStock(self.level, self.cap)
        self.rule = lambda state: self.policy.order(sum(state) if isinstance(state, tuple) else state)
        getattr(self, name)()

    def __repr__(self):
        return f"{self.model}, {self.question}, start={self.start}, {self.policy}"

    def by_step(self, state, order):
        for units, chance in self.demand.items():
            ways = self.model.step(state, order, units)
            for outcome, share in [(ways, 1)] if isinstance(ways, mi.Outcome) else ways:
                yield outcome.state, chance * share, self.weight * outcome.cost

    def on_a_line(self, top):
        """Net stock, with any order up to the top over a horizon; otherwise none, or one to a level that matters."""
        self.start = self.random.choice([0, 0, -25, 17])
        is_horizon = "horizon" in self.question
        self.nearest = lambda net: max(net, -DEEP)
        # On average, what the range forgives at its edge must not make it pay to stay there.
        idles_from = -DEEP if self.question or not self.costs["shortage_cost"] else -DEEP // 2
        deepest = 55 if is_horizon else 26
        self.orders = lambda net: [0] * (net >= idles_from) + [*range(max(1, -net - deepest), top + 1 - net)]

    def LostSales(self):
        rng = self.random
        lead_time, review_period = rng.choice([(0, 1), (1, 1), (0, 2), (1, 2), (2, 2), (2, 1), (1, 3)])
        if lead_time > review_period:
            self.demand = rng.choice(DEMANDS[:2])
        terms = {"unit_cost": rng.choice([0, 0, 1]), "fixed_cost": rng.choice([0, 5, 25]), **self.costs}
        self.model = mi.LostSales(demand=self.demand, lead_time=lead_time, review_period=review_period, **terms)
        self.start = (rng.choice([0, 0, 3, 20]), *[rng.choice([0, 4])] * (lead_time > review_period))
        self.orders = lambda state: range(max(30 - sum(state), 0) + 1) if self.model.is_review(state) else [0]
        rule = self.rule
        self.rule = lambda state: rule(state) if self.model.is_review(state) else 0

    def FractionalLeadTime(self):
        chance, lead_time = self.random.choice([0.2, 0.9, 1]), self.random.choice([0.1, 0.6, 1])
        self.model = mi.FractionalLeadTime(demand_probability=chance, lead_time=lead_time, **self.costs)
        self.demand, self.start = {0: 1 - chance, 1: chance}, self.random.choice([0, 1, 8])
        self.orders = lambda stock: range(max(20 - stock, 0) + 1)

    def UnreliableSupply(self):
        delivery = self.random.choice([0.8, 0.95, 1])
        self.model = mi.UnreliableSupply(demand=self.demand, delivery_probability=delivery, **self.costs)
        self.on_a_line(36)
        self.cap = self.cap and max(self.demand) + 1
        self.policy = mi.BaseStock(self.level) if self.cap is None else mi.CappedBaseStock(self.level, 2 * self.cap)

    def Backorders(self):
        rng = self.random
        terms = {"unit_cost": rng.choice([0, 0, 0.2]), "fixed_cost": rng.choice([0, 5]), **self.costs}
        if not self.costs["shortage_cost"] and not self.question:
            terms["unit_cost"] = terms["fixed_cost"] = 0
        self.model = mi.Backorders(demand=self.demand, lead_time=rng.choice([0, 2, {0: 0.5, 1: 0.5}]), **terms)
        self.on_a_line(36)
        self.policy = mi.ReorderPoint(self.level - 3, self.level) if self.cap else mi.BaseStock(self.level)

    def LeadTimeEffort(self):
        effort = mi.Effort(self.random.choice([0.3, 5]), self.random.choice([0, 0.5]))
        unit_cost = self.random.choice([0, 1, 6, 40])
        self.model = mi.LeadTimeEffort(demand=self.demand, unit_cost=unit_cost, effort=effort, **self.costs)
        self.on_a_line(30)
        self.policy = mi.BaseStock(self.level) if self.cap is None else mi.CappedBaseStock(self.level, 5)
        span, least = effort.max_probability - effort.min_probability, effort.min_probability

        @cache
        def charge(net):
            rates = self.costs["holding_cost"], self.costs["shortage_cost"]
            return sum(p * max(rates[0] * (net - d), rates[1] * (d - net)) for d, p in self.demand.items())

        def period(net, order):
            worth = max(charge(net) - charge(net + order), 0)
            chance = effort.max_probability - span / math.sqrt(1 + worth * span / effort.scale)
            price = effort.scale * (chance - least) ** 2 / (span * (effort.max_probability - chance))
            cost = unit_cost * order + price + chance * charge(net + order) + (1 - chance) * charge(net)
            return [(net + order - units, share, cost) for units, share in self.demand.items()]

        self.period = period

    def AdvanceSupply(self):
        rng = self.random
        self.demand, capacity = rng.choice(
            [(DEMANDS[0], {0: 0.2, 3: 0.8}), (DEMANDS[1], {2: 0.5, 3: 0.5}), ({0: 0.8, 4: 0.2}, {1: 0.1, 3: 0.9})]
            + [(DEMANDS[1], {0: 0.5, 1: 0.5})] * bool(self.question)
        )
        lead_time, delay = rng.choice([(0, 0), (1, 0), (1, 1), (2, 1)])
        terms = {"capacity": capacity, "lead_time": lead_time, "information_delay": delay, **self.costs}
        self.model = mi.AdvanceSupply(demand=self.demand, **terms)
        self.start = (rng.choice([0, 3, -25, 30]), *[rng.randint(0, 1)] * delay)
        self.weight, self.orders = self.question.get("discount", 1) ** lead_time, lambda state: range(max(capacity) + 1)
        self.nearest = lambda state: (min(max(state[0], -DEEP), 70), *state[1:])
        self.policy = mi.BaseStock(self.level)
        self.rule = lambda state: self.policy.order(state[0])

    def one_order(self, kind, **terms):
        terms |= {"max_inventory": 8, "unit_cost": self.random.choice([0, 2]), "fixed_cost": self.random.choice([0, 5])}
        self.model = kind(demand=self.demand, **terms, **self.costs)
        self.start, self.orders = (self.random.choice([0, 8]), *self.model.start(None)[1:]), self.model.orders
        self.rule = lambda state: self.policy.order(state[0]) if self.model.is_review(state) else 0

    def UninformedLeadTime(self):
        self.one_order(mi.UninformedLeadTime, lead_time=self.random.choice([{1: 1}, {1: 0.5, 3: 0.5}]))

    def InformedLeadTime(self):
        self.one_order(mi.InformedLeadTime, lead_times=mi.random_walk_lead_times(3, drift=0, volatility=1))

    def SerialSupply(self):
        self.model = mi.SerialSupply(
            demand=self.demand, delivery_probability=0.9, upstream_holding_cost=0.5, **self.costs
        )
        self.policy = mi.SerialBaseStock(self.level, self.random.randint(0, 6))
        self.start, self.rule, self.orders = self.random.choice([self.policy.level, (-70, 0)]), self.policy, None
        self.nearest = lambda state: (max(state[0], -2 * DEEP), state[1])

    def Perishable(self):
        rng = self.random
        lifetime, lead_time = rng.choice([(1, 1), (2, 0), (2, 1), (1, 2)])
        terms = {"unit_cost": rng.choice([0, 1]), "waste_cost": rng.choice([0.1, 4]), **self.costs}
        issue = rng.choice(["oldest", "newest"])
        self.model = mi.Perishable(demand=self.demand, lifetime=lifetime, lead_time=lead_time, issue=issue, **terms)
        self.start = tuple(rng.choice([0, 2, 16]) for _ in range(lifetime + lead_time - 1))
        self.orders = lambda state: range(18 if "terminal_value" in self.question else 2 * max(self.demand) + 2)

        def period(state, order):
            for demand, chance in self.demand.items():
                units = [*state, order] if isinstance(state, tuple) else [state, order]
                for age in range(lifetime)[:: 1 if issue == "oldest" else -1]:
                    units[age], demand = max(units[age] - demand, 0), max(demand - units[age], 0)
                cost = terms["unit_cost"] * order + terms["holding_cost"] * sum(units[1:lifetime])
                cost += terms["waste_cost"] * units[0] + terms["shortage_cost"] * demand
                yield (tuple(units[1:]) if len(units) > 2 else units[1]), chance, cost

        self.period = period

    def DualSourcing(self):
        rng = self.random
        prices, gap = (rng.choice([0.5, 3, 40]), rng.choice([0, 1, 9])), rng.choice([1, 1, 1, 2])
        self.demand = rng.choice(DEMANDS[:3] if gap == 1 else DEMANDS[:2])
        if gap == 2:
            self.question.pop("terminal_value", None)
        terms = {"expedited_unit_cost": prices[0], "unit_cost": prices[1], **self.costs}
        self.model = mi.DualSourcing(demand=self.demand, lead_time=gap, **terms)
        self.start, top = (rng.choice([0, 0, -6, 12]), *[rng.choice([0, 2])] * (gap - 1)), 22 if gap == 1 else 7

        def orders(state):
            parts = state if isinstance(state, tuple) else (state,)
            rushed = [0, *range(max(1, -parts[0] - 7), (top if gap == 1 else 3) + 1 - parts[0])]
            most = 40 if gap == 1 else 13
            return [(e, r) for e in rushed for r in range(min(max(top - sum(parts) - e, 0), most) + 1)]

        def period(state, action):
            net, *line = (*state, action[1]) if gap > 1 else (state, action[1])
            for demand, chance in self.demand.items():
                left = net + action[0] - demand
                cost = max(terms["holding_cost"] * left, -terms["shortage_cost"] * left) + np.dot(prices, action)
                yield ((left + line[0], *line[1:]) if gap > 1 else left + line[0]), chance, cost

        def rule(state):
            parts = state if isinstance(state, tuple) else (state,)
            if isinstance(self.policy, mi.CappedBaseStock):
                return 0, self.policy.order(sum(parts))
            rushed = max(self.policy.expedited_level - parts[0], 0)
            return rushed, max(self.level - sum(parts) - rushed, 0)

        self.orders, self.period, self.rule = orders, period, rule
        self.policy = mi.CappedBaseStock(self.level, 3) if self.cap else mi.DualIndex(rng.randint(-1, 3), self.level)
        self.nearest = lambda state: (max(state[0], -40), *state[1:]) if gap > 1 else max(state, -DEEP)

    def brute(self, orders):
        """Bounds on the least cost with these orders."""
        start = self.start[0] if isinstance(self.start, tuple) and len(self.start) == 1 else self.start
        start = self.start if isinstance(self.model, mi.LostSales | mi.AdvanceSupply) else start
        states, numbers, depths, firsts, costs, entries = [start], {start: 0}, [0], [], [], []
        horizon, discount = self.question.get("horizon"), self.question.get("discount", 1)
        for state, depth in zip(states, depths, strict=True):
            firsts.append(len(costs))
            for order in [None] if depth == horizon else orders(state):
                costs.append(0.0)
                for other, chance, cost in [(state, 1, 0)] if order is None else self.period(state, order):
                    if chance:
                        if (other := self.nearest(other)) not in numbers:
                            numbers[other] = len(states)
                            states.append(other), depths.append(depth + 1)
                        entries.append((chance, len(costs) - 1, numbers[other]))
                        costs[-1] += chance * cost
        chances, rows, columns = zip(*entries, strict=True)
        matrix, costs = sparse.csr_array((chances, (rows, columns)), (len(costs), len(states))), np.array(costs)
        values = np.array([self.question.get("terminal_value", lambda state: 0)(state) for state in states], float)
        for _ in range(horizon or (80 if discount < 1 else 200_000)):
            better = np.minimum.reduceat(costs + discount * (matrix @ values), firsts)
            if horizon or discount < 1:
                values = better
            elif np.ptp(rates := better - values) < 1e-9:
                return rates.min(), rates.max()
            else:
                values += 0.7 * (rates - rates[0])
        return (values[0], values[0]) if self.question else (rates.min(), rates.max())
