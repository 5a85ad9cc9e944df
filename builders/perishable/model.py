"""The perishable model: its state, and the events of its period."""

from dataclasses import dataclass
from functools import partial

from builders.core.event_model import Events
from builders.core.theory import CostShape
from builders.perishable.base_stock import cost_shape
from builders.perishable.limits import limits_for
from builders.perishable.parameters import PerishableParameters
from chains import Change, Decide, Draw, Event, InputError, Problem, Shift
from chains.arguments import shown, whole_number


@dataclass(frozen=True, kw_only=True, repr=False)
class Perishable(PerishableParameters):
    """Stock that is on sale for a fixed number of periods, and whose unmet demand is lost.

    The state is the stock of each age and then the pipeline of orders, both oldest first.

    Parameters
    ----------
    demand : Pmf, frozen scipy.stats discrete distribution, dict, MarkovDemand or SeasonalDemand
    lifetime : int
        m, the periods for which a unit is on sale.
    lead_time : int
        L. With 1, today's order is on sale tomorrow; with 0, today.
    issue : {"oldest", "newest"}
        Which units are sold first.
    max_order : int, optional
        The supplier reduces any larger order to this.
    unit_cost : float, default 0
    holding_cost : float
        Per unit kept for the next period, which counts neither what is wasted nor what arrives.
    shortage_cost, waste_cost : float
        Per unit lost, and per unit that expires. The waste is reported apart from the other parts of the cost.

    References
    ----------
    De Moor, Gijsbrechts and Boute (2022), on reward shaping in perishable inventory management.

    Examples
    --------
    >>> import markovinv as mi
    >>> from scipy import stats
    >>> model = mi.Perishable(
    ...     demand=mi.Pmf.discretize(stats.gamma(4)), lifetime=2, lead_time=1, max_order=10,
    ...     unit_cost=3, holding_cost=1, shortage_cost=5, waste_cost=7,
    ... )
    >>> round(mi.optimal_policy(model).cost, 4)
    14.9544
    """

    def events(self, problem: Problem | None = None) -> Events:
        """One period: order, sell, waste what expires, and let the rest grow older."""
        limits = limits_for(self, problem or Problem())

        def pay(order: int) -> Change:
            cost = self.unit_cost * order
            return Change(cost=cost, ordering_cost=cost)

        def sell(stock: int, demand: int, expires: bool = False) -> Change:
            """Sell the stock of one age, and pass the rest of the demand on to the next."""
            sold = min(stock, demand)
            left = stock - sold
            if expires:
                cost = self.waste_cost * left
                return Change(stock=left, demand=demand - sold, cost=cost, wasted=left, waste_cost=cost)
            cost = self.holding_cost * left
            return Change(stock=left, demand=demand - sold, cost=cost, on_hand=left, holding_cost=cost)

        def lose(demand: int) -> Change:
            cost = self.shortage_cost * demand
            return Change(unmet=demand, cost=cost, shortage_cost=cost)

        # On sale are the parts of `stock`, oldest first, and with no lead time also the order itself.
        on_sale: list[int | str] = list(range(self._age_count))
        if self.lead_time == 0:
            on_sale.append("order")
        sales = [Event(partial(sell, expires=rank == 0), stock=place) for rank, place in enumerate(on_sale)]
        if self.issue == "newest":
            sales.reverse()

        return Events(
            variables={
                "stock": [limits.quantities] * self._age_count,
                "pipeline": [limits.quantities] * self._pipeline_length,
            },
            period=[
                Decide("order", limits.orders, cut=self.max_order is not None),
                pay,
                Draw("demand", self.demand),
                *sales,
                lose,
                Shift("pipeline", enters="order", leaves="arrival"),
                Shift("stock", enters="arrival"),
            ],
            amounts=["wasted", "waste_cost"],
            is_complete=limits.is_proven,
        )

    def checked_start(self, start: object) -> tuple[int, ...]:
        """The state that `start` stands for. A bare number is fresh stock, with nothing older and nothing on order."""
        ages = self._age_count
        orders = self._pipeline_length
        older_stock = (0,) * (ages - 1)
        empty_pipeline = (0,) * orders
        parts = start if isinstance(start, tuple) else (*older_stock, start, *empty_pipeline)
        if len(parts) != ages + orders:
            raise InputError(f"start must be the stock of {ages} ages and {orders} orders, not {shown(start)}")
        return tuple(whole_number("each part of start", part) for part in parts)

    def stock_left(self, state: int | tuple[int, ...]) -> int:
        """The stock of all ages, and the orders on their way."""
        return sum(state) if isinstance(state, tuple) else state

    def cost_structure(self) -> CostShape:
        """In general the cost of a base-stock level has no known shape, but the flow of units bounds it from below."""
        return cost_shape(self)

    @property
    def _age_count(self) -> int:
        """The number of ages in the state. With no lead time, the freshest stock is the order and is not among them."""
        return self.lifetime - 1 if self.lead_time == 0 else self.lifetime

    @property
    def _pipeline_length(self) -> int:
        return max(self.lead_time - 1, 0)
