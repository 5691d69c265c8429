import html
import json
import os
import re
import shutil
import subprocess
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

import gpdesign
from gpdesign.cli import main
from tests.analysis.sweeps.support import vessel
from tests.report.support import MARKUP, SHOWN, with_markup

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
)
LAST = ("Inputs", "Convergence", "Versions")
# Opens the report at the widths of a desktop and a phone, and writes down what is there.
INSPECTOR = """<!DOCTYPE html><link rel="icon" href="data:,"><pre id="found"></pre>
<iframe src="report.html" width="1200" height="700"></iframe>
<iframe src="report.html" width="380" height="700"></iframe>
<script>
onload = () => found.textContent = JSON.stringify([0, 1].map(k => {
  const page = frames[k].document, all = query => [...page.querySelectorAll(query)];
  return {
    title: page.title,
    answer: page.querySelector("h1").innerText,
    answerBottom: page.querySelector("#status").getBoundingClientRect().bottom,
    sections: all("h2").map(each => each.innerText),
    cells: all("td").map(each => each.innerText),
    plotHeights: all("figure svg").map(each => each.getBoundingClientRect().height),
    plotTexts: all("svg text").map(each => each.textContent),
    foreign: all("img, script, [onerror]").length,
    ids: all("[id]").map(each => each.id),
    links: all("nav a").map(each => each.hash.slice(1)),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  };
}));
</script>"""


def in_browser(folder):
    """What the inspector found, and every path that the browser asked for."""
    asked = set()

    class Handler(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            asked.add(self.path)

    (folder / "inspector.html").write_text(INSPECTOR)
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}/inspector.html"
        command = [BROWSER, *FLAGS, f"--user-data-dir={folder / 'profile'}", "--dump-dom", address]
        try:
            dom = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout
        finally:
            server.shutdown()
    return json.loads(html.unescape(re.search('"found">(.*?)</pre>', dom.decode())[1])), asked


@pytest.mark.skipif(not BROWSER, reason="needs chromium on PATH")
def test_the_report_in_a_browser(tmp_path):
    plant, design = with_markup("multipurpose")
    gpdesign.save_report(plant, design, tmp_path / "report.html", title=f"</title>{MARKUP}")
    views, asked = in_browser(tmp_path)
    assert asked == {"/inspector.html", "/report.html"}
    for view in views:
        assert view["title"] == f"</title>{SHOWN}"
        assert view["answer"] == f"Optimal: cost {design.objective:,.2f}"
        assert view["answerBottom"] < 700
        assert view["sections"] == ["Plots", "Tables", "Sensitivities", *LAST]
        assert f"{SHOWN}reactor" in view["cells"]
        assert len(view["plotHeights"]) == 3
        assert min(view["plotHeights"]) > 150
        assert any("<img" in text for text in view["plotTexts"])
        assert view["foreign"] == view["overflow"] == 0
        assert len(set(view["ids"])) == len(view["ids"])
        assert set(view["links"]) <= set(view["ids"])


def sections(page):
    return re.findall("<h2>(.*)</h2>", page)


def test_a_schedule_has_no_sensitivities_and_its_names_are_escaped(tmp_path):
    gpdesign.save_report(*with_markup("network"), tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert sections(page)[:3] == ["Plots", "Tables", "Inputs"] and "Sensitivities" not in sections(
        page
    )
    assert "<img" not in page
    assert "&lt;img" in page


def test_an_infeasible_report_says_why_and_lists_the_inputs_in_full(tmp_path):
    gpdesign.save(vessel().replace({"horizon": 12.3456789}), tmp_path / "a.toml")
    assert main(["solve", str(tmp_path / "a.toml"), "--report", str(tmp_path / "a.html")]) == 1
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "<h1>Infeasible</h1>" in page
    assert "horizon of at least" in page
    assert sections(page) == list(LAST)
    assert "12.3456789" in page


def test_a_failed_analysis_does_not_cost_the_report(tmp_path, monkeypatch):
    def fail(*_, **__):
        raise gpdesign.ModelError("too large")

    monkeypatch.setattr("gpdesign.analysis.sensitivity.run.sensitivity", fail)
    gpdesign.save_report(vessel(), gpdesign.solve(vessel()), tmp_path / "a.html")
    assert "not known: too large" in (tmp_path / "a.html").read_text(encoding="utf-8")


def test_a_sweep_has_a_report_too(tmp_path):
    sweep = gpdesign.sweep(vessel(), {"horizon": [4000, 8000]})
    gpdesign.save_report(vessel(), sweep, tmp_path / "a.html")
    assert "R units 2 to 1" in (tmp_path / "a.html").read_text(encoding="utf-8")
