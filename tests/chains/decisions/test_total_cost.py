"""The total cost until the end, against every policy in exact arithmetic; and policies that earn their values."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rational_processes import chances, policies, processes, totals
from scipy import sparse

import markovinv as mi
from chains.decisions import sparse_process
from chains.decisions.solving import METHODS

COSTS = [[0, 1, 3], [0, 0, -2], [0, 0, 14, -5]]


@settings(max_examples=150)
@given(st.sampled_from(COSTS).flatmap(processes), st.sampled_from(METHODS))
def test_the_least_total_of_every_policy(arrays, method):
    check_least_total(*arrays, method, 1e-12)


@given(st.sampled_from(COSTS).flatmap(processes))
def test_the_least_total_by_each_way(each_way_to_a_goal, arrays):
    check_least_total(*arrays, "auto", {"iterated": 1e-10, "iterated with pauses": 1e-6}.get(each_way_to_a_goal, 1e-12))


def check_least_total(moves, costs, method, accuracy):
    best = np.min([totals(moves, costs, policy) for policy in policies(moves)], axis=0)
    process = mi.DecisionProcess(moves.astype(float), costs)
    if np.isinf(best[0]) or best.min() == -np.inf:
        with pytest.raises(mi.InputError, match="infinit") as caught:
            process.solve(discount=1, method=method)
        assert np.isinf(best[int(str(caught.value).split()[5])])
        return
    solution = process.solve(discount=1, method=method)
    assert solution.is_proven and solution.bounds.lower <= best[0] + 1e-30 and best[0] - 1e-30 <= solution.bounds.upper
    assert solution.values.tolist() == pytest.approx(best, abs=accuracy) and solution.error_bound < 1e3 * accuracy
    assert totals(moves, costs, solution.policy.choices()) == pytest.approx(best, abs=1e-12)
    assert mi.evaluate(process, solution.policy, discount=1).cost == pytest.approx(best[0], abs=max(accuracy, 1e-9))


@given(processes([0, 0, 1, 3]))
def test_the_least_total_until_a_target(each_way_to_a_goal, arrays):
    moves, costs = arrays
    last = len(costs) - 1
    best = np.min(
        [
            np.where(chances(moves, policy, last) == 1, totals(moves, costs, policy), np.inf)
            for policy in policies(moves)
        ],
        axis=0,
    )
    process = mi.DecisionProcess(moves.astype(float), costs).until(last)
    if np.isinf(best[0]):
        with pytest.raises(mi.InputError, match="from state 0 is infinite.*certain to reach the targets"):
            process.solve()
        return
    solution = process.solve()
    assert solution.is_proven and solution.bounds.lower <= best[0] + 1e-30 and best[0] - 1e-30 <= solution.bounds.upper
    assert solution.values.tolist() == pytest.approx(best, abs=1e-6)
    assert (chances(moves, solution.policy.choices(), last) == 1).tolist() == np.isfinite(best).tolist()
    assert mi.evaluate(process, solution.policy).cost == pytest.approx(best[0], abs=1e-6)


def test_a_dead_end_is_worth_infinity_and_is_avoided():
    moves = {"safe": (3, {"goal": 1}), "risky": (1, {"goal": 0.9, "trap": 0.1})}
    process = mi.DecisionProcess.explore(
        "start",
        lambda state: ["risky", "safe"] if state == "start" else ["stay"],
        lambda state, action: moves.get(action, (int(state == "trap"), {state: 1})),
    )
    solution = process.solve(discount=1)
    assert solution.values.to_dict() == {"start": 3, "goal": 0, "trap": np.inf} and solution.policy("start") == "safe"
    with pytest.raises(mi.InputError, match="from state 'trap' is infinite.*reach_probability"):
        process.solve(discount=1, start="trap")
    with pytest.raises(mi.InputError, match="from state 'start' is infinite"):
        mi.evaluate(process, {"start": "risky", "goal": "stay", "trap": "stay"}, discount=1)


@pytest.mark.parametrize(("gain", "complaint"), [(4, None), (5, "may cancel"), (6, "minus infinity")])
def test_a_dead_end_with_gains_and_losses(gain, complaint):
    process = mi.DecisionProcess([[[1, 0, 0], [0, 0, 1], [0, 1, 0]]], [0, 5, -gain])
    if complaint is None:
        assert process.solve(discount=1).values.tolist() == [0, np.inf, np.inf]
    else:
        with pytest.raises(mi.InputError, match=complaint):
            process.solve(discount=1)


def test_ties_go_to_the_first_action(each_way_to_a_goal):
    rows = [[0, 0.3, 0.7], [0.1, 0, 0.9], [0, 0, 1]]
    assert not mi.DecisionProcess([rows] * 3, [0.1, 0.7, 0]).solve(discount=1).policy.choices().any()


@pytest.mark.parametrize("method", METHODS)
@given(processes([0, 0, 0, 3, -1]))
def test_under_the_average_cost_the_policy_earns_its_values(method, arrays):
    try:
        solution = mi.DecisionProcess(arrays[0].astype(float), arrays[1]).solve(method=method)
    except mi.NotUniqueError:
        return
    earned = totals(*arrays, solution.policy.choices())
    assert earned - earned[0] == pytest.approx(solution.values.tolist(), abs=1e-6)


@pytest.mark.parametrize("options", [{}, {"discount": 1}])
def test_a_free_wait_does_not_keep_the_process_from_finishing(options):
    process = mi.DecisionProcess({"wait": np.eye(2), "go": [[0, 1], [0, 1]]}, {"wait": 0, "go": [-1, 0]})
    assert process.solve(**options).policy(0) == mi.optimal_policy(process, **options).policy(0) == "go"


def gambler(goal, chance, stakes):
    def step(capital, stake):
        if capital in (0, goal):
            return 0, {capital: 1}
        return -chance * (capital + stake == goal), [(capital + stake, chance), (capital - stake, 1 - chance)]

    return mi.DecisionProcess.explore(goal // 2, lambda capital: stakes(min(capital, goal - capital)), step)


def test_bold_play_though_a_stake_of_nothing_ties(each_way_to_a_goal):
    solution = gambler(100, 0.4, lambda most: range(most + 1)).solve(discount=1)
    assert solution.is_proven and solution.values[[25, 50, 75]].tolist() == pytest.approx([-0.16, -0.4, -0.64])
    assert all(solution.policy(capital) for capital in range(1, 100))


@pytest.mark.parametrize(("goal", "chance"), [(4000, 0.5), (200, 0.4)])
def test_long_walks_and_tiny_chances_keep_their_digits(each_way_to_a_goal, goal, chance):
    solution = gambler(goal, chance, lambda most: range(min(most, 1) + 1)).solve(discount=1)
    exact = -1 / (1 + ((1 - chance) / chance) ** (goal // 2))
    assert solution.is_proven and solution.cost == pytest.approx(exact, rel=1e-6, abs=0)
    assert abs(solution.cost - exact) <= solution.error_bound + 1e-13 * abs(exact)


def test_a_slippery_grid():
    def step(place, way):
        moved = tuple(np.clip(np.add(place, way), 0, 29).tolist())
        return (0, {place: 1}) if place == (29, 29) else (1, [(moved, 0.8), (place, 0.2)])

    solution = mi.DecisionProcess.explore((0, 0), lambda _: [(-1, 0), (0, -1), (1, 0), (0, 1)], step).solve(discount=1)
    assert abs(solution.cost - 58 / 0.8) <= solution.error_bound < 1e-9 and "criterion='total'" in repr(solution)


def test_a_cycle_whose_costs_cancel_is_not_called_proven(each_way_to_a_goal):
    moves = {"on": [[0, 1, 0], [1, 0, 0], [0, 0, 1]], "out": [[0, 0, 1]] * 3}
    solution = mi.DecisionProcess(moves, {"on": [1, -1, 0], "out": [5, 5, 0]}).solve(discount=1)
    assert solution.cost == pytest.approx(5) and not solution.is_proven


def test_an_inventory_model_never_ends():
    model = mi.LostSales(demand=mi.Pmf.poisson(1), lead_time=0, holding_cost=1, shortage_cost=1)
    with pytest.raises(mi.InputError, match="needs a horizon"):
        mi.optimal_policy(model, discount=1)


@pytest.mark.parametrize("shape", ["banded", "random"])
def test_a_large_discounted_process_agrees_with_plain_exact_solves(shape, monkeypatch):
    random, own = np.random.default_rng(0), np.repeat(np.arange(1200), 60)
    columns = [(own + random.integers(-6, 6, len(own)) + a) % 1200 for a in range(3)]
    columns = [random.permutation(each) if shape == "random" else each for each in columns * 7]
    matrices = [sparse.csr_array((np.full(len(own), 1 / 60), (own, each))) for each in columns]
    process = mi.DecisionProcess(matrices, random.random((1200, 21)))
    quick = process.solve(discount=0.995)
    assert quick.method == "modified-policy-iteration" and process._stored.table.matrix.nnz > sparse_process._LARGE
    monkeypatch.setattr(sparse_process, "_LARGE", np.inf)
    exact = process.solve(discount=0.995, method="policy-iteration")
    assert (quick.policy.choices() == exact.policy.choices()).mean() > 0.995
    assert np.abs(quick.values - exact.values).max() <= quick.bounds.width + exact.bounds.width
