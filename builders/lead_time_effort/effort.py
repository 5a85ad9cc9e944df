"""What it costs to raise the probability of an immediate delivery."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from chains import InputError
from chains.arguments import Checked, number, positive, probability, shown
from chains.arrays import Floats

# A function passes as convex if no second difference is more negative than this share of its greatest size.
CONVEXITY_TOLERANCE = 1e-9

# A user's cost of effort is checked at this many equally spaced probabilities.
_CHECKED_POINTS = 65
_GOLDEN = (math.sqrt(5) - 1) / 2
# The search for the best probability ends when its interval is this narrow.
_PROBABILITY_TOLERANCE = 1e-13


class _ProbabilityRange(Checked):
    """The probabilities that can be bought, which both kinds of effort have."""

    min_probability: float
    max_probability: float

    def _check_range(self) -> None:
        self._check(probability, "min_probability", "max_probability")
        if self.min_probability > self.max_probability:
            raise InputError(
                f"min_probability={self.min_probability:g} exceeds max_probability={self.max_probability:g}"
            )


@dataclass(frozen=True)
class Effort(_ProbabilityRange):
    """The cost ``W(p) = κ·(p - p_min)·(1 / (p_max - p) - 1 / (p_max - p_min))``.

    Parameters
    ----------
    scale : float
        κ, which multiplies the whole cost.
    min_probability : float
        p_min, which costs nothing.
    max_probability : float, default 1
        p_max, which no effort quite reaches.

    Examples
    --------
    >>> import markovinv as mi
    >>> mi.Effort(scale=10, min_probability=0.5).cost(0.75)
    5.0
    """

    scale: float
    min_probability: float
    max_probability: float = 1.0

    def __post_init__(self) -> None:
        self._check(positive, "scale")
        self._check_range()

    def cost(self, probability: float) -> float:
        """The cost W(p) of buying this probability."""
        above_min = probability - self.min_probability
        below_max = self.max_probability - probability
        if above_min < 0 or below_max < 0:
            raise InputError(
                f"probability must be from {self.min_probability} to {self.max_probability}, not {probability}"
            )
        if below_max == 0:
            return math.inf if above_min else 0.0
        return self.scale * above_min**2 / (below_max * (below_max + above_min))


@dataclass(frozen=True)
class ConvexEffort(_ProbabilityRange):
    """Any convex cost of the probability of an immediate delivery.

    Parameters
    ----------
    cost : callable
        W(p), which is 0 at `min_probability`. It may be infinite at `max_probability`.
    min_probability, max_probability : float, default 0 and 1

    Examples
    --------
    >>> import markovinv as mi
    >>> mi.ConvexEffort(lambda p: 40 * (p - 0.5) ** 2, min_probability=0.5).cost(1)
    10.0
    """

    cost: Callable[[float], float]
    min_probability: float = 0.0
    max_probability: float = 1.0

    def __post_init__(self) -> None:
        self._check_range()
        if not callable(self.cost):
            raise InputError(f"cost must be a function of the probability, not {shown(self.cost)}")
        # The last point is left out, because the cost may be infinite there.
        points = np.linspace(self.min_probability, self.max_probability, _CHECKED_POINTS + 1)[:-1].tolist()
        costs = np.array([number(f"the effort's cost at {point:g}", self.cost(point)) for point in points])
        bends_down = np.diff(costs, 2) < -CONVEXITY_TOLERANCE * costs.max()
        if costs[0] != 0 or bends_down.any():
            raise InputError(f"the effort's cost must be convex, and 0 at min_probability={self.min_probability:g}")


def best_effort(effort: Effort | ConvexEffort, savings: Floats) -> tuple[Floats, Floats]:
    """The best probability p and its cost W(p), for each amount that an immediate delivery would save.

    The best p minimises ``W(p) - p·saving``. For an `Effort`, ``W'(p) = saving`` has a closed form.
    """
    if isinstance(effort, ConvexEffort):
        return _golden_section(effort, savings)
    span = effort.max_probability - effort.min_probability
    ratio = np.sqrt(1 + savings * span / effort.scale)
    return effort.max_probability - span / ratio, effort.scale * (ratio - 1) ** 2 / ratio


def _golden_section(effort: ConvexEffort, savings: Floats) -> tuple[Floats, Floats]:
    """Find `best_effort` by golden-section search, for all the distinct savings at once.

    Each search has its own interval from `low` to ``low + width``, and all the intervals have the same width.
    """
    distinct, inverse = np.unique(savings, return_inverse=True)

    def net_cost(probabilities: Floats) -> Floats:
        return _effort_costs(effort, probabilities) - probabilities * distinct

    low = np.full(len(distinct), effort.min_probability)
    width = effort.max_probability - effort.min_probability
    best = low + _GOLDEN * width
    best_cost = net_cost(best)
    while width > _PROBABILITY_TOLERANCE:
        # The best point so far is one of the interval's two golden points, and the trial is the other.
        best_is_upper = best > low + width / 2
        trial = low + np.where(best_is_upper, 1 - _GOLDEN, _GOLDEN) * width
        trial_cost = net_cost(trial)
        trial_is_better = trial_cost < best_cost
        lower_point_wins = trial_is_better == best_is_upper
        low = np.where(lower_point_wins, low, np.minimum(best, trial))
        best = np.where(trial_is_better, trial, best)
        best_cost = np.minimum(trial_cost, best_cost)
        width = _GOLDEN * width

    # The search only approaches the least probability, which costs nothing, so that is compared apart.
    cost_without_effort = -effort.min_probability * distinct
    best = np.where(best_cost < cost_without_effort, best, effort.min_probability)
    return best[inverse].reshape(savings.shape), _effort_costs(effort, best)[inverse].reshape(savings.shape)


def _effort_costs(effort: ConvexEffort, probabilities: Floats) -> Floats:
    """W at each probability: in one call if the user's function takes an array, and otherwise one by one."""
    try:
        costs = effort.cost(probabilities)  # type: ignore[arg-type]
        return np.broadcast_to(np.asarray(costs, dtype=np.float64), probabilities.shape)
    except (TypeError, ValueError):
        return np.array([effort.cost(probability) for probability in probabilities.tolist()], dtype=np.float64)
