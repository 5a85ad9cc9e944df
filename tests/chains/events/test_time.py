"""Events that read the period: over a horizon, and in a cycle of seasons."""

import math
import pickle
from functools import cache

import pytest
from textbook_events import FARES, requests_on, seats

import markovinv as mi

DAYS, CAPACITY = 40, 8


def sell(left, fare, lowest):
    return mi.Change(left=left - 1, cost=-FARES[fare]) if left and 0 < fare <= lowest else None


REQUESTS = mi.Draw("fare", lambda period: mi.Pmf(requests_on(period, DAYS)))
SEATS = mi.Events({"left": range(CAPACITY + 1)}, [mi.Decide("lowest", range(4)), REQUESTS, sell], start=CAPACITY)


def test_the_period_of_a_horizon_is_no_part_of_the_state():
    solution = pickle.loads(pickle.dumps(mi.optimal_policy(SEATS, horizon=DAYS)))
    seasonal = mi.optimal_policy(seats(DAYS, CAPACITY), horizon=DAYS)
    assert solution.cost == pytest.approx(seasonal.cost) and solution.states == CAPACITY + 1
    for (day, left), lowest in seasonal.policy.to_frame().lowest.items():
        assert solution.policy(left, day) == lowest
    assert solution.values_at(20).tolist() == pytest.approx(seasonal.values[20].tolist())
    assert mi.evaluate(SEATS, solution.policy, horizon=DAYS).cost == pytest.approx(solution.cost)
    assert mi.check_model(SEATS, solution.policy)


def test_a_given_policy_meets_each_period_in_turn():
    by_season = mi.evaluate(seats(DAYS, CAPACITY), lambda state: 2, horizon=DAYS).cost
    assert mi.evaluate(SEATS, lambda left: 2, horizon=DAYS).cost == pytest.approx(by_season)
    run = mi.simulate(SEATS, lambda left: 2, horizon=DAYS, seed=0)
    assert abs(run.cost - by_season) < 2 * run.half_width
    assert mi.optimal_policy(SEATS, horizon=DAYS, orders=[2]).cost == pytest.approx(by_season)


def test_a_deadline_and_a_fault_hold_only_in_their_own_period():
    def work(done, effort, period):
        late = period == 3 and done + effort < 4
        return mi.Change(done=done + effort, cost=math.inf if late else effort**2 * (1 + period))

    effort = mi.Decide("effort", lambda done, period: range(min(4 - done, 1 + period) + 1))
    model = mi.Events({"done": range(5)}, [effort, work, lambda period: mi.Change(cost=0 / (6 - period))])

    @cache
    def least(done, period):
        if period == 5:
            return 0
        changes = [work(done, effort, period) for effort in range(min(4 - done, 1 + period) + 1)]
        return min(change["cost"] + least(change["done"], period + 1) for change in changes)

    solution = mi.optimal_policy(model, horizon=5)
    assert solution.cost == pytest.approx(least(0, 0)) and mi.optimal_policy(model, horizon=3).cost == pytest.approx(0)
    with pytest.raises(mi.InputError, match=r"\(period=6\) raised ZeroDivisionError"):
        mi.optimal_policy(model, horizon=7)


def week(**options):
    def trade(stock, order, demand, period):
        lost = max(demand - stock - order, 0)
        return mi.Change(stock=max(stock + order - demand, 0), cost=(1 + period) * order + stock + 9 * lost, unmet=lost)

    demand = mi.Draw("demand", lambda period: mi.Pmf.uniform(0, 1 + period % 3))
    return mi.Events(
        {"stock": range(9)}, [mi.Decide("order", lambda stock: range(9 - stock)), demand, trade], **options
    )


@pytest.mark.parametrize("criterion", [{}, {"discount": 0.9}, {"horizon": 11}])
def test_a_cycle_is_a_counter_that_the_user_need_not_keep(criterion, monkeypatch):
    monkeypatch.setattr("chains.decisions.solving._STORE_UP_TO", 0)
    plain = week()
    by_hand = mi.Events(
        {"period": range(4), **plain.variables}, [*plain.period, lambda period: mi.Change(period=(period + 1) % 4)]
    )
    with monkeypatch.context() as patch:
        patch.setattr("chains.events.backup.clock._next_codes", lambda *_: None)
        right = mi.optimal_policy(by_hand, **criterion)
    for model in week(cycle=4), by_hand:
        solution = mi.optimal_policy(model, **criterion)
        assert abs(solution.cost - right.cost) <= solution.error_bound + right.error_bound
        assert solution.policy.to_frame(0).equals(right.policy.to_frame(0))
        assert solution.values_at(0).tolist() == pytest.approx(right.values_at(0).tolist(), abs=1e-4)


def test_base_stock_does_not_count_the_period_as_stock():
    own = mi.evaluate(week(cycle=4), lambda state: max(3 - state[1], 0))
    assert mi.evaluate(week(cycle=4), mi.BaseStock(3)).cost == pytest.approx(
        own.cost
    ) and own.fill_rate == pytest.approx(1)


def test_a_cycle_must_be_that_of_the_seasons():
    seasons = mi.Draw("demand", mi.SeasonalDemand([{0: 1}, {1: 1}]))
    period = [seasons, lambda demand, period: mi.Change(cost=demand + 10 * period)]
    assert mi.optimal_policy(mi.Events({}, period, cycle=2)).cost == pytest.approx(5.5)
    assert mi.optimal_policy(mi.Events({}, period), horizon=4).cost == pytest.approx(62)
    with pytest.raises(mi.InputError, match="must share one chain"):
        mi.optimal_policy(mi.Events({}, period, cycle=3))


def test_a_season_is_solved_on_its_own_days_alone(monkeypatch):
    monkeypatch.delattr("chains.decisions.sliced_induction.backward_induction")
    solution = mi.optimal_policy(seats(DAYS, CAPACITY), horizon=DAYS)
    assert len(solution.policy.to_frame()) == len(solution.values) and solution.policy((DAYS - 1, 1)) == 3
    assert mi.evaluate(seats(DAYS, CAPACITY), solution.policy, horizon=DAYS).cost == pytest.approx(solution.cost)
