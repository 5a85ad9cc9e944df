import dataclasses
import math
import pickle
import tracemalloc

import numpy as np
import pytest
from scipy import stats

import markovinv as mi

GOOD = {"demand": mi.Pmf.poisson(5), "lead_time": 2, "holding_cost": 1, "shortage_cost": 9}
MODEL = mi.LostSales(**GOOD)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *((name, value) for name in ("lead_time", "review_period") for value in (-1, 1.5, math.nan, "2", None, True)),
        *(
            (name, value)
            for name in ("holding_cost", "shortage_cost", "unit_cost")
            for value in (-1, math.nan, math.inf, "1")
        ),
        ("review_period", 0),
        *(("demand", value) for value in (5, None, {-1: 1}, {0.5: 1}, {0: 0.5, 1: 0.4}, {0: 1.5, 1: -0.5}, {})),
        *(("demand", value) for value in (stats.norm(5), stats.poisson, stats.poisson(-1), stats.poisson(2, loc=-1))),
        ("demand", stats.poisson(2, loc=0.5)),
    ],
)
def test_bad_parameters_are_named(name, value):
    with pytest.raises(mi.InputError, match=name):
        mi.LostSales(**GOOD | {name: value})


def test_a_bare_list_names_both_constructors():
    with pytest.raises(mi.InputError, match=r"Pmf\(probabilities\) or Pmf.from_samples"):
        mi.LostSales(**GOOD | {"demand": [0, 1, 0]})


def test_numpy_numbers_and_scipy_distributions_are_taken():
    model = mi.LostSales(demand=stats.poisson(5), lead_time=2.0, holding_cost=np.float32(1), shortage_cost=np.int64(9))
    assert mi.best_base_stock(model).cost == pytest.approx(mi.best_base_stock(MODEL).cost, rel=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fill_rate": 98}, "fill_rate"),
        ({"service_level": math.nan}, "service_level"),
        ({"fill_rate": 0.9, "service_level": 0.9}, "not both"),
        ({"method": "fast"}, "method"),
        ({"method": "sample-path", "fill_rate": 0.9}, "fill_rate"),
        ({"method": "sample-path", "max_level": -1}, "max_level"),
        ({"gap": 0.1}, "sample-path"),
        ({"tolerance": 0}, "tolerance"),
        ({"max_memory": -1}, "max_memory"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(mi.InputError, match=message):
        mi.best_base_stock(MODEL, **options)


@pytest.mark.parametrize("method", ["auto", "sample-path"])
@pytest.mark.parametrize(("name", "value"), [("holding_cost", 0), ("shortage_cost", None)])
def test_minimising_needs_both_costs(method, name, value):
    with pytest.raises(mi.InputError, match=name):
        mi.best_base_stock(mi.LostSales(**GOOD | {name: value}), method=method)


def test_bad_policies_and_models_are_named():
    for level in (-1, 2.5, math.nan):
        with pytest.raises(mi.InputError, match="level"):
            mi.BaseStock(level)
    with pytest.raises(mi.InputError, match="policy"):
        mi.evaluate(MODEL, 19)
    with pytest.raises(mi.InputError, match="str is missing"):
        mi.best_base_stock("model")
    with pytest.raises(mi.InputError, match="instance"):
        mi.evaluate(mi.LostSales, mi.BaseStock(1))


@pytest.mark.parametrize(
    "solve",
    [
        mi.best_base_stock,
        lambda model: mi.best_base_stock(model, method="sample-path"),
        lambda model: mi.best_base_stock(model, fill_rate=0.95),
        lambda model: mi.evaluate(model, mi.BaseStock(160)),
        lambda model: model.chain(mi.BaseStock(160)),
        lambda model: model.operator(mi.BaseStock(160)),
    ],
)
def test_a_long_lead_time_is_refused_before_any_large_allocation(solve):
    mi.MarkovChain.explore(0, lambda state: {0: 1})  # so that importing networkx is not counted
    tracemalloc.start()
    try:
        with pytest.raises(mi.TooLargeError, match="states and .* available. Raise max_memory") as caught:
            solve(mi.LostSales(**GOOD | {"lead_time": 30}))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 40e6
    assert caught.value.states > 1e30 and caught.value.bytes_needed > caught.value.bytes_available


@pytest.mark.parametrize("lead_time", [10**4, 10**6, 10**12])
def test_absurd_lead_times_are_refused(lead_time):
    with pytest.raises(mi.TooLargeError):
        mi.best_base_stock(mi.LostSales(**GOOD | {"lead_time": lead_time}))


def test_max_memory_is_obeyed():
    model, policy = mi.LostSales(**GOOD | {"lead_time": 5}), mi.BaseStock(33)
    with pytest.raises(mi.TooLargeError, match="501,942 states"):
        mi.evaluate(model, policy, max_memory=5e6)
    mi.evaluate(model, policy)
    tracemalloc.start()
    mi.best_base_stock(model, max_memory=11e6)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak <= 11e6


def test_models_and_results_are_frozen_and_pickle_and_print_briefly():
    best = mi.best_base_stock(MODEL)
    for value in (MODEL, best.policy, best.evaluation, best):
        assert pickle.loads(pickle.dumps(value)) == value
        assert len(repr(value)) < 200
    assert hash(MODEL) == hash(mi.LostSales(**GOOD))
    assert "BaseStock(level=19)" in best._repr_html_()
    with pytest.raises(dataclasses.FrozenInstanceError):
        MODEL.lead_time = 3
    error = pickle.loads(pickle.dumps(mi.TooLargeError("too large", 1, 2, 3)))
    assert (str(error), error.states, error.bytes_available) == ("too large", 1, 3)
