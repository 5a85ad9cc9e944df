"""The verb that runs the tests which any model should pass."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from builders.core.adapt import adapt
from builders.core.adapter import ModelAdapter
from builders.core.from_step.measures import epoch_measures
from builders.core.from_step.transitions import Epoch, StepTransitions
from builders.core.outcome import REPORTED
from builders.core.protocols import Model, Policy, State
from chains import InputError, MarkovChain, Measures, Problem, TooLargeError
from chains.analysis.sampling import Seed, generator_from
from chains.arguments import shown, whole_number
from chains.decisions.policy import horizon_of
from chains.decisions.problem import TOLERANCE, checked_problem
from chains.display import html_table
from chains.events.inspection import Inspection, PlannedStage, RangeUse
from chains.running.deferred import pd
from chains.states.labels import StateLabel
from chains.truncation.given_policy import DriftError, until_little_is_truncated
from markovinv.evaluation import Evaluation, evaluate, narrowed_evaluation
from markovinv.optimal import optimal_policy
from markovinv.policy_chain import chain
from markovinv.simulation import PERIODS, Simulation, simulate

_STEPS_OF_AN_EPISODE = 100
_STATES_TRIED_TWICE = 200
# An evaluation from tables is far quicker than an enumeration, so it may take this many times the memory.
_MEMORY_FOR_TABLES = 5
_COST_PARTS = slice(REPORTED.index("holding_cost"), None)


class Finding(NamedTuple):
    check: str
    passed: bool
    detail: str


@dataclass(frozen=True, repr=False)
class ModelCheck:
    """What `check_model` found. It is true if every check passed, so it can be asserted.

    Attributes
    ----------
    passed : bool
    table : DataFrame
        By check: ``passed`` and ``detail``. Checks that rest on a failed one are not run.
    plan : DataFrame or None
        For an event model, the stages of a Bellman backup in the order of time: their ``events``, the ``values`` in
        the array that each reads, and its ``operations``. Where the states fall into slices, these are for one slice.
    ranges : DataFrame or None
        For an event model, by variable and decision: the ``least`` and the ``greatest`` value, and the share of the
        simulated periods ``at_least`` and ``at_greatest``. An end that was only a guess should hardly ever be met.
    """

    _findings: tuple[Finding, ...]
    _inspection: Inspection | None = None

    @property
    def passed(self) -> bool:
        return all(finding.passed for finding in self._findings)

    @property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self._findings).set_index("check")

    @property
    def plan(self) -> pd.DataFrame | None:
        if self._inspection is None:
            return None
        return pd.DataFrame(self._inspection.plan, columns=PlannedStage._fields).rename_axis("stage")

    @property
    def ranges(self) -> pd.DataFrame | None:
        if self._inspection is None:
            return None
        return pd.DataFrame(self._inspection.ranges, columns=RangeUse._fields).set_index("name")

    def __bool__(self) -> bool:
        return self.passed

    def _lines(self) -> dict[str, str]:
        lines = {check: f"{'passed' if passed else 'FAILED'}: {detail}" for check, passed, detail in self._findings}
        if self._inspection is None:
            return lines
        if self._inspection.slices > 1:
            lines["slices"] = f"{self._inspection.slices:,}, each with these stages"
        for number, stage in enumerate(self._inspection.plan):
            lines[f"stage {number}"] = f"{stage.values:,} values, {stage.operations:,} operations: {stage.events}"
        for use in self._inspection.ranges:
            shares = (
                f"at {use.least:g} in {use.at_least:.2%} of periods, and at {use.greatest:g} in {use.at_greatest:.2%}"
            )
            lines[f"range of {use.name}"] = shares
        return lines

    def __repr__(self) -> str:
        lines = self._lines()
        width = max(13, *map(len, lines)) + 1
        return "\n".join(f"{check:{width}}{line}" for check, line in lines.items())

    def _repr_html_(self) -> str:
        return html_table("ModelCheck", self._lines())


def check_model(
    model: Model[State],
    policy: Policy[State] | None = None,
    *,
    periods: int = PERIODS,
    seed: Seed = 0,
    max_memory: float = 2e8,
) -> ModelCheck:
    """Test a builder under one policy, which should be small enough to enumerate.

    It checks that the step gives valid probabilities, the same ones each time, and cost parts that add up; that
    finitely many states are reachable, with one long run; that any fast path agrees with the enumerated chain;
    and that a simulation agrees with the exact cost. A policy for a horizon gets the last check alone, and so does
    a process that ends, over 100 steps.

    For an event model, even one that is too large to check, it also shows the plan of a backup, and how often the
    policy sits at the ends of the ranges.

    Parameters
    ----------
    model
    policy : optional
        By default, the optimal one in the long run.
    periods, seed
        For the simulation.
    max_memory : float, default 2e8
        Bytes, at which the enumeration gives up. An event model is then checked from its tables, in five times as many.

    Returns
    -------
    ModelCheck

    Examples
    --------
    >>> import markovinv as mi
    >>> model = mi.LostSales(demand=mi.Pmf.poisson(2), lead_time=2, holding_cost=1, shortage_cost=9)
    >>> mi.check_model(model, mi.BaseStock(8)).passed
    True
    """
    adapter = adapt(model)
    problem = checked_problem(TOLERANCE, max_memory)
    periods = whole_number("periods", periods, least=1)
    if policy is None:
        try:
            policy = optimal_policy(adapter).policy
        except TooLargeError as error:
            inspection = adapter.inspection(None, Problem(), periods, generator_from(seed))
            return ModelCheck((Finding("size", False, str(error)),), inspection)
    policy = adapter.given_policy(policy)
    has_no_long_run = adapter.default_discount(None, None) == 1
    horizon = horizon_of(policy) or (_STEPS_OF_AN_EPISODE if has_no_long_run else None)
    if horizon is None:
        findings = _long_run_findings(adapter, policy, problem, periods, seed)
    else:
        simulated = simulate(adapter, policy, horizon=horizon, periods=periods, seed=seed)
        findings = (_check_simulation(simulated, evaluate(adapter, policy, horizon=horizon)),)
    return ModelCheck(findings, adapter.inspection(policy, Problem(horizon=horizon), periods, generator_from(seed)))


def _long_run_findings(
    adapter: ModelAdapter, policy: Policy[Any], problem: Problem, periods: int, seed: Seed
) -> tuple[Finding, ...]:
    try:
        step_model = adapter.as_step_model(policy, problem)
    except TooLargeError:
        step_model = None
    if step_model is None:
        return _findings_from_tables(adapter, policy, problem, periods, seed)
    enumeration = _CheckedEnumeration(step_model, policy, problem)
    try:
        enumerated = narrowed_evaluation(policy, until_little_is_truncated(enumeration.measures, problem), TOLERANCE)
    except (DriftError, TooLargeError) as error:
        return (Finding("reachability", False, str(error)),)
    except InputError as error:
        return (Finding("probabilities", False, str(error)),)

    outcome_count = sum(len(epoch.successors) for epoch in enumeration.epochs.values())
    probabilities = Finding("probabilities", True, f"{outcome_count:,} outcomes are valid")
    reachability = _check_reachability(enumeration.chain())
    exact = evaluate(adapter, policy)
    simulated = simulate(adapter, policy, periods=periods, seed=seed)
    return probabilities, reachability, _check_fast_path(exact, enumerated), _check_simulation(simulated, exact)


def _findings_from_tables(
    adapter: ModelAdapter, policy: Policy[Any], problem: Problem, periods: int, seed: Seed
) -> tuple[Finding, ...]:
    """What can be checked of an event model that is too large for its events to be called in every state."""
    try:
        exact = evaluate(adapter, policy, max_memory=_MEMORY_FOR_TABLES * problem.max_memory)
    except TooLargeError:
        return (Finding("size", False, "no fault was found, but the policy's chain is too large for any check"),)
    findings = [
        Finding("probabilities", True, "the tables are valid, but too large to compare with the events one by one")
    ]
    with suppress(TooLargeError):
        findings.append(_check_reachability(chain(adapter, policy, max_memory=problem.max_memory)))
    return (*findings, _check_simulation(simulate(adapter, policy, periods=periods, seed=seed), exact))


class _CheckedEnumeration:
    """Enumerates a policy's chain from the step alone, and checks each state's epoch on the way."""

    def __init__(self, adapter: ModelAdapter, policy: Policy[Any], problem: Problem) -> None:
        self._adapter = adapter
        self._policy = policy
        self._rule = adapter.rule(policy)
        self._start = adapter.initial_state(policy, problem)
        self.epochs: dict[StateLabel, Epoch] = {}

    def measures(self, problem: Problem) -> Measures:
        self.epochs.clear()
        checked_epoch = partial(self._checked_epoch, StepTransitions(self._adapter, self._policy, problem))
        mean_demand = self._adapter.mean_total_demand() or self._adapter.demand.mean
        return epoch_measures(self._start, checked_epoch, mean_demand, problem.max_memory)

    def chain(self) -> MarkovChain:
        """The chain within the range that was enumerated last."""
        return MarkovChain.explore(self._start, lambda state: self.epochs[state].successors)

    def _checked_epoch(self, transitions: StepTransitions, state: StateLabel) -> Epoch:
        epoch = self.epochs[state] = transitions.epoch(state, self._rule(state))
        # The texts are compared, since an amount that is not reported is NaN, which does not equal itself.
        if len(self.epochs) <= _STATES_TRIED_TWICE and repr(transitions.epoch(state, self._rule(state))) != repr(epoch):
            raise InputError(
                f"step or the policy gave two different results in state {shown(state)}; neither may draw at random"
            )
        cost = epoch.totals[0]
        parts = epoch.totals[_COST_PARTS]
        if abs(sum(parts) - cost) > 1e-9 * max(map(abs, parts)):
            raise InputError(
                f"the parts of the cost add up to {sum(parts):.8g} in state {shown(state)}, not to {cost:.8g}"
            )
        return epoch


def _check_reachability(chain: MarkovChain) -> Finding:
    classes = chain.recurrent_classes
    detail = f"{len(chain):,} states, {len(chain.transient_states):,} of them transient"
    if len(classes) > 1:
        detail += f"; chance decides the long run, as {shown(classes[0][0])} and {shown(classes[1][0])} never meet"
    return Finding("reachability", len(classes) == 1, detail)


def _check_fast_path(fast: Evaluation, enumerated: Evaluation) -> Finding:
    for name in fast.bounds.keys() & enumerated.bounds.keys():
        own = fast.bounds[name]
        other = enumerated.bounds[name]
        if abs(own.value - other.value) > own.error_bound + other.error_bound + 1e-9 * max(abs(other.value), 1):
            return Finding(
                "fast path", False, f"{name} is {own.value:.8g} by {fast.method}, but {other.value:.8g} by the step"
            )
    return Finding("fast path", True, f"evaluate ({fast.method}) agrees with the enumerated chain")


def _check_simulation(simulated: Simulation, exact: Evaluation) -> Finding:
    # Twice the 95% interval, so that a sound model all but never fails. The long run of a periodic chain may also end
    # part of the way through a cycle.
    part_of_a_cycle = 0 if simulated.runs else 100 * abs(exact.cost) / simulated.periods
    allowed = 2 * simulated.half_width + exact.error_bound + part_of_a_cycle
    detail = f"{simulated.cost:.6g} ± {simulated.half_width:.2g}, against {exact.cost:.6g}"
    detail += ", with no discount or terminal value" if simulated.runs else ""
    return Finding("simulation", abs(simulated.cost - exact.cost) <= allowed, detail)
