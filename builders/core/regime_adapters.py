"""What a model offers when its demand changes. The regime becomes the first part of the state."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from builders.core.adapter import ModelAdapter
from builders.core.event_adapter import EventAdapter
from builders.core.event_model import Events
from builders.core.from_step.transitions import outcomes
from builders.core.outcome import Outcome
from builders.core.protocols import Rule
from builders.core.regimes.demand import MarkovDemand, mixture, totals
from builders.core.theory import Family
from builders.policies import BaseStock, ModelPolicy, PositionPolicy, RegimeBaseStock
from chains import Change, Draw, InputError, Pmf, Problem, Vectorized
from chains.arguments import shown, whole_number
from chains.arrays import Integers


def with_regimes(adapter: ModelAdapter) -> ModelAdapter:
    """The offer itself, unless its demand changes."""
    demand = getattr(adapter.model, "demand", None)
    if isinstance(demand, MarkovDemand) and (own := adapter.in_regimes()) is not None:
        if isinstance(own, Sequence):
            return _ByStep(adapter, demand, [ModelAdapter(each) for each in own], is_aware=True)
        return _ByEvents(own, adapter, demand)
    if isinstance(adapter, EventAdapter):
        draws = [event.distribution for event in adapter.told(Problem()).period if isinstance(event, Draw)]
        changing = {one for one in draws if isinstance(one, MarkovDemand)}
        if len(changing) > 1 and len({one.transitions.tobytes() for one in changing}) > 1:
            raise InputError(f"the draws of {adapter.name} must share one chain of regimes")
        return _ByEvents(adapter.model, adapter, changing.pop()) if changing else adapter
    return (
        _ByStep(adapter, demand, [adapter] * len(demand.demands), is_aware=False)
        if isinstance(demand, MarkovDemand)
        else adapter
    )


def _families(model: Any, demand: MarkovDemand, structure: object) -> list[Family]:
    """The levels start from a fractile of the demand that an order has to cover."""
    wait = getattr(model, "lead_time", 1)
    span = int(getattr(wait, "mean", wait)) + getattr(model, "review_period", 1)
    holding, penalty = (getattr(model, name, None) or 1 for name in ("holding_cost", "shortage_cost"))
    covered = dict(zip((f"level_{regime}" for regime in range(len(demand.demands))), totals(demand, span), strict=True))
    levels = range(2 * max(total.quantile(1 - 1e-6) for total in covered.values()) + 2)
    guess = {name: total.quantile(penalty / (penalty + holding)) for name, total in covered.items()}
    by_regime = Family(
        RegimeBaseStock, dict.fromkeys(covered, levels), guess, make=lambda **own: RegimeBaseStock(own.values())
    )
    return [by_regime, *([Family(BaseStock)] if structure else [])]


def _joined(regime: int, state: Any) -> tuple[Any, ...]:
    return (regime, *state) if isinstance(state, tuple) else (regime, state)


def _at_the_start(policy: Any) -> Any:
    return BaseStock(policy.levels[0]) if isinstance(policy, RegimeBaseStock) else policy


def _split(start: Any, demand: MarkovDemand) -> tuple[int, tuple[Any, ...]]:
    if not (isinstance(start, tuple) and len(start) > 1):
        raise InputError(f"under demand that changes, start must be the regime and then the state, not {shown(start)}")
    if (regime := whole_number("the regime of start", start[0])) >= len(demand.demands):
        raise InputError(f"the regime of start must be below {len(demand.demands)}, not {regime}")
    return regime, start[1:]


def _orders_by_regime(policy: ModelPolicy, demand: MarkovDemand) -> Callable[[int, Any], Any]:
    if isinstance(policy, PositionPolicy):
        return lambda _, position: policy.order(position)
    if not isinstance(policy, RegimeBaseStock):
        raise InputError(f"{type(policy).__name__} is not defined under demand that changes")
    if len(policy.levels) != len(demand.demands):
        raise InputError(
            f"the policy has {len(policy.levels)} levels, but the demand has {len(demand.demands)} regimes"
        )
    return policy.order


class _ByStep(ModelAdapter):
    """What a model that is not `is_aware` says about its cost, or as a fast path, is for a plain distribution."""

    def __init__(
        self, adapter: ModelAdapter, demand: MarkovDemand, parts: list[ModelAdapter], *, is_aware: bool
    ) -> None:
        self.model, self.name, self._adapter, self._regimes, self._parts = (
            adapter.model,
            adapter.name,
            adapter,
            demand,
            parts,
        )
        self._is_aware, self._is_bare = is_aware, not isinstance(parts[0].start(None), tuple)
        self._following = [Pmf(row).items() for row in demand.transitions]

    @property
    def demand(self) -> Pmf:
        return mixture(self._regimes)

    def demand_in(self, state: Any) -> Pmf:
        return self._regimes.demands[int(state[0])]

    def start(self, policy: Any) -> Any:
        return _joined(0, self._parts[0].start(_at_the_start(policy)))

    def step(self, state: Any, order: Any, demand: int) -> list[tuple[Outcome, float]]:
        return [
            (outcome._replace(state=_joined(regime, outcome.state)), chance * share)
            for outcome, chance in outcomes(self._parts[state[0]], self._inner(state), order, demand)
            for regime, share in self._following[state[0]]
        ]

    def is_review(self, state: Any) -> bool:
        return self._parts[int(state[0])].is_review(self._inner(state))

    def checked_start(self, start: Any) -> Any:
        regime, rest = _split(start, self._regimes)
        return _joined(regime, self._parts[regime].checked_start(rest[0] if len(rest) == 1 and self._is_bare else rest))

    def menu(self, given: Any = None) -> Callable[[Any], Any]:
        if given is not None:
            return super().menu(given)
        menus = [part.menu() for part in self._parts]
        return lambda state: menus[state[0]](self._inner(state))

    def truncation(self, policy: Any, problem: Problem) -> Callable[[Any], Any] | None:
        policy = BaseStock(max(policy.levels)) if isinstance(policy, RegimeBaseStock) else policy
        nearest = self._parts[0].truncation(
            policy, replace(problem, start=problem.start and self._inner(problem.start))
        )
        return nearest and (lambda state: _joined(state[0], nearest(self._inner(state))))

    def policy_rule(self, policy: Any) -> Rule[Any] | None:
        if not isinstance(policy, ModelPolicy):
            return None
        order = _orders_by_regime(policy, self._regimes)
        return lambda state: order(state[0], self._parts[state[0]].position_of(self._inner(state)))

    def policy_families(self) -> list[Family]:
        return _families(self.model, self._regimes, self.structure)

    def cost_structure(self) -> Any:
        return self._adapter.cost_structure() if self._is_aware else None

    def bellman_operator(self, problem: Problem) -> Any:
        return self._adapter.bellman_operator(problem) if self._is_aware else None

    def _inner(self, state: Any) -> Any:
        return state[1] if len(state) == 2 and self._is_bare else state[1:]


class _ByEvents(EventAdapter):
    """The model's own events, between which the regime is one more variable."""

    def __init__(self, told: Any, adapter: ModelAdapter, demand: MarkovDemand) -> None:
        super().__init__(told)
        self.name, self._own, self._regimes, self._terms = adapter.name, EventAdapter(told), demand, adapter.model
        self._extended: dict[Events, Events] = {}
        for name in ("checked_start", "policy_families", "position", "policy_rule"):
            vars(self).pop(name, None)

    @property
    def demand(self) -> Pmf:
        return mixture(self._regimes)

    def start(self, policy: Any) -> Any:
        own = self._own.start(_at_the_start(policy))
        return own if own is None or hasattr(own, "items") else _joined(0, own)

    def checked_start(self, start: Any) -> Any:
        if hasattr(start, "items"):
            return start
        regime, rest = _split(start, self._regimes)
        return _joined(regime, self._own.checked_start(rest if len(rest) > 1 else rest[0]))

    def policy_rule(self, policy: Any) -> Rule[Any] | None:
        if not isinstance(policy, ModelPolicy):
            return None
        order, parts = _orders_by_regime(policy, self._regimes), self.names[0]
        if "position" in vars(self._own):
            return lambda state: order(state[0], self._own.position(state[1:] if len(state) > 2 else state[1]))

        def orders(sums: Integers) -> Integers:
            distinct, places = np.unique(sums, axis=0, return_inverse=True)
            return np.array([order(*pair) for pair in distinct.tolist()])[places.ravel()]

        is_regime = np.arange(len(parts)) == 0
        return Vectorized(orders, np.array([is_regime, ~is_regime], np.int64))

    def policy_families(self) -> list[Family]:
        return _families(self._terms, self._regimes, self.structure)

    def told(self, problem: Problem) -> Events:
        start = problem.start
        events = self._own.told(replace(problem, start=start[1:] if isinstance(start, tuple) else start))
        if events not in self._extended:
            if "regime" in events.variables:
                raise InputError(f"{self.name} has a variable called regime, which its changing demand needs")
            moves = [Pmf(row) for row in self._regimes.transitions]
            period = [*map(_by_regime, events.period), Draw("next_regime", lambda regime: moves[regime]), _move_on]
            self._extended[events] = replace(
                events, variables={"regime": range(len(moves)), **events.variables}, period=period, start=None
            )
        return self._extended[events]


def _by_regime(event: Any) -> Any:
    if isinstance(event, Draw) and isinstance(demand := event.distribution, MarkovDemand):
        return Draw(event.name, lambda regime: demand.demands[regime])
    return event


def _move_on(next_regime: int) -> Change:
    return Change(regime=next_regime)
