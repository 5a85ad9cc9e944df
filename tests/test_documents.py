"""Runs every notebook in a kernel, and every code block of the README and the docs."""

import doctest
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from published import ROOT

import markovinv as mi

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.ipynb")), ids=lambda path: path.stem)
def test_notebooks_run_and_draw(path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    notebook = NotebookClient(
        nbformat.read(path, 4), timeout=300, resources={"metadata": {"path": path.parent}}
    ).execute()
    assert any("image/png" in output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", []))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_code_blocks_run(page, tmp_path, monkeypatch):
    """A page's blocks share their names and their folder. A ``csv`` block is the file sales.csv."""
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for language, code in blocks(page):
        assert language in ("python", "pycon", "sh", "csv", "text")
        if "from statsforecast" in code:
            pytest.importorskip("statsforecast", reason="it needs an older pandas, so it is in the extra bench")
        if language == "python":
            exec(code, names)
        elif language == "pycon":
            example = doctest.DocTestParser().get_doctest(code, names, page.name, str(page), 0)
            assert (
                not doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
                .run(example, clear_globs=False)
                .failed
            )
            names = example.globs
        elif language == "csv":
            Path("sales.csv").write_text(code, encoding="utf-8")
        elif language == "sh":
            for line in code.splitlines():
                run_command(*shlex.split(line, comments=True))


def run_command(program, *arguments):
    """Installing and testing are what runs this test, so those commands are only resolved."""
    if program == "markovinv":
        subprocess.run([sys.executable, "-m", "markovinv", *arguments], check=True)
    elif program == "make":
        subprocess.run(["make", "--dry-run", *arguments], cwd=ROOT, check=True)
    else:
        extras = re.fullmatch(r"pip install \.(?:\[(.*)\])?", " ".join([program, *arguments]))
        assert extras and all(
            f"\n{extra} =" in (ROOT / "setup.cfg").read_text() for extra in re.findall(r"\w+", extras[1] or "")
        )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_contributors_page_names_only_files_that_exist():
    page = (ROOT / "docs" / "contributing.md").read_text(encoding="utf-8")
    tops = "chains", "builders", "markovinv", "tests"
    paths = [f"/{path.relative_to(ROOT).as_posix()}" for top in tops for path in (ROOT / top, *(ROOT / top).rglob("*"))]
    named = re.findall(r"`([\w/]+(?:\.py|/))`", page)
    assert len(named) > 30
    assert [name for name in named if not any(path.endswith("/" + name.rstrip("/")) for path in paths)] == []


def test_the_guide_lists_all_that_a_model_may_offer():
    guide = (ROOT / "docs" / "writing-a-builder.md").read_text(encoding="utf-8")
    protocols = mi.PeriodModel, mi.EventModel, mi.ProcessModel, mi.StateRules, mi.Theory, mi.FastPaths
    assert [name for kind in protocols for name in vars(kind) if name[0] != "_" and f"`{name}" not in guide] == []


def test_the_reference_lists_every_public_name():
    reference = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in mi.__all__ if not re.search(rf"`{name}\b", reference)] == []
