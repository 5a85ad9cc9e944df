"""Textbook models, told as events in the order in which a new user would tell them."""

import itertools
import math

import numpy as np
from scipy import stats

import markovinv as mi


def joint_replenishment(means, low=-12, high=22):
    """A truck costs 30, and each item on it 5. Holding costs 1, and a backorder 9."""

    def buy(stock, quantity, truck):
        if stock + quantity > high or (quantity and not truck):
            return mi.Change(cost=math.inf)
        return mi.Change(stock=stock + quantity, cost=5 * (quantity > 0))

    def sell(stock, demand):
        return mi.Change(stock=max(stock - demand, low), cost=max(stock - demand, 0) + 9 * max(demand - stock, 0))

    period = [mi.Decide("truck", [0, 1]), lambda truck: mi.Change(cost=30 * truck)]
    for item in range(len(means)):
        period += [mi.Decide(f"buy{item}", range(high - low + 1)), mi.Event(buy, stock=item, quantity=f"buy{item}")]
    for item, mean in enumerate(means):
        period += [mi.Draw("demand", mi.Pmf.poisson(mean)), mi.Event(sell, stock=item)]
    return mi.Events({"stock": [range(low, high + 1)] * len(means)}, period)


def car_rental(requests=(3, 4, 2), returns=(3, 2, 4), room=20):
    """Sutton and Barto's example 4.2 with three sites. Up to five cars move between each pair."""

    def move(here, there, cars):
        if cars > here or -cars > there:
            return mi.Change(cost=math.inf)
        return mi.Change(here=min(here - cars, room), there=min(there + cars, room), cost=2 * abs(cars))

    def rent(lot, asked):
        return mi.Change(lot=max(lot - asked, 0), cost=-10 * min(lot, asked))

    def take_back(lot, returned):
        return mi.Change(lot=min(lot + returned, room))

    pairs = list(itertools.combinations(range(len(requests)), 2))
    period = [mi.Decide(f"move{i}{j}", range(-5, 6)) for i, j in pairs]
    period += [mi.Event(move, here=("lot", i), there=("lot", j), cars=f"move{i}{j}") for i, j in pairs]
    for site, (asked, returned) in enumerate(zip(requests, returns, strict=True)):
        period += [mi.Draw("asked", mi.Pmf.poisson(asked)), mi.Event(rent, lot=site)]
        period += [mi.Draw("returned", mi.Pmf.poisson(returned)), mi.Event(take_back, lot=site)]
    return mi.Events({"lot": [range(room + 1)] * len(requests)}, period)


FARES = [0, 400, 250, 100]


def requests_on(day, days):
    """The chance of no request, and of one for each fare."""
    dear, cheap = 0.2 * day / days, 0.3 * (1 - day / days)
    return [0.9 - dear - cheap, dear, 0.1, cheap]


def seats(days=1000, capacity=200):
    def sell(left, fare, lowest):
        return mi.Change(left=left - 1, cost=-FARES[fare]) if left and 0 < fare <= lowest else None

    requests = mi.SeasonalDemand([mi.Pmf(requests_on(day, days)) for day in range(days)])
    period = [mi.Decide("lowest", range(4)), mi.Draw("fare", requests), sell]
    return mi.Events({"left": range(capacity + 1)}, period, start=capacity)


def routing(arrival, services, room):
    """Each arrival is sent to one queue, and costs 100 if that is full. Uniformised by hand."""
    rate = arrival + sum(services)
    happenings = mi.Pmf([part / rate for part in (arrival, *services)])
    period = [mi.Decide("target", range(len(services))), mi.Draw("happening", happenings)]
    for own in range(len(services)):

        def tick(queue, target, happening, own=own):
            after = queue + (happening == 0 and target == own) - (happening == own + 1 and queue > 0)
            return mi.Change(queue=min(after, room), cost=queue + 100 * rate * (after > room))

        period.append(mi.Event(tick, queue=own))
    return mi.Events({"queue": [range(room + 1)] * len(services)}, period)


def three_stages(mean=5, low=-25, highs=(24, 20, 20)):
    """Sites in series, each a period from the last. Stock on its way is charged at its sender's rate."""

    def sell(shop, demand):
        return mi.Change(shop=max(shop - demand, low), cost=3 * max(shop - demand, 0) + 20 * max(demand - shop, 0))

    period = [
        lambda depot, plant: mi.Change(cost=2 * depot + plant),
        mi.Decide("sent", lambda shop, depot: range(min(depot, highs[0] - shop) + 1)),
        lambda depot, sent: mi.Change(depot=depot - sent),
        mi.Decide("drawn", lambda depot, plant: range(min(plant, highs[1] - depot) + 1)),
        lambda depot, plant, drawn: mi.Change(depot=depot + drawn, plant=plant - drawn),
        mi.Decide("made", lambda plant: range(highs[2] - plant + 1)),
        lambda plant, made: mi.Change(plant=plant + made),
        mi.Draw("demand", mi.Pmf.poisson(mean)),
        sell,
        lambda shop, sent: mi.Change(shop=shop + sent),
    ]
    variables = {"shop": range(low, highs[0] + 1), "depot": range(highs[1] + 1), "plant": range(highs[2] + 1)}
    return mi.Events(variables, period)


def platelets(log_odds, most=20):
    """Mirjalili's blood bank (2022). A unit's life on arrival is random; `log_odds` are against the shortest."""
    weights = np.exp([0, *log_odds])
    weekdays = []
    for size, mean in zip((3.5, 11.0, 7.2, 11.1, 5.9, 5.5, 2.2), (5.7, 6.9, 6.5, 6.2, 5.8, 3.3, 3.4), strict=True):
        demand = stats.nbinom(size, size / (size + mean))
        weekdays.append(mi.Pmf([*demand.pmf(range(20)), demand.sf(19)]))

    def receive(stock, got, rest):
        return mi.Change(stock=min(stock + got, most), rest=rest - got)

    def sell(stock, demand):
        return mi.Change(stock=max(stock - demand, 0), demand=max(demand - stock, 0), cost=max(stock - demand, 0))

    ages = range(len(log_odds))
    period = [mi.Decide("order", range(most + 1)), lambda order: mi.Change(cost=10 * (order > 0), rest=order)]
    for age in ages:
        share = weights[age] / weights[age:].sum()
        period += [mi.Draw("got", lambda rest, share=share: mi.Pmf.binomial(rest, share)), mi.Event(receive, stock=age)]
    period += [mi.Draw("demand", mi.SeasonalDemand(weekdays))]
    period += [*(mi.Event(sell, stock=age) for age in ages), mi.Event(sell, stock="rest")]
    period += [mi.Event(lambda stock: mi.Change(cost=5 * stock), stock=0), lambda demand: mi.Change(cost=20 * demand)]
    period += [mi.Shift("stock", enters="rest")]
    return mi.Events({"stock": [range(most + 1)] * len(ages)}, period)


# Each has the function that builds it, that function's arguments, the criterion, and the optimal cost.
CASES = {
    "three items": (joint_replenishment, [(3, 2, 4)], {}, 33.197937),
    "four items": (joint_replenishment, [(3, 2, 4, 1)], {}, 37.925462),
    "car rental": (car_rental, [], {"discount": 0.9}, -686.02829),
    "seats": (seats, [], {"horizon": 1000}, -63814.3236),
    "three queues": (routing, [4, (2, 1.5, 1), 30], {}, 9.558650),
    "two busy queues": (routing, [2.94, (2, 1), 150], {}, 42.942914),
    "three stages": (three_stages, [], {}, 36.733212),
    "platelets, life 4": (platelets, [(1.6, 2.6, 2.8)], {"discount": 0.95}, 322.7076),
    "platelets, life 5": (platelets, [(1.6, 2.6, 2.8, 1.6)], {"discount": 0.95}, 314.6594),
}


def solved(name, **options):
    build, arguments, criterion, _ = CASES[name]
    return mi.optimal_policy(build(*arguments), **criterion, **options)
