from dataclasses import replace

import published
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plain_lost_sales import DEMANDS

import markovinv as mi


def instance(row):
    return mi.InformedLeadTime(
        demand=mi.Pmf.poisson(row["demand_mean"]),
        lead_times=mi.random_walk_lead_times(row["max_lead_time"], row["drift"], row["volatility"]),
        **{name: row[name] for name in ("max_inventory", "unit_cost", "holding_cost", "shortage_cost")},
    )


MODELS = st.builds(
    mi.InformedLeadTime,
    demand=st.sampled_from([demand for demand in DEMANDS if demand.max]),
    lead_times=st.builds(mi.random_walk_lead_times, st.integers(1, 3), st.sampled_from([0, 0.4]), st.just(0.8)),
    max_inventory=st.integers(0, 6),
    unit_cost=st.sampled_from([1, 0]),
    holding_cost=st.just(1),
    shortage_cost=st.sampled_from([20, 4]),
    fixed_cost=st.sampled_from([0, 2]),
)


@pytest.mark.parametrize("row", published.rows("lead_time_information"), ids=published.label)
def test_published_costs(row):
    value = mi.value_of_information(instance(row))
    assert (value.informed_cost, value.uninformed_cost) == pytest.approx(
        (row["informed_cost"], row["uninformed_cost"]), abs=0.51
    )
    assert value.percent == pytest.approx(row["saving_percent"], abs=0.051)


@settings(max_examples=30)
@given(MODELS)
def test_the_process_between_decisions_equals_that_of_single_periods(informed):
    for model in (informed, informed.uninformed()):
        solution = mi.optimal_policy(model)
        assert solution.cost == pytest.approx(mi.optimal_policy(model, orders=model.orders).cost, rel=2e-6, abs=1e-9)
        assert mi.evaluate(model, solution.policy).cost == pytest.approx(solution.cost, rel=2e-6, abs=1e-9)


def test_a_certain_lead_time_is_not_worth_knowing():
    model = replace(instance(published.rows("lead_time_information")[0]), lead_times=mi.MarkovChain([[1]], states=[3]))
    for options in ({}, {"discount": 0.9, "start": (4, 3)}, {"horizon": 9}):
        value = mi.value_of_information(model, **options)
        assert abs(value.percent) <= value.error_bound < 1e-3


def test_bad_input_says_why():
    model = instance(published.rows("lead_time_information")[0])
    for attempt, message in [
        (lambda: replace(model, lead_times=mi.MarkovChain([[1]])), "label them with states="),
        (lambda: replace(model, lead_times=[1, 2]), "must be a MarkovChain"),
        (lambda: replace(model.uninformed(), lead_time={0: 0.5, 1: 0.5}), "at least 1"),
        (lambda: mi.evaluate(model, mi.BaseStock(21)), "max_inventory"),
        (lambda: mi.optimal_policy(model, start=(3, 9)), "start"),
        (lambda: mi.random_walk_lead_times(7, 0, 0), "volatility"),
        (lambda: mi.value_of_information(model.uninformed()), "InformedLeadTime or an AdvanceSupply"),
    ]:
        with pytest.raises(mi.InputError, match=message):
            attempt()
