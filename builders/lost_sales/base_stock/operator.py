"""The base-stock chain as a SciPy linear operator."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from builders.lost_sales.base_stock import state_order
from builders.lost_sales.review_cycle import Cycle
from chains.arrays import Floats, Integers, counting_up
from chains.running.threads import in_parts, thread_count


class BaseStockOperator(LinearOperator):  # type: ignore[misc]
    """The transition matrix over all C(R + m, m) states, applied without being stored."""

    def __init__(self, cycle: Cycle) -> None:
        self._cycle = cycle
        self._starts = state_order.block_starts(cycle.max_stock, cycle.outstanding + 1)
        size = int(self._starts[-1, -1])
        super().__init__(np.float64, (size, size))

    @property
    def states(self) -> list[tuple[int, ...]]:
        """The outstanding orders of each state, oldest first, in the order of the vectors."""
        return list(
            map(tuple, state_order.compositions(self._cycle.max_stock, self._cycle.outstanding + 1)[:, :-1].tolist())
        )

    def apply(self, values: Floats, out: Floats) -> Floats:
        """Write ``P @ values`` into another vector, `out`, and return it."""
        from builders.lost_sales.base_stock.step_kernel import apply_rows

        if values.shape != out.shape or out.shape != self.shape[:1] or np.may_share_memory(values, out):
            raise ValueError(f"values and out must be separate vectors of length {self.shape[0]}")
        return self._run(apply_rows, values, out)

    def reward(self, name: str) -> Floats:
        """One of the cycle's rewards in every state."""
        cycle, starts = self._cycle, self._starts
        by_stock = cycle.reward(name)
        on_hand = np.arange(cycle.max_stock + 1)
        if cycle.outstanding == 1:
            return by_stock(on_hand, cycle.max_stock - on_hand)
        slabs = np.repeat(on_hand, on_hand + 1)
        counts = counting_up(on_hand + 1)
        table = by_stock(counts, cycle.max_stock - slabs)
        for width in range(2, cycle.outstanding):
            on_hand = np.concatenate([on_hand[:length] for length in starts[width, 1:]], dtype=np.int32)
        result = np.empty(self.shape[0])
        for total in range(cycle.max_stock + 1):
            slab = result[starts[-1, total] : starts[-1, total + 1]]
            slab[:] = table[total * (total + 1) // 2 :][on_hand[: len(slab)]]
        return result

    def _matvec(self, values: Any) -> Any:
        return self._product("apply_rows", values)

    def _rmatvec(self, mass: Any) -> Any:
        return self._product("apply_columns", mass)

    def _product(self, name: str, vector: Any) -> Any:
        if np.iscomplexobj(vector):
            return self._product(name, vector.real) + 1j * self._product(name, vector.imag)
        from builders.lost_sales.base_stock import step_kernel

        vector = np.ascontiguousarray(vector, dtype=np.float64).ravel()
        return self._run(getattr(step_kernel, name), vector, np.empty_like(vector))

    def _run(self, kernel: Callable[..., None], vector: Floats, out: Floats) -> Floats:
        cycle = self._cycle
        if not cycle.outstanding:
            out[:] = vector
            return out
        parts = thread_count(len(vector))
        in_parts(
            kernel,
            parts,
            vector,
            out,
            self._starts,
            self._splits(parts),
            cycle.early[:2],
            cycle.late[:2],
            cycle.late.span,
        )
        return out

    def _splits(self, parts: int) -> Integers:
        """The numbers of the lines at which to cut, so that the parts have about as many states each."""
        splits = []
        for part in range(parts):
            position, line = self.shape[0] * part // parts, 0
            for width in range(self._cycle.outstanding + 1, 2, -1):
                total = int(np.searchsorted(self._starts[width], position, side="right")) - 1
                position -= self._starts[width, total]
                line += self._starts[width - 1, total]
            splits.append(line)
        return np.array([*splits, self._starts[-2, -1]], dtype=np.int64)
