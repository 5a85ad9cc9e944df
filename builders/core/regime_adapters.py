"""The adapters of models whose demand changes with a regime or a season.

Each wraps the adapter of the model itself, and puts the regime in front of its state. The state without the regime is
called the inner state.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from builders.core.adapter import ActionSets, ModelAdapter
from builders.core.event_adapter import EventAdapter
from builders.core.event_model import Events, UniformisedEvents
from builders.core.from_step.transitions import outcomes
from builders.core.outcome import Outcome
from builders.core.protocols import Policy, Rule
from builders.core.regimes.demand import MarkovDemand, SeasonalDemand, long_run_demand
from builders.core.regimes.families import regime_family
from builders.core.theory import CostShape, CriticalFractile, Family
from builders.policies import BaseStock, ModelPolicy, PositionPolicy, RegimeBaseStock
from chains import Bellman, Change, Draw, Event, InputError, Measures, Pmf, Problem, Vectorized
from chains.arguments import shown, whole_number
from chains.arrays import Integers
from chains.decisions.given_policies import TablePolicy
from chains.events.scope import PERIOD
from chains.states.labels import Action, StateLabel

# The regime's number, and then the parts of the inner state.
RegimeState = tuple[int, *tuple[StateLabel, ...]]


def with_regimes(adapter: ModelAdapter) -> ModelAdapter:
    """The adapter itself if the model's demand is the same in every period, and otherwise one that wraps it."""
    demand = getattr(adapter.model, "demand", None)
    if isinstance(demand, MarkovDemand):
        own_version = adapter.in_regimes()
        if isinstance(own_version, Sequence):
            return RegimeStepAdapter(adapter, demand, own_version)
        if own_version is not None:
            return RegimeEventAdapter(own_version, adapter, demand)
    if isinstance(adapter, EventAdapter):
        drawn = _changing_demand_drawn(adapter)
        return adapter if drawn is None else RegimeEventAdapter(adapter.model, adapter, drawn)
    if isinstance(demand, MarkovDemand):
        return RegimeStepAdapter(adapter, demand, None)
    return adapter


class RegimeStepAdapter(ModelAdapter):
    """A period is the step of the present regime's model, after which the regime moves.

    A model's theory and fast paths are written for a single distribution, so they are left out. The exception is a
    model that defines ``in_regimes``: its cost structure and its Bellman operator allow for the regimes. The list of
    `models` that it gives may have ``long_run_measures`` and ``policy_families`` for all of them together.
    """

    def __init__(self, adapter: ModelAdapter, demand: MarkovDemand, models: Sequence[object] | None) -> None:
        super().__init__(adapter.model, use_own_methods=False)
        self._wrapped = adapter
        self._demand = demand
        self._by_regime = [adapter] * len(demand.demands) if models is None else list(map(ModelAdapter, models))
        self._all_regimes = ModelAdapter(models)
        self._model_knows_regimes = models is not None
        self._inner_is_scalar = not isinstance(self._by_regime[0].start(None), tuple)
        self._next_regimes = [Pmf(row).items() for row in demand.transitions]

    @property
    def demand(self) -> Pmf:
        return long_run_demand(self._demand)

    def demand_in(self, state: StateLabel) -> Pmf:
        return self._demand.demands[self._split(state)[0]]

    def start(self, policy: Policy[Any] | None) -> RegimeState:
        return _joined(0, self._by_regime[0].start(_in_first_regime(policy)))

    def step(self, state: StateLabel, order: Action, demand: int) -> list[tuple[Outcome, float]]:
        regime, inner = self._split(state)
        return [
            (outcome._replace(state=_joined(next_regime, outcome.state)), probability * regime_probability)
            for outcome, probability in outcomes(self._by_regime[regime], inner, order, demand)
            for next_regime, regime_probability in self._next_regimes[regime]
        ]

    def is_review(self, state: StateLabel) -> bool:
        regime, inner = self._split(state)
        return self._by_regime[regime].is_review(inner)

    def checked_start(self, start: object) -> RegimeState:
        regime, parts = _checked_regime_and_parts(start, self._demand)
        inner = parts[0] if len(parts) == 1 and self._inner_is_scalar else parts
        return _joined(regime, self._by_regime[regime].checked_start(inner))

    def why_not(self, method: str) -> str:
        return self._wrapped.why_not(method)

    def cost_delay(self) -> int:
        return self._wrapped.cost_delay()

    def mean_total_demand(self) -> float | None:
        return self._wrapped.mean_total_demand()

    def units_left(self, state: StateLabel) -> float:
        regime, inner = self._split(state)
        return self._by_regime[regime].units_left(inner)

    @property
    def lists_its_orders(self) -> bool:
        return self._by_regime[0].lists_its_orders

    def action_sets(self, orders: object = None) -> ActionSets:
        if orders is not None:
            return super().action_sets(orders)
        return self._of_the_regime([adapter.action_sets() for adapter in self._by_regime])

    def orders_to_try(self, problem: Problem) -> ActionSets | None:
        orders_in = self._by_regime[0].orders_to_try(self._without_regime(problem))
        return None if orders_in is None else self._of_the_regime([orders_in] * len(self._by_regime))

    def truncation(self, policy: Policy[Any] | None, problem: Problem) -> Callable[[StateLabel], StateLabel] | None:
        """One range serves all the regimes, so it is made for the highest of a policy's levels."""
        if isinstance(policy, RegimeBaseStock):
            policy = BaseStock(max(policy.levels))
        nearest_inner = self._by_regime[0].truncation(policy, self._without_regime(problem))
        if nearest_inner is None:
            return None

        def nearest(state: StateLabel) -> RegimeState:
            regime, inner = self._split(state)
            return _joined(regime, nearest_inner(inner))

        return nearest

    def policy_rule(self, policy: ModelPolicy | TablePolicy) -> Rule[StateLabel] | None:
        if not isinstance(policy, ModelPolicy):
            return None
        order = _order_by_regime_and_position(policy, self._demand)

        def rule(state: StateLabel) -> int:
            regime, inner = self._split(state)
            return order(regime, self._by_regime[regime].inventory_position(inner))

        return rule

    def policy_families(self) -> Sequence[Family]:
        if self._all_regimes.defines("policy_families"):
            return self._all_regimes.policy_families()
        return _families(self.model, self._demand, has_cost_structure=self.structure is not None)

    def cost_structure(self) -> CostShape | CriticalFractile | None:
        return self._wrapped.cost_structure() if self._model_knows_regimes else None

    def long_run_measures(self, policy: Policy[Any], problem: Problem) -> Measures | None:
        return self._all_regimes.long_run_measures(policy, problem)

    def bellman_operator(self, problem: Problem) -> Bellman | None:
        return self._wrapped.bellman_operator(problem) if self._model_knows_regimes else None

    def _of_the_regime(self, sets_by_regime: list[ActionSets]) -> ActionSets:
        def orders_in(state: StateLabel) -> Any:
            regime, inner = self._split(state)
            return sets_by_regime[regime](inner)

        return orders_in

    def _without_regime(self, problem: Problem) -> Problem:
        return problem if problem.start is None else replace(problem, start=self._split(problem.start)[1])

    def _split(self, state: StateLabel) -> tuple[int, StateLabel]:
        """The regime and the inner state."""
        assert isinstance(state, tuple)
        inner = state[1] if len(state) == 2 and self._inner_is_scalar else state[1:]
        return int(state[0]), inner


class RegimeEventAdapter(EventAdapter):
    """The events of `event_model`, with the regime as one more variable, which moves at the end of each period.

    `adapter` is that of the user's model, which is `event_model` itself unless that came from ``in_regimes``.
    """

    def __init__(self, event_model: object, adapter: ModelAdapter, demand: MarkovDemand) -> None:
        super().__init__(event_model)
        self.name = adapter.name
        self._users_adapter = adapter
        self._inner = EventAdapter(event_model)
        self._demand = demand
        self._with_regime: dict[Events, Events] = {}

    @property
    def demand(self) -> Pmf:
        return long_run_demand(self._demand)

    @property
    def has_free_stock(self) -> bool:
        return self._users_adapter.has_free_stock

    @property
    def may_be_unbounded(self) -> bool:
        return self._inner.may_be_unbounded

    def require_shortage_cost(self) -> None:
        self._users_adapter.require_shortage_cost()

    def start(self, policy: Policy[Any] | None) -> Any:
        inner = self._inner.start(_in_first_regime(policy))
        # A variable that a start leaves out begins at 0, which is the first regime.
        return inner if inner is None or _is_by_variable(inner) else _joined(0, inner)

    def checked_start(self, start: object) -> Any:
        if _is_by_variable(start):
            return start
        regime, parts = _checked_regime_and_parts(start, self._demand)
        return _joined(regime, self._inner.checked_start(_as_event_state(parts)))

    def units_left(self, state: StateLabel) -> float:
        assert isinstance(state, tuple)
        return self._inner.units_left(_as_event_state(state[1:]))

    def position(self, state: StateLabel) -> float | None:
        assert isinstance(state, tuple)
        return self._inner.position(_as_event_state(state[1:]))

    def policy_rule(self, policy: ModelPolicy | TablePolicy) -> Rule[Any] | None:
        if not isinstance(policy, ModelPolicy):
            return None
        order = _order_by_regime_and_position(policy, self._demand)
        self._require_one_decision(policy)
        if self.defines("position"):
            return lambda state: order(state[0], self.position(state))

        def orders(regimes_and_positions: Integers) -> Integers:
            distinct, places = np.unique(regimes_and_positions, axis=0, return_inverse=True)
            return np.array([order(regime, position) for regime, position in distinct.tolist()])[places.ravel()]

        # The policy sees two sums of the state: the regime alone, and all the other variables.
        is_regime = np.arange(len(self.variable_names)) == 0
        return Vectorized(orders, np.array([is_regime, ~is_regime], np.int64))

    def policy_families(self) -> list[Family]:
        return _families(self._users_adapter.model, self._demand, has_cost_structure=self.structure is not None)

    def events(self, problem: Problem) -> Events:
        inner_start = problem.start[1:] if isinstance(problem.start, tuple) else problem.start
        inner = self._inner.events(replace(problem, start=inner_start))
        if inner not in self._with_regime:
            self._with_regime[inner] = self._add_regime(inner)
        return self._with_regime[inner]

    def _add_regime(self, events: Events) -> Events:
        if isinstance(events, UniformisedEvents):
            raise InputError(
                "continuous time has no periods for a cycle or a regime; make the regime a variable with its own Jump"
            )
        regime = "regime" if events.cycle is None else PERIOD
        if regime in events.variables:
            raise InputError(
                f"{self.name} has a variable called {regime}, which its changing demand or its cycle needs"
            )
        next_regimes = [{int(later): row[later] for later in row.nonzero()[0]} for row in self._demand.transitions]
        variables = {regime: range(len(next_regimes)), **events.variables}
        period = [
            *(_drawn_by_regime(event, regime) for event in events.period),
            Draw("next_regime", Event(lambda regime: next_regimes[regime], regime=regime)),
            Event(_move_on, regime=regime),
        ]
        return replace(events, variables=variables, period=period, start=None)


def _changing_demand_drawn(adapter: EventAdapter) -> MarkovDemand | None:
    """A changing demand that the events draw from, if there is one. Several must share their regimes.

    A cycle counts as seasons that all have the same demand.
    """
    events = adapter.events(Problem())
    distributions = [event.distribution for event in events.period if isinstance(event, Draw)]
    if events.cycle is not None:
        distributions.append(SeasonalDemand([adapter.demand] * events.cycle))
    changing = [distribution for distribution in distributions if isinstance(distribution, MarkovDemand)]
    if not all(np.array_equal(demand.transitions, changing[0].transitions) for demand in changing[1:]):
        raise InputError(f"the draws of {adapter.name}, and any cycle, must share one chain of regimes")
    return changing[0] if changing else None


def _drawn_by_regime(event: object, variable: str) -> object:
    """A draw from a changing demand becomes one that reads the regime. Any other event stays as it is."""
    if isinstance(event, Draw) and isinstance(event.distribution, MarkovDemand):
        demands = event.distribution.demands
        return Draw(event.name, Event(lambda regime: demands[regime], regime=variable))
    return event


def _move_on(next_regime: int) -> Change:
    return Change(regime=next_regime)


def _families(model: object, demand: MarkovDemand, *, has_cost_structure: bool) -> list[Family]:
    """A level for each regime; and one level for all, if the model says enough about its cost to search for that."""
    by_regime = regime_family(model, demand)
    return [by_regime, Family(BaseStock)] if has_cost_structure else [by_regime]


def _order_by_regime_and_position(policy: ModelPolicy, demand: MarkovDemand) -> Callable[[int, Any], int]:
    if isinstance(policy, PositionPolicy):
        return lambda regime, position: policy.order(position)
    if not isinstance(policy, RegimeBaseStock):
        raise InputError(f"{type(policy).__name__} is not defined under demand that changes")
    if len(policy.levels) != len(demand.demands):
        raise InputError(
            f"the policy has {len(policy.levels)} levels, but the demand has {len(demand.demands)} regimes"
        )
    return policy.order


def _in_first_regime(policy: Policy[Any] | None) -> Policy[Any] | None:
    """The policy that the inner model is shown when it is asked for its start."""
    return BaseStock(policy.levels[0]) if isinstance(policy, RegimeBaseStock) else policy


def _joined(regime: int, inner: StateLabel) -> RegimeState:
    return (regime, *inner) if isinstance(inner, tuple) else (regime, inner)


def _checked_regime_and_parts(start: object, demand: MarkovDemand) -> tuple[int, tuple[StateLabel, ...]]:
    if not (isinstance(start, tuple) and len(start) > 1):
        raise InputError(
            f"under demand that changes, start must be the regime and then the state, not {shown(start)}; "
            "for 4 units in the first regime, it is (0, 4)"
        )
    regime = whole_number("the regime of start", start[0])
    if regime >= len(demand.demands):
        raise InputError(f"the regime of start must be below {len(demand.demands)}, not {regime}")
    return regime, start[1:]


def _as_event_state(parts: tuple[StateLabel, ...]) -> StateLabel:
    """The state of an event model with a single variable is that number, not a tuple."""
    return parts if len(parts) > 1 else parts[0]


def _is_by_variable(start: object) -> bool:
    """Whether a start is a dict, or the like, of values by the name of their variable."""
    return hasattr(start, "items")
