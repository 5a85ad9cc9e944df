"""What a user's type checker makes of the public signatures."""

import re

from mypy import api
from published import ROOT

PROGRAM = """
import markovinv as mi

class Shelf(mi.StateRules[int]):
    demand = mi.Pmf.poisson(2)
    def start(self, policy: object) -> int: return 0
    def step(self, stock: int, units: int, sold: int) -> mi.Outcome: return mi.Outcome(stock + units - sold, 1.0)
    def position(self, state: str) -> int: return 0  # rejected

def by_stock(stock: int) -> int: return 0
def by_name(state: str) -> int: return 0

costs, demand = {"holding_cost": 1.0, "shortage_cost": 9.0}, mi.Pmf.poisson(5)
model, policy = mi.LostSales(demand=demand, lead_time=1, holding_cost=1), mi.BaseStock(3)
process = mi.DecisionProcess([[[1]]], costs=1)
for other in (
    mi.UnreliableSupply(demand=demand, delivery_probability=0.9, holding_cost=1),
    mi.FractionalLeadTime(demand_probability=0.5, lead_time=0.5, **costs),
    mi.LeadTimeEffort(demand=demand, unit_cost=1, effort=mi.Effort(1, 0.5)),
):
    mi.evaluate(other, by_stock, start=3)
mi.evaluate(mi.AdvanceSupply(demand=demand, capacity=demand, lead_time=1, information_delay=1, **costs), mi.Myopic())
informed = mi.InformedLeadTime(demand=demand, lead_times=mi.MarkovChain([[1]]), max_inventory=3, unit_cost=1, **costs)
mi.value_of_information(informed, start=(1, 1))
mi.simulate(informed.uninformed(), policy)
serial = mi.SerialSupply(demand=demand, delivery_probability=1, upstream_holding_cost=1, **costs)
mi.evaluate(serial, mi.SerialBaseStock(1, 2))
mi.evaluate(model, policy, start=3)
mi.evaluate(model, lambda state: 9 - sum(state), start=(3,), horizon=2, terminal_value={(0,): 1})
mi.evaluate(model, mi.optimal_policy(model, orders=lambda state: range(state[0])).policy)
mi.evaluate(process, lambda state: state + 1)
mi.check_model(Shelf(), by_stock)
mi.best_policy(model, mi.CappedBaseStock).policy.level
mi.compare(model, [mi.BaseStock, mi.Myopic(), policy])
mi.sweep(mi.evaluate, model, policy, lead_time=[1, 2])
mi.evaluate(policy, model)  # rejected
mi.simulate(policy, model)  # rejected
mi.chain(model, model)  # rejected
mi.best_base_stock(mi.LostSales)  # rejected
mi.optimal_policy(demand)  # rejected
mi.evaluate(model, 3)  # rejected
mi.evaluate(Shelf(), by_name)  # rejected
mi.evaluate(Shelf(), policy, start="full")  # rejected
mi.best_policy(model, policy)  # rejected
"""


def test_a_type_checker_rejects_just_the_wrong_calls(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    (tmp_path / "program.py").write_text(PROGRAM)
    report = api.run([str(tmp_path / "program.py")])[0]
    wrong = {number for number, line in enumerate(PROGRAM.splitlines(), 1) if line.endswith("# rejected")}
    assert set(map(int, re.findall(r"program.py:(\d+): error", report))) == wrong, report
