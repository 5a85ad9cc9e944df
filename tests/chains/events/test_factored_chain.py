"""A policy's chain that is kept as factors gives what the stored chain does."""

from unittest.mock import patch

import numpy as np
import pytest
import textbook_events as told
from random_events import RandomJumps, RandomModel
from two_products import two_products

import markovinv as mi
from builders.core.event_model import tables_of
from chains.events.successor_count import least_successors

CRITERIA = [{}, {"discount": 0.8}, {"horizon": 4, "terminal_value": np.sum}]


def assert_same_either_way(model, policy, criterion):
    with patch("chains.events.factored_chain._MANY_OUTCOMES", np.inf):
        stored = mi.evaluate(model, policy, **criterion)
    with (
        patch.multiple("chains.events.factored_chain", _MANY_OUTCOMES=0, _FEW_ENTRIES=0, _STATES_AT_ONCE=5),
        patch("chains.decisions.solving._STORE_UP_TO", 0),
    ):
        factored = mi.evaluate(model, policy, **criterion)
    assert factored.bounds.keys() == stored.bounds.keys() and factored.states == stored.states
    for name, bounds in factored.bounds.items():
        assert bounds.lower <= stored.bounds[name].upper and stored.bounds[name].lower <= bounds.upper


@pytest.mark.parametrize("criterion", CRITERIA)
def test_random_models(criterion):
    models = [RandomModel(seed, None if seed % 3 else "counter") for seed in range(60)]
    models = [
        model for model in models if len(model.decisions) < 2 and [kind for kind, *_ in model.spec].count("draw") > 1
    ]
    models += [RandomJumps(seed) for seed in range(5 * ("horizon" not in criterion))]
    with patch("chains.events.calls.may_draw", lambda function: False):
        for model in models:
            assert_same_either_way(model.events, lambda state, model=model: list(model.paths(state))[-1], criterion)


def test_service_measures():
    def lose(demand):
        return mi.Change(unmet=demand)

    products = two_products(2, (1, 1), (2, 2))
    model = mi.Events(products.variables, [*products.period, lose], demand_draws=["demand"])
    assert_same_either_way(model, lambda state: (1, 1), {})


@pytest.mark.parametrize("name", ["three items", "car rental"])
def test_a_chain_too_large_to_store_is_evaluated(name):
    build, arguments, criterion, right = told.CASES[name]
    result = mi.evaluate(build(*arguments), told.solved(name).policy, **criterion, max_memory=5e8)
    assert result.cost == pytest.approx(right, rel=2e-6)


def test_successors_are_counted_without_listing_them():
    with patch("chains.events.calls.may_draw", lambda function: False):
        for model in map(RandomModel, range(40)):
            tables = tables_of(model.events, mi.Problem())
            action, (_, successors) = list(model.paths(model.start).items())[-1]
            key, requests = tables.grid.keys(np.array(model.start, ndmin=2)), np.array(action, float, ndmin=2)
            assert least_successors(tables, key, requests) == len(successors)


def test_a_chain_whose_first_row_is_too_long_is_refused_at_once():
    with patch("chains.events.factored_chain.factored_transitions", None), pytest.raises(mi.TooLargeError):
        mi.evaluate(told.joint_replenishment((3,) * 7), lambda state: (1,) + (9,) * 7)
