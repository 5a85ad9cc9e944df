"""What one model offers. It is looked up once, and all else calls the `ModelAdapter`."""

from collections.abc import Callable, Iterable
from functools import cached_property
from numbers import Real
from typing import Any

from builders.core.protocols import FastPaths, Policy, Rule, StateRules, Theory
from builders.core.shortfall import Shortfall
from builders.core.theory import CostShape, CriticalFractile
from builders.policies import BaseStock, ModelPolicy, PositionPolicy
from chains import InputError, Measures, Pmf, Problem
from chains.arguments import shown
from chains.decisions.given_policies import TablePolicy, is_table
from chains.decisions.policy import in_period
from chains.distributions.pmf import as_pmf

_OPTIONAL = [name for protocol in (StateRules, Theory, FastPaths) for name in vars(protocol) if name[0] != "_"]


class ModelAdapter(StateRules[Any], Theory, FastPaths):
    """Has every method of the protocols: the model's own, or else the default."""

    # Whether there can be a total cost with no discount and no horizon.
    may_end = False

    def __init__(self, model: Any) -> None:
        if isinstance(model, type):
            raise InputError(f"model must be an instance, such as {model.__name__}(...), not the class itself")
        self.model, self.name = model, type(model).__name__
        vars(self).update({name: own for name in _OPTIONAL if callable(own := getattr(model, name, None))})

    def needed(self, purpose: str, *names: str) -> list[Any]:
        inherited = ["orders"] * (getattr(type(self.model), "orders", None) is StateRules.orders)
        if missing := ", ".join(name for name in names if not hasattr(self.model, name) or name in inherited):
            raise InputError(f"{self.name} is missing {missing}, {purpose}")
        return [getattr(self.model, name) for name in names]

    @cached_property
    def demand(self) -> Pmf:
        return as_pmf("demand", self.model.demand if hasattr(self.model, "demand") else self._story[0])

    def demand_in(self, state: Any) -> Pmf:
        return self.demand

    def start(self, policy: Any) -> Any:
        return self._story[1](policy)

    def step(self, state: Any, order: Any, demand: int) -> Any:
        return self._story[2](state, order, demand)

    def duration(self, state: Any, order: Any) -> float:
        return 1

    def begin(self, policy: Any, problem: Problem) -> Any:
        return self.start(policy) if problem.start is None else problem.start

    def given_start(self, start: Any) -> Any:
        return None if start is None else self.checked_start(start)

    @property
    def names(self) -> tuple[list[str], list[str]]:
        """Of the parts of the state, and of the decisions, where the model has them."""
        return [], []

    def given_policy(self, policy: Policy[Any]) -> Any:
        return TablePolicy(policy, *self.names) if is_table(policy) and not callable(policy) else policy

    def plain(self, policy: Policy[Any] | None, problem: Problem) -> "ModelAdapter":
        """One with a step, which owes nothing to any fast path."""
        return self

    @cached_property
    def structure(self) -> CostShape | CriticalFractile | None:
        if not isinstance(stated := self.cost_structure(), CostShape | CriticalFractile | None):
            raise InputError(f"cost_structure must give a CostShape or a CriticalFractile, not {shown(stated)}")
        if stated or (given := self.shortfall_distribution()) is None:
            return stated
        shortfall = Shortfall.of(as_pmf("shortfall_distribution()", given))
        (holding,) = self.needed("which the critical fractile needs", "holding_cost")
        return CriticalFractile(shortfall, holding, getattr(self.model, "shortage_cost", None))

    def fast_measures(self, policy: Policy[Any], problem: Problem) -> Measures | None:
        if problem.start is not None:
            return None
        own = self.long_run_measures(policy, problem)
        if own is None and isinstance(policy, BaseStock) and isinstance(self.structure, CriticalFractile):
            return self.structure.shortfall.measures(policy.level, *self.structure.rates, "shortfall distribution")
        return own

    def menu(self, given: Any = None) -> Callable[[Any], Iterable[Any]]:
        """The orders to choose from in each state: those given, or else the model's."""
        orders = self.needed("so it has none to choose from; pass orders=", "orders")[0] if given is None else given
        if not (callable(orders) or isinstance(orders, Iterable)):
            raise InputError(f"orders must be a collection such as range(10), or a function, not {shown(orders)}")
        listed = [] if callable(orders) else list(orders)
        return lambda state: (orders(state) if callable(orders) else listed) if self.is_review(state) else [0]

    def rule(self, policy: Policy[Any], period: int | None = None) -> Rule[Any]:
        """The order in each state. A policy for a finite horizon needs the `period`."""
        choose = self._chooser(in_period(self.given_policy(policy), period))

        def rule(state: Any) -> Any:
            order = choose(state) if self.is_review(state) else 0
            if order is None or (isinstance(order, Real) and not float(order) >= 0):
                raise InputError(
                    f"policy must give an order of at least 0, but gave {shown(order)} in state {shown(state)}"
                )
            return order

        return rule

    @cached_property
    def _story(self) -> list[Any]:
        return self.needed("with which a model tells the story of a period", "demand", "start", "step")

    def _chooser(self, policy: Policy[Any]) -> Rule[Any]:
        if isinstance(policy, ModelPolicy | TablePolicy) and (rule := self.policy_rule(policy)) is not None:
            return rule
        if isinstance(policy, ModelPolicy):
            if not isinstance(policy, PositionPolicy):
                raise InputError(f"{type(policy).__name__} is not defined for {self.name}")
            return self._by_position(policy)
        if isinstance(policy, type) or not callable(policy):
            raise InputError(
                f"policy must be a policy such as BaseStock(10), a function or a table, not {shown(policy)}"
            )
        return policy

    def _by_position(self, policy: PositionPolicy) -> Rule[Any]:
        return lambda state: policy.order(self.position_of(state))

    def position_of(self, state: Any) -> Any:
        if (own := self.position(state)) is not None:
            return own
        parts: Any = state if isinstance(state, tuple) else (state,)
        if not all(isinstance(part, Real) for part in parts):
            raise InputError(f"{self.name} is missing position(state), needed for states like {shown(state)}")
        return sum(parts)
