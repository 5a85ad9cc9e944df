"""Builds a case of the Quantitative Verification Benchmark Set with stormpy, and puts its question to markovinv."""

import csv
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import markovinv as mi


class Answer(NamedTuple):
    """`error_bound` is None for the passage questions of a chain, which state none."""

    value: float
    error_bound: float | None


class Case(NamedTuple):
    storm_model: Any
    storm_property: Any
    ask: Callable[[], Answer]


def reference_values(folder):
    with (folder / "values.csv").open() as file:
        return list(csv.DictReader(file))


def agrees(answer, row):
    """The reference is a float, so it has a rounding of its own. With no stated bound, 1e-9 of it is allowed."""
    value = float(row["value"])
    allowed = 1e-9 * abs(value) if answer.error_bound is None else answer.error_bound + 4e-16 * abs(value)
    return abs(answer.value - value) <= allowed


def build(folder, row):
    import stormpy

    description, properties = stormpy.parse_jani_model(str(folder / row["file"]))
    wanted = [each for each in properties if each.get_name() == row["property"]]
    description, (question,) = stormpy.instantiate_constants(description, row["constants"], wanted)
    storm_model = stormpy.build_model(description, [question])
    model = mi.from_storm(storm_model)
    formula = question.get_raw_formula()
    maximize = "max=?" in str(formula)
    start = storm_model.initial_states[0]
    kind = row["property_type"]
    reward = 1 if kind == "exp-steps" else next(iter(model.rewards), None)

    def states_where(condition):
        flags = np.zeros(storm_model.nr_states, bool)
        flags[list(stormpy.model_checking(storm_model, condition).get_truth_values_vector())] = True
        return flags

    if kind.startswith("steady-state"):
        amounts = states_where(formula.subformula) if kind == "steady-state-prob" else reward

        def long_run():
            bounds = model.long_run_reward(amounts, start)
            return Answer(bounds.value, bounds.error_bound)

        return Case(storm_model, question, long_run)

    path = formula.subformula
    targets = states_where(path.right_subformula if path.is_until_formula else path.subformula)
    avoid = ~states_where(path.left_subformula) & ~targets if path.is_until_formula else ()

    def of_a_chain():
        if kind == "prob-reach":
            return Answer(model.hitting_probabilities(targets, avoid=avoid)[start], None)
        totals = model.hitting_times(targets) if kind == "exp-steps" else model.total_reward(reward, targets)
        return Answer(totals[start], None)

    def of_a_process():
        if kind == "prob-reach":
            result = model.reach_probability(targets, avoid=avoid, maximize=maximize)
        else:
            result = (model.with_rewards if maximize else model.with_costs)(reward).until(targets).solve()
        assert result.is_proven
        return Answer(result.bounds.value, result.error_bound)

    return Case(storm_model, question, of_a_process if row["type"] == "mdp" else of_a_chain)
