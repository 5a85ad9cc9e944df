"""The base of the built-in models: frozen dataclasses whose fields are checked once."""

import dataclasses
from functools import cached_property
from typing import Any, cast

from chains import InputError
from chains.arguments import Checked
from chains.display import Summarised


class Parameters(Checked, Summarised):
    def __getstate__(self) -> dict[str, object]:
        """The fields alone, without the tables that have been cached."""
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(cast(Any, self))}

    @cached_property
    def _memo(self) -> dict[Any, Any]:
        """For what a step would otherwise work out again and again."""
        return {}


def require_trade_off(model: Any) -> None:
    """Refuse to minimise a cost that lacks one of its two sides."""
    if getattr(model, "shortage_cost", None) is None:
        raise InputError("shortage_cost is needed to minimise cost; give it, or pass fill_rate= or service_level=")
    if model.holding_cost == 0:
        raise InputError(
            "holding_cost is 0, so more stock never costs more and there is no finite best level; "
            "give a positive holding_cost, or pass fill_rate= or service_level="
        )


def require_a_limit_on_batches(terms: Any) -> None:
    if terms.fixed_cost and not terms.holding_cost:
        raise InputError("holding_cost is 0, so ever larger orders cost ever less; give a positive one")
