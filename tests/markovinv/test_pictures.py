import sys

import numpy as np
import pytest
from matplotlib import pyplot
from perishable import Perishable

import markovinv as mi

MODEL = mi.LostSales(demand=mi.Pmf.poisson(5), lead_time=2, holding_cost=1, shortage_cost=9)
UNRELIABLE = {"demand": mi.Pmf.poisson(5), "delivery_probability": 0.8, "holding_cost": 1, "shortage_cost": 9}
MACHINE = mi.DecisionProcess(
    {"run": [[0.9, 0.1], [0, 1]], "fix": [[1, 0]] * 2}, {"run": [0, 5], "fix": 22}, states=["$ok", "worn"]
)
SUBJECTS = {
    "search": lambda: mi.best_base_stock(MODEL),
    "simulated search": lambda: mi.best_base_stock(
        MODEL, method="simulation", levels=range(14, 25), periods=3_000, seed=1
    ),
    "family": lambda: mi.best_policy(MODEL, mi.CappedBaseStock),
    "fractile": lambda: mi.best_base_stock(mi.UnreliableSupply(**UNRELIABLE)),
    "serial": lambda: mi.best_base_stock(mi.SerialSupply(**UNRELIABLE, upstream_holding_cost=0.5)),
    "own search": lambda: mi.best_base_stock(Perishable(demand=mi.Pmf.poisson(2)), levels=range(10)),
    "policy map": lambda: mi.optimal_policy(MODEL).policy,
    "own policy": lambda: mi.optimal_policy(Perishable(demand=mi.Pmf.poisson(2))).policy,
    "named actions": lambda: MACHINE.solve().policy,
    "capped": lambda: mi.CappedBaseStock(19, 6),
    "pmf": lambda: mi.Pmf.poisson(5),
    "wide pmf": lambda: mi.Pmf.geometric(80),
    "pairs": lambda: MODEL.chain(mi.BaseStock(19)).stationary(),
    "labels": lambda: MACHINE.solve().policy.chain().stationary(),
}


@pytest.mark.parametrize("name", SUBJECTS)
def test_each_picture_draws_on_given_axes_and_labels_them(name):
    figure, ax = pyplot.subplots()
    assert SUBJECTS[name]().plot(ax) is ax and ax.get_xlabel() and ax.get_ylabel() and ax.has_data()
    figure.canvas.draw()


def test_the_parts_add_up_to_a_curve_that_is_lowest_at_the_best_level():
    best = mi.best_base_stock(MODEL)
    cost, holding, shortage = best.plot().lines[:3]
    assert cost.get_ydata() == pytest.approx(np.add(holding.get_ydata(), shortage.get_ydata()))
    assert len(cost.get_xdata()) == 13 and cost.get_xdata()[np.argmin(cost.get_ydata())] == best.level


def test_a_heat_map_holds_the_policy():
    policy = mi.optimal_policy(MODEL).policy
    assert policy.plot().images[0].get_array()[2, 11] == policy((11, 2)) > 0


def test_a_diagram_shows_states_and_moves():
    texts = [text.get_text() for text in MACHINE.solve().policy.chain().plot().texts]
    assert {r"\$ok", "worn", "0.9", "0.1", "1"} <= set(texts)
    with pytest.raises(mi.InputError, match="at most 30 states"):
        MODEL.chain(mi.BaseStock(19)).plot()


def test_without_matplotlib_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r"\[plot\]"):
        mi.Pmf.poisson(5).plot()
