"""The base-stock chain as a SciPy linear operator."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator

from builders.lost_sales.base_stock import state_order
from builders.lost_sales.review_cycle import ReviewCycle
from chains.arrays import Floats, Integers, concatenated_ranges
from chains.running.threads import in_parts, thread_count


class BaseStockOperator(LinearOperator):
    """The transition matrix over all C(R + m, m) states, applied without being stored."""

    def __init__(self, cycle: ReviewCycle) -> None:
        self._cycle = cycle
        self._starts = state_order.block_starts(cycle.max_stock, cycle.outstanding + 1)
        size = int(self._starts[-1, -1])
        super().__init__(np.float64, (size, size))  # type: ignore[call-arg]  # The stubs lack this constructor.

    @property
    def states(self) -> list[tuple[int, ...]]:
        """The outstanding orders of each state, oldest first, in the order of the vectors."""
        slots = state_order.compositions(self._cycle.max_stock, self._cycle.outstanding + 1)
        return list(map(tuple, slots[:, :-1].tolist()))

    def apply(self, values: Floats, out: Floats) -> Floats:
        """Write ``P @ values`` into another vector, `out`, and return it."""
        from builders.lost_sales.base_stock.step_kernel import apply_rows

        if values.shape != out.shape or out.shape != self.shape[:1] or np.may_share_memory(values, out):
            raise ValueError(f"values and out must be separate vectors of length {self.shape[0]}")
        return self._run(apply_rows, values, out)

    def reward(self, name: str) -> Floats:
        """Return one of the rewards of `Cycle.reward` in every state."""
        level = self._cycle.max_stock
        reward = self._cycle.reward(name)
        stocks = np.arange(level + 1)
        if self._cycle.outstanding == 1:
            return reward(stocks, level - stocks)

        # The reward depends only on the slab and the stock on hand. Row t of this packed triangle serves slab t.
        slab_totals = np.repeat(stocks, stocks + 1)
        triangle = reward(concatenated_ranges(stocks + 1), level - slab_totals)
        on_hand = self._on_hand_in_largest_slab()
        slab_starts = self._starts[-1]
        result = np.empty(self.shape[0])
        for total in range(level + 1):
            slab = result[slab_starts[total] : slab_starts[total + 1]]
            row = triangle[total * (total + 1) // 2 :]
            slab[:] = row[on_hand[: len(slab)]]
        return result

    def _on_hand_in_largest_slab(self) -> Integers:
        """Return the stock on hand in each state of the last slab. Its leading entries serve every other slab."""
        on_hand: Integers = np.arange(self._cycle.max_stock + 1)
        for width in range(2, self._cycle.outstanding):
            on_hand = np.concatenate([on_hand[:length] for length in self._starts[width, 1:]], dtype=np.int32)
        return on_hand

    def _matvec(self, values: NDArray[np.number]) -> NDArray[np.number]:
        from builders.lost_sales.base_stock.step_kernel import apply_rows

        return self._product(apply_rows, values)

    def _rmatvec(self, mass: NDArray[np.number]) -> NDArray[np.number]:
        from builders.lost_sales.base_stock.step_kernel import apply_columns

        return self._product(apply_columns, mass)

    def _product(self, kernel: Callable[..., None], vector: NDArray[np.number]) -> NDArray[np.number]:
        if np.iscomplexobj(vector):
            return self._product(kernel, vector.real) + 1j * self._product(kernel, vector.imag)
        flat = np.ascontiguousarray(vector, dtype=np.float64).ravel()
        return self._run(kernel, flat, np.empty_like(flat))

    def _run(self, kernel: Callable[..., None], vector: Floats, out: Floats) -> Floats:
        cycle = self._cycle
        if not cycle.outstanding:
            out[:] = vector
            return out
        parts = thread_count(len(vector))
        in_parts(kernel, parts, vector, out, self._starts, self._splits(parts), cycle.early, cycle.late)
        return out

    def _splits(self, parts: int) -> Integers:
        """Return the first line of each part, and then the number of lines. The parts have about equal sizes."""
        first_lines = [self._line_of(self.shape[0] * part // parts) for part in range(parts)]
        line_count = self._starts[-2, -1]
        return np.array([*first_lines, line_count], dtype=np.int64)

    def _line_of(self, index: int) -> int:
        line = 0
        for width in range(self._cycle.outstanding + 1, 2, -1):
            total = int(np.searchsorted(self._starts[width], index, side="right")) - 1
            index -= self._starts[width, total]
            line += self._starts[width - 1, total]
        return line
