"""The factored operators equal the plainly enumerated process."""

import itertools
import pickle
import random
from contextlib import nullcontext
from dataclasses import replace
from functools import cache
from unittest.mock import patch

import numpy as np
import pytest
import textbook_events
from hypothesis import given, settings
from hypothesis import strategies as st
from random_events import RandomJumps, RandomModel, shuffled_order

import markovinv as mi
from builders.core.adapt import adapt
from chains.decisions.sparse_process import SparseProcess
from chains.events.kinds import function_of

MODELS = st.builds(RandomModel, st.integers(0, 10**6), st.sampled_from([None, "counter"]))
PLANS = {
    "by counting": ("chains.events.backup.plan._MOST_WASTE", 1.25),
    "no products": ("chains.events.backup.plan.merged", lambda *_: None),
    "all products": ("chains.events.backup.stages._WORK_PER_CALL", 10**12),
    "sampled products": ("chains.events.backup.merging._FEW_PATHS", 0),
    "joint axes": ("chains.events.backup.plan._MOST_WASTE_FOR_LANES", 0),
    "separate axes": ("chains.events.backup.plan._MOST_WASTE_FOR_LANES", 10**6),
    "chunks": ("chains.events.backup.passes._LEAST_CHUNK", 2),
    "no inner lanes": ("chains.events.backup.passes._MOST_INNER_LANES", 1),
    "nothing fused": ("chains.events.backup.passes._WORK_PER_TOTAL", 10**9),
    "slice by slice": ("chains.events.backup.operator._VALUES_AT_ONCE", 1),
    "short calls": ("chains.events.backup.passes._WORK_PER_CALL", 20_000),
    "threads": ("chains.events.backup.passes.thread_count", lambda work: 3),
}


@pytest.fixture(autouse=True, scope="module")
def trust_the_events():
    """They make up their results from a seed, so each would be repeated for a while to see whether it is random."""
    with patch("chains.events.calls.may_draw", lambda function: False):
        yield


@pytest.mark.parametrize("plan", PLANS)
def test_a_step_equals_that_of_the_enumerated_process(plan):
    for seed in range(40):
        # Small stages are nearly always multiplied out, which would leave little to lay out.
        with patch("chains.events.backup.plan.merged", lambda *_: None) if seed % 2 else nullcontext():
            assert_equal_steps(
                RandomModel(seed + 1000 * list(PLANS).index(plan), None if seed % 3 else "counter"), plan
            )


def assert_equal_steps(model, plan):
    plain = model.process().bellman_operator(mi.Problem())
    with patch(*PLANS[plan]):
        fast = adapt(model.events).bellman_operator(mi.Problem())
        assert sorted(plain.states.labels) == list(fast.states.labels)
        order, numbers = np.array(list(map(plain.states.find, fast.states.labels))), np.arange(len(fast))
        values, (own, expected) = 30 * np.random.default_rng(0).random(len(fast)), np.empty((2, len(fast)))
        right, chosen = plain.choose(values, 0.9, expected, 1e-9), fast.choose(values[order], 0.9, own, 1e-9)
        assert fast.actions(numbers, chosen) == plain.actions(order, right[order])
        for process in (fast, SparseProcess.of(fast, 10**9)):
            process.best_rates(values[order], 0.9, own)
            assert own == pytest.approx(expected[order], abs=1e-11)
        last = plain.action_counts() - 1
        actions = fast.actions(np.zeros(fast.most_actions, int), np.arange(fast.most_actions))
        is_offered = np.isfinite(SparseProcess.of(fast, 10**9).table.costs).reshape(len(fast), -1)
        assert is_offered.sum(axis=1).tolist() == (last[order] + 1).tolist()
        plain.follower(last, 0.9)(values, expected)
        fast.follower(np.array(list(map(actions.index, plain.actions(order, last[order])))), 0.9)(values[order], own)
        assert own == pytest.approx(expected[order], abs=1e-11)


@settings(max_examples=50)
@given(MODELS, st.sampled_from([{}, {"discount": 0.8}, {"horizon": 4, "terminal_value": np.sum}]), st.booleans())
def test_the_verbs_equal_those_of_the_enumerated_process(model, criterion, is_matrix_free):
    assert_equal_verbs(model, criterion, is_matrix_free)


def assert_equal_verbs(model, criterion, is_matrix_free):
    process = model.process()
    try:
        right = process.solve(**criterion)
    except mi.NotUniqueError:
        with pytest.raises(mi.NotUniqueError):
            mi.optimal_policy(model.events)
        return
    with patch("chains.decisions.solving._STORE_UP_TO", 0 if is_matrix_free else 10**9):
        solution = pickle.loads(pickle.dumps(mi.optimal_policy(model.events, **criterion)))
    assert abs(solution.cost - right.cost) <= solution.error_bound + right.error_bound

    def last(state):
        return list(model.paths(state))[-1]

    for policy in (solution.policy, last):
        own, expected = (mi.evaluate(form, policy, **criterion) for form in (model.events, process))
        assert abs(own.cost - expected.cost) <= own.error_bound + expected.error_bound
    chain, plain = mi.chain(model.events, last), mi.chain(process, last)
    order = [plain.states.index(state) for state in chain.states]
    assert order[0] == 0 and chain.matrix.toarray() == pytest.approx(plain.matrix.toarray()[order][:, order])


@settings(max_examples=30)
@given(MODELS)
def test_the_interpreter_and_the_simulation_agree_with_the_tables(model):
    assert_checks(model)


def assert_checks(model):
    passed = mi.check_model(model.events, lambda state: next(iter(model.paths(state))), periods=30_000).table.passed
    assert passed["probabilities"] and passed["fast path"] and (passed["simulation"] or not passed["reachability"])


@pytest.mark.parametrize("seed", range(40))
def test_events_that_read_the_period_against_recursion(seed):
    model, horizon, discount = RandomModel(seed, "period"), 1 + seed % 4, 0.8

    @cache
    def least(state, period):
        if period == horizon:
            return np.sum(state), None
        totals = {
            action: cost + discount * sum(chance * least(later, period + 1)[0] for later, chance in chances.items())
            for action, (cost, chances) in model.paths(state, period).items()
        }
        best = min(totals.values())
        return best, next(action for action, total in totals.items() if total < best + 1e-9)

    criterion = {"horizon": horizon, "discount": discount, "terminal_value": np.sum}
    solution = mi.optimal_policy(model.events, **criterion)
    assert (solution.cost, solution.policy(model.start, 0)) == (
        pytest.approx(least(model.start, 0)[0]),
        least(model.start, 0)[1],
    )
    assert mi.evaluate(model.events, solution.policy, **criterion).cost == pytest.approx(solution.cost)
    later = solution.values_at(horizon - 1)
    assert later.tolist() == pytest.approx([least(state, horizon - 1)[0] for state in later.index])


@pytest.mark.parametrize("seed", range(30))
def test_jumps_against_the_equations_of_continuous_time(seed):
    """The value v solves min(cost rate + sum of rate * (v there - v here)) = interest * v, and nothing else does."""
    model, interest = RandomJumps(seed), 0.3
    with patch("chains.decisions.solving._STORE_UP_TO", 10**9 * (seed % 2)):
        solution = mi.optimal_policy(model.events, discount=np.exp(-interest), tolerance=1e-10)
    values = solution.values.to_dict()
    for state, value in values.items():
        drifts = [
            cost + sum(rate * (values[later] - value) for later, rate in rates.items() if rate)
            for cost, rates in model.paths(state).values()
        ]
        assert min(drifts) == pytest.approx(interest * value, abs=1e-6)
    explored = mi.DecisionProcess.explore(
        model.start, model.paths, lambda state, action: model.paths(state)[action], continuous=True
    )
    assert explored.solve(discount=np.exp(-interest)).cost == pytest.approx(solution.cost, abs=1e-6)


def cost_and_work(events, **criterion):
    solution = mi.optimal_policy(events, **criterion)
    return solution.cost, sum(each.work for each in solution.policy.process.operator.passes)


@pytest.mark.parametrize("seed", range(30))
def test_the_order_of_events_that_commute_changes_neither_cost_nor_work(seed):
    model = RandomModel(seed, None if seed % 3 else "counter")
    # The price of a call would hide the rest of the work in a model so small.
    with patch("chains.events.backup.stages._WORK_PER_CALL", 0):
        cost, work = cost_and_work(model.events, discount=0.8)
        own_cost, own_work = cost_and_work(model.shuffled(random.Random(seed)), discount=0.8)
    assert own_cost == pytest.approx(cost, abs=1e-4) and own_work == pytest.approx(work, rel=0.25)


@pytest.mark.parametrize("name", ["three items", "car rental", "three stages", "platelets, life 4"])
def test_the_same_holds_for_textbook_models(name):
    build, arguments, criterion, _ = textbook_events.CASES[name]
    model = build(*arguments)

    def uses(event):
        places = [*function_of(event).reads.values(), (getattr(event, "name", None), None)]
        # The order is passed on under another name, and a function may write whatever it reads.
        return [("rest" if name == "order" else name, part) for name, part in places if name]

    def commute(first, second):
        pair = model.period[first], model.period[second]
        meet = any(
            (a == b and None in (i, j)) or (a, i) == (b, j) for (a, i), (b, j) in itertools.product(*map(uses, pair))
        )
        return not (meet or (isinstance(pair[0], mi.Decide) and isinstance(pair[1], mi.Draw)))

    cost, work = cost_and_work(model, **criterion)
    for seed in range(3):
        order = shuffled_order(len(model.period), commute, random.Random(seed))
        shuffled = replace(model, period=[model.period[number] for number in order])
        assert order != sorted(order) and cost_and_work(shuffled, **criterion) == (
            pytest.approx(cost),
            pytest.approx(work, rel=0.1),
        )


def test_many_paths_are_followed_in_pieces():
    model = mi.Perishable(
        demand=mi.Pmf.poisson(2), lifetime=3, lead_time=1, holding_cost=1, shortage_cost=9, waste_cost=2
    )
    with (
        patch("chains.events.transitions._PATHS_AT_ONCE", 50),
        patch("chains.events.policy_evaluation._STATES_AT_ONCE", 7),
    ):
        pieces = mi.evaluate(model, mi.BaseStock(6))
    assert pieces.cost == pytest.approx(mi.evaluate(model, mi.BaseStock(6)).cost, rel=1e-12)
