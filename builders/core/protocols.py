"""All that a model may offer to the verbs.

A model is a `PeriodModel`, an `EventModel` or a `ProcessModel`. It may add any of the methods of `StateRules`, `Theory`
and `FastPaths`, one by one; what stands here is the default. Inheriting has a type checker test them.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Protocol, TypeAlias, TypeVar, cast

import numpy as np

from builders.core.event_model import Events
from builders.core.outcome import Outcome
from builders.core.theory import CostShape, CriticalFractile, Family
from builders.policies import BaseStock, ModelPolicy
from chains import Bellman, Interval, MarkovChain, Measures, Pmf, Problem

State = TypeVar("State")
Label = TypeVar("Label", covariant=True)


class Frame(Protocol):
    """A Series or a DataFrame."""

    def to_numpy(self) -> Any: ...


Rule: TypeAlias = Callable[[State], Any]
Policy: TypeAlias = ModelPolicy | Rule[State] | Mapping[Any, Any] | Frame
Simulator: TypeAlias = Callable[[int], Mapping[str, float]]


class PeriodModel(Protocol[State]):
    """A model told as the story of one period. Every verb can be derived from it."""

    @property
    def demand(self) -> Any:
        """One period's demand: a `Pmf`, a discrete ``scipy.stats`` distribution or a dict."""

    def start(self, policy: Any, /) -> State:
        """The first state. `policy` is None when the optimal one is sought."""

    def step(self, state: State, order: Any, demand: int, /) -> Outcome | Iterable[Outcome | tuple[Outcome, float]]:
        """An `Outcome`; or, where more than demand is random, a dict or pairs of outcome and probability."""


class EventModel(Protocol):
    """A model told as events, which every verb then solves at compiled speed."""

    @property
    def events(self) -> Callable[[], Events] | Callable[[Problem], Events]:
        """A method. If it takes the problem, the ranges may depend on its start and grow with its ``widening``."""


class ProcessModel(Protocol[Label]):
    """A model told as a decision process with finitely many states, such as a `DecisionProcess`."""

    @property
    def states(self) -> Sequence[Label]: ...

    def bellman_operator(self, problem: Problem, /) -> Bellman: ...


Model: TypeAlias = PeriodModel[State] | ProcessModel[State] | EventModel


class StateRules(Protocol[State]):
    """What a state means."""

    def orders(self, state: State, /) -> Iterable[Any] | None:
        """Those that `optimal_policy` chooses from, smallest first."""
        return None

    def position(self, state: State, /) -> float | None:
        """What a base-stock policy looks at; by default the sum of the state."""
        return None

    def is_review(self, state: State, /) -> bool:
        """Where it is false, the order is 0."""
        return True

    def checked_start(self, start: Any, /) -> State:
        """The state that a user's ``start=`` stands for. It may raise an `InputError`."""
        return cast(State, start)

    def truncation(self, policy: Any, problem: Problem, /) -> Callable[[State], State] | None:
        """For endless states: a function to the nearest in a finite range, which grows with ``problem.widening``."""
        return None

    def policy_rule(self, policy: Any, /) -> Rule[State] | None:
        """The orders of one of the toolkit's policies, such as `Myopic`, or None to leave them to the toolkit."""
        return None


class Theory(Protocol):
    """What is known about a model without solving it."""

    def cost_structure(self) -> CostShape | CriticalFractile | None:
        """How the cost depends on the base-stock level. `best_base_stock` proves its answer from this."""
        return None

    def shortfall_distribution(self) -> Pmf | Any:
        """Short for a `CriticalFractile` with this shortfall and the model's two costs."""
        return None

    def policy_families(self) -> Sequence[Family]:
        """Those that `compare` lists, and that `best_policy` searches with no ranges given."""
        return [Family(BaseStock)]

    def in_regimes(self) -> Any:
        """Where changing demand alters more than the draw: a model with a step for each regime, or one with events."""
        return None

    def information_cases(self, start: Any, /) -> tuple[Any, Mapping[Any, tuple[Any, Any]]] | None:
        """The name of this model's case; and by name, from the least informed up, each model with its start."""
        return None

    def estimated_cost_of_unreliability(self) -> float | None:
        """Shown by `cost_of_unreliability` beside the exact figure."""
        return None


class FastPaths(Protocol):
    """Quicker ways to the numbers that the step gives. Each may decline, by returning None."""

    def long_run_measures(self, policy: Any, problem: Problem, /) -> Measures | None:
        """The average cost and service from the model's own start, named as in an `Evaluation`."""
        return None

    def total_cost_bounds(self, policy: Any, problem: Problem, /) -> tuple[Interval, int] | None:
        """The cost over a horizon or under a discount, and the number of states that it took."""
        return None

    def bellman_operator(self, problem: Problem, /) -> Bellman | None:
        """The decision process. Unless it ``is_complete``, its range must grow with ``problem.widening``."""
        return None

    def menu_operator(self, orders: Sequence[Any], problem: Problem, /) -> Bellman | None:
        """The same, where `optimal_policy` is given one collection of ``orders=`` for every state."""
        return None

    def compiled_player(self, policy: Any, random: np.random.Generator, /) -> Simulator | None:
        """A function that plays so many further periods, and gives totals by name.

        ``cost`` is needed. ``unmet``, ``stockouts`` and ``demand`` give the service; other names are averaged
        over ``time``, by default the periods.
        """
        return None

    def chain(self, policy: Any, /, *, max_memory: float | None = None) -> MarkovChain | None:
        """What `chain` returns."""
        return None
