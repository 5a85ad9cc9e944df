"""The adapter of an event model. It gives every verb a fast path, from the tables of the events."""

import inspect
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from builders.core.adapter import ModelAdapter
from builders.core.by_variable import of_the_state
from builders.core.event_chain import Setting, as_markov_chain, discounted_total_of_chain, measures_of_chain
from builders.core.event_model import Events, in_discrete_time, tables_of
from builders.core.event_service import is_demand_unclear
from builders.core.interpreted_events import InterpretedEvents, is_too_slow_to_interpret
from builders.core.order_restriction import RestrictedEvents
from builders.core.protocols import Policy, Rule, Simulator
from builders.core.regimes.demand import as_demand, as_regimes, long_run_demand
from builders.policies import PositionPolicy
from chains import (
    Bellman,
    Decide,
    Draw,
    InputError,
    MarkovChain,
    Measures,
    Pmf,
    Problem,
    TooLargeError,
    Vectorized,
)
from chains.arguments import shown
from chains.arrays import Floats, Integers
from chains.decisions.given_policies import TablePolicy
from chains.decisions.policy import horizon_of, in_period
from chains.decisions.policy_evaluation import TotalCost
from chains.decisions.problem import Criterion
from chains.decisions.uniformisation import require_discrete_time
from chains.events.batched_policy import BatchedPolicy, has_probabilities
from chains.events.calls import require_table_memory
from chains.events.grid import Grid, require_state_memory
from chains.events.inspection import Inspection, RangeUse, planned_stages, use_of_ranges
from chains.events.policy_evaluation import horizon_total, reached_chain
from chains.events.tables import Tables
from chains.running.memory import memory_limit
from chains.states.labels import StateLabel
from chains.truncation.given_policy import (
    OutOfRangeError,
    TruncatedMassError,
    until_little_is_truncated,
    until_policy_fits,
)
from chains.truncation.widening import wider

Result = TypeVar("Result")


class EventAdapter(ModelAdapter):
    """A fast path that the model defines itself comes first. If there is none, or it declines, the tables serve."""

    def __init__(self, model: object) -> None:
        super().__init__(model)
        for name in ("orders", "is_review", "truncation"):
            if self.defines(name):
                raise InputError(f"{self.name} is an event model, so its events must say what its {name} would")
        self._events_by_problem: dict[Problem | None, Events] = {}
        self._tables_by_events: dict[tuple[Events, int | None], Tables] = {}
        # How many widenings the last policy needed to stay within the ranges. The next policy starts from there.
        self._extra_widenings = 0

    def events(self, problem: Problem) -> Events:
        """The model's events for this problem. They are asked for once, so that their tables can be kept."""
        key = _as_key(problem) if self._events_take_problem else None
        if key not in self._events_by_problem:
            events = _events_from(self.model.events, problem)
            if not isinstance(events, Events):
                raise InputError(f"{self.name}.events must return an Events, not {shown(events)}")
            self._events_by_problem[key] = in_discrete_time(events, problem.max_memory)
        return self._events_by_problem[key]

    @cached_property
    def _inherits_its_limits(self) -> bool:
        """Whether a subclass has changed events whose ranges rest on theory. Such ranges grow with the widening."""
        if "events" not in self.inheritance.changed:
            return False
        parents = [kind for kind in type(self.model).__mro__[1:] if inspect.isfunction(vars(kind).get("events"))]
        methods = [kind.events.__get__(self.model) for kind in parents]  # type: ignore[attr-defined]
        return any(_grows_with_widening(method) for method in methods)

    @property
    def demand(self) -> Pmf:
        """The first draw of demand that has a fixed distribution. It serves only to limit a search."""
        events = self.events(Problem())
        names = events.demand_draws or ["demand"]
        for event in events.period:
            if isinstance(event, Draw) and event.name in names and isinstance(event.distribution, Pmf):
                return event.distribution
        return Pmf.constant(0)

    @property
    def may_be_unbounded(self) -> bool:
        """A draw whose distribution is a function may be."""
        given = [event.distribution for event in self.events(Problem()).period if isinstance(event, Draw)]
        if any(callable(each) and not hasattr(each, "pmf") for each in given):
            return True
        return any(
            long_run_demand(as_regimes(as_demand("a draw", each))).is_truncated
            for each in given
            if not isinstance(each, Mapping)
        )

    @property
    def takes_any_level(self) -> bool:
        """Events need not be about stock at all, and their decisions offer only so much."""
        return self.defines("cost_structure")

    @property
    def variable_names(self) -> list[str]:
        return self._grid.names

    @property
    def decision_names(self) -> list[str]:
        return [event.name for event in self.events(Problem()).period if isinstance(event, Decide)]

    def start(self, policy: Policy[Any] | None) -> Any:
        """A state, a dict by variable, or None for the default of every variable."""
        own_start = getattr(self.model, "start", None)
        if callable(own_start) and "start" not in self.inheritance.outdated:
            return own_start(policy)
        return self.events(Problem()).start

    def of_the_state(self, function: Any) -> Any:
        return of_the_state(function, self._grid)

    def given_policy(self, policy: object) -> Any:
        try:
            return super().given_policy(self.of_the_state(policy))
        except InputError:
            if not self.defines("bellman_operator"):
                raise
        # The table may come from the model's own operator, which has other names for the same parts of the state.
        return TablePolicy(policy, (), self.decision_names)

    def rule(self, policy: Policy[Any], period: int | None = None) -> Rule[StateLabel]:
        return in_period(self._as_function(self.given_policy(policy)), period)

    def probabilities_in(self, answer: Any, state: StateLabel) -> Any:
        return answer if has_probabilities(answer, self._decision_names) else None

    @cached_property
    def _decision_names(self) -> list[str]:
        return self.decision_names

    def as_step_model(self, policy: Policy[Any], problem: Problem) -> ModelAdapter | None:
        # This also finds ranges that the policy stays within.
        chain = self._run(policy, problem, lambda setting: reached_chain(*setting, problem.max_memory))
        problem = wider(problem, self._extra_widenings)
        tables = self._tables(problem)
        if is_too_slow_to_interpret(tables, len(chain.states)):
            return None
        return InterpretedEvents(self, self.events(problem), tables, self._start_in(tables, policy, problem))

    def fast_measures(self, policy: Policy[Any], problem: Problem) -> Measures:
        own = super().fast_measures(policy, problem)
        return self._measures(policy, problem) if own is None else own

    def total_cost_bounds(self, policy: Policy[Any], problem: Problem) -> TotalCost:
        own = super().total_cost_bounds(policy, problem)
        if own is not None:
            return own
        if problem.criterion is Criterion.FINITE_HORIZON:
            return self._run(policy, problem, partial(self._horizon_total, policy, problem))
        return self._run(policy, problem, partial(discounted_total_of_chain, problem), may_truncate=True)

    def bellman_operator(self, problem: Problem) -> Bellman:
        own = super().bellman_operator(problem)
        if own is not None:
            return own
        if self._inherits_its_limits:
            problem = _without_theory(problem)
        events = self.events(problem)
        # These come before the events are called, which may take long.
        grid = Grid(events.variables)
        require_table_memory(grid, events.period, problem.max_memory)
        require_state_memory(grid.size, problem.max_memory)
        return self._process(self._tables(problem), events.is_complete and not self._inherits_its_limits, problem)

    def fast_process(self, orders: object, problem: Problem) -> Bellman:
        own = super().fast_process(orders, problem)
        if own is not None:
            return own
        self.require_shortage_cost()

        def if_offered(widened: Problem) -> tuple[Tables, Problem]:
            restricted = RestrictedEvents(self.events(widened), orders)
            tables = tables_of(restricted.events, widened)
            restricted.require_offered(tables)
            self._extra_widenings = widened.widening - problem.widening
            return tables, widened

        first_range = wider(_without_theory(problem), self._extra_widenings)
        tables, wide_enough = until_policy_fits(if_offered, first_range, self.can_widen)
        events = self.events(wide_enough)
        if not self.can_widen(wide_enough):
            return self._process(tables, events.is_complete, wide_enough)
        if events.is_complete and not any(callable(each.choices) for each in events.period if isinstance(each, Decide)):
            # Every order is offered in every state, so nothing is truncated unless the state can leave the ranges.
            with suppress(OutOfRangeError):
                return self._process(tables, True, wide_enough)
        return self._process(tables, False, wide_enough)

    def chain(self, policy: Policy[Any], *, max_memory: float | None = None) -> MarkovChain:
        own = super().chain(policy, max_memory=max_memory)
        if own is not None:
            return own

        def chain_if_wide_enough(problem: Problem) -> MarkovChain:
            if not self.events(problem).is_complete:
                # This raises an error if the ranges truncate too much of the long run.
                self._measures(policy, problem)
            return self._run(policy, problem, partial(as_markov_chain, problem), may_truncate=True)

        return until_little_is_truncated(chain_if_wide_enough, Problem(max_memory=memory_limit(max_memory)))

    def fast_simulator(self, policy: Policy[Any], problem: Problem, random: np.random.Generator) -> Simulator:
        own = super().fast_simulator(policy, problem, random)
        if own is not None:
            return own
        from chains.events.simulator import EventSimulator

        simulators: dict[Tables, EventSimulator] = {}
        state: tuple[int, ...] | None = None

        def simulate(periods: int) -> dict[str, float]:
            # If the state leaves the ranges, the same random numbers are used again in wider ones.
            def simulate_from(setting: Setting) -> tuple[dict[str, float], tuple[int, ...]]:
                if setting.tables not in simulators:
                    simulators[setting.tables] = EventSimulator(setting.tables, setting.policy)
                return simulators[setting.tables].simulate_from(setting.start if state is None else state, uniforms)

            nonlocal state
            draws = sum(isinstance(event, Draw) for event in self.events(problem).period)
            uniforms = random.random((periods, draws))
            totals, state = self._run(policy, problem, simulate_from)
            self._warn_if_demand_is_unclear()
            return totals

        return simulate

    def fast_runs(self, policy: Policy[Any], problem: Problem, runs: int, random: np.random.Generator) -> Floats:
        from chains.events.runs import total_of_each_run

        def totals(setting: Setting) -> Floats:
            require_discrete_time(setting.tables.rate, problem)
            # If a run leaves the ranges, the same random numbers are used again in wider ones.
            policy_in = partial(self._in_period, policy, setting)
            return total_of_each_run(setting.tables, policy_in, setting.start, problem, runs, deepcopy(own_stream))

        own_stream = random.spawn(1)[0]
        return self._run(policy, problem, totals)

    def inspection(
        self, policy: Policy[Any] | None, problem: Problem, periods: int, random: np.random.Generator
    ) -> Inspection:
        def ranges(given: Policy[Any], setting: Setting) -> list[RangeUse]:
            policy_in = partial(self._in_period, given, setting)
            return use_of_ranges(setting.tables, policy_in, setting.start, problem.horizon, periods, random)

        inspection = Inspection([], 1, [] if policy is None else self._run(policy, problem, partial(ranges, policy)))
        # A model that has no optimum, or no plan that fits, can still be checked under a policy.
        with suppress(InputError, TooLargeError):
            optimising = replace(problem, is_optimising=True)
            tables = self._tables(optimising)
            start = self._start_in(tables, None, optimising)
            plan, slices = planned_stages(tables, start, self.events(optimising).is_complete, optimising)
            inspection = inspection._replace(plan=plan, slices=slices)
        return inspection

    def _process(self, tables: Tables, is_complete: bool, problem: Problem) -> Bellman:
        from chains.events.process import EventProcess
        from chains.events.reachability import NoSafePolicyError
        from chains.events.timed_process import TimedProcess

        has_free_backorders = self.has_free_shortages and "mean_backorders" in tables.amounts
        if has_free_backorders and problem.criterion is Criterion.AVERAGE and not is_complete:
            raise InputError(
                "with a shortage_cost of 0, backorders may grow without end, so no range of states holds the optimum; "
                "pass horizon= or discount="
            )
        start = self._start_in(tables, None, problem)
        process_of = EventProcess if tables.period_wire is None else TimedProcess
        try:
            return process_of(tables, start, is_complete, problem)
        except NoSafePolicyError:
            if is_complete or not self.can_widen(problem):
                raise
        # No policy stays within the ranges, as where an order is forced. So what leaves them is moved back inside.
        return process_of(tables.truncated, start, False, problem)

    def _measures(self, policy: Policy[Any], problem: Problem) -> Measures:
        measures = self._run(policy, problem, partial(measures_of_chain, problem), may_truncate=True)
        self._warn_if_demand_is_unclear()
        return measures

    def _warn_if_demand_is_unclear(self) -> None:
        if any(map(is_demand_unclear, self._tables_by_events.values())):
            warnings.warn(
                f"{self.name} has no fill rate, since a draw that is not counted as demand adds to what is unmet; "
                "name all the draws that are demand in Events(..., demand_draws=[...])",
                stacklevel=1,
            )

    def _horizon_total(self, policy: Policy[Any], problem: Problem, setting: Setting) -> TotalCost:
        return horizon_total(setting.tables, partial(self._in_period, policy, setting), setting.start, problem)

    def _in_period(self, policy: Policy[Any], setting: Setting, period: int) -> BatchedPolicy:
        return self._batched(policy, setting.tables, period) if horizon_of(policy) else setting.policy

    def _run(
        self, policy: Policy[Any], problem: Problem, task: Callable[[Setting], Result], *, may_truncate: bool = False
    ) -> Result:
        """Do a task in ranges that the policy stays within, which are widened as far as needed if the model can.

        With `may_truncate`, a state that leaves a range which is only a guess is truncated, and the task must check the
        truncated mass. The ranges are then widened here only for the policy's own decisions.
        """
        first_period = 0 if problem.criterion is Criterion.FINITE_HORIZON else None

        def attempt(widened: Problem) -> Result:
            tables = self._tables(widened)
            start = self._start_in(tables, policy, widened)
            if may_truncate and not self.events(widened).is_complete:
                tables = tables.truncated
            try:
                result = task(Setting(tables, self._batched(policy, tables, first_period), start))
            except TruncatedMassError as error:
                self._extra_widenings = widened.widening - problem.widening
                # The rows of the tables took Python calls to make, as the transitions of a step do.
                error.transitions += sum(map(len, tables.steps))
                raise
            self._extra_widenings = widened.widening - problem.widening
            return result

        return until_policy_fits(attempt, wider(problem, self._extra_widenings), self.can_widen)

    def can_widen(self, problem: Problem) -> bool:
        return _ranges(self.events(problem)) != _ranges(self.events(wider(problem)))

    def _batched(self, policy: Policy[Any], tables: Tables, period: int | None) -> BatchedPolicy:
        return BatchedPolicy(self._as_function(self.given_policy(policy)), period, tables)

    def _require_one_decision(self, policy: object) -> None:
        decisions = len(self.decision_names)
        if decisions != 1:
            raise InputError(f"{policy} gives one order, but {self.name} has {decisions} decisions to make")

    def _rule_by_position(self, policy: PositionPolicy) -> Rule[StateLabel]:
        self._require_one_decision(policy)
        if self.defines("position"):
            return super()._rule_by_position(policy)

        def orders(positions: Integers) -> Integers:
            distinct, places = np.unique(positions, return_inverse=True)
            return np.array([policy.order(position) for position in distinct.tolist()])[places.ravel()]

        return Vectorized(orders, sums=np.ones((1, len(self.variable_names)), np.int64))

    @cached_property
    def _grid(self) -> Grid:
        return Grid(self.events(Problem()).variables)

    @cached_property
    def _events_take_problem(self) -> bool:
        return not isinstance(self.model, Events) and _takes_problem(self.model.events)

    def _tables(self, problem: Problem) -> Tables:
        # The events may read the period of the horizon.
        key = self.events(problem), problem.horizon
        if key not in self._tables_by_events:
            self._tables_by_events[key] = tables_of(self.events(problem), problem)
        return self._tables_by_events[key]

    def _start_in(self, tables: Tables, policy: Policy[Any] | None, problem: Problem) -> tuple[int, ...]:
        return tables.grid.flat(self.initial_state(policy, problem))


def _without_theory(problem: Problem) -> Problem:
    """The ranges for a given policy assume nothing about which orders pay, as those for the optimum do."""
    return replace(problem, is_optimising=False)


def _takes_problem(method: Callable[..., object]) -> bool:
    return bool(inspect.signature(method).parameters)


def _events_from(method: Callable[..., object], problem: Problem) -> object:
    return method(problem) if _takes_problem(method) else method()


def _grows_with_widening(method: Callable[..., object]) -> bool:
    if not _takes_problem(method):
        return False
    try:
        first, second = method(Problem()), method(wider(Problem()))
    except NotImplementedError:
        return False
    return isinstance(first, Events) and isinstance(second, Events) and _ranges(first) != _ranges(second)


def _as_key(problem: Problem) -> Problem:
    """A hashable problem that is equal for any two that must have the same events."""
    return replace(problem, terminal_value=id(problem.terminal_value), start=repr(problem.start), max_memory=0)


def _ranges(events: Events) -> object:
    """All that a widening may change: the ranges of the variables, and the fixed choices of the decisions."""
    choices = [event.choices for event in events.period if isinstance(event, Decide) and not callable(event.choices)]
    return events.variables, choices
