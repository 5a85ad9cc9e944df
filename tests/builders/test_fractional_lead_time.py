import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import markovinv as mi

MODELS = st.builds(
    mi.FractionalLeadTime,
    demand_probability=st.sampled_from([0.7, 0.3, 0.97, 0, 1]),
    lead_time=st.sampled_from([0.5, 0.2, 0.9, 0, 1]),
    holding_cost=st.sampled_from([1, 0.4]),
    shortage_cost=st.sampled_from([1.03, 0.31, 2.7, 41]),
)


@given(MODELS)
def test_the_formulas_agree_with_the_chain(model):
    for policy in (*map(mi.BaseStock, range(4)), model.state_dependent_policy):
        assert mi.evaluate(model, policy, tolerance=1e-11).cost == pytest.approx(
            model.closed_form_cost(policy), abs=1e-9
        )


@given(MODELS)
def test_the_regions_give_the_best_level(model):
    best = mi.best_base_stock(model)
    low, high = model.regions()[best.level]
    assert best.is_optimal and low <= model.shortage_cost / model.holding_cost <= high
    assert model.closed_form_cost(model.state_dependent_policy) >= best.lower_bound


def test_neither_the_level_nor_its_cost_is_monotone_in_the_lead_time():
    results = [
        mi.best_base_stock(
            mi.FractionalLeadTime(demand_probability=0.7, lead_time=lead, holding_cost=1, shortage_cost=1)
        )
        for lead in (0, 0.5, 1)
    ]
    assert [best.level for best in results] == [1, 0, 1]
    assert np.sign(np.diff([best.cost for best in results])).tolist() == [1, -1]


def test_the_lead_time_lies_within_the_period():
    with pytest.raises(mi.InputError, match="lead_time"):
        mi.FractionalLeadTime(demand_probability=0.7, lead_time=1.5, holding_cost=1, shortage_cost=1)
