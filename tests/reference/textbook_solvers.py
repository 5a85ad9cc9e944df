"""Plain NumPy solvers, each for one of the models in `textbook_events.py` alone, and with that model's name."""

import itertools

import numpy as np
from scipy import stats
from textbook_events import FARES, requests_on

DEMANDS = np.arange(60)


def along(matrix, values, axis):
    return np.moveaxis(np.tensordot(matrix, values, (1, axis)), 0, axis)


def falling(size, mean):
    """The matrix of a stock that falls by a Poisson demand, and stops at its first value."""
    chances = stats.poisson.pmf(DEMANDS, mean)
    return np.array([np.bincount((stock - DEMANDS).clip(0), chances, size) for stock in range(size)])


def joint_replenishment(means, low=-12, high=22):
    net = np.arange(low, high + 1)[:, None] - DEMANDS
    falls = [falling(len(net), mean) for mean in means]
    costs = sum(np.ix_(*[(net.clip(0) + 9 * (-net).clip(0)) @ stats.poisson.pmf(DEMANDS, mean) for mean in means]))
    values = np.zeros(costs.shape)
    while True:
        waiting = values
        for axis, fall in enumerate(falls):
            waiting = along(fall, waiting, axis)
        buying = waiting = waiting + costs
        for axis in range(len(means)):
            buying = np.minimum(buying, 5 + np.flip(np.minimum.accumulate(np.flip(buying, axis), axis), axis))
        change = np.minimum(waiting, 30 + buying) - values
        if np.ptp(change) < 1e-6 * change.mean():
            return change.mean()
        values += 0.8 * (change - change.flat[0])


def car_rental(requests=(3, 4, 2), returns=(3, 2, 4), room=20):
    days = [
        falling(room + 1, out) @ falling(room + 1, back)[::-1, ::-1]
        for out, back in zip(requests, returns, strict=True)
    ]
    rented = np.minimum.outer(np.arange(room + 1), DEMANDS)
    costs = sum(np.ix_(*[-10 * rented @ stats.poisson.pmf(DEMANDS, mean) for mean in requests]))
    lots, values = np.indices(costs.shape), np.zeros(costs.shape)
    for _ in range(135):
        values = 0.9 * values
        for axis, day in enumerate(days):
            values = along(day, values, axis)
        values = values + costs
        for i, j in list(itertools.combinations(range(len(requests)), 2))[::-1]:
            options = []
            for cars in range(-5, 6):
                moved = list(lots)
                moved[i], moved[j] = (lots[i] - cars).clip(0, room), (lots[j] + cars).clip(0, room)
                is_allowed = (cars <= lots[i]) & (-cars <= lots[j])
                options.append(np.where(is_allowed, values[tuple(moved)] + 2 * abs(cars), np.inf))
            values = np.min(options, axis=0)
    return values.flat[0]


def seats(days=1000, capacity=200):
    values = np.zeros(capacity + 1)
    for day in reversed(range(days)):
        worth = np.diff(values)
        values[1:] += sum(
            chance * (fare - worth).clip(0) for chance, fare in zip(requests_on(day, days), FARES, strict=True)
        )
    return -values[capacity]


def routing(arrival, services, room):
    rate, queues, lengths = arrival + sum(services), np.indices((room + 1,) * len(services)), np.arange(room + 1)
    longer, shorter, waiting = (lengths + 1).clip(max=room), (lengths - 1).clip(0), queues.sum(axis=0)
    fines, values = 100 * rate * (queues == room), np.zeros(waiting.shape)
    while True:
        joined = np.min([values.take(longer, axis) + fine for axis, fine in enumerate(fines)], axis=0)
        served = sum(service * values.take(shorter, axis) for axis, service in enumerate(services))
        change = waiting + (arrival * joined + served) / rate - values
        if np.ptp(change) < 1e-6 * change.mean():
            return change.mean()
        values += change - change.flat[0]
