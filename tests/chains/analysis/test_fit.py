"""Chains fitted to observed paths."""

import itertools
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

import markovinv as mi

TRUE = np.array([[0.7, 0.2, 0.1], [0.3, 0.4, 0.3], [0.05, 0.45, 0.5]])
RATES = np.array([[-3, 1, 2], [0.5, -1, 0.5], [4, 1, -5]])
COUNTS = [[1, 2], [1, 0]]
LOG = pd.DataFrame({"who": [2, 1, 1, 2, 1, 2], "when": [10, 3, 1, 9, 2, 11], "page": list("abab" + "ab")})


@pytest.mark.parametrize(
    ("given", "options"),
    [
        ("aabab", {}),
        (["a", "a", "b", None, "b", "a", "b", np.nan, "a"], {}),
        ([list("aab"), np.array(list("bab")), []], {}),
        ({"x": "aab", "y": pd.Series(list("bab"), dtype="category")}, {}),
        (np.array([list("aab"), list("bab")]), {}),
        (iter("aabab"), {}),
        (LOG, {}),
        (LOG.astype(str), {}),
        (LOG.assign(extra=0).iloc[:, ::-1], {"id": "who", "time": "when", "state": "page"}),
        (LOG.set_axis(["ID", "Time", "State"], axis=1).iloc[:, ::-1], {}),
        (LOG.set_index(["who", "when"]), {}),
        (LOG.assign(when=pd.to_datetime(LOG.when.map("2025-{}".format))), {"step": "30D"}),
        (LOG, {"time": "when", "state": "page", "step": 1}),
    ],
)
def test_paths_in_any_form(given, options):
    chain = pickle.loads(pickle.dumps(mi.MarkovChain.fit(given, **options)))
    assert chain.states == ("a", "b") and chain.counts.toarray().tolist() == COUNTS
    assert chain.matrix.toarray() == pytest.approx(np.array([[1 / 3, 2 / 3], [1, 0]]))


def test_tuples_are_states_and_gaps_keep_whole_numbers():
    assert mi.MarkovChain.fit([(1, 0), (0, 1), (1, 0)]).intervals().index[0] == ((0, 1), (1, 0))
    assert repr(mi.MarkovChain.fit(np.array([2, 1, np.nan, 1, 2])).states) == "(1, 2)"


def test_missing_periods_of_a_panel_are_reported():
    with pytest.warns(UserWarning, match="step=1 breaks the paths"):
        mi.MarkovChain.fit(LOG.replace({11: 15}))


def test_a_state_that_is_never_left_becomes_absorbing():
    with pytest.warns(UserWarning, match="made absorbing: 'paid', 'unseen'") as caught:
        chain = mi.MarkovChain.fit(["home", "home", "paid"], states=["home", "paid", "unseen"])
    assert chain.recurrent_classes == [["paid"], ["unseen"]] and caught[0].filename == __file__
    assert chain.intervals().loc["paid", "paid"].tolist() == [0, 1, 0, 1]


def test_a_prior_adds_to_the_counts():
    assert mi.MarkovChain.fit("aabab", prior=1).matrix.toarray() == pytest.approx(
        np.array([[0.4, 0.6], [2 / 3, 1 / 3]])
    )
    chain = mi.MarkovChain.fit("aabab", prior={("b", "b"): 3})
    assert chain.matrix[1, 1] == 0.75 and chain.counts.toarray().tolist() == COUNTS


def test_many_states_stay_sparse():
    path = np.append(np.random.default_rng(0).permutation(200_000), 0)
    path[-1] = path[0]
    assert mi.MarkovChain.fit(path).matrix.nnz == 200_000
    with pytest.raises(mi.TooLargeError, match="dict of counts"):
        mi.MarkovChain.fit(path, prior=1)


def test_a_known_chain_is_recovered():
    path = mi.MarkovChain(TRUE).sample_path(100_000, 0, seed=0)
    assert mi.MarkovChain.fit(path).matrix.toarray() == pytest.approx(TRUE, abs=0.01)
    jumps = mi.ContinuousChain(RATES).sample_path(40_000, 0, seed=0)
    assert mi.ContinuousChain.fit(jumps, until=40_000).matrix.toarray() == pytest.approx(RATES, rel=0.03)


@pytest.mark.parametrize("confidence", [0.8, 0.95])
@pytest.mark.parametrize(("kind", "truth"), [(mi.MarkovChain, TRUE), (mi.ContinuousChain, RATES)])
def test_intervals_cover_at_their_stated_rate(kind, truth, confidence):
    covered, options = [], {"until": 300} if kind is mi.ContinuousChain else {}
    for seed in range(250):
        table = kind.fit(kind(truth).sample_path(300, 0, seed=seed), **options).intervals(confidence)
        true = truth[tuple(table.index.to_frame().to_numpy().T)]
        covered += ((table.lower <= true) & (true <= table.upper)).tolist()
    assert np.mean(covered) == pytest.approx(confidence, abs=4 * np.sqrt(confidence * (1 - confidence) / 1500))


@pytest.mark.filterwarnings("ignore:.*look like snapshots")
def test_the_times_of_jumps_in_any_form():
    start = pd.Timestamp("2025-01-01")
    states, hours = ["up", "down", "up", "up", None, "down", "up"], [0, 6, 7, 8, 9, 50, 53]
    dated = start + pd.to_timedelta(hours, unit="h")
    for chain in (
        mi.ContinuousChain.fit(states, hours),
        mi.ContinuousChain.fit([states[:5], states[5:]], [hours[:5], hours[5:]]),
        mi.ContinuousChain.fit(pd.Series(states, dated), time_unit="1h", until=dated[-1]),
        mi.ContinuousChain.fit(pd.DataFrame({"time": dated, "state": states})[::-1], time_unit="1h"),
    ):
        assert chain.intervals().rate.to_dict() == {("down", "up"): 0.5, ("up", "down"): 0.125}


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: mi.MarkovChain.fit([]), "hold no state"),
        (lambda: mi.MarkovChain.fit(["a"]), "no transition"),
        (lambda: mi.MarkovChain.fit(5), "must be a sequence"),
        (lambda: mi.MarkovChain.fit(["a", ["b"]]), "mixes"),
        (lambda: mi.MarkovChain.fit("aba", states="a"), "'b' is not one of the states"),
        (lambda: mi.MarkovChain.fit("aba", prior=-1), "prior"),
        (lambda: mi.MarkovChain.fit("aba", step=1), "step needs the times"),
        (lambda: mi.MarkovChain.fit(LOG.assign(extra=0)), "say which of"),
        (lambda: mi.MarkovChain.fit(LOG, state="stage"), "no column 'stage'"),
        (lambda: mi.MarkovChain.fit(LOG.replace({9: np.nan})), "'when' has a missing value"),
        (lambda: mi.MarkovChain.fit(LOG.assign(when=list("uvwxyz"))), "numbers or dates"),
        (lambda: mi.MarkovChain.fit("aba").intervals(95), "confidence"),
        (lambda: mi.MarkovChain(TRUE).counts, "made by fit"),
        (lambda: mi.ContinuousChain.fit("aba"), "times of the jumps"),
        (lambda: mi.ContinuousChain.fit("aba", [0, 1]), "one entry for each state"),
        (lambda: mi.ContinuousChain.fit("aba", [0, 2, 1]), "must rise"),
        (lambda: mi.ContinuousChain.fit("aba", [0, 1, 1]), "'b' is always left at once"),
        (lambda: mi.ContinuousChain.fit("aba", [0, 1, 2], until=1), "until must not be before"),
    ],
)
def test_bad_input_says_why(attempt, message):
    with pytest.raises(mi.InputError, match=message):
        attempt()


PANEL = pd.DataFrame({"id": [1] * 4 + [2] * 4, "time": [2001, 2002, 2003, 2004] * 2, "state": [1, 1, 1, 2, 2, 2, 2, 1]})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
@pytest.mark.parametrize(
    "titles", [("person", "year", "grade"), ("CustomerID", "visit_date", "x"), ("nr", "Wave", "status")]
)
def test_three_columns_are_read_by_their_titles(titles, order):
    frame = PANEL.set_axis(titles, axis=1).iloc[:, list(order)]
    assert mi.MarkovChain.fit(frame).counts.toarray().tolist() == [[2, 1], [1, 2]]


@pytest.mark.parametrize("titles", [("a", "b", "c"), ("V1", "V2", "V3"), ("market", "decade", "x"), range(3)])
def test_titles_that_say_nothing_get_a_warning(titles):
    with pytest.warns(UserWarning, match="taken in order"):
        assert mi.MarkovChain.fit(PANEL.set_axis(titles, axis=1)).counts.toarray().tolist() == [[2, 1], [1, 2]]


WIDE = [["a", "a", "b"], ["a", "b", "a"], ["b", "a", None], ["a", "a", "b"]]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("with_id", [False, True])
@pytest.mark.parametrize(
    "titles",
    [[2019, 2020, 2021], ["t1", "t2", "t3"], ["Jan", "Feb", "Mar"], range(3), pd.date_range("2020", periods=3)],
    ids=lambda titles: str(titles[0]),
)
def test_a_wide_table_has_a_path_in_each_row(titles, with_id):
    frame = pd.DataFrame(WIDE, columns=list(titles))
    if with_id:
        frame.insert(0, "person", list("wxyz"))
    assert mi.MarkovChain.fit(frame).counts.toarray().tolist() == [[2, 3], [2, 0]]


def test_a_wide_table_is_read_in_the_order_of_its_years_or_refused():
    newest_first = pd.DataFrame(WIDE, columns=["2019", "2020", "2021"]).iloc[:, ::-1]
    assert mi.MarkovChain.fit(newest_first).counts.toarray().tolist() == [[2, 3], [2, 0]]
    unclear = pd.DataFrame(WIDE, columns=["before", "during", "after"])
    with pytest.raises(mi.InputError, match="to_numpy"):
        mi.MarkovChain.fit(unclear)
    assert mi.MarkovChain.fit(unclear.to_numpy()).counts.toarray().tolist() == [[2, 3], [2, 0]]


def test_snapshots_are_not_taken_for_jumps_in_silence():
    with pytest.warns(UserWarning, match="4 rows repeat the state.*snapshots"):
        mi.ContinuousChain.fit(PANEL)
    two_waves = pd.DataFrame({"id": np.repeat(range(12), 2), "time": [0, 1] * 12, "state": [0, 0, 0, 1, 1, 0] * 4})
    with pytest.warns(UserWarning, match="the same time apart"):
        mi.ContinuousChain.fit(two_waves)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        mi.ContinuousChain.fit(["up", "down", "up", "up"], times=[0, 6, 7, 9])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "periods",
    [
        ["Q3 2023", "Q4 2023", "Q1 2024", "Q2 2024"],
        ["2023Q3", "2023Q4", "2024Q1", "2024Q2"],
        ["Nov 2023", "Dec 2023", "Jan 2024", "Feb 2024"],
        ["week 8", "week 9", "week 10", "week 11"],
    ],
    ids=lambda periods: periods[0],
)
def test_labels_of_periods_are_read_in_the_order_of_time(periods):
    long = pd.DataFrame({"quarter": periods * 2, "vendor": ["V1"] * 4 + ["V2"] * 4, "rating": list("aaabbbab")})
    wide = long.pivot(index="vendor", columns="quarter", values="rating")
    for frame in long[::-1], wide, wide.iloc[:, ::-1], long.pivot(index="vendor", columns="quarter"):
        assert mi.MarkovChain.fit(frame).counts.toarray().tolist() == [[2, 2], [1, 1]]
    with pytest.raises(mi.InputError, match="transpose"):
        mi.MarkovChain.fit(wide.T)


def test_months_in_the_order_of_the_alphabet_are_refused():
    with pytest.raises(mi.InputError, match="out of order"):
        mi.MarkovChain.fit(pd.DataFrame(WIDE, columns=["Feb", "Jan", "Mar"]))
