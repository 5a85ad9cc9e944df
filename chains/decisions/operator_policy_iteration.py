"""Policy iteration for a process that is too large to store. Only the rows of the present policy are written out.

In a queue, an improvement step moves the boundary between two actions by about one state. So each exact evaluation is
followed by sweeps of value iteration, which move it further at little cost.
"""

from collections.abc import Iterator

import numpy as np

from chains.arrays import Floats
from chains.decisions.bellman import Bellman
from chains.decisions.policy_iteration import policy_values
from chains.decisions.residual_bounds import ResidualBounds
from chains.decisions.value_iteration import advance
from chains.running.memory import require_memory
from chains.ties import FORMULA_TIE

_SWEEPS_BETWEEN = 100
_ROWS_SAMPLED = 32
# An evaluation holds several forms of the matrix, and may take half of the memory.
_BYTES_PER_TRANSITION = 2 * 160
# Where a policy's gain varies, the values get so many periods of it that it outweighs them by this factor. The next
# policy is then best in gain first, and in value second.
_WEIGHT_OF_THE_GAIN = 1e4


def operator_policy_iteration(
    process: Bellman, discount: float, first: Floats, max_memory: int
) -> Iterator[ResidualBounds]:
    """Yield bounds after each evaluation, until a policy comes up again."""
    numbers = np.arange(len(process))
    residuals = np.empty(len(process))
    choices = process.choose(first, discount, residuals, 0.0)
    sample = np.linspace(0, len(process) - 1, _ROWS_SAMPLED).astype(np.int64)
    transitions = process.rows(sample, choices[sample]).matrix.nnz * len(process) // _ROWS_SAMPLED
    advice = 'Raise max_memory, or use method="value-iteration".'
    require_memory(
        "storing a policy's transitions", len(process), _BYTES_PER_TRANSITION * transitions, max_memory, advice
    )

    evaluated: set[int] = set()
    while hash(choices.tobytes()) not in evaluated:
        evaluated.add(hash(choices.tobytes()))
        rows = process.rows(numbers, choices)
        gains, values = policy_values(rows, discount, max_memory // 4)
        if np.ptp(gains) > FORMULA_TIE * np.abs(gains).max():
            values += _WEIGHT_OF_THE_GAIN * (np.ptp(values) + np.ptp(rows.costs)) / np.ptp(gains) * gains
        values -= values[process.start]
        process.best_rates(values, discount, residuals)
        yield ResidualBounds(process, values, residuals, discount)
        for _ in range(_SWEEPS_BETWEEN):
            advance(process, discount, values, residuals)
            process.best_rates(values, discount, residuals)
        choices = process.choose(values, discount, residuals, 0.0)
