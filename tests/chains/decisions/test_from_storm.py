import os
import pickle
import sys
from pathlib import Path

import pytest
import qvbs

import markovinv as mi

stormpy = pytest.importorskip("stormpy")

MACHINE = """mdp
module machine
  s: [0..2] init 0;
  [fast] s=0 -> 0.8: (s'=1) + 0.2: (s'=2);
  [slow] s=0 -> 0.25: (s'=1) + 0.75: (s'=0);
  [scrap] s=2 -> (s'=0);
endmodule
label "done" = s=1;
label "broken" = s=2;
rewards "time" s=0: 1; [scrap] true: 9; endrewards
"""
QUEUE = """ctmc
module queue
  n: [0..2] init 0;
  [arrive] n<2 -> 2: (n'=n+1);
  [arrive] n=2 -> 2: true;
  [serve] n>0 -> 3: (n'=n-1);
endmodule
label "full" = n=2;
rewards "cost" true: n; [arrive] true: 5; endrewards
"""


def program_of(text, tmp_path):
    (tmp_path / "model.prism").write_text(text)
    return stormpy.parse_prism_program(str(tmp_path / "model.prism"), prism_compatibility=True)


def test_labels_rewards_and_named_actions(tmp_path):
    options = stormpy.BuilderOptions()
    options.set_build_all_labels(), options.set_build_all_reward_models(), options.set_build_choice_labels()
    process = pickle.loads(
        pickle.dumps(mi.from_storm(stormpy.build_model(program_of(MACHINE, tmp_path), options=options)))
    )
    assert process.labels["done"].sum() == 1 and list(process.rewards) == ["time"]
    assert process.reach_probability("done", avoid="broken", maximize=False).probability == pytest.approx(0.8)
    assert process.reach_probability(["done", "broken"], maximize=False).probability == 1
    least, most = (side("time").until("done").solve() for side in (process.with_costs, process.with_rewards))
    assert (least.cost, most.reward) == pytest.approx((3.5, 4)) and (least.policy(0), most.policy(0)) == (
        "fast",
        "slow",
    )
    assert least.policy.chain().hitting_probabilities("done")[0] == 1
    with pytest.raises(mi.InputError, match=r"with_costs\('time'\) to minimise"):
        process.until("done").solve()
    with pytest.raises(mi.InputError, match="done"):
        process.reach_probability("finished")


def test_rewards_of_jumps_in_continuous_time(tmp_path):
    model = stormpy.build_model(program_of(QUEUE, tmp_path))
    chain = mi.from_storm(model)
    assert chain.long_run_reward("cost").value == pytest.approx(10 + 14 / 19)
    theirs = stormpy.model_checking(model, stormpy.parse_property('R=? [F "full"]'))
    assert chain.total_reward("cost", "full")[0] == pytest.approx(theirs.get_value(0), rel=1e-5)


def test_an_exact_model_is_rounded(tmp_path):
    model = stormpy.build_model[stormpy.Rational](program_of(MACHINE, tmp_path))
    assert mi.from_storm(model).with_costs("time").until("done").solve().cost == pytest.approx(3.5)


def test_what_is_no_built_model_is_refused(tmp_path, monkeypatch):
    program = program_of(MACHINE, tmp_path)
    with pytest.raises(mi.InputError, match="stormpy.build_model"):
        mi.from_storm(program)
    with pytest.raises(mi.InputError, match="not parameters"):
        mi.from_storm(stormpy.build_model[stormpy.RationalFunction](program))
    monkeypatch.setitem(sys.modules, "stormpy", None)
    with pytest.raises(ImportError, match='extra "storm"'):
        mi.from_storm(program)


def small_cases():
    folder = Path(os.environ.get("MARKOVINV_DATA", "")) / "qvbs"
    if not folder.is_dir():
        return [pytest.param(None, marks=pytest.mark.skip(reason="MARKOVINV_DATA is not set to a folder with qvbs/"))]
    rows = [row for row in qvbs.reference_values(folder) if row["timed"] != "True"]
    return [pytest.param(row, id="-".join([row["file"], row["constants"], row["property"]])) for row in rows]


@pytest.mark.parametrize("row", small_cases())
def test_the_benchmark_set(data_folder, row):
    answer = qvbs.build(data_folder / "qvbs", row).ask()
    assert qvbs.agrees(answer, row), answer
