"""The facts that a model can state about its policies and their cost, for the searches to use."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from builders.core.shortfall import Shortfall
from chains.arguments import Checked, number, whole_number


@dataclass(frozen=True, kw_only=True)
class CostShape(Checked):
    """Facts about the long-run cost as a function of the base-stock level. The search's proof rests on them.

    Parameters
    ----------
    is_monotone : bool
        As the level rises, service does not fall, the shortage cost does not rise, and the rest of the cost does
        not fall. Neither part is negative.
    is_convex : bool
        The cost is convex in the level.
    highest_level : int, optional
        No level above it costs less or serves better.
    sufficient_level : int, optional
        A level that never runs short. If `is_monotone`, it must be the least such level.
    floor : callable, optional
        ``floor(ceiling)`` gives lower bounds on the cost of levels 0, 1, ..., up to the last level that could
        cost less than `ceiling`.
    guess : callable, optional
        ``guess("cost", 0)`` or ``guess("fill_rate", target)`` is where a search begins. It affects only the time.

    Examples
    --------
    >>> import markovinv as mi
    >>> mi.LostSales(demand=mi.Pmf.uniform(0, 2), lead_time=3, holding_cost=1).cost_structure().sufficient_level
    8
    """

    is_monotone: bool = False
    is_convex: bool = False
    highest_level: int | None = None
    sufficient_level: int | None = None
    floor: Callable[[float], ArrayLike] | None = None
    guess: Callable[[str, float], int] = lambda measure, target: 0

    def __post_init__(self) -> None:
        self._check_if_given(whole_number, "highest_level", "sufficient_level")


@dataclass(frozen=True)
class CriticalFractile(Checked):
    """Net stock is the level less a shortfall that does not depend on it, and costs are linear in net stock.

    Parameters
    ----------
    shortfall : Shortfall
    holding_cost, shortage_cost : float
    upstream : callable, optional
        Give it if this site is the last of several; `shortfall` is then the one under ample supply. It yields a triple
        for each choice of the levels upstream, in order of rising upstream cost: a function from the last site's level
        to the policy for all the sites, the upstream cost, and the last site's shortfall.
    heuristics : dict, optional
        Each key is a ``method`` of `best_base_stock`, and its value is a function that returns a policy for all the
        sites.
    """

    shortfall: Shortfall
    holding_cost: float
    shortage_cost: float | None
    upstream: Callable[[], Iterator[tuple[Callable[[int], Any], float, Shortfall]]] | None = None
    heuristics: Mapping[str, Callable[[], Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._check(number, "holding_cost")
        self._check_if_given(number, "shortage_cost")

    @property
    def rates(self) -> tuple[float, float]:
        """The costs per unit held and per unit short."""
        return self.holding_cost, self.shortage_cost or 0.0


class FamilyOptimum(NamedTuple):
    """The result of a model's own search: the best policy, whether that is proven, and a sentence that says why."""

    policy: Any
    is_optimal: bool
    proof: str
    lower_bound: float | None = None


@dataclass(frozen=True)
class Family:
    """A class of policies, and where to look for the best of them.

    Parameters
    ----------
    kind : class
        The class of the policies.
    ranges, guess : dict, optional
        For each parameter, the values that it may take, and the value from which a descent starts.
    like_base_stock : callable, optional
        Given a base-stock level, it returns the parameters of the equivalent policy. A second descent then starts
        from the best base-stock level.
    reach : int, default 1
        How many places along a range one step of the descent may go.
    is_compared : bool, default True
        Whether `compare` lists the family by default.
    make : callable, optional
        It builds the policy from the parameters named in `ranges`, if `kind` itself does not take them.
    search : callable, optional
        The model's own search. It takes None or a target such as ``("fill_rate", 0.95)``, then the `Problem`, then any
        `options`. It returns the best policy, whether that is proven, a sentence on why, and optionally a lower bound.
    options : sequence of str, optional
        Keywords of `best_policy` that go to `search` as they are, and are not values to try.
    replaces_optimum : bool, default False
        Whether to use it where `optimal_policy` is too large. Its lower bound must then hold for every policy.
    guess_for : callable, optional
        It works out a better `guess` when a search begins. It takes None, or the target as for `search`.
    """

    kind: type
    ranges: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    guess: Mapping[str, float] = field(default_factory=dict)
    like_base_stock: Callable[[int], Mapping[str, float]] | None = None
    reach: int = 1
    is_compared: bool = True
    make: Callable[..., Any] | None = None
    search: Callable[..., tuple[Any, ...]] | None = None
    options: Sequence[str] = ()
    replaces_optimum: bool = False
    guess_for: Callable[[Any], Mapping[str, float]] | None = None
