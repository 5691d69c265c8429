"""The example notebook runs on a real kernel."""

import os
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

from tests.support import EXAMPLES


def test_the_notebook_shows_tables_plots_and_progress_with_no_warning(monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(EXAMPLES / "design_verify_study.ipynb", as_version=4)
    NotebookClient(notebook, resources={"metadata": {"path": EXAMPLES}}).execute()

    def outputs(code):
        return [
            out for cell in notebook.cells if code in cell.source for out in cell.get("outputs", [])
        ]

    def shown(code, form):
        return [out for out in outputs(code) if form in out.get("data", {})]

    assert [
        out for out in outputs("") if out.get("name") == "stderr" or "Warning" in str(out)
    ] == []
    assert shown("gpdesign.solve(", "text/html")
    assert len(shown("gpdesign.plot(", "image/png")) == 3
    progress = [
        out for out in shown("progress=True", "text/plain") if out.output_type == "display_data"
    ]
    assert len(progress) == 2
