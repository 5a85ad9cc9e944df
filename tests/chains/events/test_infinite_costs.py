"""An infinite cost forbids only what may lead to it within the horizon."""

import math
import pickle
import random
from functools import cache

import pytest

import markovinv as mi


def test_an_infinite_cost_beyond_the_horizon_bars_nothing():
    def use(wear, run):
        return mi.Change(cost=math.inf) if wear == 3 else mi.Change(wear=wear + run, cost=1 if run else 10)

    machine = mi.Events({"wear": range(4)}, [mi.Decide("run", [0, 1]), use])
    assert mi.optimal_policy(machine, horizon=1, start=2).cost == pytest.approx(1)
    solution = pickle.loads(pickle.dumps(mi.optimal_policy(machine, horizon=3, start=2)))
    assert solution.cost == pytest.approx(21) and [solution.policy(2, period) for period in range(3)] == [0, 0, 1]
    assert solution.values_at(1).to_dict() == {2: pytest.approx(11)}
    assert [solution.policy.chain(period).matrix[0, 1] for period in (0, 2)] == [0, 1]


@pytest.mark.parametrize("seed", range(40))
def test_random_dead_ends_against_recursion(seed):
    rng, size = random.Random(seed), 7
    moves = {
        (place, action, coin): (rng.randrange(size), math.inf if rng.random() < 0.35 else rng.randint(-3, 9))
        for place in range(size)
        for action in range(2)
        for coin in range(2)
    }
    horizon, discount, start = rng.randint(1, 4), rng.choice([1, 0.7]), rng.randrange(size)

    def move(place, action, coin):
        return mi.Change(zip(("place", "cost"), moves[place, action, coin], strict=True))

    @cache
    def value(place, left):
        if not left:
            return place
        ways = [[moves[place, action, coin] for coin in range(2)] for action in range(2)]
        return min(sum(cost + discount * value(then, left - 1) for then, cost in way) / 2 for way in ways)

    model = mi.Events({"place": range(size)}, [mi.Decide("action", range(2)), mi.Draw("coin", {0: 0.5, 1: 0.5}), move])
    question = {"horizon": horizon, "discount": discount, "start": start, "terminal_value": lambda place: place}
    if value(start, horizon) == math.inf:
        with pytest.raises(mi.InputError, match="infinite cost"):
            mi.optimal_policy(model, **question)
        return
    solution = mi.optimal_policy(model, **question)
    assert solution.cost == pytest.approx(value(start, horizon))
    assert mi.evaluate(model, solution.policy, **question).cost == pytest.approx(solution.cost)
    for period in range(horizon):
        values = solution.values_at(period)
        assert values.tolist() == pytest.approx([value(place, horizon - period) for place in values.index])
