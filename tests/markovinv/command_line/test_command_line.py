import csv
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import markovinv as mi
from markovinv.command_line import main

TEXT = 'item,1,2,3,4\n007,3,0,12,5\n=1+1,1,1,0,2\n"@Straße, 5",2,2,1,2\n-x,1,-1,0,0\n'
COMMAND = [
    "plan",
    "sales.csv",
    "--lead-time",
    "2",
    "--holding-cost",
    "1",
    "--shortage-cost",
    "19",
    "--output",
    "plan.csv",
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sales.csv").write_text(TEXT, encoding="utf-8")


def written():
    with open("plan.csv", encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    "program", [[sys.executable, "-m", "markovinv"], [Path(sys.executable).with_name("markovinv")]]
)
def test_the_program_writes_a_plan_with_safe_names(program):
    done = subprocess.run([*program, *COMMAND], capture_output=True, text=True, check=True)
    rows = written()
    assert [row["item"] for row in rows] == ["007", "'=1+1", "'@Straße, 5", "'-x"]
    assert (
        int(rows[0]["level"]) == mi.plan({"a": [3, 0, 12, 5]}, lead_time=2, holding_cost=1, shortage_cost=19).level[0]
    )
    assert (rows[3]["level"], rows[3]["cost"]) == ("", "") and rows[3]["note"].startswith("'-1 in period 2 is negative")
    assert "a row per item" in done.stderr and "1 not planned" in done.stderr and not done.stdout
    assert "--scheduler" in subprocess.check_output([*program, "plan", "--help"], text=True)


def test_parameters_by_item_override_the_flags(capsys):
    Path("items.csv").write_text("Item;Lead time;Fill Rate;colour\n007;5;\n=1+1;;99,5%;red\ngone;1;\n")
    assert main([*COMMAND, "--service-level", "0.5", "--items", "items.csv"]) == 0
    first, second, *_ = written()
    shared = {"holding_cost": 1, "shortage_cost": 19}
    assert int(first["level"]) == mi.plan({"a": [3, 0, 12, 5]}, lead_time=5, service_level=0.5, **shared).level[0]
    assert int(second["level"]) == mi.plan({"a": [1, 1, 0, 2]}, lead_time=2, fill_rate=0.995, **shared).level[0]
    notes = capsys.readouterr().err
    assert "'colour'" in notes and "'gone'" in notes


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ([*COMMAND, "--output", "sales.csv"], "is the input"),
        ([*COMMAND, "--output", "link.csv"], "is the input"),
        ([*COMMAND, "--items", "plan.csv"], "is the input"),
        ([*COMMAND, "--output", "absent/plan.csv"], "folder"),
        ([*COMMAND, "--output", "plan.ods"], "name it .csv"),
        ([*COMMAND, "--lead-time", "1.5"], "lead_time must be a whole number"),
        ([*COMMAND, "--items", "sales.csv"], "sales.csv: needs one column each"),
        ([*COMMAND, "--scheduler", "nonsense://"], "cannot reach"),
        (["plan", "absent.csv", *COMMAND[2:]], "absent.csv: cannot be read"),
        (["plan", "sales.csv", *COMMAND[4:]], "lead_time is missing"),
    ],
)
def test_a_failure_is_one_line_and_changes_nothing(capsys, command, message):
    Path("plan.csv").write_text("earlier")
    Path("link.csv").symlink_to("sales.csv")
    assert main(command) == 1
    lines = capsys.readouterr().err.splitlines()
    assert len(lines) == 1 and message in lines[0]
    assert (Path("plan.csv").read_text(), Path("sales.csv").read_text(encoding="utf-8")) == ("earlier", TEXT)


def test_a_wrong_flag_is_one_line(capsys):
    with pytest.raises(SystemExit, match="2"):
        main([*COMMAND, "--lead-time", "soon"])
    assert len(capsys.readouterr().err.splitlines()) == 1


def test_a_write_that_fails_leaves_the_earlier_plan(monkeypatch, capsys):
    def full(descriptor):
        raise OSError("No space left on device")

    Path("plan.csv").write_text("earlier")
    monkeypatch.setattr(os, "fsync", full)
    assert main(COMMAND) == 1 and "No space" in capsys.readouterr().err
    assert Path("plan.csv").read_text() == "earlier" and sorted(os.listdir()) == ["plan.csv", "sales.csv"]


@pytest.mark.skipif(sys.platform == "win32", reason="has no /dev/stdout")
@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1"])
def test_output_to_an_open_file_appends(name):
    Path("log").write_text("earlier\n")
    with open("log", "a") as log:
        subprocess.run([sys.executable, "-m", "markovinv", *COMMAND[:-1], name], stdout=log, check=True)
    assert Path("log").read_text(encoding="utf-8").startswith("earlier\n") and "007" in Path("log").read_text("utf-8")


def test_a_read_only_output_and_a_loop_of_links_get_one_line(capsys):
    Path("plan.csv").write_text("kept")
    Path("plan.csv").chmod(0o444)
    Path("loop").symlink_to("loop")
    for name, message in (("plan.csv", "read-only"), ("loop", "symbolic links")):
        assert main([*COMMAND[:-1], name]) != 0
        (line,) = capsys.readouterr().err.splitlines()
        assert message in line
    assert Path("plan.csv").read_text() == "kept"


def test_the_output_may_be_named_from_the_home_folder(monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))
    assert main([*COMMAND[:-1], "~/plan.csv"]) == 0 and len(written()) == 4


@pytest.mark.skipif(sys.platform == "win32" or os.geteuid(), reason="only root can give a file away")
@pytest.mark.parametrize("may_give", [True, False])
def test_an_existing_output_keeps_its_owner(may_give, monkeypatch):
    def refuse(*_):
        raise PermissionError

    Path("plan.csv").touch()
    os.chown("plan.csv", 1234, 4321)
    if not may_give:
        monkeypatch.setattr(os, "chown", refuse)
    assert main(COMMAND) == 0 and len(written()) == 4
    assert (os.stat("plan.csv").st_uid, os.stat("plan.csv").st_gid) == (1234, 4321)


@pytest.mark.parametrize("name", ["p.parquet", "p.csv.gz", "P.TSV.BZ2", "p.csv.xz", "p.csv.zip", "p.xlsx", "p.dat"])
def test_the_output_has_the_format_of_its_name(name):
    Path("sales.csv").write_text("item,1,2,3\n<r>a & b</r>,3,0,12\nx7,1,1,0\nbad,1,-1,0\n")
    assert main([*COMMAND[:-1], name]) == 0 == main(COMMAND)
    readers = {"p.parquet": pd.read_parquet, "p.xlsx": pd.read_excel, "P.TSV.BZ2": pd.read_table}
    found, expected = readers.get(name, pd.read_csv)(name), pd.read_csv("plan.csv")
    assert found["item"].tolist() == expected["item"].tolist() and list(found) == list(expected)
    assert found["level"][:2].tolist() == expected["level"][:2].tolist()


@pytest.mark.parametrize("name", ["p.json", "p.csv.zst", "p.tar.gz", "p.xls.zip"])
def test_the_name_of_a_format_that_is_not_written_is_refused(name, capsys):
    assert main([*COMMAND[:-1], name]) == 1 and "not written" in capsys.readouterr().err and not Path(name).exists()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_options_from_a_file(encoding):
    assert main(COMMAND) == 0
    expected = written()
    Path("plan.csv").unlink()
    lines = ["# it's weekly", "--keys #1 --lead-time 9", "", "--holding-cost '1'", '--shortage-cost=19 -o "plan.csv"']
    Path("weekly.txt").write_text("\r\n".join(lines), encoding=encoding)
    assert main(["plan", "sales.csv", "@weekly.txt", "--lead-time", "2"]) == 0 and written() == expected


def test_an_at_sign_in_a_title_or_in_the_name_of_the_sales_file_is_no_file_of_options():
    Path("@sales.csv").write_text("@id,1,2\na,1,2\n")
    assert main(["read", "@sales.csv", "--keys", "@id"]) == 0


@pytest.mark.parametrize(
    ("text", "complaint"),
    [(None, "cannot be read"), ('--keys "a', "line 1 has a quotation"), ("-o own.txt", "is the input")],
)
def test_a_bad_file_of_options(text, complaint, capsys):
    if text:
        Path("own.txt").write_text(text)
    assert main([*COMMAND, "@own.txt"]) == 1 and complaint in capsys.readouterr().err
