"""The buyer knows only the distribution of the lead time."""

from dataclasses import dataclass
from functools import cached_property

from builders.core.from_step.transitions import Epoch
from builders.core.outcome import Outcome
from builders.core.protocols import Policy
from builders.lead_time_information.one_order import OneOrder
from chains import InputError
from chains.arguments import shown, whole_number
from chains.distributions.convolution import tail_sums
from chains.distributions.pmf import Pmf, as_pmf


@dataclass(frozen=True, kw_only=True, repr=False)
class UninformedLeadTime(OneOrder):
    """Lost sales with at most one order outstanding, whose lead time is known only once it arrives.

    The state is ``(stock, order, age)``, with ``(stock, 0, 0)`` when an order may be placed.

    Parameters
    ----------
    demand : Pmf, frozen scipy.stats discrete distribution or dict
    lead_time : like `demand`
        At least 1, and independent between orders.
    max_inventory : int
        M, the most that may be on hand and on order.
    unit_cost, holding_cost, shortage_cost : float
        c per unit ordered, h per unit left at the end of a period, and p per unit lost.
    fixed_cost : float, default 0
        Per order.

    Examples
    --------
    >>> import markovinv as mi
    >>> costs = {"unit_cost": 0, "holding_cost": 1, "shortage_cost": 9}
    >>> model = mi.UninformedLeadTime(demand=mi.Pmf.poisson(5), lead_time={1: 1}, max_inventory=20, **costs)
    >>> round(mi.optimal_policy(model).cost, 4)
    5.4382
    """

    lead_time: Pmf

    _state_names = ("stock", "on_order", "age")

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check(as_pmf, "lead_time")
        if not self.lead_time.min:
            raise InputError(f"lead_time must be at least 1, but is 0 with probability {self.lead_time.cdf(0):g}")

    def start(self, policy: Policy[tuple[int, ...]] | None) -> tuple[int, int, int]:
        """An empty shelf."""
        return 0, 0, 0

    def is_review(self, state: tuple[int, ...]) -> bool:
        """Whether no order is outstanding."""
        return not state[1]

    def step(self, state: tuple[int, ...], order: int, demand: int) -> list[tuple[Outcome, float]]:
        """One period."""
        order = self._checked_order(state, order)
        ways = self._deliveries(state, order, max(state[0] - demand, 0))
        return [(self._outcome(following, state[0], order, demand), chance) for following, chance in ways]

    def _epoch(self, state: tuple[int, ...], order: int) -> Epoch:
        stocks, totals = self._sell(state[0], 1, order)
        ways = self._deliveries(state, order, 0)
        return Epoch(
            totals, [((left + way[0], *way[1:]), chance * share) for left, chance in stocks for way, share in ways]
        )

    def _deliveries(self, state: tuple[int, ...], order: int, left: int) -> list[tuple[tuple[int, ...], float]]:
        outstanding, age = state[1] + order, state[2] + 1
        if not outstanding:
            return [((left, 0, 0), 1.0)]
        arrives, waits = self._hazards[age]
        return [((left + outstanding, 0, 0), arrives), ((left, outstanding, age), waits)]

    def checked_start(self, state: object) -> tuple[int, ...]:
        parts = tuple(
            whole_number("each part of start", part) for part in (state if isinstance(state, tuple) else (state, 0, 0))
        )
        if (
            len(parts) != 3
            or sum(parts[:2]) > self.max_inventory
            or parts[2] >= (self.lead_time.max if parts[1] else 1)
        ):
            raise InputError(f"start must be a possible (stock, order, age), not {shown(state)}")
        return parts

    @cached_property
    def _hazards(self) -> list[tuple[float, float]]:
        exactly = self.lead_time.probabilities.tolist()
        at_least = [*tail_sums(self.lead_time.probabilities).tolist(), 0.0]
        return [(exactly[age] / at_least[age], at_least[age + 1] / at_least[age]) for age in range(len(exactly))]
