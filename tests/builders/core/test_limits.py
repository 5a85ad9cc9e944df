"""Limits on states and orders: proven, bracketed, or said to be neither."""

from dataclasses import replace

import pytest
from perishable import Perishable

import markovinv as mi

COSTS = {"holding_cost": 1, "shortage_cost": 9}
UNRELIABLE = mi.UnreliableSupply(demand={1: 1}, delivery_probability=0.9, **COSTS)
EFFORT = mi.LeadTimeEffort(demand=mi.Pmf.poisson(5), unit_cost=1, effort=mi.Effort(1, 0.5), **COSTS)
ADVANCE = mi.AdvanceSupply(
    demand=mi.Pmf.uniform(1, 3), capacity=mi.Pmf.uniform(4, 8), lead_time=1, information_delay=1, **COSTS
)
DUAL = mi.DualSourcing(demand=mi.Pmf.uniform(0, 4), lead_time=2, unit_cost=1, expedited_unit_cost=5, **COSTS)
LOST = mi.LostSales(demand=mi.Pmf.poisson(5), lead_time=1, **COSTS)


def holds(result, right):
    return abs(result.cost - right) <= result.error_bound + 1e-9 * abs(right) + 1e-12


def test_a_terminal_value_raises_the_best_order_and_leaves_it_unproven():
    model = replace(UNRELIABLE, demand=mi.Pmf.uniform(0, 4), delivery_probability=0.8, shortage_cost=2)
    solution = mi.optimal_policy(model, horizon=3, terminal_value=lambda net: 100 * max(-net, 0))
    assert solution.cost == pytest.approx(19.95136) and not solution.is_proven
    assert "is_proven=False" in repr(solution) and "is_proven" not in repr(mi.optimal_policy(model))


def test_a_reward_without_limit_is_refused():
    with pytest.raises(mi.ConvergenceError, match="keeps changing"):
        mi.optimal_policy(UNRELIABLE, horizon=2, terminal_value=lambda net: -5 * net)


def test_a_table_of_terminal_values_limits_the_range():
    solution = mi.optimal_policy(LOST, horizon=3, terminal_value=dict.fromkeys(range(20), 0))
    assert holds(solution, mi.optimal_policy(LOST, horizon=3).cost) and "table of terminal values" in solution.note


@pytest.mark.parametrize("options", [{}, {"orders": UNRELIABLE.orders}])
def test_a_backlog_at_the_start_is_not_forgiven(options):
    right = mi.optimal_policy(UNRELIABLE, discount=0.9).cost + 45 / 0.91
    solution = mi.optimal_policy(UNRELIABLE, discount=0.9, start=-50, **options)
    assert holds(solution, right) and solution.is_proven == (not options)
    assert holds(mi.evaluate(UNRELIABLE, solution.policy, discount=0.9, start=-50), right)


def test_the_optimum_reaches_the_next_lump_of_demand():
    model = replace(LOST, demand={0: 0.4, 30: 0.4, 60: 0.2}, lead_time=0, shortage_cost=4, fixed_cost=5)
    assert holds(solution := mi.optimal_policy(model), 37.8) and solution.is_proven


def test_limits_that_do_not_fit_are_unproven():
    model = replace(LOST, lead_time=3, fixed_cost=20)
    proven = mi.optimal_policy(model)
    rough = mi.optimal_policy(model, max_memory=27 * proven.states)
    assert proven.is_proven and not rough.is_proven and rough.cost == pytest.approx(proven.cost, rel=2e-6)


@pytest.mark.parametrize("model", [EFFORT, ADVANCE], ids=["effort", "advance"])
@pytest.mark.parametrize("criterion", [{}, {"discount": 0.95}, {"horizon": 30}])
def test_endless_backorders_are_bracketed(model, criterion):
    solution = mi.optimal_policy(model, **criterion)
    assert solution.is_proven and solution.error_bound < 1e-6 * solution.cost


def test_a_narrow_range_has_an_open_bracket():
    """Waiting is cheap, but not so cheap that never ordering is proven, and the first range forces orders."""
    model = replace(EFFORT, holding_cost=None, shortage_cost=None, period_cost=abs, unit_cost=50, demand={1: 1})
    solution = mi.optimal_policy(model, discount=0.8)
    assert solution.is_proven and holds(solution, 0.8 / 0.2**2)


@pytest.mark.parametrize(
    ("model", "right"),
    [
        (replace(EFFORT, unit_cost=100), 9 * 5 / 0.1**2),
        (replace(DUAL, unit_cost=100, expedited_unit_cost=100), 9 * 2 / 0.1**2),
        (replace(LOST, unit_cost=100, fixed_cost=3), 9 * 5 / 0.1),
    ],
    ids=["effort", "dual", "lost"],
)
def test_never_ordering_may_be_best(model, right):
    solution = mi.optimal_policy(model, discount=0.9)
    assert (
        solution.is_proven
        and holds(solution, right)
        and holds(mi.evaluate(model, solution.policy, discount=0.9), right)
    )


@pytest.mark.parametrize("model", [UNRELIABLE, EFFORT, replace(ADVANCE, capacity={1: 1}), DUAL, LOST], ids=type)
@pytest.mark.parametrize("criterion", [{}, {"discount": 0.9}, {"horizon": 4}])
def test_free_shortages_cost_nothing(model, criterion):
    model = replace(model, shortage_cost=0)
    solution = mi.optimal_policy(model, start=0, **criterion)
    assert (
        solution.is_proven
        and holds(solution, 0)
        and holds(mi.evaluate(model, solution.policy, start=0, **criterion), 0)
    )


def test_a_finite_cost_is_not_called_a_drift():
    right = mi.evaluate(ADVANCE, mi.BaseStock(5), discount=0.9, start=-10, horizon=300).cost
    assert holds(mi.evaluate(ADVANCE, mi.BaseStock(5), discount=0.9, start=-10), right)
    right = mi.evaluate(LOST, mi.ConstantOrder(6), discount=0.6, horizon=70).cost
    assert holds(mi.evaluate(LOST, mi.ConstantOrder(6), discount=0.6), right)


@pytest.mark.parametrize(
    ("model", "policy"),
    [
        (EFFORT, mi.CappedBaseStock(12, 8)),
        (replace(UNRELIABLE, demand={0: 0.5, 3: 0.5}), mi.CappedBaseStock(8, 2)),
        (DUAL, mi.CappedBaseStock(12, 3)),
        (replace(ADVANCE, capacity=mi.Pmf.uniform(1, 8)), mi.CappedBaseStock(9, 3)),
        (UNRELIABLE, lambda net: 300 * (net < -200)),
    ],
    ids=["effort", "unreliable", "dual", "advance", "far off"],
)
def test_a_stable_policy_may_have_unbounded_backorders(model, policy):
    exact, played = mi.evaluate(model, policy), mi.simulate(model, policy, periods=90_000, seed=1)
    assert abs(exact.cost - played.cost) < 3 * played.half_width
    assert len(mi.chain(model, policy).recurrent_classes) == 1


def test_a_candidate_with_no_long_run_loses():
    best = mi.best_policy(LOST, mi.ConstantOrder, quantity=range(10))
    assert best.policy.quantity == 4 and best.trace.cost.tolist()[5:] == [float("inf")] * 5 and best.plot()
    assert mi.best_policy(UNRELIABLE, mi.CappedBaseStock, level=[3], cap=[1, 3]).policy.cap == 3
    with pytest.raises(mi.InputError, match="grows without end"):
        mi.best_policy(LOST, mi.ConstantOrder, quantity=[5, 6])


@pytest.mark.parametrize("tolerance", [1e-6, 0.05])
def test_a_gap_is_zero_only_for_a_tie(tolerance):
    model = replace(LOST, lead_time=3, shortage_cost=4)
    table = mi.compare(model, [mi.BaseStock, mi.CappedBaseStock], tolerance=tolerance)
    assert (table.gap_percent.iloc[1:] > 0).all()
    table = mi.compare(replace(LOST, lead_time=0), [mi.BaseStock], tolerance=tolerance)
    assert table.gap_percent.tolist() == [0, 0] and table.cost.is_monotonic_increasing


def test_a_gap_above_a_cost_of_zero_is_infinite():
    table = mi.compare(replace(LOST, demand={6: 1}), [mi.BaseStock, mi.BaseStock(13)])
    assert table.gap_percent.tolist() == [0, 0, float("inf")]


def test_a_family_that_beats_the_optimum_refutes_it():
    class Narrow(Perishable):
        def orders(self, state):
            return range(2)

    table = mi.compare(Narrow(demand=mi.Pmf.poisson(3)), levels=range(12))
    assert table.cost.isna().tolist() == [True, False] and table.gap_percent.isna().all()
    assert "BaseStock beats" in table.note["optimal"]


@pytest.mark.parametrize("start", [0, 1, 2])
def test_a_cut_does_not_carry_lumpy_stock_into_another_class(start):
    def batches(net):
        return 3 * (net < 2)

    for model, policy in (
        (replace(UNRELIABLE, demand={0: 0.7, 3: 0.3}, delivery_probability=0.8), batches),
        (replace(DUAL, demand={0: 0.8, 3: 0.1, 6: 0.1}, lead_time=1), lambda net: (0, batches(net))),
    ):
        totals = [mi.evaluate(model, policy, start=start, horizon=periods).cost for periods in (60, 61)]
        assert mi.evaluate(model, policy, start=start).cost == pytest.approx(totals[1] - totals[0], rel=1e-4)


def test_a_start_of_the_wrong_form_is_named():
    serial = mi.SerialSupply(demand={1: 1}, delivery_probability=0.9, upstream_holding_cost=1, **COSTS)
    for model, policy, start in ((UNRELIABLE, mi.BaseStock(2), (1, 2)), (serial, mi.SerialBaseStock(2, 2), 1)):
        with pytest.raises(mi.InputError, match="start must be"):
            mi.evaluate(model, policy, start=start, discount=0.5)
