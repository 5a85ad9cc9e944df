"""The lost-sales model: its parameters, and what it offers to the verbs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from builders.lost_sales import costs
from builders.lost_sales.base_stock_chain import BaseStockChain
from builders.lost_sales.cycle import Cycle
from builders.parameters import Parameters
from builders.policies import BaseStock
from chains.arguments import number, shown, whole_number
from chains.arrays import Floats
from chains.averages.measures import Measures
from chains.errors import InputError
from chains.markov_chain import MarkovChain
from chains.memory import memory_limit
from chains.pmf import Pmf, as_pmf

if TYPE_CHECKING:
    from builders.lost_sales.operator import BaseStockOperator


@dataclass(frozen=True, kw_only=True, repr=False)
class LostSales(Parameters):
    """One item under periodic review, whose unmet demand is lost.

    Every T periods an order is placed. It arrives L periods later, before that period's demand. Costs are
    charged at the end of each period, and long-run values start from a full shelf and an empty pipeline.

    Parameters
    ----------
    demand : Pmf, frozen scipy.stats discrete distribution or dict
        Demand per period, independent between periods.
    lead_time : int
        L, in periods. It may be 0, and need not be a multiple of the review period.
    review_period : int, default 1
        T, in periods.
    holding_cost : float
        h, per unit left at the end of a period.
    shortage_cost : float, optional
        l, per unit of demand lost. It may be left out when the level is set by a service target.
    unit_cost : float, default 0
        c, per unit ordered.

    References
    ----------
    Xu, Kim, Bisi, Dada and Chand (2018), Base-Stock Models for Lost Sales: A Markovian Approach.

    Examples
    --------
    >>> import markovinv as mi
    >>> model = mi.LostSales(demand=mi.Pmf.poisson(5), lead_time=4, holding_cost=1, shortage_cost=9)
    >>> round(mi.evaluate(model, mi.BaseStock(28)).cost, 3)
    7.271
    """

    demand: Pmf
    lead_time: int
    review_period: int = 1
    holding_cost: float
    shortage_cost: float | None = None
    unit_cost: float = 0.0

    def __post_init__(self) -> None:
        self._check(as_pmf, "demand")
        self._check(whole_number, "lead_time")
        self._check(whole_number, "review_period", least=1)
        self._check(number, "holding_cost", "unit_cost")
        if self.shortage_cost is not None:
            self._check(number, "shortage_cost")

    def chain(self, policy: BaseStock, *, max_memory: float | None = None) -> MarkovChain:
        """The chain from one review to the next, on the states reachable from an empty pipeline.

        Parameters
        ----------
        policy : BaseStock
        max_memory : float, optional
            Bytes; by default half of what the process may use.

        Returns
        -------
        MarkovChain
            A state is the tuple of outstanding orders just after ordering, oldest first.

        Examples
        --------
        >>> import markovinv as mi
        >>> model = mi.LostSales(demand=mi.Pmf([0.5, 0.5]), lead_time=2, holding_cost=1, shortage_cost=9)
        >>> model.chain(mi.BaseStock(1)).stationary()[0, 0]
        0.5
        """
        return self._base_stock_chain(policy, max_memory).chain()

    def operator(self, policy: BaseStock, *, max_memory: float | None = None) -> BaseStockOperator:
        """The transition matrix over all C(R + m, m) states, as a matrix-free ``LinearOperator``.

        Its ``states`` are the outstanding orders, as in `chain`, in the order of its vectors.

        Examples
        --------
        >>> import markovinv as mi
        >>> model = mi.LostSales(demand=mi.Pmf.poisson(5), lead_time=6, holding_cost=1, shortage_cost=39)
        >>> model.operator(mi.BaseStock(44)).shape
        (15890700, 15890700)
        """
        from builders.lost_sales.operator import BaseStockOperator

        chain = self._base_stock_chain(policy, max_memory)
        chain.require(16 * chain.size)
        return BaseStockOperator(chain.cycle)

    def _long_run(self, policy: BaseStock, max_memory: float | None) -> Measures:
        averages, method, states = self._base_stock_chain(policy, max_memory).averages()
        return Measures(averages, costs.base_stock_measures(self, policy.level), method=method, states=states)

    def _first_level(self, measure: str, target: float) -> int:
        if measure == "cost":
            self._require_trade_off()
        return costs.first_level(self, measure, target)

    def _cost_floor(self, ceiling: float) -> Floats:
        return costs.cost_floor(self, ceiling)

    def _sufficient_level(self) -> int:
        return costs.sufficient_level(self)

    def _base_stock_chain(self, policy: BaseStock, max_memory: float | None) -> BaseStockChain:
        if not isinstance(policy, BaseStock):
            raise InputError(f"policy must be a policy such as BaseStock(10), not {shown(policy)}")
        cycle = Cycle(self.demand, self.lead_time, self.review_period, policy.level)
        return BaseStockChain(cycle, memory_limit(max_memory))
