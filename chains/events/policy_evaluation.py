"""A given policy, on the states that it reaches."""

from collections.abc import Callable
from typing import Any

import numpy as np

from chains.arrays import EPSILON, Integers
from chains.decisions.policy_evaluation import TotalCost
from chains.decisions.problem import Problem
from chains.events.batched_policy import BatchedPolicy
from chains.events.grid import GridStates, places_in
from chains.events.tables import Tables
from chains.events.transitions import Transitions, require_room, stacked, transitions
from chains.interval import widened
from chains.matrices.structure import scaled_rows
from chains.running.progress import Progress

_STATES_AT_ONCE = 200_000


def reached(tables: Tables, batched: BatchedPolicy, start: tuple[int, ...], available: int) -> tuple[Transitions, int]:
    """The chain, with its rows and columns in the order of their keys, and the place of the start."""
    known = new = first = tables.grid.keys(np.array([start]))
    pieces: list[Transitions] = []
    rows: list[Integers] = []
    with Progress("Exploring", "states") as progress:
        while len(new):
            level = len(pieces)
            for some in np.array_split(new, -(-len(new) // _STATES_AT_ONCE)):
                pieces.append(transitions(tables, some, batched.actions(tables.grid.parts(some)), available))
                require_room(len(known), sum(piece.matrix.nnz for piece in pieces), available)
                progress.advance(len(some))
            rows.append(new)
            found = np.unique(np.concatenate([piece.keys for piece in pieces[level:]]))
            new = found[places_in(known, found) < 0]
            known = np.insert(known, np.searchsorted(known, new), new)
    (matrix, _, amounts), order = stacked(pieces, known), np.argsort(np.concatenate(rows))
    pieces.clear()
    matrix = matrix[order]
    matrix = scaled_rows(matrix, matrix @ np.ones(len(known)))
    return Transitions(matrix, known, amounts[order]), int(np.searchsorted(known, first[0]))


def horizon_total(
    tables: Tables, policy_in: Callable[[int], BatchedPolicy], start: tuple[int, ...], problem: Problem
) -> TotalCost:
    """Carry the distribution of the state through the periods. Rows are made again only if states or actions change."""
    keys, weights, periods = tables.grid.keys(np.array([start])), np.ones(1), problem.horizon or 0
    last: tuple[Any, ...] = None, None, None
    total = size = 0.0
    terms = most = 1
    with Progress("Evaluating", "periods", periods) as progress:
        for period in range(periods):
            batched = policy_in(period)
            if batched is not last[0] or not np.array_equal(keys, last[1]):
                actions = batched.actions(tables.grid.parts(keys))
                last = batched, keys, transitions(tables, keys, actions, problem.max_memory)
            matrix, following, amounts = last[2]
            total, size = total + weights @ amounts[:, 0], size + weights @ np.abs(amounts[:, 0])
            terms, most = terms + len(keys) + tables.terms, max(most, len(keys))
            keys, weights = following, problem.discount * (weights @ matrix)
            progress.advance()
    if problem.terminal_value is not None:
        values = GridStates(tables.grid, keys).complete_values("terminal_value", problem.terminal_value)
        total, size = total + float(weights @ values), size + float(weights @ np.abs(values))
    return widened(total, total, 2 * (terms + len(keys)) * EPSILON * size + periods * tables.cost_error), most
