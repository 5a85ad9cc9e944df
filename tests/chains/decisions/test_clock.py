"""A policy for a horizon shows each state in the period that it belongs to."""

import pytest

import markovinv as mi


def sell(left, fare, lowest):
    return mi.Change(left=left - 1, cost=-[0, 400, 100][fare]) if left and 0 < fare <= lowest else None


FARES = mi.Pmf([0.4, 0.3, 0.3])
OPEN = mi.Decide("lowest", range(3))
SEASON = mi.SeasonalDemand([mi.Pmf.uniform(0, 1 + day % 3) for day in range(10)])
TERMS = {"holding_cost": 1, "shortage_cost": 9, "unit_cost": 4, "lead_time": 1}
SEATS = mi.Events({"left": range(4)}, [OPEN, mi.Draw("fare", mi.SeasonalDemand([FARES] * 10)), sell], start=3)
OWN_CLOCK = mi.Events(
    {"day": range(11), "left": range(4)},
    [OPEN, mi.Draw("fare", FARES), sell, lambda day: mi.Change(day=day + 1)],
    start={"left": 3},
)


@pytest.mark.parametrize(
    "model",
    [SEATS, OWN_CLOCK, mi.LostSales(demand=SEASON, **TERMS), mi.Backorders(demand=SEASON, **TERMS)],
    ids=["season", "own clock", "lost sales", "backorders"],
)
def test_each_day_has_its_own_action_and_value(model):
    solution = mi.optimal_policy(model, horizon=10)
    policy, table, values = solution.policy, solution.policy.to_frame().iloc[:, 0], solution.values
    assert set(table.index.get_level_values(0)) == set(range(10)) and table.index.equals(values.index)
    assert table.tolist() == [policy(state, state[0]) for state in table.index] == list(map(policy, table.index))
    assert values[9].tolist() == pytest.approx(solution.values_at(9)[9].tolist())
    assert mi.evaluate(model, policy.to_frame(), horizon=10).cost == pytest.approx(solution.cost)
    assert policy.plot().get_title() == "each state in its own period" and "own period" in policy._repr_html_()


def test_a_period_that_is_given_holds_for_every_state():
    policy = mi.optimal_policy(SEATS, horizon=10).policy
    assert policy.to_frame()["lowest"][9, 3] == 2 and policy.to_frame(0)["lowest"][9, 3] == policy((9, 3), 0) == 1
    assert policy.plot().figure.axes[0].collections or policy.plot().images


def test_the_days_count_from_the_start():
    policy = mi.optimal_policy(SEATS, horizon=3, start=(8, 1)).policy
    assert policy.to_frame()["lowest"].xs(1, level="left").to_dict() == {0: 2, 8: 1, 9: 1}


@pytest.mark.parametrize("demand", [{2: 1}, mi.MarkovDemand([[0.5, 0.5], [0.5, 0.5]], [{0: 1}, {2: 1}])])
def test_with_no_clock_the_period_is_the_first_and_is_named(demand):
    policy = mi.optimal_policy(mi.LostSales(demand=demand, **TERMS | {"lead_time": 2}), horizon=6).policy
    assert policy.to_frame().equals(policy.to_frame(0)) and policy.plot().get_title().endswith("period 0")
