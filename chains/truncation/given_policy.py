"""When a range is wide enough to evaluate a given policy.

A range has one of two kinds of boundary.

- At a truncated boundary, a transition that would leave is kept inside, and its probability is counted. The range is
  wide enough once that truncated mass is negligible: `until_little_is_truncated`.
- At a hard boundary, to leave is an error. The range is wide enough once the policy never does: `until_policy_fits`.
"""

from collections.abc import Callable, Iterable

from chains.arguments import shown
from chains.averages.measures import Measures
from chains.decisions.problem import Criterion, Problem
from chains.errors import InputError
from chains.interval import Interval
from chains.states.labels import StateLabel
from chains.truncation.widening import Result, widen_until_done

# The name under which the probability of a truncated transition is averaged, like any amount of a period.
TRUNCATED_MASS = "truncated mass"
MOST_TRUNCATED_MASS = 1e-12
# The mass in a geometric tail is squared as the range doubles, and that of a walk with no drift is only halved. A
# widening has stalled if it leaves more than this share of the mass.
_STALLED = 0.3
# Before it has been widened this often, a range is never taken to show a drift.
_LEAST_WIDENINGS = 3
# A range is large, and dear to widen again, after so many widenings or once its chain has so many transitions.
_WIDENINGS_OF_A_LARGE_RANGE = 10
_TRANSITIONS_OF_A_LARGE_RANGE = 200_000
_MOST_WIDENINGS_OF_A_HARD_BOUNDARY = 8

FarCosts = Callable[[], dict[StateLabel, float] | None]


class OutOfRangeError(InputError):
    """A state or a decision has crossed a hard boundary, so a wider range might serve."""


class DriftError(InputError):
    """A policy has no long run.

    Attributes
    ----------
    measures : Measures or None
        Its averages within the last range tried, if there was one.
    far_costs : callable or None
        It gives the cost in each state of the half of that range which is farther from the start, or None if the long
        run does not lie there entirely.
    """

    measures: Measures | None = None
    far_costs: FarCosts | None = None


class TruncatedMassError(DriftError):
    """Too much `mass` was truncated. `transitions` measures the work that the chain took to build."""

    mass = 1.0
    transitions = 0


def require_little_truncated(
    mass_bounds: Iterable[Interval],
    boundary_state: object,
    transitions: int,
    measures: Measures | None = None,
    far_costs: FarCosts | None = None,
) -> None:
    """Raise a `TruncatedMassError` unless these ever narrower bounds show that the truncated mass is negligible."""
    for bounds in mass_bounds:
        if bounds.upper <= MOST_TRUNCATED_MASS:
            return
        # The stopping rule compares the mass in one range with that in the next, so it is narrowed to this ratio.
        if bounds.lower > max(MOST_TRUNCATED_MASS, bounds.upper / 1.5):
            break
    error = TruncatedMassError(
        f"under this policy the state drifts to the edge of its range, near {shown(boundary_state)}, so its long-run "
        "cost is infinite or out of reach; call evaluate with horizon= for its cost over some periods"
    )
    error.mass = bounds.upper
    error.transitions = transitions
    error.measures = measures
    error.far_costs = far_costs
    raise error


def until_little_is_truncated(evaluate: Callable[[Problem], Result], problem: Problem) -> Result:
    """Widen the range for as long as `evaluate` raises a `TruncatedMassError` and a wider one may help."""
    history = _MassHistory()

    def attempt(wider: Problem) -> Result | None:
        try:
            return evaluate(wider)
        except TruncatedMassError as error:
            if history.is_hopeless_after(error, wider):
                raise
            return None

    return widen_until_done(attempt, problem)


def until_policy_fits(
    evaluate: Callable[[Problem], Result], problem: Problem, can_widen: Callable[[Problem], bool]
) -> Result:
    """Widen the range for as long as `evaluate` raises an `OutOfRangeError` and the model has a wider one."""

    def attempt(wider: Problem) -> Result | None:
        try:
            return evaluate(wider)
        except OutOfRangeError as error:
            if not can_widen(wider):
                raise
            if wider.widening >= _MOST_WIDENINGS_OF_A_HARD_BOUNDARY:
                raise DriftError(f"under this policy the state drifts out of every range tried: {error}") from None
            return None

    return widen_until_done(attempt, problem)


class _MassHistory:
    """How the truncated mass has changed from each range to the next."""

    def __init__(self) -> None:
        self._last_mass = 1.0
        self._last_range: tuple[str, int] | None = None
        self._stalls_in_a_row = 0

    def is_hopeless_after(self, error: TruncatedMassError, problem: Problem) -> bool:
        """Record one more range, and say whether to give up: because the state drifts, or the range does not grow."""
        has_stalled = error.mass > _STALLED * self._last_mass
        self._stalls_in_a_row = self._stalls_in_a_row + 1 if has_stalled else 0
        # The message names a state on the boundary.
        this_range = str(error), error.transitions
        is_unchanged = this_range == self._last_range
        self._last_mass = error.mass
        self._last_range = this_range

        # An order far beyond the range looks the same from several narrow ones, so only a large range is given up.
        if error.transitions < _TRANSITIONS_OF_A_LARGE_RANGE and problem.widening < _WIDENINGS_OF_A_LARGE_RANGE:
            return False
        # Under a discount the mass falls in the end, even if the state drifts.
        is_drifting = (
            problem.criterion is Criterion.AVERAGE
            and self._stalls_in_a_row >= 2
            and problem.widening >= _LEAST_WIDENINGS
        )
        return is_drifting or is_unchanged
