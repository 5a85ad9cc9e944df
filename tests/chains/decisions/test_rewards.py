"""A process with other costs, with rewards, or with a start that is drawn, under every criterion."""

import numpy as np
import pandas as pd
import pytest

import markovinv as mi

MOVES = {"run": [[0.9, 0.1], [0, 1]], "repair": [[1, 0], [1, 0]]}
TABLE = np.array([[0.0, 22], [5, 22]])
MACHINE = mi.DecisionProcess(MOVES, TABLE, states=["good", "worn"])
CRITERIA = [{}, {"discount": 0.9}, {"horizon": 9}]


@pytest.mark.parametrize("criterion", CRITERIA)
def test_rewards_mirror_costs(criterion):
    earning = MACHINE.with_rewards(-TABLE)
    costs, rewards = MACHINE.solve(**criterion), mi.optimal_policy(earning, **criterion)
    assert rewards.reward == -costs.cost == -rewards.cost and rewards.bounds == (
        -costs.bounds.upper,
        -costs.bounds.lower,
    )
    assert (
        rewards.values.tolist() == (-costs.values).tolist()
        and "reward=-" in repr(rewards)
        and "cost" not in repr(rewards)
    )
    evaluation = mi.evaluate(earning, rewards.policy, **criterion)
    assert evaluation.reward == evaluation.bounds["reward"].value == pytest.approx(rewards.reward)
    simulation = mi.simulate(earning, rewards.policy, seed=1, **criterion)
    assert abs(simulation.reward - rewards.reward) < 2 * simulation.half_width and "reward=-" in repr(simulation)
    assert simulation.totals is None or simulation.totals.mean() == pytest.approx(simulation.reward)


def test_a_terminal_value_is_a_reward_too():
    earning, options = MACHINE.with_rewards(0), {"horizon": 1, "terminal_value": [10, 0], "start": "worn"}
    solution = earning.solve(**options)
    assert solution.policy("worn") == "repair" and solution.reward == pytest.approx(10)
    assert mi.simulate(earning, solution.policy, **options).reward == 10


def test_a_comparison_of_rewards_has_no_gap_at_the_optimum():
    table = mi.compare(MACHINE.with_rewards(-TABLE), {"best": MACHINE.solve().policy})
    assert table.cost.tolist() == pytest.approx([2, 2])


@pytest.mark.parametrize(
    "costs",
    [
        TABLE,
        TABLE.tolist(),
        pd.DataFrame(TABLE, ["good", "worn"], list(MOVES)).iloc[::-1, ::-1],
        lambda state, action: 22 if action == "repair" else 5 * (state == "worn"),
    ],
)
def test_the_forms_of_costs(costs):
    assert MACHINE.with_costs(1).with_costs(costs).solve().cost == pytest.approx(2)


@pytest.mark.parametrize(
    ("costs", "complaint"),
    [
        ([1, 2, 3], "each of 2 states"),
        (np.ones((2, 3)), "column per action"),
        (lambda state: 1, "state, action"),
        ("time", "no reward structure"),
        (np.inf, "finite"),
    ],
)
def test_bad_costs(costs, complaint):
    with pytest.raises(mi.InputError, match=complaint):
        MACHINE.with_costs(costs)


def test_until_keeps_its_targets_free_and_the_original_whole():
    for process in (MACHINE.until("worn").with_costs(1), MACHINE.with_costs(1).until("worn")):
        assert process.solve().cost == pytest.approx(10) and process.solve(horizon=2).cost == pytest.approx(1.9)
    assert MACHINE.solve().cost == pytest.approx(2)


def test_a_process_that_ends_can_be_checked():
    assert mi.check_model(MACHINE.with_costs(1).until("worn")).passed


def test_until_in_continuous_time_counts_time():
    queue = mi.DecisionProcess.explore(0, lambda n: [1, 2], lambda n, rate: (1, {min(n + 1, 3): rate}), continuous=True)
    assert queue.until(3).solve().cost == pytest.approx(1.5)


@pytest.mark.parametrize("criterion", CRITERIA[1:])
def test_a_start_that_is_drawn(criterion):
    start = {"good": 0.25, "worn": 0.75}
    solution = MACHINE.solve(start=start, **criterion)
    assert solution.cost == pytest.approx(solution.values @ pd.Series(start))
    assert mi.evaluate(MACHINE, solution.policy, start=start, **criterion).cost == pytest.approx(solution.cost)
    simulation = mi.simulate(MACHINE, solution.policy, start=start, seed=1, **criterion)
    assert abs(simulation.cost - solution.cost) < 2 * simulation.half_width
