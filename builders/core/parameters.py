"""The base class of the built-in models, and the checks that their costs can be minimised."""

import dataclasses
from collections.abc import Hashable
from functools import cached_property
from typing import Any, Protocol

from chains import InputError, Problem
from chains.arguments import Checked
from chains.decisions.problem import Criterion
from chains.display import Summarised


class Parameters(Checked, Summarised):
    """The base of a frozen dataclass that holds a model's parameters and checks them once, when it is made."""

    def __getstate__(self) -> dict[str, object]:
        """Pickle the fields alone, without the tables that have been cached."""
        assert dataclasses.is_dataclass(self)
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    @cached_property
    def _memo(self) -> dict[Hashable, Any]:
        """A cache for whatever a model's step would otherwise work out again and again."""
        return {}


class StockCosts(Protocol):
    """A model or a set of item parameters, in which a cost that was not given is None."""

    @property
    def holding_cost(self) -> float | None: ...

    @property
    def shortage_cost(self) -> float | None: ...


class _BatchCosts(StockCosts, Protocol):
    @property
    def fixed_cost(self) -> float | None: ...


class CostRates(Protocol):
    """The four costs of a model. The shortage cost is None where a service target stands in for it."""

    @property
    def holding_cost(self) -> float: ...

    @property
    def shortage_cost(self) -> float | None: ...

    @property
    def unit_cost(self) -> float: ...

    @property
    def fixed_cost(self) -> float: ...


def require_trade_off(model: StockCosts, problem: Problem | None = None) -> None:
    """Refuse to minimise the cost unless there is a shortage cost, and a positive holding cost to weigh it against.

    A model that passes the `problem` can do with no holding cost over a horizon, which itself limits the useful stock.
    """
    if getattr(model, "shortage_cost", None) is None:
        raise InputError(
            "shortage_cost is needed to minimise cost; give it, or set a service target in its place, as in "
            "best_base_stock(model, fill_rate=0.95)"
        )
    has_horizon = problem is not None and problem.criterion is Criterion.FINITE_HORIZON
    if model.holding_cost == 0 and not has_horizon:
        raise free_stock_error()


def free_stock_error() -> InputError:
    return InputError(
        "holding_cost is 0, so more stock never costs more and there is no finite best level; "
        "give a positive holding_cost"
    )


def require_a_limit_on_batches(costs: _BatchCosts) -> None:
    """Refuse to seek the best order size where an order has a fixed cost and stock is free to hold."""
    if costs.fixed_cost and not costs.holding_cost:
        raise InputError("holding_cost is 0, so ever larger orders cost ever less; give a positive one")
