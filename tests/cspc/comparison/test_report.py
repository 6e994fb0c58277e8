import csv
import html
import json
import os
import re
import shutil
import subprocess

import pytest

from cspc.comparison import tables
from cspc.comparison.report import as_html
from cspc.comparison.summary import Comparison
from tests.cspc.comparison.records import record

MARKUP = "=</script><img src=x onerror=alert(1)>&\"'\x1b\udcff.csp"
STATS = {
    "passes": ["cliques"],
    "seconds": {"read": 0.25, "cliques": 0.5, "solve": 1.0},
    "sizes": {"input": {"constraints": 40}, "cliques": {"constraints": 10}, "lowered": {"constraints": 30}},
}
COMPARISON = Comparison(
    [
        record("a", seconds=0.1, file="f.csp", stats=STATS),
        record("b", seconds=0.2, file="f.csp"),
        record(MARKUP, seconds=0.05, file="f.csp", machine={MARKUP: MARKUP}),
        record("a", seconds=2.0, file=MARKUP, stats=STATS, solution={MARKUP: MARKUP}),
        record("b", "unknown", complete=False, seconds=10, file=MARKUP, message=MARKUP, notes=[MARKUP]),
        record(MARKUP, "unsat", seconds=3.0, file=MARKUP),
    ]
)

# Runs in the page after its own script, uses it as a reader would, and leaves what it saw in the title.
PROBE = """<script>
const all = (selector) => [...document.querySelectorAll(selector)];
const height = (node) => Number(node.getAttribute("cy"));
const set = (id, value, event) => {
  document.getElementById(id).value = value;
  document.getElementById(id).dispatchEvent(new Event(event));
};
const seen = { tally: all("#tally")[0].textContent, unsolved: all("#scatter .unsolved").length };
set("up", 2, "change");
set("filter", "B timeout", "input");
document.title = JSON.stringify({
  ...seen,
  cactus: ["c0", "c1", "c2"].map((colour) => all(`#cactus .point.${colour}`).map(height)),
  scatter: all("#scatter .point title").map((node) => node.textContent),
  rows: all("#runs tbody tr:not([hidden])").length,
  images: all("img").length,
  verdict: all("#verdict")[0].textContent,
  overflows: document.documentElement.scrollWidth > innerWidth,
});
</script>"""


def cells(page, table):
    body = re.search(rf'id="{table}".*?<tbody>(.*?)</tbody>', page, re.DOTALL)[1]
    return [re.findall(r"<td[^>]*>([^<]*)</td>", row) for row in body.split("</tr>")[:-1]]


def test_it_shows_time_by_stage_and_the_effect_of_each_pass():
    page = as_html(COMPARISON)
    assert cells(page, "stages")[0] == ["a", "0.500", "1.000", "0.000", "0.000", "2.000"]
    assert [(row[1], *row[5:7]) for row in cells(page, "effects")] == [
        ("cliques", "80 → 20", "×0.25"),
        ("lowering", "20 → 60", "×3"),
    ]
    assert cells(page, "scores")[1] == ["b", "2", "1", "1", "0", "10.100"]


def test_it_refers_to_no_other_file():
    assert not re.search(r"<[^>]*\b(src|href)=|url\(|@import", as_html(COMPARISON))


def test_names_stay_text_in_the_terminal_and_in_a_spreadsheet():
    assert "\x1b" not in tables.as_text(COMPARISON).encode().decode()
    assert list(csv.DictReader(tables.as_csv(COMPARISON).splitlines()))[-1]["file"].startswith("'=")


def test_the_plots_work_in_a_browser_and_names_stay_text(tmp_path):
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if browser is None:
        pytest.skip("Chromium is not installed")
    page = tmp_path / "report.html"
    page.write_text(as_html(COMPARISON).replace("</body>", PROBE), encoding="utf-8")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --dump-dom" + " --no-sandbox" * (os.geteuid() == 0)
    command = [browser, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", page.as_uri()]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=300, check=True).stdout
    seen = json.loads(html.unescape(re.search("<title>(.*?)</title>", dom)[1]))

    name = tables.printable(MARKUP)
    (a_quick, a_slow), (b_quick,), (c_quick, c_slow) = seen["cactus"]
    assert c_quick > a_quick > b_quick > a_slow > c_slow > 0
    assert (seen["tally"], seen["unsolved"]) == ("a is faster on 2 (above the diagonal), and b on 0.", 1)
    assert seen["scatter"] == [f"f.csp\na: 0.1 s\n{name}: 0.05 s", f"{name}\na: 2 s\n{name}: 3 s"]
    assert f"{name} says there is no solution, but a found one: {name} = {name}" in seen["verdict"]
    assert (seen["rows"], seen["images"], seen["overflows"]) == (1, 0, False)
