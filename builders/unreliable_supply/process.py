"""The unreliable supplier as a decision process on a range of net stock."""

from numbers import Integral

from builders.core.order_up_to_process import OrderUpToProcess


class UnreliableProcess(OrderUpToProcess):
    """An `OrderUpToProcess` that also knows the optimal order in some states outside its range."""

    def action_beyond(self, state: object) -> int | None:
        """Return 0 above the range, and below it too if backorders are free. Otherwise the order is not known."""
        if not (isinstance(state, Integral) and self.is_complete):
            return None
        is_above = int(state) > self.states.labels[-1]
        are_backorders_free = self.period_costs[0] == 0
        return 0 if is_above or are_backorders_free else None
