"""Any two features on any model: each call agrees with a brute force, or is refused with one of our four errors.

For a long run: PYTHONPATH=tests/reference python tests/markovinv/test_feature_pairs.py FIRST_SEED LAST_SEED
"""

import math
import random
import re
import sys
from collections import Counter
from contextlib import contextmanager
from dataclasses import fields
from functools import cache

import plain_models
import plain_solver
import pytest
from subclassing import charged

import markovinv as mi

OUR_ERRORS = mi.InputError, mi.NotUniqueError, mi.ConvergenceError, mi.TooLargeError
DEMANDS = [{0: 0.5, 1: 0.5}, {0: 0.3, 1: 0.4, 2: 0.3}, {0: 0.6, 3: 0.4}, {1: 0.8, 2: 0.2}]
LEVELS = range(14)

# Each model, with its plain twin and the values that its own parameters are drawn from.
ONE_ORDER = {"max_inventory": [6]}
MODELS = {
    mi.LostSales: (plain_models.LostSales, {"lead_time": [0, 1, 1, 2], "review_period": [1, 1, 2]}),
    mi.Backorders: (plain_models.Backorders, {"lead_time": [0, 1], "review_period": [1, 1, 2]}),
    mi.Perishable: (plain_models.Perishable, {"lifetime": [2], "lead_time": [1], "waste_cost": [0.2, 3]}),
    mi.DualSourcing: (plain_models.DualSourcing, {"lead_time": [1], "expedited_unit_cost": [1.5, 20]}),
    mi.UnreliableSupply: (plain_models.Plain, {"delivery_probability": [0.9, 1]}),
    mi.SerialSupply: (plain_models.SerialSupply, {"delivery_probability": [0.95], "upstream_holding_cost": [0.5]}),
    mi.FractionalLeadTime: (plain_models.FractionalLeadTime, {"demand_probability": [0.3, 0.9], "lead_time": [0.4, 1]}),
    mi.LeadTimeEffort: (plain_models.LeadTimeEffort, {"effort": [mi.Effort(0.3, 0.5), mi.Effort(4, 0)]}),
    mi.AdvanceSupply: (
        plain_models.AdvanceSupply,
        {"capacity": [{2: 0.1, 4: 0.9}], "lead_time": [0, 1], "information_delay": [0]},
    ),
    mi.InformedLeadTime: (plain_models.SingleOrder, {"lead_times": [mi.random_walk_lead_times(2, 0, 1)], **ONE_ORDER}),
    mi.UninformedLeadTime: (plain_models.SingleOrder, {"lead_time": [{1: 0.5, 2: 0.5}], **ONE_ORDER}),
    mi.ContinuousReview: (plain_models.ContinuousReview, {"demand_rate": [0.5, 1], "lead_time": [1]}),
    plain_models.ShelfByStep: (plain_models.Shelf, {}),
    plain_models.ShelfByEvents: (plain_models.Shelf, {}),
}


# A feature changes the model's `terms`, or what the verbs are asked.


def changing_demand(case, rng):
    demands = [rng.choice(DEMANDS) for _ in range(2)]
    transitions = rng.choice([[[0, 1], [1, 0]], [[0.8, 0.2], [0.4, 0.6]], [[1, 0], [0, 1]], [[0.5, 0.5], [0, 1]]])
    case.terms["demand"] = mi.MarkovDemand(transitions, demands)


def a_target(case, rng):
    case.target = {rng.choice(["fill_rate", "service_level"]): rng.choice([0.27, 0.71, 0.93, 1])}


def orders(case, rng):
    menu = rng.choice([[0, 3], [0, 2, 5], [0, 1, 6]])
    case.menu = [(0, order) for order in menu] + [(3, 0)] if case.kind is mi.DualSourcing else menu
    if "max_inventory" in case.terms:
        case.menu = lambda state: [order for order in menu if state[0] + order <= 6]


def a_horizon(case, rng):
    case.question |= {"horizon": rng.randint(1, 4)} | rng.choice([{}, {"salvage_value": case.terms["unit_cost"] / 2}])


def a_discount(case, rng):
    case.question["discount"] = rng.choice([0.3, 0.5])


def a_start(case, rng):
    has_backorders = case.kind in (mi.Backorders, mi.DualSourcing, mi.UnreliableSupply, mi.AdvanceSupply)
    case.units = rng.choice([1, 5, -4 if has_backorders else 6])


def a_zero_cost(case, rng):
    case.terms[rng.choice(["holding_cost", "shortage_cost"])] = 0


def an_infinite_cost(case, rng):
    case.terms["crowding_cost" if "crowding_cost" in case.fields else "shortage_cost"] = math.inf


def a_fixed_cost(case, rng):
    case.terms["fixed_cost"] = rng.choice([2, 7])


def a_subclass(case, rng):
    case.charge = lambda order: 1 + 0.75 * (order > 0) if isinstance(order, int) else 1 + 0.75 * (order[0] > 0)


FEATURES = [changing_demand, a_target, orders, a_horizon, a_discount, a_start, a_zero_cost, an_infinite_cost]
FEATURES += [a_fixed_cost, a_subclass]
# What a model must have, for a feature to be stated at all.
NEEDS = {changing_demand: "demand", a_fixed_cost: "fixed_cost"}


class Case:
    """A model with two features, drawn from a seed, and the brute force's answers for it."""

    def __init__(self, seed):
        rng = random.Random(seed)
        self.kind = list(MODELS)[seed % len(MODELS)]
        self.fields = {field.name for field in fields(self.kind)}
        self.terms = {
            "demand": mi.Pmf(rng.choice(DEMANDS)),
            "holding_cost": rng.choice([0.5, 2]),
            "shortage_cost": rng.choice([1.3, 4, 19]),
            "unit_cost": rng.choice([0, 1]) if "unit_cost" in self.fields else 0,
        } | {name: rng.choice(values) for name, values in MODELS[self.kind][1].items()}
        self.question, self.target, self.menu, self.units, self.charge = {}, {}, None, None, None
        possible = [feature for feature in FEATURES if NEEDS.get(feature, "holding_cost") in self.fields]
        if self.kind is mi.ContinuousReview:
            possible.remove(a_subclass)
        self.features = rng.sample(possible, 2)
        for feature in self.features:
            feature(self, rng)
        self.level = rng.randint(0, 5)
        self.table_of = cache(self.table_of)

    def __repr__(self):
        names = " and ".join(feature.__name__ for feature in self.features)
        return f"{self.kind.__name__} with {names}: {self.terms}, {self.question}, {self.target}, units={self.units}"

    def build(self):
        parent = self.kind(**{name: value for name, value in self.terms.items() if name in self.fields})
        self.model = charged(parent, self.charge) if self.charge else parent
        self.plain = MODELS[self.kind][0](parent)
        self.plain.is_subclass = self.charge is not None

    def asked(self, units):
        """The verbs' arguments, with these units as the start, in the form that the model takes."""
        if units is None:
            return self.question
        start = self.plain.state_with(units) if self.kind in (mi.InformedLeadTime, mi.SerialSupply) else units
        if isinstance(self.terms["demand"], mi.MarkovDemand):
            start = 0, start
        return self.question | {"start": start}

    def policy(self, level):
        return mi.SerialBaseStock(level, 2) if self.kind is mi.SerialSupply else mi.BaseStock(level)

    def table_of(self, level, units):
        """The table of a base-stock level, or with None that of all the orders."""
        plain = self.plain

        def orders_in(state):
            if level is not None:
                return [plain.follow(mi.BaseStock(level), state)]
            return plain.orders(state) if self.menu is None else self.menu(state) if callable(self.menu) else self.menu

        start = 0, plain.state_with(plain.own_units(level) if units is None else units)
        charge = self.charge or (lambda order: 0)
        return plain_solver.tabulate(plain, start, orders_in, charge, self.question.get("horizon"))

    def brute_cost(self, level, units):
        """Bounds on the cost of a base-stock level, or with None on the least cost."""
        table = self.table_of(level, units)
        if not self.question:
            return plain_solver.least_average(table) if level is None else [plain_solver.long_run(table)["cost"]] * 2
        discount, salvage = self.question.get("discount", 1), self.question.get("salvage_value", 0)

        def terminal(state):
            return -salvage * max(self.plain.units_left(state), 0)

        weight = discount**self.plain.cost_delay
        return [plain_solver.least_total(table, discount, self.question.get("horizon"), weight, terminal)] * 2

    def brute_reaches(self, level):
        service = plain_solver.long_run(self.table_of(level, None))
        return all(service[name] >= share - 1e-12 for name, share in self.target.items())


def agrees(result, lower, upper):
    """The slack is for the brute force's own rounding and range."""
    slack = result.error_bound + 1e-7 * (1 + abs(result.cost))
    return lower - slack <= result.cost <= upper + slack


def check_evaluate(case, report):
    result = mi.evaluate(case.model, case.policy(case.level), **case.asked(case.units))
    report.expect(agrees(result, *case.brute_cost(case.level, case.units)), "evaluate", result)


def check_optimal_policy(case, report):
    solution = mi.optimal_policy(case.model, orders=case.menu, **case.asked(case.units))
    report.expect(agrees(solution, *case.brute_cost(None, case.units)), "optimal_policy", solution)
    with report.no_refusal("evaluate of the optimal policy"):
        again = mi.evaluate(case.model, solution.policy, **case.asked(case.units))
        report.expect(agrees(again, *solution.bounds), "the optimal policy's cost", again)


def check_best_policy(case, report):
    """A model with no theory, as a subclass is, is given the levels. A total cost has one start for all of them."""
    units = case.units if case.question else None
    has_no_theory = case.charge or issubclass(case.kind, plain_models.ShelfTerms) or case.kind is mi.SerialSupply
    ranges = {"level": range(7)} if has_no_theory else {}
    family = case.policy if case.kind is mi.SerialSupply else mi.BaseStock
    best = mi.best_policy(case.model, family, **case.target, **case.asked(units), **ranges)
    level = best.parameters["level"] if ranges else best.level
    if case.question and units is None:
        units = case.plain.own_units(None)

    report.expect(agrees(best, *case.brute_cost(level, units)), "the cost of the best level", best)
    report.expect(not case.target or case.brute_reaches(level), "the service of the best level", best)
    if best.is_optimal or ranges:
        levels = ranges.get("level", range(7) if "max_inventory" in case.terms else LEVELS)
        least = min(case.brute_cost(each, units)[0] for each in levels if not case.target or case.brute_reaches(each))
        report.expect(agrees(best, -math.inf, least), "the best level", best)
    with report.no_refusal("evaluate of the best level"):
        again = mi.evaluate(case.model, best.policy, **case.asked(units))
        report.expect(agrees(again, *best.evaluation.bounds["cost"]), "the best level's cost", again)


class Report:
    """Counts the comparisons and the refusals, and lists the violations."""

    def __init__(self):
        self.comparisons, self.refusals, self.violations = 0, Counter(), []

    def run(self, seed):
        self.seed, self.case = seed, Case(seed)
        with self.may_refuse("the model"):
            self.case.build()
            for check in (check_evaluate, check_optimal_policy, check_best_policy):
                with self.may_refuse(check.__name__.removeprefix("check_")):
                    check(self.case, self)

    def expect(self, holds, what, result):
        self.comparisons += 1
        if not holds:
            self.violations.append(f"seed {self.seed}, {what}: {result}, for {self.case}")

    @contextmanager
    def may_refuse(self, call):
        try:
            yield
        except OUR_ERRORS as error:
            reason = re.sub(r"-?\d[\d.,e+-]*|\(.*?\)", "#", str(error))[:70]
            self.refusals[call, next(kind.__name__ for kind in OUR_ERRORS if isinstance(error, kind)), reason] += 1

    @contextmanager
    def no_refusal(self, what):
        try:
            yield
        except OUR_ERRORS as error:
            self.expect(False, what, repr(error))


@pytest.mark.parametrize("kind", MODELS, ids=lambda kind: kind.__name__)
def test_pairs_of_features(kind):
    report = Report()
    for seed in range(list(MODELS).index(kind), 8 * len(MODELS), len(MODELS)):
        report.run(seed)
    assert report.violations == [] and report.comparisons >= 4


if __name__ == "__main__":
    report = Report()
    for seed in range(*map(int, sys.argv[1:])):
        report.run(seed)
    print(*report.violations, f"{len(report.violations)} violations in {report.comparisons} comparisons", sep="\n")
    for (call, kind, reason), count in report.refusals.most_common():
        print(f"{count:6}  {call}, {kind}: {reason}")
