"""`explore(..., vectorized=True)` against the plain walk."""

import pickle
from collections import namedtuple

import numpy as np
import pytest
from kanban import ENTRY_RATES, START, entry_rate, kanban

import markovinv as mi
from chains.states import frontier


@pytest.mark.parametrize("at_once", [7, 10_000])
def test_the_chain_is_that_of_the_plain_walk(monkeypatch, at_once):
    monkeypatch.setattr(frontier, "_STATES_AT_ONCE", at_once)
    plain, quick = (mi.ContinuousChain.explore(START, kanban(2), vectorized=flag) for flag in (False, True))
    assert list(quick.states) == list(plain.states) and abs(quick.matrix - plain.matrix).max() < 1e-15
    shares = pickle.loads(pickle.dumps(quick)).stationary()
    assert [shares[state] for state in plain.states[::97]] == pytest.approx(plain.stationary().probabilities[::97])
    assert (9,) * 12 not in shares and (0,) not in shares


def test_the_kanban_chain_has_its_reference_value():
    chain = mi.ContinuousChain.explore(START, kanban(1), vectorized=True)
    assert len(chain) == 160 and entry_rate(chain.stationary(), 1) == pytest.approx(ENTRY_RATES[1], abs=1e-10)


def test_bare_numbers_named_parts_and_repeats():
    walk = mi.MarkovChain.explore(0, lambda k: [(np.maximum(k - 1, -2), 0.5), (k, 0.25), (0, 0.25)], vectorized=True)
    assert walk.states == (0, -1, -2) and walk.matrix.toarray()[2].tolist() == [0.25, 0, 0.75]
    Pair = namedtuple("Pair", "a b")
    swap = mi.MarkovChain.explore(Pair(1, 2), lambda pair: [((pair.b, pair.a), 1)], vectorized=True)
    assert swap.hitting_times((2, 1)).index.names == ["a", "b"] and swap.period == 2


@pytest.mark.parametrize(
    ("start", "successors", "message"),
    [
        ("a", lambda k: [], "tuple of whole numbers"),
        ((0, 0), lambda k: None, "must give pairs"),
        ((0, 0), lambda k: [((k[0],), 1)], "move 0 must be a state of 2 parts"),
        ((0, 0), lambda k: [(k, [1, 2, 3])], "move 0 must be"),
        ((0, 1), lambda k: [(k, 1), (k, -k[1])], r"weight of move 1 from state \(0, 1\) must be finite"),
        ((0, 1), lambda k: [((k[0], k[1] / 2), 1)], "part 1 after move 0 .* not 0.5"),
        ((1,), lambda k: [((k[0] * 1000,), 1)], "32 bits"),
    ],
)
def test_bad_input_says_where(start, successors, message):
    with pytest.raises(mi.InputError, match=message):
        mi.ContinuousChain.explore(start, successors, vectorized=True)


@pytest.mark.parametrize("limit", [{"max_states": 500}, {"max_memory": 100_000}])
def test_an_endless_walk_stops(limit):
    with pytest.raises(mi.TooLargeError, match=next(iter(limit))):
        mi.ContinuousChain.explore(
            (0, 0), lambda k: [((k[0] + 1, k[1]), 1), ((k[0], k[1] + 1), 1)], vectorized=True, **limit
        )
