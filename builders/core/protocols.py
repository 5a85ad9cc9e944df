"""Everything that a model may define for the verbs.

A model is a `PeriodModel`, an `EventModel` or a `ProcessModel`. It may add any of the methods of `StateRules`, `Theory`
and `FastPaths`, one by one. The body that a method has here is its default. A model need not inherit from these
protocols, but if it does, a type checker tests its methods against them.

Orders and policies are typed ``Any`` here so that a model may annotate them with its own narrower types.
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
    """A Series or a DataFrame, for a type checker that has no stubs for pandas."""

    def to_numpy(self) -> object: ...


# A decision rule gives the order in each state.
Rule: TypeAlias = Callable[[State], Any]
Policy: TypeAlias = ModelPolicy | Rule[State] | Mapping[Any, Any] | Frame
# Over a horizon, a policy may take the period too.
PeriodPolicy: TypeAlias = Callable[[State, int], Any]
# A simulator runs a given number of further periods, and returns their totals by name.
Simulator: TypeAlias = Callable[[int], Mapping[str, float]]
StepResult: TypeAlias = Outcome | Iterable[Outcome | tuple[Outcome, float]]


class PeriodModel(Protocol[State]):
    """A model given by its step, which says what happens in one period. Every verb can be derived from that."""

    @property
    def demand(self) -> Any:
        """One period's demand: a `Pmf`, a discrete ``scipy.stats`` distribution or a dict."""

    def start(self, policy: Any, /) -> State:
        """The first state. `policy` is None when the optimal one is sought."""

    def step(self, state: State, order: Any, demand: int, /) -> StepResult:
        """An `Outcome`; or, where more than demand is random, a dict or pairs of outcome and probability."""


class EventModel(Protocol):
    """A model given by its variables and the events of a period. Every verb then runs at compiled speed."""

    @property
    def events(self) -> Callable[[], Events] | Callable[[Problem], Events]:
        """A method. If it takes the problem, the ranges may depend on its start and grow with its ``widening``."""


class ProcessModel(Protocol[Label]):
    """A model given as a decision process with finitely many states, such as a `DecisionProcess`."""

    @property
    def states(self) -> Sequence[Label]: ...

    def bellman_operator(self, problem: Problem, /) -> Bellman: ...


Model: TypeAlias = PeriodModel[State] | ProcessModel[State] | EventModel


class StateRules(Protocol[State]):
    """What a state means."""

    def orders(self, state: State, /) -> Iterable[Any] | None:
        """The orders that `optimal_policy` chooses from, smallest first."""
        return None

    def orders_to_try(self, problem: Problem, /) -> Callable[[State], Iterable[Any]] | None:
        """For a model with no limit on orders: a guess at those worth trying, which grows with ``problem.widening``.

        It serves where neither `orders` nor a fast path applies, as in a subclass with a step of its own.
        """
        return None

    def position(self, state: State, /) -> float | None:
        """The inventory position, which a base-stock policy looks at. By default it is the sum of the state."""
        return None

    def is_review(self, state: State, /) -> bool:
        """Whether an order may be placed in this state. If not, the order is 0."""
        return True

    def checked_start(self, start: Any, /) -> State:
        """The state that a user's ``start=`` stands for. It may raise an `InputError`."""
        return cast(State, start)

    def truncation(self, policy: Any, problem: Problem, /) -> Callable[[State], State] | None:
        """For an infinite state space: a function that maps each state to the nearest one in a finite range.

        The range must grow with ``problem.widening``.
        """
        return None

    def cost_delay(self) -> int:
        """For a step that charges the cost of a later period: how much later. A discount counts from that period."""
        return 0

    def stock_left(self, state: State, /) -> float | None:
        """The units on hand and on order, less any backorders, on which a ``salvage_value`` is paid.

        By default they are the `position`, or the state itself if that is one number.
        """
        return None

    def mean_total_demand(self) -> float | None:
        """The mean of all that is demanded in a period, for the fill rate, where a step's demand is not all of it."""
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
        """Shorthand for a `CriticalFractile` with this shortfall and the model's two costs."""
        return None

    def policy_families(self) -> Sequence[Family]:
        """The families that `compare` lists, and that `best_policy` searches when it is given no ranges."""
        return [Family(BaseStock)]

    def in_regimes(self) -> Any:
        """For a model in which changing demand alters more than the distribution that is drawn from.

        It returns either a list with a `PeriodModel` for each regime, or one `EventModel`. The list may be of a class
        with ``long_run_measures`` and ``policy_families`` for all the regimes together.
        """
        return None

    def information_cases(self, start: Any, /) -> tuple[Any, Mapping[Any, tuple[Any, Any]]] | None:
        """What `value_of_information` compares: the name of this model's own case, and all the cases by name.

        Each case is a model with its start. The least informed comes first.
        """
        return None

    def estimated_cost_of_unreliability(self) -> float | None:
        """An estimate that `cost_of_unreliability` shows beside the exact figure."""
        return None


class FastPaths(Protocol):
    """Quicker ways to the numbers that the step gives. Each may decline, by returning None."""

    def long_run_measures(self, policy: Any, problem: Problem, /) -> Measures | None:
        """The average cost and service from the model's own start, named as in an `Evaluation`."""
        return None

    def total_cost_bounds(self, policy: Any, problem: Problem, /) -> tuple[Interval, int] | None:
        """Bounds on the cost over a horizon or under a discount, and the number of states that were used."""
        return None

    def bellman_operator(self, problem: Problem, /) -> Bellman | None:
        """The decision process. Unless it ``is_complete``, its range must grow with ``problem.widening``."""
        return None

    def menu_operator(self, orders: Sequence[Any], problem: Problem, /) -> Bellman | None:
        """The decision process for an `optimal_policy` that is given one collection of ``orders=`` for every state."""
        return None

    def compiled_player(self, policy: Any, random: np.random.Generator, /) -> Simulator | None:
        """A simulator: a function that runs so many further periods, and returns their totals by name.

        ``cost`` is needed. ``unmet``, ``stockouts`` and ``demand`` give the service; other names are averaged
        over ``time``, by default the periods.
        """
        return None

    def chain(self, policy: Any, /, *, max_memory: float | None = None) -> MarkovChain | None:
        """The Markov chain that the verb `chain` returns."""
        return None
