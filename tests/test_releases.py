"""A program written against a release keeps working."""

import json
from pathlib import Path

import pytest
from public_surface import surface

import markovinv as mi

RELEASES = sorted((Path(__file__).parent / "releases").glob("*.json"))


def breaks(released, current):
    return [name for name, entry in released.items() if name not in current or not serves(entry, current[name])]


def serves(released, current):
    """A signature may gain optional parameters, after any that are passed by position. One may gain a default."""
    if not (isinstance(released, list) and isinstance(current, list)):
        return released == current
    current = [[name, kind, None if [name, kind, None] in released else default] for name, kind, default in current]
    by_position = [parameter for parameter in released if parameter[1].startswith("POSITIONAL")]
    added = [parameter for parameter in current if parameter not in released]
    return (
        current[: len(by_position)] == by_position
        and all(parameter in current for parameter in released)
        and all(default is not None or kind.startswith("VAR") for _, kind, default in added)
    )


@pytest.mark.parametrize("path", RELEASES, ids=lambda path: path.stem)
def test_nothing_released_has_gone_or_changed(path):
    assert breaks(json.loads(path.read_text()), surface()) == []


def test_the_first_release_is_on_record():
    assert "7f37dea" in [path.stem for path in RELEASES]


def test_the_second_release_is_on_record_with_its_protocols_and_tables():
    released = json.loads((Path(__file__).parent / "releases" / "c3479b9.json").read_text())
    expected = {
        "FastPaths.compiled_player",
        "Bellman.best_rates",
        "order list column order",
        "backtest total column cost",
    }
    assert expected <= set(released)


@pytest.mark.parametrize(
    ("replacement", "is_a_break"),
    [
        (lambda model, policy, *, max_memory=None, more=None: None, False),
        (lambda model, policy=None, *, max_memory=None: None, False),
        (lambda model, policy, *, max_memory=None, more: None, True),
        (lambda model, rule, *, max_memory=None: None, True),
        (lambda policy, model, *, max_memory=None: None, True),
        (lambda model, policy, *, max_memory=1e9: None, True),
        (lambda model, policy: None, True),
    ],
)
def test_a_changed_signature_is_noticed(monkeypatch, replacement, is_a_break):
    before = surface()
    monkeypatch.setattr(mi, "chain", replacement)
    assert breaks(before, surface()) == ["chain"] * is_a_break


def test_a_lost_member_flag_or_column_is_noticed(monkeypatch):
    before = surface() | {"markovinv plan --gone": "choice"}
    monkeypatch.delattr(mi.Pmf, "plot")
    monkeypatch.setattr(mi, "plan", lambda *_, **__: mi.Pmf([1]).to_series().to_frame())
    assert {"Pmf.plot", "markovinv plan --gone", "plan column level"} <= set(breaks(before, surface()))


class EveryOtherPeriod:
    """Uses each optional method of the first release, and has attributes whose names a later one might want."""

    demand, orders = mi.Pmf([0.5, 0.5]), range(3)
    cut_off = cost_structure = policy_families = 5

    def start(self, policy):
        return "even", 0

    def is_review(self, state):
        return state[0] == "even"

    def position(self, state):
        return state[1]

    def step(self, state, order, demand):
        stock = min(state[1] + order, self.cut_off)
        left, lost = max(stock - demand, 0), max(demand - stock, 0)
        return mi.Outcome(("odd" if self.is_review(state) else "even", left), left + 9 * lost, unmet=lost)

    def chain(self, policy):
        return mi.MarkovChain([[1]], states=["own"])


def test_a_model_of_the_first_release():
    model = EveryOtherPeriod()
    assert mi.evaluate(model, mi.BaseStock(2)).cost == pytest.approx(1.25)
    assert mi.best_base_stock(model, levels=range(4)).level == 2
    assert mi.optimal_policy(model).cost == pytest.approx(1.25)
    assert mi.chain(model, mi.BaseStock(2)).states == ("own",)
    assert mi.check_model(model, mi.BaseStock(2), periods=3_000)


def test_a_shortfall_of_the_first_release():
    class Newsvendor:
        holding_cost, shortage_cost = 1, 4

        def shortfall_distribution(self):
            return {0: 0.5, 1: 0.4, 5: 0.1}

    best = mi.best_base_stock(Newsvendor())
    assert (best.level, best.is_optimal, best.cost) == (1, True, pytest.approx(2.1))
