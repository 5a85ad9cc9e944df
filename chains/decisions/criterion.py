"""What is to be minimised."""

from dataclasses import dataclass
from typing import Any

from chains.arguments import probability, whole_number
from chains.errors import InputError


@dataclass(frozen=True)
class Criterion:
    """The average cost per period, unless there is a horizon or a discount below 1."""

    discount: float = 1.0
    horizon: int | None = None
    terminal_value: Any = None

    @staticmethod
    def checked(discount: float | None, horizon: int | None, terminal_value: Any) -> "Criterion":
        factor = 1.0 if discount is None else probability("discount", discount)
        if horizon is not None:
            return Criterion(factor, whole_number("horizon", horizon, least=1), terminal_value)
        if terminal_value is not None:
            raise InputError("terminal_value needs a horizon")
        if discount is not None and factor == 1:
            raise InputError("discount=1 needs a horizon; leave discount out for the average cost per period")
        return Criterion(factor)

    @property
    def is_average(self) -> bool:
        return self.horizon is None and self.discount == 1

    def __str__(self) -> str:
        if self.horizon is None:
            return "average" if self.is_average else f"discount {self.discount:g}"
        return f"horizon {self.horizon}" + (f", discount {self.discount:g}" if self.discount < 1 else "")
