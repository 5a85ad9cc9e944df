"""The factored operators equal the plainly enumerated process."""

import pickle
from contextlib import nullcontext
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_events import RandomModel

import markovinv as mi
from builders.core.adapt import adapt
from chains.decisions.sparse_process import SparseProcess

MODELS = st.integers(0, 10**6).map(RandomModel)
PLANS = {
    "by counting": ("chains.events.plan._MOST_WASTE", 1.25),
    "no products": ("chains.events.plan.merged", lambda *_: None),
    "all products": ("chains.events.stages._WORK_PER_CALL", 10**12),
    "sampled products": ("chains.events.merging._FEW_PATHS", 0),
    "joint axes": ("chains.events.plan._MOST_WASTE_FOR_LANES", 0),
    "separate axes": ("chains.events.plan._MOST_WASTE_FOR_LANES", 10**6),
    "chunks": ("chains.events.passes._LEAST_CHUNK", 2),
    "no inner lanes": ("chains.events.passes._MOST_INNER_LANES", 1),
    "nothing fused": ("chains.events.passes._WORK_PER_TOTAL", 10**9),
    "slice by slice": ("chains.events.operator._VALUES_AT_ONCE", 1),
    "short calls": ("chains.events.passes._WORK_PER_CALL", 20_000),
    "threads": ("chains.events.passes.thread_count", lambda work: 3),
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
        with patch("chains.events.plan.merged", lambda *_: None) if seed % 2 else nullcontext():
            assert_equal_steps(RandomModel(seed + 1000 * list(PLANS).index(plan)), plan)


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
