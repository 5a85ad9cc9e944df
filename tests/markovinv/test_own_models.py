import pickle
import random
from dataclasses import dataclass, replace

import pytest
from perishable import Perishable

import markovinv as mi

MODEL = Perishable(demand=mi.Pmf.binomial(5, 0.5))
SMALL = mi.Pmf([0.3, 0.4, 0.3])
COSTS = {"holding_cost": 1, "shortage_cost": 9}
INFORMED = mi.InformedLeadTime(
    demand=SMALL, lead_times=mi.random_walk_lead_times(3, 0, 1), max_inventory=6, unit_cost=1, **COSTS
)
BUILT_IN = [
    (mi.LostSales(demand=SMALL, lead_time=3, review_period=2, unit_cost=1, fixed_cost=2, **COSTS), mi.BaseStock(6)),
    (mi.LostSales(demand=SMALL, lead_time=3, **COSTS), mi.CappedBaseStock(6, 2)),
    (mi.FractionalLeadTime(demand_probability=0.6, lead_time=0.4, **COSTS), mi.BaseStock(1)),
    (mi.UnreliableSupply(demand=SMALL, delivery_probability=0.7, **COSTS), mi.BaseStock(3)),
    (
        mi.SerialSupply(demand=SMALL, delivery_probability=0.7, upstream_holding_cost=0.5, **COSTS),
        mi.SerialBaseStock(2, 2),
    ),
    (mi.Backorders(demand=SMALL, lead_time=2, review_period=2, fixed_cost=3, **COSTS), mi.ReorderPoint(2, 6)),
    (INFORMED, mi.BaseStock(5)),
    (INFORMED.uninformed(), mi.ReorderPoint(2, 6)),
    (mi.LeadTimeEffort(demand=SMALL, unit_cost=1, effort=mi.Effort(1, 0.5), **COSTS), mi.BaseStock(3)),
    (
        mi.AdvanceSupply(demand=SMALL, capacity=mi.Pmf.uniform(0, 3), lead_time=2, information_delay=1, **COSTS),
        mi.Myopic(),
    ),
    (mi.Perishable(demand=SMALL, lifetime=2, lead_time=2, waste_cost=3, **COSTS), mi.BaseStock(4)),
    (mi.DualSourcing(demand=SMALL, lead_time=2, expedited_unit_cost=2, **COSTS), mi.CappedDualIndex(2, 4, 1)),
]


def name(value):
    return type(value).__name__


@pytest.mark.parametrize(("model", "policy"), BUILT_IN, ids=name)
def test_built_in_models_pass_their_check(model, policy):
    report = mi.check_model(model, policy, periods=50_000)
    assert report and len(report.table) == 4, report
    assert mi.evaluate(pickle.loads(pickle.dumps(model)), policy).cost == mi.evaluate(model, policy).cost
    assert len(mi.chain(model, policy).recurrent_classes) == 1 and "<table>" in model._repr_html_()


def test_every_built_in_model_is_checked():
    models = {kind for kind in map(vars(mi).get, mi.__all__) if hasattr(kind, "step") or hasattr(kind, "events")}
    assert {type(model) for model, _ in BUILT_IN} == models - {mi.PeriodModel, mi.EventModel, mi.Events}


def test_base_stock_is_optimal_under_unreliable_supply():
    model = BUILT_IN[3][0]
    assert mi.optimal_policy(model).cost == pytest.approx(mi.best_base_stock(model).cost, rel=2e-6)


def test_endless_backorders_are_not_cut_off_silently():
    with pytest.raises(mi.InputError, match="drifts"):
        mi.evaluate(BUILT_IN[3][0], mi.ConstantOrder(0))
    assert mi.evaluate(BUILT_IN[3][0], mi.ConstantOrder(0), discount=0.99).cost == pytest.approx(9 / 0.01**2)
    assert mi.evaluate(BUILT_IN[3][0], mi.ConstantOrder(0), horizon=100).cost == pytest.approx(9 * 5050)


def test_a_step_is_enough_for_every_verb():
    best, optimal = mi.best_base_stock(MODEL, levels=range(12)), mi.optimal_policy(MODEL)
    assert best.cost == pytest.approx(
        min(mi.evaluate(MODEL, mi.BaseStock(level)).cost for level in range(12)), rel=2e-6
    )
    assert not best.is_optimal and "best in the range of level from 0 to 11" in best.proof
    capped = mi.best_policy(MODEL, mi.CappedBaseStock, level=range(4, 10), cap=range(1, 7))
    assert optimal.bounds.lower <= capped.cost + capped.error_bound < best.cost
    assert mi.evaluate(MODEL, optimal.policy).cost == pytest.approx(optimal.cost, rel=2e-6)
    assert mi.chain(MODEL, best.policy).stationary().expect(lambda state: state[0]) == pytest.approx(
        best.evaluation.mean_on_hand
    )
    assert mi.check_model(MODEL, best.policy)
    rough = mi.best_base_stock(MODEL, levels=range(12), method="simulation", periods=20_000, seed=1)
    assert mi.evaluate(MODEL, rough.policy).cost - best.cost <= rough.error_bound
    assert mi.sweep(mi.best_base_stock, MODEL, shortage_cost=[9, 90], levels=range(12)).level.tolist() == [
        best.level,
        8,
    ]
    assert mi.compare(MODEL, levels=range(12)).cost.tolist() == pytest.approx([optimal.cost, best.cost], rel=2e-6)


def test_a_function_is_a_family():
    best = mi.best_policy(MODEL, lambda size: lambda state: size, size=range(5))
    assert best.cost == pytest.approx(mi.best_policy(MODEL, mi.ConstantOrder, quantity=range(5)).cost)


def test_a_horizon_needs_no_bound_on_the_state():
    class Backlog:
        demand = mi.Pmf.uniform(0, 2)

        def start(self, policy):
            return 0

        def step(self, state, order, demand):
            return mi.Outcome(state + order - demand, abs(state + order - demand))

    assert mi.optimal_policy(Backlog(), orders=range(3), horizon=3).cost == pytest.approx(2)


def test_a_verb_names_what_is_missing():
    class Bare:
        demand = SMALL

    for attempt, message in [
        (lambda: mi.evaluate(Bare(), mi.BaseStock(1)), "Bare is missing start, step"),
        (lambda: mi.simulate(Bare(), mi.BaseStock(1)), "Bare is missing start, step"),
        (lambda: mi.optimal_policy(BUILT_IN[4][0]), "SerialSupply takes base-stock policies only"),
        (lambda: mi.best_base_stock(MODEL), "levels=range"),
        (lambda: mi.best_policy(MODEL, mi.CappedBaseStock, level=[3]), "cap=range"),
        (lambda: mi.evaluate(MODEL, mi.Myopic()), "not defined for Perishable"),
        (lambda: mi.evaluate(Perishable, mi.BaseStock(1)), "not the class itself"),
    ]:
        with pytest.raises(mi.InputError, match=message):
            attempt()


@dataclass(frozen=True, kw_only=True)
class Altered(Perishable):
    alter: object

    def step(self, state, order, demand):
        return self.alter(super().step(state, order, demand), state)


@pytest.mark.parametrize(
    ("alter", "check", "detail"),
    [
        (lambda outcome, state: [(outcome, 0.5), (outcome, 0.4)], "probabilities", "sum to 1"),
        (lambda outcome, state: outcome.state, "probabilities", "must return an Outcome"),
        (lambda outcome, state: outcome._replace(cost=random.random()), "probabilities", "at random"),
        (
            lambda outcome, state: outcome._replace(holding_cost=1, shortage_cost=0, ordering_cost=0),
            "probabilities",
            "add up",
        ),
        (lambda outcome, state: outcome._replace(state=(0, state[1] + 1)), "reachability", "grow without end"),
        (
            lambda outcome, state: outcome._replace(state=state if any(state) else (1, outcome.unmet)),
            "reachability",
            "never meet",
        ),
    ],
)
def test_the_check_finds_a_broken_step(alter, check, detail):
    report = mi.check_model(Altered(demand=SMALL, alter=alter), mi.BaseStock(3), max_memory=1e6, periods=3_000)
    assert not report and detail in report.table.detail[check] and "FAILED" in repr(report)


def test_the_check_finds_a_wrong_fast_path_and_a_wrong_simulator():
    class Newsvendor:
        demand, holding_cost, shortage_cost = SMALL, 1, 9

        def __init__(self, shortfall):
            self.shortfall_distribution = lambda: shortfall

        def start(self, policy):
            return 0

        def step(self, state, order, demand):
            net = state + order - demand
            return mi.Outcome(net, max(net, -9 * net))

    assert mi.check_model(Newsvendor(SMALL), mi.BaseStock(1))
    assert mi.best_base_stock(Newsvendor(SMALL)).level == 2
    report = mi.check_model(Newsvendor(SMALL + SMALL), mi.BaseStock(1))
    assert report.table.passed.to_dict() == {
        "probabilities": True,
        "reachability": True,
        "fast path": False,
        "simulation": False,
    }


def test_labels_are_escaped_in_html():
    class Named(mi.BaseStock):
        def __repr__(self):
            return "<script>"

    model = replace(BUILT_IN[1][0], lead_time=1)
    for result in (
        mi.evaluate(model, Named(2)),
        mi.simulate(model, Named(2), periods=100),
        mi.MarkovChain([[1]], states=["<script>"]).stationary(),
    ):
        assert "&lt;script&gt;" in result._repr_html_() and "<script>" not in result._repr_html_()
