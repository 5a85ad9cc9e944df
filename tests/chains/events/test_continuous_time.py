"""Models in continuous time: as events with jumps, and as an explored process."""

import math
import pickle

import pytest
from textbook_events import routing

import markovinv as mi

INTEREST = {"discount": math.exp(-0.1)}


def arrive(queue, admit):
    return mi.Change(queue=queue + admit, cost=-20 * admit, admitted=admit)


ADMIT = mi.Decide("admit", lambda queue: [0, 1] if queue < 60 else [0])
WAIT = lambda queue: mi.Change(cost=queue)  # noqa: E731
SERVE = mi.Jump(lambda queue: queue > 0, lambda queue: mi.Change(queue=queue - 1))


def desk(*period):
    return mi.Events({"queue": range(61)}, period, amounts=["admitted"])


def rates(queue, admit):
    return queue - 0.9 * 20 * admit, [(queue + admit, 0.9), (max(queue - 1, 0), 1)]


ADMISSION = {
    "events": desk(ADMIT, WAIT, mi.Jump(0.9, arrive), SERVE),
    "decided at the jump": desk(SERVE, mi.Jump(0.9, ADMIT, arrive), WAIT),
    "explored": mi.DecisionProcess.explore(0, ADMIT.choices, rates, continuous=True),
}


@pytest.mark.parametrize("model", ADMISSION.values(), ids=ADMISSION)
def test_admission_to_a_queue(model):
    solution = pickle.loads(pickle.dumps(mi.optimal_policy(model, **INTEREST)))
    assert solution.cost == pytest.approx(-158.3772, abs=1e-4) and solution.discount == INTEREST["discount"]
    assert solution.values[0] == pytest.approx(solution.cost)
    assert mi.evaluate(model, solution.policy, **INTEREST).cost == pytest.approx(solution.cost)

    def cost_with_room_for(limit):
        weights = [0.9**queue for queue in range(limit + 1)]
        return sum(weight * (queue - 18 * (queue < limit)) for queue, weight in enumerate(weights)) / sum(weights)

    average = mi.optimal_policy(model)
    assert average.cost == pytest.approx(min(map(cost_with_room_for, range(61))))
    # In the empty queue, the optimality equation is cost = 0.9 * (value of one customer - 20).
    assert average.values[1] == pytest.approx(20 + average.cost / 0.9)
    assert mi.chain(model, lambda queue: queue < 1).stationary()[1] == pytest.approx(0.9 / 1.9)
    assert mi.check_model(model, average.policy)


@pytest.mark.parametrize("model", ADMISSION.values(), ids=ADMISSION)
@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: mi.optimal_policy(model, horizon=3), "continuous time has none"),
        (lambda model: mi.evaluate(model, lambda queue: 0, horizon=3), "continuous time has none"),
        (lambda model: mi.simulate(model, lambda queue: 0, horizon=3), "continuous time has none"),
        (lambda model: mi.simulate(model, lambda queue: 0, discount=0.5), "only the long run is simulated"),
    ],
)
def test_what_needs_periods_is_refused(model, call, message):
    with pytest.raises(mi.InputError, match=message):
        call(model)


def test_the_total_until_the_end_is_over_time():
    process = mi.DecisionProcess.explore(
        3, lambda left: [0], lambda left, _: (min(left, 1), {left - 1: 4 * left}), continuous=True
    )
    assert process.solve(discount=1).cost == pytest.approx((1 + 1 / 2 + 1 / 3) / 4)


def test_routing_by_jumps_is_routing_uniformised_by_hand():
    def join(queue, target, own):
        full = target == own and queue == 9
        return mi.Change(queue=queue + (target == own and not full), cost=100 * full)

    joins = [mi.Event(lambda queue, target, own=own: join(queue, target, own), queue=own) for own in range(2)]
    period = [mi.Jump(2.5, mi.Decide("target", range(2)), *joins), lambda queue: mi.Change(cost=sum(queue))]
    period += [
        mi.Jump(2 - own, mi.Event(lambda queue: mi.Change(queue=max(queue - 1, 0)), queue=own)) for own in (0, 1)
    ]
    solution = mi.optimal_policy(mi.Events({"queue": [range(10)] * 2}, period))
    assert solution.cost == pytest.approx(mi.optimal_policy(routing(2.5, (2, 1), 9)).cost, rel=2e-6)


def test_a_jump_may_draw_and_pass_values_on_and_its_amounts_are_per_unit_of_time():
    """One unit is in stock half of the time, and half of the customers want two."""
    customer = mi.Jump(
        3,
        mi.Draw("demand", {1: 0.5, 2: 0.5}),
        lambda stock, demand: mi.Change(sold=min(stock, demand)),
        lambda stock, sold, demand: mi.Change(stock=stock - sold, unmet=demand - sold, cost=-sold),
    )
    model = mi.Events({"stock": range(2)}, [customer, mi.Jump(3, mi.Draw("stock", {1: 1}))])
    result = mi.evaluate(model, lambda stock: ())
    assert (result.cost, result.fill_rate, result.service_level) == (pytest.approx(-1.5), pytest.approx(1 / 3), None)
    assert mi.simulate(model, lambda stock: (), seed=0).fill_rate == pytest.approx(1 / 3, abs=0.01)
    assert mi.check_model(model, lambda stock: ())


@pytest.mark.parametrize(
    ("period", "message"),
    [
        ([SERVE, mi.Draw("queue", {1: 1})], "must be inside a Jump"),
        ([SERVE, lambda queue: mi.Change(queue=0)], "only a Jump may change the state"),
        ([mi.Jump(lambda queue: queue - 1, WAIT)], r"rate of Jump.*queue=0.*at least 0, not -1"),
        ([mi.Jump(1, WAIT, ADMIT, arrive)], "may begin with decisions"),
        ([mi.Jump(1, lambda queue: mi.Change(queue=queue - 1))], "gave queue=-1, outside its range"),
        ([mi.Jump(1, mi.Draw("admit", {1: 1}), arrive), mi.Jump(1, arrive)], "which another jump draws"),
        ([SERVE, lambda period: None], "reads the period"),
    ],
)
def test_a_bad_jump_is_named(period, message):
    with pytest.raises(mi.InputError, match=message):
        mi.optimal_policy(desk(*period))
