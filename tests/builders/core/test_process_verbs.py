"""The verbs on a model that is given as a decision process."""

import numpy as np
import pytest
from scipy import sparse

import markovinv as mi


def machine_step(wear, action):
    return (12, {0: 1}, 2) if action == "replace" else (wear**2, {wear: 0.5, wear + 1: 0.5})


MACHINE = mi.DecisionProcess.explore(0, lambda wear: ["run", "replace"][wear == 5 :], machine_step)


def replace_at(limit):
    return lambda wear: "replace" if wear >= limit else "run"


def test_a_simulation_counts_cost_per_unit_of_time():
    runs = [mi.simulate(MACHINE, replace_at(2), periods=3_000, seed=seed) for seed in range(100)]
    assert 88 <= sum(abs(run.cost - 14 / 6) <= run.half_width for run in runs) < 100
    assert runs[0].fill_rate is None
    assert mi.simulate(MACHINE, replace_at(0), periods=60).cost == 6


def test_the_chain_has_the_states_that_the_policy_reaches():
    assert dict(mi.chain(MACHINE, replace_at(2)).stationary()) == pytest.approx({0: 0.4, 1: 0.4, 2: 0.2})


def test_the_check_passes_and_fails():
    assert mi.check_model(MACHINE, MACHINE.solve().policy)
    assert "does not offer" in mi.check_model(MACHINE, replace_at(6)).table.detail["probabilities"]
    split = mi.DecisionProcess([[[0, 0.5, 0.5], [0, 1, 0], [0, 0, 1]]], [[0], [1], [2]])
    assert not mi.check_model(split, lambda state: 0, periods=300).table.passed["reachability"]


@pytest.mark.parametrize("action", [None, -1, ("a", 2)])
def test_any_label_is_an_action(action):
    process = mi.DecisionProcess({action: [[0, 1], [1, 0]]}, [[1], [3]])
    assert mi.simulate(process, lambda state: action, periods=60, warm_up=0).cost == 2


def test_families_of_functions_are_searched_and_compared():
    assert mi.best_policy(MACHINE, replace_at, limit=range(6)).cost == pytest.approx(14 / 6)
    assert mi.compare(MACHINE).index.tolist() == ["optimal"]
    assert mi.compare(MACHINE, {"always": replace_at(0)}).cost.tolist() == pytest.approx([14 / 6, 6])


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: mi.best_base_stock(MACHINE), "no base-stock level"),
        (lambda: mi.optimal_policy(MACHINE, orders=range(3)), "lists its own actions"),
        (lambda: mi.simulate(MACHINE, mi.BaseStock(1)), "function from state to action"),
        (lambda: mi.simulate(MACHINE, replace_at(6)), "'run' in state 5"),
    ],
)
def test_a_refusal_speaks_of_the_model(attempt, message):
    with pytest.raises(mi.InputError, match=message):
        attempt()


class Ring(mi.Bellman):
    """Each state costs its number. Action 0 moves on by one, and action 1 by two at a cost of 1 more."""

    def __init__(self, size):
        super().__init__(range(size), most_actions=2, row_length=1)

    def rates(self, values, discount):
        return np.array([np.arange(len(self)) + hop + discount * np.roll(values, -1 - hop) - values for hop in (0, 1)])

    def best_rates(self, values, discount, out):
        out[:] = self.rates(values, discount).min(axis=0)

    def choose(self, values, discount, out, slack):
        self.best_rates(values, discount, out)
        return (self.rates(values, discount) <= out + slack).argmax(axis=0)

    def action_counts(self):
        return np.full(len(self), 2)

    def rows(self, numbers, choices):
        targets = (numbers + 1 + choices) % len(self)
        return mi.Rows(sparse.eye_array(len(self), format="csr")[targets], 1.0 * numbers + choices)


def test_an_operator_of_ones_own_gets_the_verbs():
    class Model:
        states = range(4)

        def bellman_operator(self, problem):
            return Ring(4)

    solution = mi.optimal_policy(Model())
    assert solution.cost == pytest.approx(4 / 3)
    assert mi.evaluate(Model(), solution.policy, horizon=3).cost == pytest.approx(4)
    assert mi.check_model(Model(), solution.policy, periods=3_000)
