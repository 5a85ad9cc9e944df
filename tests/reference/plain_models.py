"""Each model told once more, as plainly as it can be, for a brute force. No limit or solver of the package is used.

A plain model is made from the real one. Its `period` gives the ways in which a period can go, for one demand. Its
states have a form of their own, so a start is given as a number of units, and a policy looks at the `position`.
"""

from dataclasses import dataclass
from typing import NamedTuple

import markovinv as mi

# Both lie far beyond anything that the small cases need.
TOP, BOTTOM = 19, -50


class Way(NamedTuple):
    chance: float
    state: object
    cost: float
    unmet: float = 0
    stockout: float = 0


def regimes_of(demand):
    """The transitions between regimes, and each one's demand as pairs of units and chance."""
    if isinstance(demand, mi.MarkovDemand):
        return demand.transitions.tolist(), [each.items() for each in demand.demands]
    return [[1]], [demand.items()]


class Plain:
    """By default a model is told by its own step, and its state is net stock."""

    cost_delay = 0
    is_subclass = False

    def __init__(self, model):
        self.model = model
        self.transitions, self.demands = regimes_of(model.demand)

    def state_with(self, units):
        return units

    def own_units(self, level):
        """The units that the model starts with under a policy with this level, or with None for the optimum."""
        return level or 0

    def position(self, state):
        return state

    def units_left(self, state):
        return self.position(state)

    def is_review(self, state):
        return True

    def orders(self, state):
        position = self.position(state)
        return [0, *range(max(-12 - position, 1), TOP + 1 - position)]

    def follow(self, policy, state):
        return policy.order(self.position(state))

    def nearest(self, state):
        return min(max(state, BOTTOM), -BOTTOM)

    def period(self, regime, state, order, demand):
        result = self.model.step(state, order, demand)
        for outcome, chance in [(result, 1)] if isinstance(result, mi.Outcome) else result:
            unmet = outcome.unmet or 0
            yield Way(chance, self.nearest(outcome.state), outcome.cost, unmet, unmet > 0 or outcome.backorders > 0)

    def ordering_cost(self, order):
        return self.model.unit_cost * order + getattr(self.model, "fixed_cost", 0) * (order > 0)


class LostSales(Plain):
    """The state is the stock, what arrives in each coming period, and the periods since the review."""

    def state_with(self, units):
        return units, (0,) * self.model.lead_time, 0

    def own_units(self, level):
        return level or 0 if isinstance(self.model.demand, mi.Pmf) or self.is_subclass else 0

    def position(self, state):
        return state[0] + sum(state[1])

    def is_review(self, state):
        return state[2] == 0

    def period(self, regime, state, order, demand):
        model = self.model
        arrival, *pipeline = *state[1], order
        stock = state[0] + arrival
        left, lost = min(max(stock - demand, 0), -BOTTOM), max(demand - stock, 0)
        cost = self.ordering_cost(order) + model.holding_cost * left + model.shortage_cost * lost
        # What arrives next is on the shelf already, so that fewer states are told apart.
        if pipeline:
            left, pipeline[0] = left + pipeline[0], 0
        yield Way(1, (left, tuple(pipeline), (state[2] + 1) % model.review_period), cost, lost, lost > 0)


class Backorders(Plain):
    """The state is the position and the periods since the review. The lead time is 0 or 1."""

    def state_with(self, units):
        return units, 0

    def own_units(self, level):
        first_demand = sum(units * chance for units, chance in self.demands[0])
        return round(self.model.lead_time * first_demand) if level is None else level

    def position(self, state):
        return state[0]

    def is_review(self, state):
        return state[1] == 0

    def nearest(self, position):
        """A small menu barely keeps up with the demand of two periods, so its backorders reach far."""
        return min(max(position, BOTTOM * self.model.review_period**2), -BOTTOM)

    def period(self, regime, state, order, demand):
        model, position = self.model, state[0] + order
        next_state = self.nearest(position - demand), (state[1] + 1) % model.review_period
        # The period that is charged is the one in which the order arrives.
        at_arrival = [(1, position, demand)]
        if model.lead_time:
            at_arrival = [
                (regime_chance * chance, position - demand, units)
                for regime_chance, later in zip(self.transitions[regime], self.demands, strict=True)
                for units, chance in later
            ]
        for chance, stock, units in at_arrival:
            net = stock - units
            cost = self.ordering_cost(order) + max(model.holding_cost * net, -model.shortage_cost * net)
            yield Way(chance, next_state, cost, min(units, max(-net, 0)), net < 0)


class Perishable(Plain):
    """The lifetime is 2 and the lead time 1, so the state is the old and the fresh stock."""

    def state_with(self, units):
        return 0, units

    def own_units(self, level):
        return 0

    def position(self, state):
        return sum(state)

    def orders(self, state):
        return range(8)

    def period(self, regime, state, order, demand):
        model, (old, fresh) = self.model, state
        wasted, lost = max(old - demand, 0), max(demand - old - fresh, 0)
        kept = max(fresh - max(demand - old, 0), 0)
        cost = model.holding_cost * kept + model.waste_cost * wasted + model.shortage_cost * lost
        yield Way(1, (kept, order), cost + self.ordering_cost(order), lost, lost > 0)


class DualSourcing(Plain):
    """The lead times are 0 and 1, so the state is net stock."""

    def own_units(self, level):
        return 0

    def orders(self, state):
        expedited = [0, *range(max(-state - 1, 1), 5 - state)]
        return [(now, later) for now in expedited for later in [0, *range(max(-state - now - 1, 1), 9 - state - now)]]

    def follow(self, policy, state):
        return 0, policy.order(state)

    def period(self, regime, state, order, demand):
        model, (expedited, regular) = self.model, order
        net = state + expedited - demand
        cost = model.expedited_unit_cost * expedited + model.unit_cost * regular
        cost += max(model.holding_cost * net, -model.shortage_cost * net)
        yield Way(1, self.nearest(net + regular), cost, min(demand, max(-net, 0)), net < 0)


class LeadTimeEffort(Plain):
    def own_units(self, level):
        return 0

    def orders(self, state):
        return [0, *range(max(-8 - state, 1), 10 - state)]


class FractionalLeadTime(Plain):
    def orders(self, state):
        return range(max(8 - state, 0) + 1)


class AdvanceSupply(Plain):
    """The buyer learns at once what an order delivers, so the state is the position alone."""

    @property
    def cost_delay(self):
        return self.model.lead_time

    def state_with(self, units):
        return (units,)

    def own_units(self, level):
        return round((self.model.lead_time + 1) * self.model.demand.mean) if level is None else level

    def position(self, state):
        return state[0]

    def orders(self, state):
        return range(self.model.capacity.max + 1)

    def nearest(self, state):
        return (super().nearest(state[0]),)


class SingleOrder(Plain):
    def state_with(self, units):
        return units, *self.model.start(None)[1:]

    def own_units(self, level):
        return 0

    def position(self, state):
        return state[0]

    def units_left(self, state):
        is_informed = isinstance(self.model, mi.InformedLeadTime)
        return state[0] + sum(state[2:3] if is_informed else state[1:2])

    def is_review(self, state):
        return self.model.is_review(state)

    def orders(self, state):
        return range(self.model.max_inventory - state[0] + 1)

    def nearest(self, state):
        return state


class SerialSupply(Plain):
    """A policy with some level is taken to give the distributor the level 2."""

    def state_with(self, units):
        return units, 2

    def units_left(self, state):
        return state[0] + max(state[1], 0)

    def follow(self, policy, state):
        return policy.level, 2

    def nearest(self, state):
        return max(state[0], BOTTOM), max(state[1], BOTTOM)


class ContinuousReview(Plain):
    """Under base stock every moment is alike, so the "order" is the level, and the "demand" that of a lead time."""

    def __init__(self, model):
        super().__init__(model)
        self.demands = [mi.Pmf.poisson(model.demand_rate * model.lead_time).items()]

    def follow(self, policy, state):
        return policy.level

    def period(self, regime, state, level, demand):
        model, net = self.model, level - demand
        cost = model.demand_rate * (model.unit_cost + model.fixed_cost)
        cost += max(model.holding_cost * net, -model.shortage_cost * net)
        yield Way(1, 0, cost, (net <= 0) * model.demand_rate * model.lead_time, net <= 0)


@dataclass(frozen=True, kw_only=True)
class ShelfTerms:
    """A user's model: a shelf of 6 with no lead time. To begin a period with 4 or more costs the `crowding_cost`."""

    demand: object
    holding_cost: float
    shortage_cost: float
    unit_cost: float
    fixed_cost: float = 0
    crowding_cost: float = 0.5

    def sell(self, stock, order, demand):
        available = min(stock + order, 6)
        left, lost = max(available - demand, 0), max(demand - available, 0)
        cost = self.holding_cost * left + self.shortage_cost * lost + (self.crowding_cost if stock >= 4 else 0)
        return left, cost + self.unit_cost * order + self.fixed_cost * (order > 0), lost


class ShelfByStep(ShelfTerms):
    def start(self, policy):
        return 0

    def step(self, state, order, demand):
        return mi.Outcome(*self.sell(state, order, demand))

    def orders(self, state):
        return range(7)


class ShelfByEvents(ShelfTerms):
    def events(self, problem):
        def sell(stock, order, demand):
            return mi.Change(zip(("stock", "cost", "unmet"), self.sell(stock, order, demand), strict=True))

        return mi.Events({"stock": range(7)}, [mi.Decide("order", range(7)), mi.Draw("demand", self.demand), sell])


class Shelf(Plain):
    def own_units(self, level):
        return 0

    def orders(self, state):
        return range(7)

    def period(self, regime, state, order, demand):
        left, cost, lost = self.model.sell(state, order, demand)
        yield Way(1, left, cost, lost, lost > 0)
