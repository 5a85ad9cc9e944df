"""The fill rate counts all of the demand, or there is a warning."""

import warnings
from dataclasses import replace

import pytest

import markovinv as mi


def sell(stock, asked):
    return mi.Change(stock=max(stock - asked, 0), unmet=max(asked - stock, 0))


def shop(*events):
    period = [mi.Decide("order", lambda stock: range(11 - stock)), lambda stock, order: mi.Change(stock=stock + order)]
    return mi.Events({"stock": range(11)}, [*period, *events])


def two_streams(first, second):
    selling = [mi.Event(sell, asked=name) for name in ("demand", "online")]
    return shop(mi.Draw("demand", first), selling[0], mi.Draw("online", second), selling[1])


POISSON = two_streams(mi.Pmf.poisson(1), mi.Pmf.poisson(4))
DEMAND = mi.Draw("demand", {1: 0.5, 6: 0.5})
SELL = mi.Event(sell, asked="demand")


@pytest.mark.parametrize("verb", [mi.evaluate, lambda *given: mi.simulate(*given, periods=3000, seed=0)])
@pytest.mark.parametrize(
    "model",
    [
        POISSON,
        two_streams(mi.Pmf.uniform(3, 5), mi.Pmf.uniform(0, 2)),
        shop(DEMAND, mi.Draw("more", {0: 0.5, 2: 0.5}), lambda stock, demand, more: sell(stock, demand + more)),
        shop(
            mi.Draw("demand", {0: 0.5, 3: 0.5}),
            mi.Draw("basket", {1: 0.5, 3: 0.5}),
            lambda stock, demand, basket: sell(stock, demand * basket),
        ),
    ],
    ids=["second stream", "small stream", "added", "multiplied"],
)
def test_a_second_draw_of_demand_is_not_overlooked(model, verb):
    with pytest.warns(UserWarning, match="demand_draws"):
        assert verb(model, mi.BaseStock(5)).fill_rate is None


def test_a_model_says_what_is_demand():
    model = replace(POISSON, demand_draws=["demand", "online"])
    assert mi.evaluate(model, mi.BaseStock(5)).fill_rate == pytest.approx(0.8245, abs=1e-4)
    assert mi.simulate(model, mi.BaseStock(5), seed=0).fill_rate == pytest.approx(0.8245, abs=0.01)
    with pytest.raises(mi.InputError, match="demand_draws must be a list of some of the draws"):
        replace(POISSON, demand_draws=["shop"])


@pytest.mark.parametrize(
    "model",
    [
        shop(
            mi.Draw("spoilt", lambda stock: mi.Pmf.binomial(stock, 0.1)),
            lambda stock, spoilt: mi.Change(stock=stock - spoilt),
            DEMAND,
            SELL,
        ),
        shop(
            DEMAND,
            mi.Draw("urgent", lambda demand: mi.Pmf.binomial(demand, 0.5)),
            mi.Event(sell, asked="urgent"),
            lambda stock, demand, urgent: sell(stock, demand - urgent),
        ),
    ],
    ids=["spoilage", "two classes"],
)
def test_other_draws_are_not_taken_for_demand(model):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert 0.5 < mi.evaluate(model, mi.BaseStock(5)).fill_rate < 0.9


class TwoStreams:
    demand = mi.Pmf([0.5, 0.5])

    def start(self, policy):
        return 0

    def step(self, state, order, demand):
        return [(mi.Outcome(0, 0, unmet=max(demand + online - order, 0)), 0.5) for online in (0, 3)]


def test_a_step_says_what_is_demand():
    class Stated(TwoStreams):
        def mean_total_demand(self):
            return 2

    with pytest.warns(UserWarning, match="mean_total_demand"):
        mi.evaluate(TwoStreams(), mi.BaseStock(2))
    assert mi.evaluate(Stated(), mi.BaseStock(2)).fill_rate == pytest.approx(0.625)
    assert mi.simulate(Stated(), mi.BaseStock(2), seed=0).fill_rate == pytest.approx(0.625, abs=0.01)


@pytest.mark.parametrize(
    "model",
    [
        mi.Backorders(demand={0: 0.9, 9: 0.1}, lead_time={1: 0.5, 2: 0.5}, holding_cost=1),
        mi.Perishable(demand={0: 0.9, 9: 0.1}, lifetime=1, lead_time=0, holding_cost=1, shortage_cost=1, waste_cost=1),
    ],
)
def test_a_simulated_share_and_its_interval_lie_between_0_and_1(model):
    for seed in range(8):
        result = mi.simulate(model, mi.BaseStock(0), periods=300, seed=seed)
        for name in ("fill_rate", "service_level"):
            assert 0 <= result.bounds[name].lower <= getattr(result, name) <= result.bounds[name].upper <= 1


@pytest.mark.parametrize(
    "model",
    [replace(POISSON, demand_draws=["online"]), shop(mi.Draw("asked", mi.Pmf.poisson(4)), sell)],
    ids=["one of two", "another name"],
)
def test_a_draw_that_is_left_out_is_not_overlooked(model):
    with pytest.warns(UserWarning, match="demand_draws"):
        assert mi.evaluate(model, mi.BaseStock(5)).fill_rate is None
