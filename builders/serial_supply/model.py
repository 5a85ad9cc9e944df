"""The two-stage model: its parameters, its period, and what it offers to the verbs."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from builders.core.adapter import ModelAdapter
from builders.core.from_step.enumeration import by_simulation, enumerated_chain
from builders.core.from_step.truncation import stock_range
from builders.core.outcome import Outcome, costed
from builders.core.parameters import require_trade_off
from builders.core.shortfall import Shortfall
from builders.core.theory import CriticalFractile
from builders.policies import SerialBaseStock
from builders.serial_supply import collapsed, heuristics
from builders.serial_supply.parameters import SerialParameters
from builders.unreliable_supply.model import supply_shortfall
from chains import InputError, Interval, MarkovChain, Measures, Problem
from chains.arguments import shown, whole_number
from chains.running.memory import naming


@dataclass(frozen=True, kw_only=True, repr=False)
class SerialSupply(SerialParameters):
    """A retailer is supplied by a distributor, whose own supplier delivers only with some probability.

    The state is the net stock of the retailer and of the distributor. Shortages are backordered.

    Parameters
    ----------
    demand : Pmf, frozen scipy.stats discrete distribution or dict
    delivery_probability : float
        α, in (0, 1].
    holding_cost, upstream_holding_cost : float
        h1 at the retailer and h2 at the distributor, per unit and period.
    shortage_cost : float, optional
        b, per unit and period backordered at the retailer. It may be left out under a service target.

    References
    ----------
    Wangwatcharakul (2009), dissertation, chapter 4.

    Examples
    --------
    >>> import markovinv as mi
    >>> from scipy import stats
    >>> model = mi.SerialSupply(
    ...     demand=mi.Pmf.discretize(stats.uniform(0, 20)), delivery_probability=0.85,
    ...     holding_cost=1, upstream_holding_cost=0.5, shortage_cost=20,
    ... )
    >>> best = mi.best_base_stock(model)
    >>> best.level, round(best.cost, 3)
    ((20, 22), 23.644)
    """

    def start(self, policy: SerialBaseStock) -> tuple[int, int]:
        """Both sites full."""
        return _checked(policy).level

    def step(self, state: tuple[int, int], order: tuple[int, int], demand: int) -> list[tuple[Outcome, float]]:
        """One period. `order` is the pair of base-stock levels, from which both sites' orders follow."""
        return self._step(state, order, demand, math.inf)

    def checked_start(self, start: Any) -> tuple[int, int]:
        if not (isinstance(start, tuple) and len(start) == 2):
            raise InputError(f"start must be the net stock of the retailer and of the distributor, not {shown(start)}")
        return whole_number("start", start[0], -math.inf), whole_number("start", start[1], -math.inf)

    def truncation(self, policy: SerialBaseStock, problem: Problem) -> Callable[[tuple[int, int]], tuple[int, int]]:
        """The distributor's backorders follow from the retailer's."""
        reach = len(self._supply.table.probabilities) + self.demand.max
        nearest = stock_range([*(problem.start or ()), *_checked(policy).level], None, reach, problem)
        return lambda state: (nearest(state[0]), state[1])

    @naming(by_simulation)
    def chain(
        self, policy: SerialBaseStock, *, max_backorders: int | None = None, max_memory: float | None = None
    ) -> MarkovChain:
        """The two-dimensional chain of the dissertation.

        Parameters
        ----------
        policy : SerialBaseStock
        max_backorders : int, optional
            The retailer drops backorders beyond this; by default, where under 1e-12 of the mass remains.
        max_memory : float, optional

        Examples
        --------
        >>> import markovinv as mi
        >>> model = mi.SerialSupply(demand={1: 1}, delivery_probability=1, holding_cost=1, upstream_holding_cost=1)
        >>> model.chain(mi.SerialBaseStock(2, 1)).recurrent_classes
        [[(1, 1)]]
        """
        adapter = ModelAdapter(self)
        if max_backorders is not None:
            step = partial(self._step, cut=whole_number("max_backorders", max_backorders))
            vars(adapter).update(step=step, truncation=lambda policy, problem: None)
        return enumerated_chain(adapter, policy, max_memory)

    def implied_upstream_shortage_cost(self) -> float:
        """The dissertation's regression estimate of the shortage cost that the distributor should act on.

        Examples
        --------
        >>> import markovinv as mi
        >>> costs = {"holding_cost": 1, "upstream_holding_cost": 0.5, "shortage_cost": 20}
        >>> model = mi.SerialSupply(demand=mi.Pmf.uniform(0, 20), delivery_probability=0.85, **costs)
        >>> round(model.implied_upstream_shortage_cost(), 2)
        4.08
        """
        require_trade_off(self)
        return heuristics.regression_penalty(self)

    def _step(
        self, state: tuple[int, int], levels: tuple[int, int], demand: int, cut: float
    ) -> list[tuple[Outcome, float]]:
        (retail, upstream), (retail_level, upstream_level) = state, levels
        just_delivered = max(upstream - upstream_level, 0)
        order = retail_level - retail + min(upstream, 0) - just_delivered
        shipment = just_delivered + max(min(upstream - just_delivered, order), 0)
        net = int(max(retail + shipment - demand, -cut))
        unmet = min(demand, max(demand - retail - shipment, 0))

        def outcome(stock: int) -> Outcome:
            holding = self.holding_cost * max(net, 0) + self.upstream_holding_cost * max(stock, 0)
            return costed((net, stock), unmet, net, holding, (self.shortage_cost or 0) * max(-net, 0), 0.0)

        supplied = max(upstream, 0) + max(upstream_level - upstream, 0) + order - shipment
        failed = upstream - max(order, shipment)
        return [(outcome(supplied), self.delivery_probability), (outcome(failed), 1 - self.delivery_probability)]

    def long_run_measures(self, policy: SerialBaseStock, problem: Problem) -> Measures:
        retailer, distributor = _checked(policy).level
        stock = collapsed.distributor_stock(self._supply, self.delivery_probability, distributor)
        upstream = Interval(*(self.upstream_holding_cost * bound for bound in stock))
        shortfall = collapsed.retailer_shortfall(self.demand, self._supply, distributor)
        return shortfall.measures(retailer, self.holding_cost, self.shortage_cost or 0.0, "collapsed chain", upstream)

    def _upstream_choices(self) -> Iterator[tuple[Callable[[int], Any], float, Shortfall]]:
        if not (self.upstream_holding_cost or self._supply.is_bounded):
            raise InputError("upstream_holding_cost is 0, so the distributor has no finite best level")
        costs = self.upstream_holding_cost * collapsed.distributor_stocks(self._supply, self.delivery_probability)
        for level, shortfall in enumerate(collapsed.retailer_shortfalls(self.demand, self._supply)):
            yield partial(SerialBaseStock, distributor=level), float(costs[level]), shortfall

    def cost_structure(self) -> CriticalFractile:
        starts = {"regression": heuristics.by_regression, "decentralized": heuristics.by_decentralized_cost}
        named = {name: partial(start, self, self._supply) for name, start in starts.items()}
        costs = self.holding_cost, self.shortage_cost
        return CriticalFractile(Shortfall.of(self.demand), *costs, self._upstream_choices, named)

    @cached_property
    def _supply(self) -> Shortfall:
        return supply_shortfall(self.demand, self.delivery_probability)


def _checked(policy: object) -> SerialBaseStock:
    if not isinstance(policy, SerialBaseStock):
        raise InputError(f"policy must be a SerialBaseStock(retailer, distributor), not {shown(policy)}")
    return policy
