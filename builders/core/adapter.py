"""The model adapter, through which every verb and search reaches a model.

A model defines only a few of the methods in `builders.core.protocols`. Its adapter has them all: each calls the model's
own if there is one, and the default if not. `ModelAdapter` serves a model with a ``step``. Its subclasses serve event
models, decision processes and changing demand, and `builders.core.adapt` picks among them.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from numbers import Real
from typing import Any, cast

import numpy as np

from builders.core.inheritance import OPTIONAL_METHODS, inheritance_of
from builders.core.parameters import require_trade_off
from builders.core.policy_forms import watched, with_own_orders
from builders.core.protocols import FastPaths, PeriodModel, Policy, Rule, Simulator, StateRules, StepResult, Theory
from builders.core.shortfall import Shortfall
from builders.core.theory import CostShape, CriticalFractile, Family
from builders.policies import BaseStock, ModelPolicy, PositionPolicy
from chains import Bellman, DecisionPolicy, InputError, Interval, MarkovChain, Measures, Pmf, Problem
from chains.arguments import shown
from chains.arrays import Floats
from chains.decisions.array_policies import ArrayPolicy, is_array
from chains.decisions.given_policies import RandomPolicy, TablePolicy, is_table
from chains.decisions.mixed_policies import MixedActionError, MixedPolicy, Mixture
from chains.decisions.policy import in_period
from chains.distributions.pmf import as_pmf
from chains.events.inspection import Inspection
from chains.running.randomness import RandomResultError, Watched, may_draw
from chains.states.labels import Action, StateLabel, States

# The orders that may be placed in each state.
ActionSets = Callable[[StateLabel], Iterable[Action]]


class OptionalMethods(StateRules[StateLabel], Theory, FastPaths):
    """Every method that a model may define, each with its default."""


# An int is named first because the test for an abstract class is slow, and this one is made in every state.
_NUMBER = (int, Real)
_DEFAULTS = OptionalMethods()


class ModelAdapter(OptionalMethods):
    """Gives a model with a step every method of the protocols.

    A method that a subclass has made outdated counts as not defined. With ``use_own_methods=False``, none counts as
    defined. Only adapters read `model`.
    """

    # Whether the total cost with no discount and no horizon may be asked for.
    may_end = False
    # Whether its costs are the negatives of the rewards in which the user thinks.
    has_rewards = False

    def __init__(self, model: object, *, use_own_methods: bool = True) -> None:
        if isinstance(model, type):
            raise InputError(f"model must be an instance, such as {model.__name__}(...), not the class itself")
        self.model: Any = model
        self.name = type(model).__name__
        self.inheritance = inheritance_of(model)
        candidates = OPTIONAL_METHODS if use_own_methods else []
        defined = {name for name in candidates if _is_own_method(name, getattr(model, name, None))}
        self._outdated = defined & self.inheritance.outdated.keys()
        self._own_methods = defined - self._outdated
        self._last_watched: tuple[object, Rule[StateLabel]] | None = None

    def defines(self, method: str) -> bool:
        """Whether the model has its own version of an optional method."""
        return method in self._own_methods

    def why_not(self, method: str) -> str:
        """The end of a message that says why an inherited method was not used, or nothing if there is none."""
        if method not in self._outdated:
            return ""
        return f". The {method} that it inherits does not apply, since it changes {self.inheritance.outdated[method]}"

    def require(self, consequence: str, *names: str) -> None:
        """Refuse a model that lacks any of these attributes. `consequence` ends the message."""
        missing = [
            name
            for name in names
            if not hasattr(self.model, name) or _is_inherited_default(name, getattr(self.model, name))
        ]
        if missing:
            raise InputError(f"{self.name} is missing {', '.join(missing)}, {consequence}")

    def _provider(self, method: str) -> OptionalMethods:
        """The object to call an optional method on: the model if it defines the method, and the defaults if not."""
        provider: OptionalMethods = self.model if method in self._own_methods else _DEFAULTS
        return provider

    def _provider_for(self, method: str, policy: object) -> OptionalMethods:
        """As `_provider`, except that a model's fast paths are written for one action in each state."""
        return _DEFAULTS if isinstance(policy, MixedPolicy) else self._provider(method)

    # PeriodModel

    @cached_property
    def demand(self) -> Pmf:
        # A model with a closed form may have a demand and no step.
        given = self.model.demand if hasattr(self.model, "demand") else self._period_model.demand
        return as_pmf("demand", given)

    def start(self, policy: Policy[Any] | None) -> StateLabel:
        return self._period_model.start(policy)

    def step(self, state: StateLabel, order: Action, demand: int) -> StepResult:
        return self._step(state, order, demand)

    @cached_property
    def _step(self) -> Callable[[StateLabel, Action, int], StepResult]:
        """The model's step. One that may draw at random is watched, since each of its results is taken as certain."""
        step = self._period_model.step
        if not may_draw(step):
            return step

        def complaint(arguments: tuple[object, ...], first: object, second: object) -> RandomResultError:
            return RandomResultError(
                f"{self.name}.step{shown(arguments)} gave two different results, but a step must not draw at random; "
                "return pairs of Outcome and probability"
            )

        return Watched(step, complaint, is_suspected=True)

    @cached_property
    def _period_model(self) -> PeriodModel[StateLabel]:
        consequence = "with which a model tells the story of a period"
        if self.defines("long_run_measures") and self.defines("policy_families"):
            consequence += "; without them, use evaluate or best_policy, for the long run"
        self.require(consequence, "demand", "start", "step")
        return cast(PeriodModel[StateLabel], self.model)

    # StateRules

    def orders(self, state: StateLabel) -> Iterable[Action] | None:
        return self._provider("orders").orders(state)

    def orders_to_try(self, problem: Problem) -> ActionSets | None:
        return self._provider("orders_to_try").orders_to_try(problem)

    def position(self, state: StateLabel) -> float | None:
        return self._provider("position").position(state)

    def is_review(self, state: StateLabel) -> bool:
        return self._provider("is_review").is_review(state)

    def checked_start(self, start: object) -> StateLabel:
        return self._provider("checked_start").checked_start(start)

    def truncation(self, policy: Policy[Any] | None, problem: Problem) -> Callable[[StateLabel], StateLabel] | None:
        return self._provider("truncation").truncation(policy, problem)

    def cost_delay(self) -> int:
        return self._provider("cost_delay").cost_delay()

    def stock_left(self, state: StateLabel) -> float | None:
        return self._provider("stock_left").stock_left(state)

    def mean_total_demand(self) -> float | None:
        return self._provider("mean_total_demand").mean_total_demand()

    def policy_rule(self, policy: ModelPolicy | TablePolicy) -> Rule[StateLabel] | None:
        return self._provider("policy_rule").policy_rule(policy)

    # Theory

    def cost_structure(self) -> CostShape | CriticalFractile | None:
        return self._provider("cost_structure").cost_structure()

    def shortfall_distribution(self) -> object:
        return self._provider("shortfall_distribution").shortfall_distribution()

    def policy_families(self) -> Sequence[Family]:
        if "policy_families" not in self._outdated:
            return self._provider("policy_families").policy_families()
        # Ranges and guesses claim nothing, so they still serve. A search of the model's own does not.
        families = [family for family in self.model.policy_families() if family.ranges or not family.search]
        return [replace(family, search=None, like_base_stock=None, replaces_optimum=False) for family in families]

    def in_regimes(self) -> object:
        if "in_regimes" not in self._outdated:
            return self._provider("in_regimes").in_regimes()
        by_regime = self.model.in_regimes()
        if not isinstance(by_regime, Sequence):
            return None
        # Models of the subclass itself have its changes. The plain list leaves out any fast path of the sequence.
        if all(isinstance(model, type(self.model)) for model in by_regime):
            return list(by_regime)
        raise InputError(f"{self.name} needs an in_regimes of its own for changing demand{self.why_not('in_regimes')}")

    def information_cases(self, start: StateLabel) -> tuple[Any, Mapping[Any, tuple[Any, Any]]] | None:
        return self._provider("information_cases").information_cases(start)

    def estimated_cost_of_unreliability(self) -> float | None:
        return self._provider("estimated_cost_of_unreliability").estimated_cost_of_unreliability()

    # FastPaths

    def long_run_measures(self, policy: Policy[Any], problem: Problem) -> Measures | None:
        return self._provider_for("long_run_measures", policy).long_run_measures(policy, problem)

    def total_cost_bounds(self, policy: Policy[Any], problem: Problem) -> tuple[Interval, int] | None:
        return self._provider_for("total_cost_bounds", policy).total_cost_bounds(policy, problem)

    def bellman_operator(self, problem: Problem) -> Bellman | None:
        return self._provider("bellman_operator").bellman_operator(problem)

    def menu_operator(self, orders: Sequence[Action], problem: Problem) -> Bellman | None:
        return self._provider("menu_operator").menu_operator(orders, problem)

    def compiled_player(self, policy: Policy[Any], random: np.random.Generator) -> Simulator | None:
        return self._provider("compiled_player").compiled_player(policy, random)

    def chain(self, policy: Policy[Any], *, max_memory: float | None = None) -> MarkovChain | None:
        if max_memory is None:
            # A model's own method need not take the keyword.
            return self._provider_for("chain", policy).chain(policy)
        return self._provider_for("chain", policy).chain(policy, max_memory=max_memory)

    # What the model's parameters say

    @cached_property
    def has_free_shortages(self) -> bool:
        return getattr(self.model, "shortage_cost", None) == 0

    @property
    def takes_any_level(self) -> bool:
        """Whether a base-stock policy of any level is known to make sense, so that advice may name one."""
        return True

    @property
    def has_free_stock(self) -> bool:
        """Whether stock costs nothing to hold, although shortages have a price."""
        return getattr(self.model, "holding_cost", None) == 0 and bool(getattr(self.model, "shortage_cost", None))

    @property
    def may_be_unbounded(self) -> bool:
        """Whether the demand, or another distribution such as a lead time, is a truncated table."""
        parameters = getattr(self.model, "__dict__", {}).values()
        distributions = [self.demand, *parameters] if hasattr(self.model, "demand") else parameters
        return any(isinstance(each, Pmf) and each.is_truncated for each in distributions)

    @cached_property
    def defines_its_demand(self) -> bool:
        return self.mean_total_demand() is not None

    def require_shortage_cost(self) -> None:
        """Refuse to minimise the cost of a model whose ``shortage_cost`` was left out."""
        if getattr(self.model, "shortage_cost", 0) is None:
            require_trade_off(self.model)

    def model_with(self, **parameters: object) -> Any:
        """A copy of the model, which must be a dataclass, with these parameters changed."""
        return replace(self.model, **parameters)

    @cached_property
    def structure(self) -> CostShape | CriticalFractile | None:
        """What is known of the cost by base-stock level: from ``cost_structure``, or else from the shortfall."""
        stated = self.cost_structure()
        if not isinstance(stated, CostShape | CriticalFractile | None):
            raise InputError(f"cost_structure must give a CostShape or a CriticalFractile, not {shown(stated)}")
        if stated is not None:
            return stated
        distribution = self.shortfall_distribution()
        if distribution is None:
            return None
        shortfall = Shortfall.of(as_pmf("shortfall_distribution()", distribution))
        self.require("which the critical fractile needs", "holding_cost")
        return CriticalFractile(shortfall, self.model.holding_cost, getattr(self.model, "shortage_cost", None))

    # States and transitions

    def demand_in(self, state: StateLabel) -> Pmf:
        """The demand of a period that starts in this state."""
        return self.demand

    def duration(self, state: StateLabel, order: Action) -> float:
        """The time until the next decision."""
        return 1

    def given_start(self, start: object) -> StateLabel:
        """The state that a verb's ``start=`` stands for, or None if it was not given."""
        return None if start is None else self.checked_start(start)

    def start_for_the_optimum(self, start: object) -> StateLabel:
        """As `given_start`. A start that a subclass has changed counts as given, so that no fast path overlooks it."""
        if start is None and "start" in self.inheritance.changed:
            start = self.start(None)
        return self.given_start(start)

    def initial_state(self, policy: Policy[Any] | None, problem: Problem) -> StateLabel:
        """The start that the user gave, or else the model's own."""
        return self.start(policy) if problem.start is None else cast(StateLabel, problem.start)

    def first_states(
        self, policy: Policy[Any] | None, problem: Problem, runs: int, random: np.random.Generator
    ) -> list[StateLabel]:
        """The state in which each of so many simulated runs starts."""
        return [self.initial_state(policy, problem)] * runs

    def default_discount(self, discount: float | None, horizon: int | None) -> float | None:
        """The discount that is meant. None, with no horizon, asks for the long-run average."""
        return discount

    def inventory_position(self, state: StateLabel) -> Any:
        """The model's own ``position``, or else the sum of the state."""
        position = self.position(state)
        if position is not None:
            return position
        parts = state if isinstance(state, tuple) else (state,)
        if not all(isinstance(part, _NUMBER) for part in parts):
            raise InputError(f"{self.name} is missing position(state), needed for states like {shown(state)}")
        return sum(parts)

    def units_left(self, state: StateLabel) -> float:
        """The units on which a salvage value is paid. Backorders that outweigh the stock count as none."""
        units = self.stock_left(state)
        if units is None:
            if isinstance(state, tuple) and len(state) > 1 and not self.defines("position"):
                raise InputError(
                    f"salvage_value cannot tell the stock in a state like {shown(state)}; pass terminal_value= in "
                    "its place, or make the model a class with a method stock_left(state)"
                )
            units = self.inventory_position(state)
        return max(units, 0)

    def terminal_costs(self, states: Sequence[StateLabel], problem: Problem) -> Floats:
        """The cost of ending the horizon in each of these states, which may repeat."""
        if problem.terminal_value is None:
            return np.zeros(len(states))
        distinct = States(tuple(dict.fromkeys(states)))
        costs = distinct.complete_values("terminal_value", problem.terminal_value)
        return costs[[distinct.number("state", state) for state in states]]

    @property
    def lists_its_orders(self) -> bool:
        """Whether the model has `orders` that apply, as a method or as a plain collection."""
        orders = getattr(self.model, "orders", None)
        return not (orders is None or _is_inherited_default("orders", orders) or "orders" in self.inheritance.outdated)

    def action_sets(self, orders: object = None) -> ActionSets:
        """The orders allowed in each state: a verb's ``orders=``, or else the model's. Between reviews, just 0."""
        if orders is None:
            # No orders would help a model that has no step.
            _ = self._period_model
            self.require("so it has none to choose from; pass orders= to optimal_policy or to_gymnasium", "orders")
            orders = self.model.orders
        if callable(orders):
            orders_in = orders
            return lambda state: orders_in(state) if self.is_review(state) else [0]
        if not isinstance(orders, Iterable):
            raise InputError(f"orders must be a collection such as range(10), or a function, not {shown(orders)}")
        listed = list(orders)
        return lambda state: listed if self.is_review(state) else [0]

    def fast_process(self, orders: object, problem: Problem) -> Bellman | None:
        """The decision process on a verb's ``orders=``, if any, from a fast path; or None if it must be enumerated."""
        if orders is None:
            return self.bellman_operator(problem)
        return self.menu_operator(orders, problem) if isinstance(orders, list) else None

    def as_step_model(self, policy: Policy[Any], problem: Problem) -> "ModelAdapter | None":
        """An adapter whose `step` tells the model's story with no fast path; or None if that would take too long."""
        return self

    def fast_measures(self, policy: Policy[Any], problem: Problem) -> Measures | None:
        """A policy's long-run averages from a fast path or a critical fractile, or None if they must be enumerated."""
        if problem.start is not None:
            return None
        measures = self.long_run_measures(policy, problem)
        if measures is None and isinstance(policy, BaseStock) and isinstance(self.structure, CriticalFractile):
            return self.structure.shortfall.measures(policy.level, *self.structure.rates, "shortfall distribution")
        return measures

    def fast_simulator(self, policy: Policy[Any], problem: Problem, random: np.random.Generator) -> Simulator | None:
        """A simulator of the long run from a fast path, or None if the step must serve."""
        if problem.start is not None or isinstance(policy, RandomPolicy):
            return None
        return self.compiled_player(policy, random)

    def inspection(
        self, policy: Policy[Any] | None, problem: Problem, periods: int, random: np.random.Generator
    ) -> Inspection | None:
        """For an event model, what `check_model` shows beside its checks. With no policy, that is the plan alone."""
        return None

    def fast_runs(self, policy: Policy[Any], problem: Problem, runs: int, random: np.random.Generator) -> Floats | None:
        """The total cost of each of so many simulated runs, or None if the step must serve."""
        return None

    # Policies

    @property
    def variable_names(self) -> list[str]:
        """The names of the parts of the state, if the model gives any."""
        return []

    @property
    def decision_names(self) -> list[str]:
        """The names of a period's decisions, if the model gives any."""
        return []

    def of_the_state(self, function: Any) -> Any:
        """A user's policy or terminal value, made to take the whole state if the model lets it take less."""
        return function

    def given_policy(self, policy: object) -> Any:
        """The policy as it was given, except that a dict, Series or DataFrame becomes a `TablePolicy`.

        An array, and a subclass of a built-in policy with an ``order`` of its own, are wrapped too.
        """
        if is_array(policy):
            return ArrayPolicy(policy, len(self.decision_names))
        if is_table(policy) and not callable(policy):
            return TablePolicy(policy, self.variable_names, self.decision_names)
        return with_own_orders(policy)

    def rule(self, policy: Policy[Any], period: int | None = None) -> Rule[StateLabel]:
        """The policy's decision rule: a function from state to order. A finite-horizon policy needs the `period`."""
        choose = in_period(self._as_function(self.given_policy(policy)), period)
        # A solved policy has only orders that were allowed, and those may include returns.
        least_order = -math.inf if isinstance(policy, DecisionPolicy) else 0

        def check(order: Action, state: StateLabel) -> None:
            if isinstance(order, _NUMBER):
                if float(order) >= least_order:
                    return
            elif order is not None:
                if self.probabilities_in(order, state) is not None:
                    raise MixedActionError.in_state(state)
                return
            raise InputError(
                f"policy must give an order of at least 0, but gave {shown(order)} in state {shown(state)}"
            )

        def rule(state: StateLabel) -> Action:
            order: Action = choose(state) if self.is_review(state) else 0
            for each in order.actions if isinstance(order, Mixture) else (order,):
                check(each, state)
            return order

        return rule

    def probabilities_in(self, answer: Any, state: StateLabel) -> Any:
        """The probability of each order in a policy's answer, as a dict or the like; or None if it is one order.

        A step may take a dict of named quantities as its order, so names count only if the model lists them as orders.
        """
        if not hasattr(answer, "items"):
            return None
        names = [name for name, _ in answer.items() if isinstance(name, str)]
        return answer if not names or (self.lists_its_orders and names[0] in self.action_sets()(state)) else None

    def mixed(self, policy: Any) -> MixedPolicy:
        """A policy that has been seen to give probabilities, in the form in which every path can follow it."""
        return MixedPolicy(self._as_function(policy), self.probabilities_in)

    def _as_function(self, policy: Policy[Any]) -> Rule[StateLabel]:
        """Any kind of policy as a function of the state, whose answers have not been checked."""
        if isinstance(policy, ModelPolicy | TablePolicy):
            own_rule = self.policy_rule(policy)
            if own_rule is not None:
                return own_rule
        if isinstance(policy, PositionPolicy):
            return self._rule_by_position(policy)
        if isinstance(policy, ModelPolicy):
            raise InputError(f"{type(policy).__name__} is not defined for {self.name}")
        if isinstance(policy, type) or not callable(policy):
            raise InputError(
                f"policy must be a policy such as BaseStock(10), a function or a table, not {shown(policy)}"
            )
        return self._watched(policy)

    def _watched(self, policy: Policy[Any]) -> Rule[StateLabel]:
        """A verb asks for one policy's rule in each range and each period, and the same watch serves them all."""
        if self._last_watched is None or self._last_watched[0] is not policy:
            self._last_watched = policy, watched(policy)
        return self._last_watched[1]

    def _rule_by_position(self, policy: PositionPolicy) -> Rule[StateLabel]:
        return lambda state: policy.order(self.inventory_position(state))


def _is_own_method(name: str, attribute: object) -> bool:
    return callable(attribute) and not _is_inherited_default(name, attribute)


def _is_inherited_default(name: str, attribute: object) -> bool:
    """Whether a model has this method only because it inherits from a protocol, as it may for a type checker."""
    return name in OPTIONAL_METHODS and getattr(attribute, "__func__", None) is getattr(OptionalMethods, name)
