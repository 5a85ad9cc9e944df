"""What a model told as events offers: a fast path for every verb, from its tables."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from itertools import count
from typing import Any, TypeVar

import numpy as np

from builders.core.adapter import ModelAdapter
from builders.core.event_model import AMOUNTS, REPORTED_AS, Events, tables_of
from builders.core.from_step.enumeration import stored_measures
from builders.core.from_step.total_cost import discounted_total
from builders.core.from_step.truncation import DriftError, NarrowRangeError, within_range
from builders.core.outcome import Outcome
from builders.core.protocols import Policy, Rule, Simulator
from builders.policies import PositionPolicy
from chains import Bellman, Decide, Draw, InputError, MarkovChain, Measures, Pmf, Problem, Rows, Vectorized
from chains.arguments import shown
from chains.arrays import EPSILON, Integers
from chains.averages.measures import Measure
from chains.decisions.policy import horizon_of, in_period
from chains.decisions.policy_evaluation import TotalCost
from chains.decisions.sparse_process import SparseProcess
from chains.events.batched_policy import BatchedPolicy
from chains.events.grid import Grid, GridStates
from chains.events.interpreter import interpret_period
from chains.events.policy_evaluation import horizon_total, reached
from chains.events.tables import OutOfRangeError, Tables
from chains.running.memory import memory_limit
from chains.states.labels import States

Result = TypeVar("Result")

_MOST_WIDENINGS = 8


class EventAdapter(ModelAdapter):
    def __init__(self, model: Any) -> None:
        super().__init__(model)
        for name in ("orders", "is_review", "truncation"):
            if getattr(getattr(self, name), "__func__", None) is not getattr(ModelAdapter, name):
                raise InputError(f"{self.name} is told as events, so they must say what its {name} would")
        self._told: dict[Any, Events] = {}
        self._tabulated: dict[Events, Tables] = {}
        self._widening = 0

    @property
    def demand(self) -> Pmf:
        """For the limits of a search: the first draw of that name."""
        draws = [event for event in self.told(Problem()).period if isinstance(event, Draw)]
        fixed = [one.distribution for one in draws if one.name == "demand" and isinstance(one.distribution, Pmf)]
        return fixed[0] if fixed else Pmf.constant(0)

    @property
    def names(self) -> tuple[list[str], list[str]]:
        events = self.told(Problem())
        return Grid(events.variables).names, [event.name for event in events.period if isinstance(event, Decide)]

    def start(self, policy: Any) -> Any:
        own = getattr(self.model, "start", None)
        return own(policy) if callable(own) else self.told(Problem()).start

    def rule(self, policy: Policy[Any], period: int | None = None) -> Rule[Any]:
        return in_period(self._chooser(self.given_policy(policy)), period)

    def plain(self, policy: Policy[Any] | None, problem: Problem) -> ModelAdapter:
        if policy is not None:
            self._within_ranges(policy, problem, partial(reached, available=problem.max_memory))
        problem = replace(problem, widening=self._widening + problem.widening, is_optimising=False)
        tables, start = self._tables(policy, problem)
        return _InterpretedEvents(self, self.told(problem), tables, start)

    def fast_measures(self, policy: Policy[Any], problem: Problem) -> Measures:
        return super().fast_measures(policy, problem) or self._measures(policy, problem)

    def _measures(self, policy: Policy[Any], problem: Problem) -> Measures:
        def measures(tables: Tables, batched: BatchedPolicy, start: tuple[int, ...]) -> Measures:
            (matrix, keys, amounts), first = reached(tables, batched, start, problem.max_memory)
            totals = dict(zip(tables.amounts, amounts.T.copy(), strict=True))
            labels = GridStates(tables.grid, keys).labels
            found = stored_measures(matrix, None, totals, first, problem.max_memory, None, labels.__getitem__)
            found.definitions["cost"] += Measure(magnitude=tables.cost_error / EPSILON / 16)
            return found

        return self._within_ranges(policy, problem, measures, may_cut=True)

    def total_cost_bounds(self, policy: Policy[Any], problem: Problem) -> TotalCost:
        def over_the_horizon(tables: Tables, batched: BatchedPolicy, start: tuple[int, ...]) -> TotalCost:
            timed = partial(self._asker, policy, tables)
            return horizon_total(tables, timed if horizon_of(policy) else lambda period: batched, start, problem)

        def discounted(tables: Tables, batched: BatchedPolicy, start: tuple[int, ...]) -> TotalCost:
            (matrix, keys, amounts), first = reached(tables, batched, start, problem.max_memory)
            totals = dict(zip(tables.amounts, amounts.T.copy(), strict=True))
            process = SparseProcess(
                GridStates(tables.grid, keys), np.ones(len(keys), int), Rows(matrix, totals["cost"])
            )
            process.start, process.cost_error = first, tables.cost_error
            return discounted_total(process, totals.get("cut_off", np.zeros(1)), problem)

        task = over_the_horizon if problem.horizon else discounted
        return self._within_ranges(policy, problem, task, may_cut=not problem.horizon)

    def bellman_operator(self, problem: Problem) -> Bellman:
        from chains.events.process import EventProcess

        return EventProcess(*self._tables(None, problem), self.told(problem).is_complete, problem)

    def chain(self, policy: Policy[Any], *, max_memory: float | None = None) -> MarkovChain:
        def explored(tables: Tables, batched: BatchedPolicy, start: tuple[int, ...]) -> MarkovChain:
            (matrix, keys, _), first = reached(tables, batched, start, problem.max_memory)
            order = np.append(first, np.delete(np.arange(len(keys)), first))
            states = States(tuple(tables.grid.labels(tables.grid.parts(keys[order]))), tables.grid.names)
            return MarkovChain(matrix[order][:, order], states)

        def attempt(wider: Problem) -> MarkovChain:
            if not self.told(wider).is_complete:
                self._measures(policy, wider)
            return self._within_ranges(policy, wider, explored, may_cut=True)

        problem = Problem(max_memory=memory_limit(max_memory))
        return within_range(attempt, problem)

    def compiled_player(self, policy: Policy[Any], random: np.random.Generator) -> Simulator:
        from chains.events.simulator import EventSimulator

        problem, players = Problem(), {}
        state: tuple[int, ...] | None = None

        def play(periods: int) -> dict[str, float]:
            def attempt(tables: Tables, batched: BatchedPolicy, start: tuple[int, ...]) -> tuple[dict[str, float], Any]:
                if tables not in players:
                    players[tables] = EventSimulator(tables, batched)
                return players[tables].play(start if state is None else state, uniforms)

            nonlocal state
            uniforms = random.random((periods, sum(isinstance(one, Draw) for one in self.told(problem).period)))
            totals, state = self._within_ranges(policy, problem, attempt)
            return totals

        return play

    def _within_ranges(
        self, policy: Policy[Any], problem: Problem, task: Callable[..., Result], may_cut: bool = False
    ) -> Result:
        """Widen the ranges, if the model can, until the policy stays within them. The next policy starts from there.

        Where the task `may_cut` off a state that leaves a guessed range, this serves the policy's choices alone.
        """
        for widening in count(self._widening + problem.widening):
            tables, start = self._tables(policy, wider := replace(problem, widening=widening))
            tables = tables.cut_off if may_cut and not self.told(wider).is_complete else tables
            try:
                result = task(tables, self._asker(policy, tables, 0 if problem.horizon else None), start)
            except NarrowRangeError as error:
                self._widening = widening - problem.widening
                error.terms += sum(map(len, tables.steps))
                raise
            except OutOfRangeError as error:
                if _ranges(self.told(wider)) == _ranges(self.told(replace(wider, widening=widening + 1))):
                    raise
                if widening >= _MOST_WIDENINGS:
                    raise DriftError(f"under this policy the state drifts out of every range tried: {error}") from None
            else:
                self._widening = widening - problem.widening
                break
        return result

    def _asker(self, policy: Policy[Any], tables: Tables, period: int | None) -> BatchedPolicy:
        return BatchedPolicy(self._chooser(self.given_policy(policy)), period, tables.grid, len(tables.decisions))

    def _by_position(self, policy: PositionPolicy) -> Rule[Any]:
        parts, decisions = self.names
        if len(decisions) != 1:
            raise InputError(f"{policy} gives one order, but {self.name} has {len(decisions)} decisions to make")
        if "position" in vars(self):
            return super()._by_position(policy)

        def orders(positions: Integers) -> Integers:
            distinct, places = np.unique(positions, return_inverse=True)
            return np.array(list(map(policy.order, distinct.tolist())))[places.ravel()]

        return Vectorized(orders, np.ones((1, len(parts)), np.int64))

    @cached_property
    def _is_fixed(self) -> bool:
        """Whether the events are the same for every problem."""
        return isinstance(self.model, Events) or not inspect.signature(self.model.events).parameters

    def told(self, problem: Problem) -> Events:
        asked = replace(problem, terminal_value=id(problem.terminal_value), start=repr(problem.start), max_memory=0)
        if (key := None if self._is_fixed else asked) not in self._told:
            self._told[key] = events = self.model.events() if self._is_fixed else self.model.events(problem)
            if not isinstance(events, Events):
                raise InputError(f"{self.name}.events must return an Events, not {shown(events)}")
        return self._told[key]

    def _tables(self, policy: Policy[Any] | None, problem: Problem) -> tuple[Tables, tuple[int, ...]]:
        if (events := self.told(problem)) not in self._tabulated:
            self._tabulated[events] = tables_of(events, problem.max_memory)
        return self._tabulated[events], self._tabulated[events].grid.flat(self.begin(policy, problem))


def _ranges(events: Events) -> object:
    fixed = [one.choices for one in events.period if isinstance(one, Decide) and not callable(one.choices)]
    return events.variables, fixed


class _InterpretedEvents(ModelAdapter):
    """The same model as a step that uses no tables. Each outcome carries the period's expected amounts."""

    demand = Pmf.constant(0)

    def __init__(self, adapter: EventAdapter, events: Events, tables: Tables, start: tuple[int, ...]) -> None:
        self.model, self.name, self._adapter, self._events, self._grid = (
            None,
            adapter.name,
            adapter,
            events,
            tables.grid,
        )
        names = "cost", *AMOUNTS, *events.amounts
        self._amounts = [name for name in names if REPORTED_AS.get(name, name) in tables.amounts]
        # With further parts of the cost, those of an Outcome need not add up.
        has_parts = any(name.endswith("_cost") for name in events.amounts)
        self._reported = {name for name in Outcome._fields if not (has_parts and name.endswith("_cost"))} - {"unmet"}
        self._start = start[0] if len(start) == 1 else start

    def begin(self, policy: Any, problem: Problem) -> Any:
        return self._start

    def step(self, state: Any, order: Any, demand: int) -> list[tuple[Outcome, float]]:
        ends, totals = interpret_period(self._grid, self._events.period, self._amounts, state, order)
        known: Any = {name: total for name, total in totals.items() if name in self._reported}
        return [(Outcome(end, **known), chance) for end, chance in ends.items()]

    def rule(self, policy: Policy[Any], period: int | None = None) -> Rule[Any]:
        return self._adapter.rule(policy, period)
