"""The allowed actions of every state, with all that follows from them before the first draw.

action
    One choice for each decision of the period. The actions of a state are numbered from 0 in lexicographic order,
    and that number is what the solvers call a *choice*.
context
    A combination of just those slots that the deciding tables read. States with the same context have the same
    actions, so each action set is stored once. Contexts are numbered in row-major order.
pair
    A context together with one of its actions.
"""

from dataclasses import dataclass

import numpy as np

from chains.arrays import Floats, Integers
from chains.events.combinations import crossed, require_list_memory
from chains.events.scheduling import Schedule
from chains.events.tables import COST, Columns, Table, Tables

# Beside the columns of the wires, a list takes up to this many working arrays of its own length.
_ARRAYS_PER_CONTEXT = 4
_ARRAYS_PER_PAIR = 8


@dataclass
class ActionSets:
    """All pairs that are not forbidden, context after context.

    Attributes
    ----------
    slots : list
        The slots that make up a context.
    starts : array
        The pairs of context c are ``starts[c]`` up to ``starts[c + 1]``.
    columns : dict
        For each decision and each other wire that is still live, its code in every pair.
    cost_and_fault : array
        For each pair, the sum of `Table.cost_and_fault` over the deciding tables.
    """

    tables: Tables
    slots: list[int]
    starts: Integers
    columns: Columns
    cost_and_fault: Floats

    @property
    def pair_count(self) -> int:
        return len(self.cost_and_fault)

    @property
    def most_actions(self) -> int:
        return int(np.diff(self.starts).max())

    def action_counts(self, keys: Integers) -> Integers:
        """The number of actions in each of these states."""
        return np.diff(self.starts)[self._contexts(keys)]

    def actions(self, keys: Integers, choices: Integers) -> Integers:
        """The actions with these numbers, with a row for each state and a column for each decision."""
        # A state in which everything is forbidden has no pair, so it gets another's, which means nothing.
        pairs = np.minimum(self.starts[self._contexts(keys)] + choices, self.pair_count - 1)
        wires = self.tables.decisions.values()
        by_decision = [np.array(self.tables.values[wire])[self.columns[wire][pairs]] for wire in wires]
        return np.array(by_decision, np.int64).reshape(len(by_decision), len(keys)).T

    def _contexts(self, keys: Integers) -> Integers:
        grid = self.tables.grid
        contexts: Integers = np.zeros(len(keys), np.int64)
        for slot in self.slots:
            codes = keys // grid.strides[slot] % grid.shape[slot]
            contexts = contexts * grid.shape[slot] + codes
        return contexts


def build_action_sets(tables: Tables, schedule: Schedule, is_truncated: bool, max_memory: int) -> ActionSets:
    """Start from a list of the contexts, and take it along every branch of each deciding table in turn."""
    deciding = schedule.deciding
    slot_count = len(tables.grid.shape)
    slots = sorted({wire for table in deciding for wire in table.reads if wire < slot_count})
    context_count = tables.size(slots)
    largest = max(deciding, key=len).name if deciding else ""
    require_list_memory(largest, context_count, 8 * context_count * (len(slots) + _ARRAYS_PER_CONTEXT), max_memory)

    columns = crossed(tables, {}, 1, slots)
    contexts = np.arange(context_count)
    cost_and_fault = np.zeros((context_count, 2))
    for step, table in enumerate(deciding):
        rows = table.rows(columns, len(contexts))
        pair_count = _branch_count(table, rows)
        require_list_memory(table.name, pair_count, 8 * pair_count * (len(columns) + _ARRAYS_PER_PAIR), max_memory)
        branches = table.branches(rows)
        live = tables.live(deciding[step + 1 :] + schedule.remaining) | set(tables.decisions.values())
        columns = table.columns_after(columns, branches, live)
        contexts = np.repeat(contexts, branches.counts)
        cost_and_fault = np.repeat(cost_and_fault + table.cost_and_fault(is_truncated)[rows], branches.counts, axis=0)

    is_allowed = cost_and_fault[:, COST] < np.inf
    action_counts = np.bincount(contexts[is_allowed], minlength=context_count)
    starts = np.append(0, np.cumsum(action_counts))
    allowed_columns = {wire: codes[is_allowed] for wire, codes in columns.items()}
    return ActionSets(tables, slots, starts, allowed_columns, cost_and_fault[is_allowed])


def _branch_count(table: Table, rows: Integers) -> int:
    """How many branches the rows have in all, found without listing them."""
    if table.branch_starts is None:
        return len(rows)
    return int(np.diff(table.branch_starts)[rows].sum())
