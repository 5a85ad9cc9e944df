"""The base of every built-in model: a frozen dataclass whose fields are checked once."""

from collections.abc import Callable
from typing import Any

from chains.display import Summarised
from chains.errors import InputError


class Parameters(Summarised):
    def _check(self, check: Callable[..., object], *names: str, **options: Any) -> None:
        """Replace each named field by ``check(name, value, **options)``."""
        for name in names:
            object.__setattr__(self, name, check(name, getattr(self, name), **options))

    def _require_trade_off(self) -> None:
        """Refuse to minimise a cost that lacks one of its two sides."""
        fields = vars(self)
        if fields["shortage_cost"] is None:
            raise InputError("shortage_cost is needed to minimise cost; give it, or pass fill_rate= or service_level=")
        if fields["holding_cost"] == 0:
            raise InputError(
                "holding_cost is 0, so more stock never costs more and there is no finite best level; "
                "give a positive holding_cost, or pass fill_rate= or service_level="
            )
