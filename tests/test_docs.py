"""Every example and every code block in the manual runs."""

import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib
from contextlib import redirect_stdout
from pathlib import Path

import pytest

import gpdesign
import scheduling
from gpdesign.cli import main
from tests.support import EXAMPLES, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
pages = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
BLOCK = re.compile(r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```$', re.DOTALL | re.MULTILINE)
# These install the project or run its tests; `.ci/run` covers that ground.
SETS_UP = re.compile(r"pip install|pytest|tests\.benchmarks|\.ci/run")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("MPLBACKEND", "Agg")
    return tmp_path


def run_in_shell(code):
    """Plain gpdesign commands run in this process, which saves their start-up."""
    lines = code.splitlines()
    if not all(re.fullmatch(r"gpdesign [^|&;$<#\\]*", line) for line in lines):
        run = subprocess.run(["bash", "-ec", code], capture_output=True, text=True)
        assert run.returncode == 0, f"{code}\n{run.stderr}"
        return
    for line in lines:
        command, _, target = line.partition(" > ")
        with open(target or os.devnull, "w", encoding="utf-8") as out, redirect_stdout(out):
            assert main(shlex.split(command)[1:]) == 0, line


@pages
def test_the_code_on_a_page_runs(page, folder):
    blocks = BLOCK.findall(page.read_text("utf-8"))
    assert {language for language, _, _ in blocks} <= {"python", "sh", "toml", "text"}
    namespace = {"__name__": "__main__"}
    for language, title, code in blocks:
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        elif language == "sh" and not SETS_UP.search(code):
            run_in_shell(code)
        elif language == "toml" and "kind" in tomllib.loads(code):
            (file := folder / (title or "block.toml")).write_text(code, "utf-8")
            assert gpdesign.load(file).kind in code


@pages
def test_the_links_on_a_page_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.name)
def test_an_example_file_solves(path):
    assert gpdesign.solve(gpdesign.load(path)).has_solution


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.name)
def test_an_example_script_runs(path, folder, capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", [path.name])
    runpy.run_path(str(folder / "examples" / path.name), run_name="__main__")
    assert capsys.readouterr().out


@pytest.mark.parametrize("package", [gpdesign, scheduling], ids=lambda package: package.__name__)
def test_every_public_name_exists_and_is_in_the_manual(package):
    text = "".join(page.read_text("utf-8") for page in (ROOT / "docs").rglob("*.md"))
    assert all(getattr(package, name) for name in package.__all__)
    assert [name for name in package.__all__ if not re.search(rf"`{name}\b", text)] == []
