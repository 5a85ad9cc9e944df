"""A user's model has each way in that the built-in ones have."""

from dataclasses import dataclass

import pytest

import markovinv as mi


@dataclass(frozen=True)
class Backlog:
    """At most two units arrive, at once, and unmet demand waits."""

    demand = mi.Pmf([0.5, 0.3, 0.1, 0.1])

    def start(self, policy):
        return 0

    def step(self, state, order, demand):
        net = state + min(order, 2) - demand
        return mi.Outcome(net, max(net, -9 * net))

    def truncation(self, policy, problem):
        return lambda state: max(state, -25)


def test_a_truncated_state_makes_the_long_run_finite_and_is_checked():
    assert mi.check_model(Backlog(), mi.BaseStock(3))
    with pytest.raises(mi.InputError, match="drifts"):
        mi.evaluate(Backlog(), mi.ConstantOrder(0))


def test_a_closed_form_serves_the_long_run_alone_and_may_decline():
    class Known(Backlog):
        def long_run_measures(self, policy, problem):
            if policy == mi.BaseStock(3):
                return mi.Measures({"cost": [mi.Interval(7, 7)]}, method="closed form")

    assert mi.evaluate(Known(), mi.BaseStock(3)).method == "closed form"
    assert not mi.check_model(Known(), mi.BaseStock(3), periods=3_000).table.passed["fast path"]
    for level, options in [(2, {}), (3, {"discount": 0.5}), (3, {"start": 1})]:
        assert mi.evaluate(Known(), mi.BaseStock(level), **options) == mi.evaluate(
            Backlog(), mi.BaseStock(level), **options
        )


def test_the_other_fast_paths_are_used():
    class Fast(Backlog):
        def checked_start(self, start):
            return int(start)

        def total_cost_bounds(self, policy, problem):
            return mi.Interval(problem.start, problem.horizon), 1

        def bellman_operator(self, problem):
            return mi.DecisionProcess([[[1]]], costs=5).bellman_operator(problem)

        def compiled_player(self, policy, random):
            return lambda periods: {"cost": 6 * periods}

    assert mi.evaluate(Fast(), mi.BaseStock(1), horizon=4, start="2").bounds["cost"] == (2, 4)
    assert mi.optimal_policy(Fast()).cost == pytest.approx(5)
    assert mi.simulate(Fast(), mi.BaseStock(1)).cost == 6


def test_families_are_searched_and_compared_with_no_ranges():
    class Tuned(Backlog):
        def policy_rule(self, policy):
            return (lambda state: max(2 - state, 0)) if isinstance(policy, mi.Myopic) else None

        def policy_families(self):
            return [mi.Family(mi.Myopic), mi.Family(mi.ReorderPoint, {"s": range(9), "S": range(9)}, {"s": 5, "S": 8})]

    table = mi.compare(Tuned())
    assert table.policy["ReorderPoint"] == mi.best_policy(Backlog(), mi.ReorderPoint, s=range(5), S=range(5)).policy
    assert table.cost["Myopic"] == mi.evaluate(Backlog(), mi.BaseStock(2)).cost


def test_inheriting_the_protocols_changes_nothing():
    class Typed(Backlog, mi.StateRules, mi.Theory, mi.FastPaths):
        pass

    assert mi.evaluate(Typed(), mi.BaseStock(3)) == mi.evaluate(Backlog(), mi.BaseStock(3))
    assert mi.chain(Typed(), mi.BaseStock(3)).states == mi.chain(Backlog(), mi.BaseStock(3)).states
    with pytest.raises(mi.InputError, match="Typed is missing orders"):
        mi.optimal_policy(Typed())


def test_a_model_is_looked_at_once_for_a_whole_search():
    looked = []

    class Watched(Backlog):
        def __getattr__(self, name):
            looked.append(name)
            raise AttributeError(name)

    mi.best_base_stock(Watched(), levels=range(6))
    assert "long_run_measures" in looked and len(looked) == len(set(looked))
