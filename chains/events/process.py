"""A period of events as a decision process, on the states that can be reached."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy

from chains.arguments import shown
from chains.arrays import Flags, Floats, Integers
from chains.decisions.bellman import Bellman, PolicyResiduals, Rows
from chains.decisions.problem import Problem
from chains.errors import InputError
from chains.events.grid import GridStates
from chains.events.operator import BYTES_PER_STATE, Operator
from chains.events.tables import OutOfRangeError, Tables
from chains.events.transitions import transitions
from chains.running.memory import require_memory
from chains.running.progress import Progress


class EventProcess(Bellman):
    """Unless it `is_complete`, the ranges are walls: an action that may ever force a way through them is not taken.

    Over a horizon, a fault that lies too far off to be met just ends the range of states.
    """

    states: GridStates

    def __init__(self, tables: Tables, start: tuple[int, ...], is_complete: bool, problem: Problem) -> None:
        grid, self._available = tables.grid, problem.max_memory
        advice = "Raise max_memory, or narrow the ranges of the variables."
        require_memory("a value for every state", grid.size, BYTES_PER_STATE * grid.size, self._available, advice)
        self.tables, self.is_complete = tables, is_complete
        self._front, first = self._operator.front, int(grid.keys(np.array([start]))[0])
        self._is_safe = self._safe_states()
        if not self._is_safe[first]:
            raise InputError(f"from the start {shown(start)}, every policy leaves the ranges or meets an infinite cost")
        is_kept, self._spare = self._reach(first, problem.horizon)
        states = GridStates(grid, None if is_kept.all() else np.flatnonzero(is_kept))
        super().__init__(states, int(np.diff(self._front.starts).max()), tables.terms)
        self.start, self.cost_error = int(states.indices(np.array([first]))[0]), tables.cost_error

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_operator", "_maps")}

    def best_rates(self, values: Floats, discount: float, out: Floats) -> None:
        self._rates(values, discount, out)

    def choose(self, values: Floats, discount: float, out: Floats, slack: float) -> Integers:
        choices = np.zeros(self.tables.grid.size, np.int32)
        self._rates(values, discount, out, choices, slack)
        return choices[self._maps[0]].astype(self.choice_type)

    def follower(self, choices: Integers, discount: float) -> PolicyResiduals:
        arranged = np.zeros(self.tables.grid.size, np.int32)
        arranged[self._maps[0]] = choices
        return lambda values, out: self._rates(values, discount, out, arranged)

    def action_counts(self) -> Integers:
        return np.diff(self._front.starts)[self._owners(self.states.keys(np.arange(len(self))))]

    def action_table(self, numbers: Integers, choices: Integers) -> dict[str, Any]:
        decided = self.decided(self.states.keys(numbers), choices)
        return dict(zip(self.tables.decisions, decided.T, strict=True)) or {"action": [()] * len(numbers)}

    def actions(self, numbers: Integers, choices: Integers) -> list[Any]:
        decided = self.decided(self.states.keys(numbers), choices)
        return list(decided[:, 0].tolist() if decided.shape[1] == 1 else map(tuple, decided.tolist()))

    def decided(self, keys: Integers, choices: Integers) -> Integers:
        """A row for each state, and a column for each decision."""
        pairs, tables = self._front.starts[self._owners(keys)] + choices, self.tables
        columns = [
            np.array(tables.values[wire])[self._front.columns[wire][pairs]] for wire in tables.decisions.values()
        ]
        return np.array(columns, np.int64).reshape(len(columns), len(keys)).T

    def rows(self, numbers: Integers, choices: Integers) -> Rows:
        """An action that is not to be taken costs infinitely much. Whatever leaves the states stays put."""
        keys = self.states.keys(numbers)
        found = transitions(self.tables, keys, self.decided(keys, choices), self._available, is_strict=False)
        is_barred = (found.matrix @ ~self._is_safe[found.keys] > 0) | np.isinf(found.amounts[:, 0])
        if self._spare is not None:
            is_barred &= self._spare[keys] > 0
        entries = found.matrix.tocoo()
        columns = self.states.indices(found.keys)[entries.col]
        columns = np.where((columns < 0) | is_barred[entries.row], numbers[entries.row], columns)
        matrix = scipy.sparse.csr_array((entries.data, (entries.row, columns)), (len(numbers), len(self)))
        return Rows(matrix, np.where(is_barred, np.inf, np.nan_to_num(found.amounts[:, 0], posinf=0)))

    def action_beyond(self, state: Any) -> Any:
        """A period that never offers a choice has the same action everywhere."""
        is_only = all(self.tables.size([wire]) == 1 for wire in self.tables.decisions.values())
        return self.actions(np.zeros(1, int), np.zeros(1, int))[0] if is_only else None

    def is_covered(self, numbers: Integers, period: int) -> Flags:
        if self._spare is None:
            return super().is_covered(numbers, period)
        return np.asarray(self._spare[self.states.keys(numbers)] + period >= self._horizon)

    @cached_property
    def _operator(self) -> Operator:
        return Operator(self.tables, not self.is_complete, self._available)

    @cached_property
    def _maps(self) -> tuple[Integers, Integers]:
        """Each state's place in the operator's output, and the state at each place of its input.

        The two numbers past the last state stand for one that is not reached, and for one that is not safe.
        """
        size, keys = self.tables.grid.size, self.states.keys(np.arange(len(self)))
        places, numbers = np.empty(size, np.int64), len(self) + ~self._is_safe
        places[self._operator.begins], numbers[keys] = np.arange(size), np.arange(len(self))
        return places[keys], numbers[self._operator.ends]

    def _rates(self, values: Floats, discount: float, out: Floats, *choosing: Any) -> None:
        later = np.empty(len(self) + 2)
        np.multiply(values, discount, out=later[:-2])
        later[-2:] = 0, np.inf
        self._operator.apply(later.take(self._maps[1]), *choosing).take(self._maps[0], out=out, mode="clip")
        out -= values

    def _owners(self, keys: Integers) -> Integers:
        grid, owners = self.tables.grid, np.zeros(len(keys), np.int64)
        for slot in self._front.slots:
            owners = owners * grid.shape[slot] + keys // grid.strides[slot] % grid.shape[slot]
        return owners

    def _by_key(self, is_safe: Flags, is_faults: bool = False) -> Floats:
        operator, least = self._operator, np.empty(len(is_safe))
        least[operator.begins] = operator.apply(np.where(is_safe, 0, np.inf)[operator.ends], is_faults=is_faults)
        return least

    def _safe_states(self) -> Flags:
        is_safe, count = np.ones(self.tables.grid.size, dtype=bool), 0
        if not self.is_complete or any(np.isinf(table.amount("cost")).any() for table in self.tables.steps):
            while count != (count := int(is_safe.sum())):
                is_safe = self._by_key(is_safe) < np.inf
        return is_safe

    def _reach(self, first: int, horizon: int | None) -> tuple[Flags, Integers | None]:
        """The states that are reached; and if a fault ends them, how many periods each is sure to be from one."""
        has_faults, self._horizon = any(table.faults for table in self.tables.steps), horizon or 0
        is_faulty = self._by_key(self._is_safe, is_faults=True) < 0 if has_faults else ~self._is_safe
        depths, depth = np.full(self.tables.grid.size, -1, np.int32), 0
        depths[first] = 0
        with Progress("Exploring", "periods") as progress:
            while (is_new := depths == depth).any():
                for key in np.flatnonzero(is_new & is_faulty)[:1]:
                    if horizon is not None and depth >= horizon:
                        return depths >= 0, depth - depths
                    self._raise_fault(key)
                if depths.min() >= 0 and not has_faults:
                    break
                depth += 1
                depths[self._operator.successors(is_new) & self._is_safe & (depths < 0)] = depth
                progress.advance()
        return depths >= 0, None

    def _raise_fault(self, key: int) -> None:
        """Some action in this state meets a fault. Others may just be forbidden, or run into a wall."""
        count = int(np.diff(self._front.starts)[self._owners(np.array([key]))[0]])
        faults = {id(fault) for table in self.tables.steps for fault in table.faults.values()}
        met: list[InputError] = []
        for action in self.decided(np.full(count, key), np.arange(count)):
            try:
                transitions(self.tables, np.array([key]), action[None], self._available)
            except InputError as error:
                met += [error] * (id(error) in faults)
        raise min(met, key=lambda error: isinstance(error, OutOfRangeError) and not self.is_complete)
