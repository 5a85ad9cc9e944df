"""A large chain beside Storm, and stored decision processes beside QuantEcon."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import scipy
from timing import in_fresh_process, peak_gigabytes, print_machine, timed, verdict

import markovinv as mi

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "reference"))
from kanban import ENTRY_RATES, FINISH, REWORK, START, entry_rate, kanban

ROOM = 5


def ours():
    chain, building = timed(lambda: mi.ContinuousChain.explore(START, kanban(ROOM), vectorized=True, max_states=10**7))
    rate, solving = timed(lambda: entry_rate(chain.stationary(), ROOM))
    return len(chain), rate, building, solving, peak_gigabytes()


def prism_model():
    lines = ["ctmc", "module kanban", *(f"{part}{cell} : [0..{ROOM}];" for cell in range(4) for part in "wrf")]
    room = [f"w{cell}+r{cell}+f{cell}<{ROOM}" for cell in range(4)]

    def move(leaving, entering, rate, *guards):
        changes = [f"({name}'={name}-1)" for name in leaving] + [f"({name}'={name}+1)" for name in entering]
        lines.append(f"<> {' & '.join([*guards, *(f'{name}>0' for name in leaving)])} -> {rate} : {'&'.join(changes)};")

    for cell in range(4):
        move([f"w{cell}"], [f"r{cell}"], REWORK[cell])
        move([f"w{cell}"], [f"f{cell}"], FINISH[cell])
        move([f"r{cell}"], [f"w{cell}"], 0.3)
    move([], ["w0"], 1.0, room[0])
    move(["f0"], ["w1", "w2"], 0.4, room[1], room[2])
    move(["f1", "f2"], ["w3"], 0.5, room[3])
    move(["f3"], [], 0.9)
    return "\n".join([*lines, "endmodule", f'label "room" = {room[0]};'])


def storm():
    import stormpy

    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "kanban.sm").write_text(prism_model())
        program = stormpy.parse_prism_program(str(path))
    question = stormpy.parse_properties('S=? ["room"]', program)
    model, building = timed(lambda: stormpy.build_model(program, question))
    result, solving = timed(lambda: stormpy.model_checking(model, question[0]))
    return (
        model.nr_states,
        result.get_finite_value_vector()[model.initial_states[0]],
        building,
        solving,
        peak_gigabytes(),
    )


def beside_storm():
    runs = {"markovinv": in_fresh_process(ours), "Storm": in_fresh_process(storm)}
    for name, (states, rate, building, solving, peak) in runs.items():
        print(
            f"{name}: {states:,} states built in {building:.1f} s and solved in {solving:.1f} s, {peak:.1f} GB;",
            end=" ",
        )
        print(f"{abs(rate - ENTRY_RATES[ROOM]):.1g} from the reference")
    own, other = (np.cumsum(run[2:4]) for run in runs.values())
    for what, ratio, target in zip(("built", "built and solved"), other / own, (2, 5), strict=True):
        print(f"  {what} {ratio:.1f} times as fast (at least {target}: {verdict(ratio >= target)})")


def stored_process(shape, states=50_000, actions=10, successors=20):
    random, own = np.random.default_rng(0), np.arange(states)[:, None]

    def matrix(action):
        near = (own + np.arange(successors) - successors // 2 + action - actions // 2).clip(0, states - 1)
        columns = near if shape == "banded" else random.integers(states, size=(states, successors))
        weights = random.dirichlet(np.ones(successors), states)
        return scipy.sparse.csr_array(
            (weights.ravel(), (np.repeat(own, successors), columns.ravel())), (states, states)
        )

    return [matrix(action) for action in range(actions)], 1 + random.random((states, actions))


def beside_quantecon(shape):
    from quantecon.markov import DiscreteDP

    matrices, costs = stored_process(shape)
    process, (states, actions) = mi.DecisionProcess(matrices, costs), np.indices(costs.shape).reshape(2, -1)
    pairs = scipy.sparse.csr_matrix(scipy.sparse.vstack(matrices, format="csr")[actions * len(costs) + states])
    pairs.indices, pairs.indptr = pairs.indices.astype(np.int32), pairs.indptr.astype(np.int32)
    peer, solution = DiscreteDP(-costs.ravel(), pairs, 0.99, states, actions), process.solve(discount=0.99)

    def theirs():
        """Its epsilon is the width that our default tolerance accepts."""
        return peer.solve("modified_policy_iteration", epsilon=1e-6 * solution.cost, max_iter=10**5)

    assert np.allclose(-theirs().v, solution.values, rtol=2e-6, atol=0)
    runs = [(timed(lambda: process.solve(discount=0.99))[1], timed(theirs)[1]) for _ in range(11)]
    own, other = np.median(runs, axis=0)
    print(f"{shape}: {own:.3f} s, QuantEcon {other:.3f} s, {other / own:.1f} times ({verdict(other >= 2 * own)})")


if __name__ == "__main__":
    print_machine()
    if "storm" not in sys.argv:
        beside_quantecon("banded")
        beside_quantecon("random")
    if "quantecon" not in sys.argv:
        beside_storm()
