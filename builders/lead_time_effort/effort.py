"""What it costs to raise the probability of an immediate delivery."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from chains import InputError
from chains.arguments import Checked, number, positive, probability, shown
from chains.arrays import Floats

_GOLDEN = (math.sqrt(5) - 1) / 2


class _Range(Checked):
    min_probability: float
    max_probability: float

    def _check_range(self) -> None:
        self._check(probability, "min_probability", "max_probability")
        if self.min_probability > self.max_probability:
            raise InputError(
                f"min_probability={self.min_probability:g} exceeds max_probability={self.max_probability:g}"
            )


@dataclass(frozen=True)
class Effort(_Range):
    """The cost ``W(p) = κ·(p - p_min)·(1 / (p_max - p) - 1 / (p_max - p_min))``.

    Parameters
    ----------
    scale : float
        κ.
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
        """W(p)."""
        gain, room = probability - self.min_probability, self.max_probability - probability
        if gain < 0 or room < 0:
            raise InputError(
                f"probability must be from {self.min_probability} to {self.max_probability}, not {probability}"
            )
        return self.scale * gain**2 / (room * (room + gain)) if room else math.inf if gain else 0.0


@dataclass(frozen=True)
class ConvexEffort(_Range):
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
        points = np.linspace(self.min_probability, self.max_probability, 66)[:-1].tolist()
        costs = np.array([number(f"the effort's cost at {point:g}", self.cost(point)) for point in points])
        if costs[0] or (np.diff(costs, 2) < -1e-9 * costs.max()).any():
            raise InputError(f"the effort's cost must be convex, and 0 at min_probability={self.min_probability:g}")


def best_effort(effort: Effort | ConvexEffort, worth: Floats) -> tuple[Floats, Floats]:
    """The p with ``W'(p) = worth``, and W(p)."""
    if isinstance(effort, ConvexEffort):
        return _golden_section(effort, worth)
    span = effort.max_probability - effort.min_probability
    ratio = np.sqrt(1 + worth * span / effort.scale)
    return effort.max_probability - span / ratio, effort.scale * (ratio - 1) ** 2 / ratio


def _golden_section(effort: ConvexEffort, worth: Floats) -> tuple[Floats, Floats]:
    """For every distinct worth at once."""
    distinct, places = np.unique(worth, return_inverse=True)

    def loss(points: Floats) -> Floats:
        return _costs(effort, points) - points * distinct

    low, width = np.full(len(distinct), effort.min_probability), effort.max_probability - effort.min_probability
    kept, kept_loss = low + _GOLDEN * width, loss(low + _GOLDEN * width)
    while width > 1e-13:
        is_upper = kept > low + width / 2
        other = low + np.where(is_upper, 1 - _GOLDEN, _GOLDEN) * width
        other_loss = loss(other)
        is_better = other_loss < kept_loss
        low = np.where(is_better == is_upper, low, np.minimum(kept, other))
        kept = np.where(is_better, other, kept)
        kept_loss = np.minimum(other_loss, kept_loss)
        width = _GOLDEN * width
    best = np.where(kept_loss < -effort.min_probability * distinct, kept, effort.min_probability)
    return best[places].reshape(worth.shape), _costs(effort, best)[places].reshape(worth.shape)


def _costs(effort: ConvexEffort, points: Floats) -> Floats:
    try:
        return np.broadcast_to(np.asarray(effort.cost(points), dtype=np.float64), points.shape)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return np.array([effort.cost(point) for point in points.tolist()], dtype=np.float64)
