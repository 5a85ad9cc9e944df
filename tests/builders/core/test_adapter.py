"""The adapter gives a model's own method or the default, and nothing below it reads the model."""

import re

import pytest
from published import ROOT

import markovinv as mi
from builders.core.adapter import ModelAdapter

PROTOCOLS = mi.StateRules, mi.Theory, mi.FastPaths
OPTIONAL = [name for protocol in PROTOCOLS for name in vars(protocol) if name[0] != "_"]


@pytest.mark.parametrize("name", OPTIONAL)
def test_each_optional_method_is_passed_on_to_the_model(name):
    model = type("Own", (), {name: lambda self, *arguments: ("own", arguments)})()
    arguments = tuple(range(getattr(ModelAdapter, name).__code__.co_argcount - 1))
    adapter = ModelAdapter(model)
    assert name in vars(ModelAdapter) and name not in vars(adapter)
    assert getattr(adapter, name)(*arguments) == ("own", arguments)
    assert [other for other in OPTIONAL if adapter.defines(other)] == [name]
    assert not ModelAdapter(model, use_own_methods=False).defines(name)


def sell(stock, order, demand):
    left, lost = max(stock + order - demand, 0), max(demand - stock - order, 0)
    return mi.Change(stock=left, cost=left + 9 * lost)


class Shop:
    def events(self):
        period = [mi.Decide("order", lambda stock: range(4 - stock)), mi.Draw("demand", {0: 0.5, 2: 0.5}), sell]
        return mi.Events({"stock": range(4)}, period)


class TypedShop(Shop, *PROTOCOLS):
    pass


class DecliningShop(Shop):
    def total_cost_bounds(self, policy, problem):
        return None

    def chain(self, policy):
        return None

    def compiled_player(self, policy, random):
        return None


@pytest.mark.parametrize("kind", [TypedShop, DecliningShop])
def test_an_event_model_keeps_its_tables_where_it_inherits_a_default_or_declines(kind):
    policy = mi.BaseStock(2)
    # Two units are left or none, with equal probability.
    assert mi.evaluate(kind(), policy, horizon=3).cost == pytest.approx(3)
    assert mi.chain(kind(), policy).states == (0, 2)
    assert mi.simulate(kind(), policy, periods=300, seed=0) == mi.simulate(Shop(), policy, periods=300, seed=0)
    assert mi.optimal_policy(kind()).cost == pytest.approx(1)


def test_only_the_adapters_read_the_model():
    sources = [path for package in ("builders", "markovinv") for path in (ROOT / package).rglob("*.py")]
    readers = [path.name for path in sources if re.search(r"adapter\.model\b", path.read_text())]
    assert [name for name in readers if "adapter" not in name] == []
