"""The total cost of a given policy from a start, over a horizon or under a discount."""

from collections import defaultdict
from functools import cache
from typing import Any

import numpy as np

from builders.period.enumeration import Periods, require_little_cut_off
from builders.period.outcome import PeriodModel
from builders.period.rules import rule_of
from chains.arrays import EPSILON
from chains.decisions.backward_induction import follow_back, terminal_values
from chains.decisions.criterion import Criterion
from chains.decisions.policy_iteration import policy_values
from chains.decisions.reading import explored
from chains.decisions.solving import solve
from chains.decisions.stored import Stored
from chains.interval import Interval, widened
from chains.running.memory import require_memory
from chains.running.progress import Progress
from chains.states.exploration import BYTES_PER_STATE, MAX_STATES
from chains.states.labels import States
from markovinv.protocols import period_model

Total = tuple[Interval, int]


def total_cost(model: Any, policy: Any, criterion: Criterion, start: Any, tolerance: float, available: int) -> Total:
    """With the number of states that it took."""
    following = model._following(policy, criterion, start, available) if hasattr(model, "_following") else None
    if following is None:
        model = period_model(model, "evaluate")
        start = model.start(policy) if start is None else start
        if criterion.horizon:
            return _forward(model, policy, criterion, start, available)
        fixed = _explored(model, policy, criterion, start, available)
    else:
        process, choices = following
        if criterion.horizon:
            terminal = terminal_values(process, criterion)
            values, error = follow_back(process, criterion.discount, terminal, range(criterion.horizon), choices)
            return widened(values[process.start], values[process.start], error), len(process)
        fixed = Stored(process.states, np.ones(len(process), int), process.rows(np.arange(len(process)), choices(0)))
        fixed.start = process.start
    return solve(fixed, criterion, "auto", tolerance, available).bounds, len(fixed)


def _explored(model: PeriodModel, policy: Any, criterion: Criterion, start: Any, available: int) -> Stored:
    periods, rule, cut_off = Periods(model, policy), rule_of(model, policy), []
    weight = criterion.discount ** getattr(model, "_cost_delay", 0)

    def step(state: Any, order: Any) -> tuple[float, Any]:
        epoch = periods.epoch(state, order)
        cut_off.append(epoch.cut_off)
        return weight * epoch.totals[0], epoch.successors

    process = explored(start, lambda state: [rule(state)], step, MAX_STATES, available)
    if any(cut_off):
        mass = policy_values(process.table._replace(costs=np.array(cut_off)), criterion.discount, available)[1][0]
        share = (1 - criterion.discount) * mass
        require_little_cut_off(iter([Interval(share, share)]), process.states.labels[int(np.argmax(cut_off))])
    return process


def _forward(model: PeriodModel, policy: Any, criterion: Criterion, start: Any, available: int) -> Total:
    """Carry the distribution of the state through the periods."""
    expected, weights, horizon = cache(Periods(model, is_cut_off=False).expected), {start: 1.0}, criterion.horizon or 0
    total = size = 0.0
    terms = widest = 1
    with Progress("Evaluating", "periods", horizon) as progress:
        for period in range(horizon):
            if not period or getattr(policy, "horizon", None) is not None:
                rule = rule_of(model, policy, period)
            following: dict[Any, float] = defaultdict(float)
            for state, weight in weights.items():
                cost, successors = expected(state, rule(state))
                total, size, widest = total + weight * cost, size + weight * abs(cost), max(widest, len(successors))
                for other, chance in successors:
                    following[other] += criterion.discount * weight * chance
            weights, terms, pairs = following, terms + len(weights) + widest, expected.cache_info().currsize
            needed = BYTES_PER_STATE * (pairs + len(weights)) * widest // 2
            require_memory("following the policy", pairs, needed, available, "Raise max_memory, or use simulate.")
            progress.advance()
    if criterion.terminal_value is not None:
        values = States(tuple(weights)).complete_values("terminal_value", criterion.terminal_value)
        chances = np.array(list(weights.values()))
        total, size = total + float(chances @ values), size + float(chances @ np.abs(values))
    return widened(total, total, 2 * (terms + len(weights)) * EPSILON * size), pairs
