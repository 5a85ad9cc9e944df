"""What a model can state about its policies and their cost."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from builders.core.shortfall import Shortfall
from chains.arguments import Checked, number, whole_number


@dataclass(frozen=True, kw_only=True)
class CostShape(Checked):
    """Facts about the long-run cost as a function of the base-stock level. A proof rests on them.

    Parameters
    ----------
    is_monotone : bool
        As the level rises, service does not fall, the shortage cost does not rise, and the rest of the cost does
        not fall. Neither part is negative.
    is_convex : bool
    highest_level : int, optional
        No level above it costs less or serves better.
    sufficient_level : int, optional
        One that never runs short; the least such, if `is_monotone`.
    floor : callable, optional
        ``floor(ceiling)`` gives lower bounds on the cost of levels 0, 1, ..., as far as any could cost less.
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
        For the last of several sites, whose `shortfall` is then that under ample supply. It yields each choice
        upstream, by rising cost: the policy for each last level, that cost, and the last site's shortfall.
    heuristics : dict, optional
        By the name of a method of `best_base_stock`, a function that gives a policy for all the sites.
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
    ranges, guess : dict, optional
        By parameter: its values, and where a descent starts.
    like_base_stock : callable, optional
        The parameters that equal a base-stock level. A second descent starts from the best level.
    reach : int, default 1
        How many places a step of the descent may go.
    is_compared : bool, default True
    make : callable, optional
        Gives the policy from the parameters of `ranges`, where `kind` does not.
    search : callable, optional
        The model's own. It takes None or a target such as ``("fill_rate", 0.95)``, then the `Problem`, then any
        `options`. It gives the best policy, whether that is proven, a sentence on why, and optionally a lower bound.
    options : sequence of str, optional
        Keywords of `best_policy` that go to `search` as they are, and are not values to try.
    replaces_optimum : bool, default False
        Whether to use it where `optimal_policy` is too large. Its lower bound must then hold for every policy.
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
