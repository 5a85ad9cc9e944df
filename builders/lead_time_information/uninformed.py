"""The model in which the buyer knows only the distribution of the lead time."""

from dataclasses import dataclass
from functools import cached_property

from builders.core.from_step.transitions import Epoch
from builders.core.outcome import Outcome
from builders.core.protocols import Policy
from builders.lead_time_information.single_order import SingleOrderModel, State
from chains import InputError
from chains.arguments import shown, whole_number
from chains.distributions.convolution import tail_sums
from chains.distributions.pmf import Pmf, as_pmf


@dataclass(frozen=True, kw_only=True, repr=False)
class UninformedLeadTime(SingleOrderModel):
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
        if self.lead_time.min == 0:
            raise InputError(f"lead_time must be at least 1, but is 0 with probability {self.lead_time.cdf(0):g}")

    def start(self, policy: Policy[State] | None) -> tuple[int, int, int]:
        """Start with no stock and nothing on order."""
        return 0, 0, 0

    def is_review(self, state: State) -> bool:
        """Whether no order is outstanding."""
        return not state[1]

    def step(self, state: State, order: int, demand: int) -> list[tuple[Outcome, float]]:
        """One period: order if none is outstanding, sell, and then see whether the order arrives."""
        order = self._checked_order(state, order)
        stock = state[0]
        left = max(stock - demand, 0)
        return [
            (self._outcome(next_state, stock, order, demand), probability)
            for next_state, probability in self._after_delivery(state, order, left)
        ]

    def stock_left(self, state: State) -> int:
        """The stock on hand and on order."""
        return state[0] + state[1]

    def checked_start(self, state: object) -> State:
        """The state that ``start=`` stands for. A bare number is the stock, with nothing on order."""
        given = state if isinstance(state, tuple) else (state, 0, 0)
        parts = tuple(whole_number("each part of start", part) for part in given)
        if len(parts) == 3:
            stock, on_order, age = parts
            greatest_age = self.lead_time.max - 1 if on_order else 0
            if stock + on_order <= self.max_inventory and age <= greatest_age:
                return parts
        raise InputError(f"start must be a possible (stock, order, age), not {shown(state)}")

    def _epoch(self, state: State, order: int) -> Epoch:
        """Every period is an epoch, since the order may arrive in any of them."""
        stock_left, totals = self._sell(state[0], 1, order)
        # The delivery does not depend on the sales, so it is worked out once, for no stock left.
        deliveries = self._after_delivery(state, order, 0)
        successors = [
            ((left + delivered, on_order, age), stock_probability * delivery_probability)
            for left, stock_probability in stock_left
            for (delivered, on_order, age), delivery_probability in deliveries
        ]
        return Epoch(totals, successors)

    def _after_delivery(self, state: State, order: int, left: int) -> list[tuple[State, float]]:
        """The next states and their probabilities, given the stock that is `left` after the period's sales."""
        on_order = state[1] + order
        if not on_order:
            return [((left, 0, 0), 1.0)]
        age = state[2] + 1
        arrives, is_delayed = self._hazard_rates[age]
        return [((left + on_order, 0, 0), arrives), ((left, on_order, age), is_delayed)]

    @cached_property
    def _hazard_rates(self) -> list[tuple[float, float]]:
        """Entry k is P(L = k | L >= k) and P(L > k | L >= k), for the lead time L."""
        exactly = self.lead_time.probabilities.tolist()
        at_least = [*tail_sums(self.lead_time.probabilities).tolist(), 0.0]
        return [(exactly[age] / at_least[age], at_least[age + 1] / at_least[age]) for age in range(len(exactly))]
