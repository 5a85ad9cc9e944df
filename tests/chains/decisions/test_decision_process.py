import pickle
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import markovinv as mi

METHODS = ["policy-iteration", "modified-policy-iteration", "value-iteration"]


@st.composite
def processes(draw, with_durations=True):
    """Sparse rows and few distinct costs, so that ties, cycles and several classes are common."""
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    size, actions = draw(st.integers(1, 4)), draw(st.integers(1, 3))
    weights = random.integers(1, 4, (actions, size, size)) * (random.random((actions, size, size)) < 0.35)
    weights[np.arange(actions)[:, None], np.arange(size), random.integers(size, size=(actions, size))] += 1
    costs = random.integers(-1, 4, (size, actions)).astype(float)
    costs[:, 1:][random.random((size, actions - 1)) < 0.2] = np.inf
    durations = (
        random.choice([0.5, 1, 3], costs.shape) if with_durations and draw(st.booleans()) else np.ones(costs.shape)
    )
    return weights / weights.sum(axis=2, keepdims=True), costs, durations


def every_policy(transitions, costs, durations):
    states = np.arange(len(costs))
    for policy in product(*(np.flatnonzero(np.isfinite(row)) for row in costs)):
        yield policy, transitions[policy, states], costs[states, policy], durations[states, policy]


def gains(matrix, costs, durations):
    limit = (np.eye(len(costs)) + matrix) / 2
    for _ in range(40):
        limit = limit @ limit
        limit /= limit.sum(axis=1, keepdims=True)
    return limit @ ((limit @ costs) / (limit @ durations))


def holds(solution, value):
    return solution.bounds.lower - 1e-12 <= value <= solution.bounds.upper + 1e-12


def actions_of(solution, period=0):
    return tuple(solution.policy(state, period) for state in range(solution.states))


@pytest.mark.parametrize("method", METHODS)
@given(processes())
def test_average_cost_against_every_policy(method, arrays):
    table = {policy: gains(*rest) for policy, *rest in every_policy(*arrays)}
    best, process = np.min(list(table.values()), axis=0), mi.DecisionProcess(*arrays)
    if np.ptp(best) > 1e-9:
        with pytest.raises(mi.NotUniqueError, match="depends on the start"):
            process.solve(method=method)
        return
    solution = process.solve(method=method)
    assert holds(solution, best[0]) and holds(solution, table[actions_of(solution)].max())
    assert solution.error_bound <= 1e-6 * abs(best[0]) + 1e-9
    assert mi.evaluate(process, solution.policy).cost == pytest.approx(best[0], abs=1e-5)


@pytest.mark.parametrize("method", METHODS)
@given(processes(), st.sampled_from([0, 0.5, 0.99]))
def test_discounted_cost_against_every_policy(method, arrays, discount):
    table = {
        policy: np.linalg.solve(np.eye(len(costs)) - (discount**durations)[:, None] * matrix, costs)
        for policy, matrix, costs, durations in every_policy(*arrays)
    }
    best, process = np.min(list(table.values()), axis=0), mi.DecisionProcess(*arrays)
    solution = process.solve(discount=discount, method=method)
    assert holds(solution, best[0]) and holds(solution, table[actions_of(solution)][0])
    assert np.abs(solution.values - best).max() <= solution.error_bound + 1e-12
    last = len(best) - 1
    assert mi.evaluate(process, solution.policy, discount=discount, start=last).cost == pytest.approx(
        best[last], abs=1e-3
    )


@given(processes(with_durations=False), st.sampled_from([None, 0.8]))
def test_a_horizon_against_every_pair_of_policies(arrays, discount):
    terminal, factor, rules = np.arange(len(arrays[1])) ** 2, discount or 1, list(every_policy(*arrays))
    last = [costs + factor * matrix @ terminal for _, matrix, costs, _ in rules]
    best = np.min([costs + factor * matrix @ later for _, matrix, costs, _ in rules for later in last], axis=0)
    process, options = mi.DecisionProcess(*arrays), {"horizon": 2, "discount": discount, "terminal_value": terminal}
    solution = process.solve(**options)
    assert holds(solution, best[0]) and solution.values.tolist() == pytest.approx(best)
    assert solution.values_at(1).tolist() == pytest.approx(np.min(last, axis=0))
    assert mi.evaluate(process, solution.policy, **options).cost == pytest.approx(best[0])


@given(processes(), st.sampled_from([None, 0.9]))
def test_every_method_returns_the_same_values(arrays, discount):
    process = mi.DecisionProcess(*arrays)
    try:
        exact = process.solve(discount=discount)
    except mi.NotUniqueError:
        return
    for method in METHODS:
        other = process.solve(discount=discount, method=method, tolerance=1e-9)
        assert other.values.tolist() == pytest.approx(exact.values.tolist(), abs=1e-6)
        assert actions_of(other) == actions_of(exact)


@pytest.mark.parametrize("method", METHODS)
class TestTraps:
    def test_ties_end_and_go_to_the_first_action(self, method):
        random = np.random.default_rng(0)
        transitions, potential = random.dirichlet(np.ones(30), (5, 30)), random.random(30)
        solution = mi.DecisionProcess(transitions, (0.1 + potential - transitions @ potential).T).solve(method=method)
        assert holds(solution, 0.1) and set(actions_of(solution)) == {0}

    def test_a_periodic_process(self, method):
        ring = mi.DecisionProcess.explore(0, lambda k: [1, 3], lambda k, hop: (k + hop, {(k + hop) % 6: 1}))
        assert holds(ring.solve(method=method), (1 + 2 + 3 + 6) / 4)

    def test_all_costs_zero(self, method):
        solution = mi.DecisionProcess([np.eye(3), np.eye(3)[::-1]], costs=0).solve(method=method)
        assert (solution.cost, solution.error_bound, solution.values.tolist()) == (0, 0, [0, 0, 0])

    def test_the_first_policy_has_several_classes(self, method):
        process = mi.DecisionProcess({"stay": np.eye(3), "on": np.eye(3)[[1, 2, 0]]}, {"stay": [3, 2, 1], "on": 50})
        solution = process.solve(method=method)
        assert holds(solution, 1) and actions_of(solution) == ("on", "on", "stay")

    def test_a_cost_that_depends_on_the_start(self, method):
        with pytest.raises(mi.NotUniqueError, match="1 from state 'a', and 2 from state 'b'"):
            mi.DecisionProcess([np.eye(2)], [[1], [2]], states="ab").solve(method=method)


def test_a_long_ring_is_solved_exactly_when_iteration_crawls():
    size = 20_000
    forward = sparse.csr_array((np.ones(size), (np.arange(size), (np.arange(size) + 1) % size)))
    solution = mi.DecisionProcess([forward], np.arange(size)[:, None] / (size - 1)).solve()
    assert holds(solution, 0.5) and solution.method == "policy-iteration"


def test_a_tolerance_out_of_reach_reports_its_bracket():
    with pytest.raises(mi.ConvergenceError) as caught:
        mi.DecisionProcess([[[0, 1], [1, 0]]], [[1e6], [-1e6 + 2]]).solve(tolerance=1e-14)
    assert caught.value.bracket.lower < 1 < caught.value.bracket.upper


def test_a_policy_is_a_table_a_chain_and_a_pickle():
    labels = ["<good>", "worn"]
    frames = {
        name: pd.DataFrame(rows, labels, labels)
        for name, rows in (("run", [[0.9, 0.1], [0, 1]]), ("fix", [[1, 0]] * 2))
    }
    costs = pd.DataFrame({"fix": [22, 22], "run": [5, 0]}, labels[::-1])
    policy = pickle.loads(pickle.dumps(mi.DecisionProcess(frames, costs).solve())).policy
    assert policy.to_frame().action.to_dict() == {"<good>": "run", "worn": "fix"}
    assert policy.chain().stationary()["worn"] == pytest.approx(1 / 11)
    assert "&lt;good&gt;" in policy._repr_html_()


def one_state(step, actions=(0,)):
    return mi.DecisionProcess.explore("s", lambda state: actions, step)


STILL = mi.DecisionProcess([np.eye(1)], costs=1)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: one_state(lambda s, a: (0, {s: 1}), []), "state 's' has no action"),
        (lambda: mi.DecisionProcess([np.eye(2)], [[0], [np.inf]]), "state 1 has no action"),
        (lambda: one_state(lambda s, a: (0, {s: 0.5})), "action 0 in state 's' must sum to 1, not 0.5"),
        (lambda: one_state(lambda s, a: (np.nan, {s: 1})), "cost of action 0 in state 's'"),
        (lambda: one_state(lambda s, a: (0, {s: 1}, 0)), "duration of action 0"),
        (lambda: one_state(lambda s, a: {s: 1}), "step must give"),
        (lambda: one_state(lambda s, a: (0, {s: 1}, 2)).solve(horizon=3), "every duration to be 1"),
        (lambda: mi.DecisionProcess([[[2, -1], [0, 1]]], 0), "action 0 in state 0 has -1"),
        (lambda: mi.DecisionProcess([np.eye(2)], [0, 0, 0]), "a row per state"),
        (lambda: mi.DecisionProcess([np.eye(2), np.eye(3)], 0), "action 1"),
        (lambda: mi.DecisionProcess(np.eye(2), 0), "a matrix for each action"),
        (lambda: STILL.solve(discount=1.5), "discount"),
        (lambda: STILL.solve(discount=1.5), "discount"),
        (lambda: STILL.solve(horizon=0), "horizon"),
        (lambda: STILL.solve(terminal_value=[1]), "needs a horizon"),
        (lambda: STILL.solve(horizon=1, terminal_value={5: 1}), "lacks state 0"),
        (lambda: STILL.solve(method="newton"), "method"),
        (lambda: STILL.solve(start=3), "start"),
        (lambda: STILL.solve().policy(7), "state 7 is not among"),
        (lambda: STILL.solve(horizon=2).policy(0, 2), "below the horizon"),
        (lambda: mi.evaluate(STILL, STILL.solve(horizon=2).policy), "horizon="),
        (lambda: mi.evaluate(STILL, lambda state: 4), "does not offer"),
    ],
)
def test_bad_input_says_why(attempt, message):
    with pytest.raises(mi.InputError, match=message):
        attempt()
