"""The unreliable supplier as a decision process on a range of net stock."""

from numbers import Integral
from typing import Any

from builders.core.order_up_to_process import OrderUpToProcess


class UnreliableProcess(OrderUpToProcess):
    def action_beyond(self, state: Any) -> int | None:
        """Nothing is ordered above the range; nor below it, if backorders are free."""
        if not (isinstance(state, Integral) and self.is_complete):
            return None
        return 0 if int(state) > self.states.labels[-1] or not self._costs[0] else None
