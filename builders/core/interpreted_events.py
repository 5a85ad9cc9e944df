"""An event model presented as a step, for `check_model`."""

from itertools import accumulate
from operator import mul
from typing import Any

from builders.core.adapter import ModelAdapter
from builders.core.event_model import AMOUNTS, REPORTED_AS, Events
from builders.core.outcome import Outcome
from builders.core.protocols import Policy, Rule
from chains import Pmf, Problem
from chains.events.interpreter import interpret_period
from chains.events.tables import Tables
from chains.states.labels import Action, StateLabel

_MOST_CALLS = 3_000_000


def is_too_slow_to_interpret(tables: Tables, states: int) -> bool:
    """Each event is called in each state, for up to every combination of the outcomes before it."""
    outcomes = accumulate((table.mean_branches if table.kind == "draw" else 1 for table in tables.steps), mul)
    return states * sum(outcomes) > _MOST_CALLS


class InterpretedEvents(ModelAdapter):
    """An event model as a step that calls the events one by one, with no tables. `check_model` compares the two.

    The events make their own draws, so the step has no demand. Each outcome carries the period's expected amounts.
    """

    demand = Pmf.constant(0)

    def __init__(self, adapter: ModelAdapter, events: Events, tables: Tables, start: tuple[int, ...]) -> None:
        super().__init__(None)
        self.name = adapter.name
        self._adapter = adapter
        self._events = events
        self._grid = tables.grid
        self._start = start[0] if len(start) == 1 else start
        amounts = "cost", *AMOUNTS, *events.amounts
        self._amounts = [name for name in amounts if REPORTED_AS.get(name, name) in tables.amounts]
        # The expected unmet demand says nothing of the chance of a stock-out, which an Outcome would infer from it.
        self._reported = set(Outcome._fields) - {"unmet"}
        if any(name.endswith("_cost") for name in events.amounts):
            # The model has further parts of its cost, so those of an Outcome would not add up.
            self._reported -= {"holding_cost", "shortage_cost", "ordering_cost"}

    def initial_state(self, policy: Policy[Any] | None, problem: Problem) -> StateLabel:
        return self._start

    def step(self, state: StateLabel, order: Action, demand: int) -> list[tuple[Outcome, float]]:
        next_states, amounts = interpret_period(self._grid, self._events.period, self._amounts, state, order)
        reported = {name: amount for name, amount in amounts.items() if name in self._reported}
        return [(Outcome(next_state, **reported), probability) for next_state, probability in next_states.items()]

    def rule(self, policy: Policy[Any], period: int | None = None) -> Rule[StateLabel]:
        return self._adapter.rule(policy, period)
