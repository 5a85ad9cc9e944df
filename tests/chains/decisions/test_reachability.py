"""The greatest and least probability of reaching a set, against every policy in exact arithmetic."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rational_processes import chances, policies, processes

import markovinv as mi


@given(processes([0]), st.booleans(), st.sampled_from([(), (), (1,)]))
def test_the_best_of_every_policy(each_way_to_a_goal, arrays, maximize, avoid):
    moves, costs = arrays
    target = len(costs) - 1
    avoid = [state for state in avoid if state != target]
    best = (np.max if maximize else np.min)([chances(moves, each, target, avoid) for each in policies(moves)], axis=0)
    result = mi.DecisionProcess(moves.astype(float), costs).reach_probability(target, avoid=avoid, maximize=maximize)
    assert result.is_proven and result.bounds.lower <= best[0] <= result.bounds.upper
    assert result.values.tolist() == pytest.approx(best, rel=1e-6, abs=0)
    assert np.isin(best, (0, 1)).tolist() == np.isin(result.values, (0, 1)).tolist()
    assert chances(moves, result.policy.choices(), target, avoid) == pytest.approx(best, abs=1e-12)


def gambler(goal, chance):
    def bet(capital, stake):
        return 0, [(capital + stake, chance), (capital - stake, 1 - chance)]

    return mi.DecisionProcess.explore(goal // 2, lambda capital: range(min(capital, goal - capital, 1) + 1), bet)


@pytest.mark.parametrize(("goal", "chance"), [(4000, 0.5), (1000, 0.3)])
def test_long_walks_and_tiny_chances_keep_their_digits(each_way_to_a_goal, goal, chance):
    result = gambler(goal, chance).reach_probability(goal)
    exact = 1 / (1 + ((1 - chance) / chance) ** (goal // 2))
    assert result.is_proven and abs(result.probability - exact) <= result.error_bound <= 1e-6 * exact


def test_a_start_that_is_drawn_and_the_forms_of_a_set():
    game = gambler(4, 0.5)
    is_rich = np.array([state == 4 for state in game.states])
    for targets in (
        4,
        [4],
        lambda capital: capital > 3,
        is_rich,
        is_rich.tolist(),
        pd.Series(is_rich, game.states)[::-1],
    ):
        assert game.reach_probability(targets, start={1: 0.5, 4: 0.5}).probability == pytest.approx(0.625)
    assert pickle.loads(pickle.dumps(game.reach_probability(4))).policy(2) == 1


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"targets": []}, "at least one state"),
        ({"targets": 9}, "9 is not one of the states"),
        ({"targets": 4, "avoid": [4]}, "in both"),
        ({"targets": np.array([True, False])}, "2 flags, but there are 5 states"),
        ({"targets": 4, "maximize": "min"}, "True or False"),
    ],
)
def test_bad_input(arguments, complaint):
    with pytest.raises(mi.InputError, match=complaint):
        gambler(4, 0.5).reach_probability(**arguments)
