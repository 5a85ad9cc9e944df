"""Dynamic programming on a plain model, by listing every state and order."""

from typing import NamedTuple

import numpy as np
from scipy import sparse


class Table(NamedTuple):
    """A row for each pair of state and order. The first state is the start, and `firsts` has each state's first row."""

    states: list
    firsts: list
    matrix: sparse.csr_array
    cost: np.ndarray
    unmet: np.ndarray
    stockout: np.ndarray
    demand: np.ndarray


def tabulate(plain, start, orders_in, charge, horizon):
    """A state is the regime and the plain model's own. `charge` is a further cost, by order."""
    states, numbers, depths, firsts, amounts, entries = [start], {start: 0}, [0], [], [], []
    for number, ((regime, state), depth) in enumerate(zip(states, depths, strict=True)):
        firsts.append(len(amounts))
        if depth == horizon:
            entries.append((1, len(amounts), number))
            amounts.append((0, 0, 0, 0))
            continue
        for order in orders_in(state) if plain.is_review(state) else [0]:
            cost, unmet, stockout, demand = charge(order), 0, 0, 0
            for units, demand_chance in plain.demands[regime]:
                for way in plain.period(regime, state, order, units):
                    chance = demand_chance * way.chance
                    if not chance:
                        continue
                    cost += chance * way.cost
                    unmet += chance * way.unmet
                    stockout += chance * way.stockout
                    demand += chance * units
                    for next_regime, regime_chance in enumerate(plain.transitions[regime]):
                        if regime_chance:
                            following = next_regime, way.state
                            if following not in numbers:
                                numbers[following] = len(states)
                                states.append(following)
                                depths.append(depth + 1)
                            entries.append((chance * regime_chance, len(amounts), numbers[following]))
            amounts.append((cost, unmet, stockout, demand))
    chances, rows, columns = zip(*entries, strict=True)
    matrix = sparse.csr_array((chances, (rows, columns)), (len(amounts), len(states)))
    return Table(states, firsts, matrix, *np.array(amounts, float).T)


def least_total(table, discount, horizon, weight, terminal):
    """Each period's cost counts with this `weight`. With no horizon, the discount must be at most a half."""
    values = np.array([terminal(state) for _, state in table.states], float)
    for _ in range(horizon or 45):
        values = np.minimum.reduceat(weight * table.cost + discount * (table.matrix @ values), table.firsts)
    return values[0]


def least_average(table):
    """Bounds from value iteration, on the states from which an infinite cost can be avoided."""
    values = np.zeros(len(table.states))
    for _ in range(len(values) if np.isinf(table.cost).any() else 0):
        values[np.isinf(np.minimum.reduceat(table.cost + table.matrix @ values, table.firsts))] = np.inf
    if values[0] == np.inf:
        return np.inf, np.inf
    is_safe = values == 0
    for _ in range(4000):
        gains = np.minimum.reduceat(table.cost + table.matrix @ values, table.firsts)[is_safe] - values[is_safe]
        if np.ptp(gains) < 1e-8:
            break
        values[is_safe] += 0.7 * (gains - gains[0])
    return gains.min(), gains.max()


def long_run(table):
    """The cost and service from the start, where each state has one order."""
    if np.isinf(table.cost).any():
        return {"cost": np.inf, "fill_rate": 0, "service_level": 0}
    power = (table.matrix.toarray() + np.eye(len(table.states))) / 2
    for _ in range(24):
        power = power @ power
        power /= power.sum(axis=1, keepdims=True)
    shares = power[0]
    return {
        "cost": shares @ table.cost,
        "fill_rate": 1 - shares @ table.unmet / (shares @ table.demand),
        "service_level": 1 - shares @ table.stockout,
    }
