"""The two-stage model: one period of it, its chain, and its fast paths."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TypeAlias

from builders.core.adapter import ModelAdapter
from builders.core.from_step.enumeration import advice_to_simulate, enumerated_chain
from builders.core.outcome import Outcome, outcome_with_costs
from builders.core.parameters import require_trade_off
from builders.core.shortfall import Shortfall
from builders.core.stock_range import stock_range
from builders.core.theory import CriticalFractile
from builders.policies import SerialBaseStock
from builders.serial_supply import collapsed, heuristics
from builders.serial_supply.parameters import SerialParameters
from builders.unreliable_supply.model import supply_shortfall
from chains import InputError, Interval, MarkovChain, Measures, Problem
from chains.arguments import shown, whole_number
from chains.running.memory import suggesting_call

# A net stock or a level for each site: the retailer's, and then the distributor's.
Pair: TypeAlias = tuple[int, int]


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

    def start(self, policy: SerialBaseStock) -> Pair:
        """Return the state in which both sites are at their levels."""
        return _checked_policy(policy).level

    def step(self, state: Pair, order: Pair, demand: int) -> list[tuple[Outcome, float]]:
        """Return the outcomes of one period, with and without a delivery, and their probabilities.

        `order` is the pair of base-stock levels, from which both sites' orders follow.
        """
        return _period(self, state, order, demand)

    def stock_left(self, state: Pair) -> int:
        """Return the retailer's net stock, plus the stock on hand at the distributor."""
        return state[0] + max(state[1], 0)

    def checked_start(self, start: object) -> Pair:
        if not (isinstance(start, tuple) and len(start) == 2):
            raise InputError(f"start must be the net stock of the retailer and of the distributor, not {shown(start)}")
        return whole_number("start", start[0], -math.inf), whole_number("start", start[1], -math.inf)

    def truncation(self, policy: SerialBaseStock, problem: Problem) -> Callable[[Pair], Pair]:
        """Truncate the retailer's net stock alone, since the distributor's backorders follow from the retailer's."""
        greatest_shortfall = len(self._supply.table.probabilities) + self.demand.max
        must_cover = [*(problem.start or ()), *_checked_policy(policy).level]
        nearest = stock_range(must_cover, None, greatest_shortfall, problem)
        return lambda state: (nearest(state[0]), state[1])

    @suggesting_call(advice_to_simulate)
    def chain(
        self, policy: SerialBaseStock, *, max_backorders: int | None = None, max_memory: float | None = None
    ) -> MarkovChain:
        """Return the two-dimensional chain of the dissertation.

        Parameters
        ----------
        policy : SerialBaseStock
        max_backorders : int, optional
            The retailer drops any backorders beyond this. By default the chain is truncated where under 1e-12 of the
            mass remains.
        max_memory : float, optional

        Examples
        --------
        >>> import markovinv as mi
        >>> model = mi.SerialSupply(demand={1: 1}, delivery_probability=1, holding_cost=1, upstream_holding_cost=1)
        >>> model.chain(mi.SerialBaseStock(2, 1)).recurrent_classes
        [[(1, 1)]]
        """
        if max_backorders is None:
            return enumerated_chain(ModelAdapter(self), policy, max_memory)
        if "step" in ModelAdapter(self).inheritance.changed:
            raise InputError(f"{type(self).__name__} has a step of its own, so that step must drop the backorders")
        adapter = ModelAdapter(_WithBackorderLimit(self, whole_number("max_backorders", max_backorders)))
        # Messages name the user's own model.
        adapter.name = type(self).__name__
        return enumerated_chain(adapter, policy, max_memory)

    def implied_upstream_shortage_cost(self) -> float:
        """Return the dissertation's regression estimate of the shortage cost that the distributor should act on.

        Examples
        --------
        >>> import markovinv as mi
        >>> costs = {"holding_cost": 1, "upstream_holding_cost": 0.5, "shortage_cost": 20}
        >>> model = mi.SerialSupply(demand=mi.Pmf.uniform(0, 20), delivery_probability=0.85, **costs)
        >>> round(model.implied_upstream_shortage_cost(), 2)
        4.08
        """
        require_trade_off(self)
        return heuristics.regression_shortage_cost(self)

    def long_run_measures(self, policy: SerialBaseStock, problem: Problem) -> Measures:
        retailer_level, distributor_level = _checked_policy(policy).level
        stock = collapsed.distributor_stock(self._supply, self.delivery_probability, distributor_level)
        upstream_cost = Interval(self.upstream_holding_cost * stock.lower, self.upstream_holding_cost * stock.upper)
        shortfall = collapsed.retailer_shortfall(self.demand, self._supply, distributor_level)
        return shortfall.measures(
            retailer_level, self.holding_cost, self.shortage_cost or 0.0, "collapsed chain", upstream_cost
        )

    def cost_structure(self) -> CriticalFractile:
        by_method = {
            "regression": partial(heuristics.by_regression, self, self._supply),
            "decentralized": partial(heuristics.by_decentralized_cost, self, self._supply),
        }
        return CriticalFractile(
            Shortfall.of(self.demand),
            self.holding_cost,
            self.shortage_cost,
            upstream=self._upstream_choices,
            heuristics=by_method,
        )

    def _upstream_choices(self) -> Iterator[tuple[Callable[[int], SerialBaseStock], float, Shortfall]]:
        """Yield what `CriticalFractile` asks of `upstream`, for the distributor's levels 0, 1, 2, ..."""
        if not (self.upstream_holding_cost or self._supply.is_bounded):
            raise InputError("upstream_holding_cost is 0, so the distributor has no finite best level")
        costs = self.upstream_holding_cost * collapsed.distributor_stocks(self._supply, self.delivery_probability)
        for level, shortfall in enumerate(collapsed.retailer_shortfalls(self.demand, self._supply)):
            yield partial(SerialBaseStock, distributor=level), float(costs[level]), shortfall

    @cached_property
    def _supply(self) -> Shortfall:
        """The distributor's shortfall."""
        return supply_shortfall(self.demand, self.delivery_probability)


class _WithBackorderLimit:
    """The model with a retailer that drops any backorders beyond a limit. It is finite, so it has no `truncation`."""

    def __init__(self, model: SerialSupply, max_backorders: int) -> None:
        self.demand = model.demand
        self.start = model.start
        self.step = partial(_period, model, max_backorders=max_backorders)
        # A subclass may have rules of its own for applying a policy.
        adapter = ModelAdapter(model)
        self.is_review = adapter.is_review
        self.position = adapter.position
        self.policy_rule = adapter.policy_rule


def _period(
    model: SerialParameters, state: Pair, levels: Pair, demand: int, max_backorders: float = math.inf
) -> list[tuple[Outcome, float]]:
    retailer_stock, distributor_stock = state
    retailer_level, distributor_level = levels

    # What the distributor holds above its level has just been delivered, and is already owed to the retailer.
    just_delivered = max(distributor_stock - distributor_level, 0)
    still_owed = max(-distributor_stock, 0)
    retailer_order = retailer_level - retailer_stock - still_owed - just_delivered
    shipment = just_delivered + max(min(distributor_stock - just_delivered, retailer_order), 0)

    net_stock = int(max(retailer_stock + shipment - demand, -max_backorders))
    unmet = min(demand, max(demand - retailer_stock - shipment, 0))
    shortage = (model.shortage_cost or 0) * max(-net_stock, 0)

    def outcome(upstream_stock: int) -> Outcome:
        holding = model.holding_cost * max(net_stock, 0) + model.upstream_holding_cost * max(upstream_stock, 0)
        return outcome_with_costs((net_stock, upstream_stock), unmet, net_stock, holding, shortage, 0.0)

    below_level = max(distributor_level - distributor_stock, 0)
    after_delivery = max(distributor_stock, 0) + below_level + retailer_order - shipment
    after_failure = distributor_stock - max(retailer_order, shipment)
    return [
        (outcome(after_delivery), model.delivery_probability),
        (outcome(after_failure), 1 - model.delivery_probability),
    ]


def _checked_policy(policy: object) -> SerialBaseStock:
    if policy is None:
        raise InputError("SerialSupply takes base-stock policies only, so call best_base_stock(model)")
    if not isinstance(policy, SerialBaseStock):
        raise InputError(f"policy must be a SerialBaseStock(retailer, distributor), not {shown(policy)}")
    return policy
