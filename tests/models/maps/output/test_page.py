import html
import json
import re
import shutil
import subprocess
from dataclasses import replace

import pytest

from cspc.models.maps.output.page import write_page
from cspc.models.maps.output.records import UNUSABLE, Outcome, outcomes

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
MARKUP = "</script><img src=x><b>Elm</b>"
USER = """<script>
const seen = {}, box = canvas.getBoundingClientRect();
const at = ([x, y]) => ({ clientX: box.left + x, clientY: box.top + y, bubbles: true });
byId("search").value = "elm st 3";
byId("search").dispatchEvent(new Event("input"));
seen.match = byId("matches").querySelector("span").textContent;
byId("matches").querySelector("button").click();
const found = view.chosen, scale = view.scale, x = view.x;
select(null);
canvas.dispatchEvent(new MouseEvent("click", at(toScreen(found.x, found.y))));
seen.selection = byId("selection").textContent;
draw();
seen.colour = [...pen.getImageData(...toScreen(found.x - 2.5, found.y + 3), 1, 1).data].slice(0, 3);
seen.shades = SHADES.slice(0, 5).map(([, hex]) => hex.match(/\\w\\w/g).map((pair) => parseInt(pair, 16)));
canvas.dispatchEvent(new PointerEvent("pointerdown", at([100, 100])));
canvas.dispatchEvent(new PointerEvent("pointermove", at([160, 100])));
seen.panned = Math.round((x - view.x) * scale);
canvas.dispatchEvent(new WheelEvent("wheel", { deltaY: -300 }));
seen.zoomed = view.scale > scale;
seen.unplaced = byId("unplaced").querySelector("span").textContent;
seen.injected = document.querySelectorAll("img, b").length;
document.title = JSON.stringify(seen);
</script>"""


@pytest.fixture
def page(example, tmp_path):
    rows = outcomes(example)
    write_page(
        tmp_path / "town.html", example, [Outcome(replace(rows[0].row, street=MARKUP), UNUSABLE), *rows]
    )
    return tmp_path / "town.html"


def test_the_page_fetches_nothing_and_holds_no_markup_of_the_users(page):
    assert not re.search(r"https?:|<link|<img|\bsrc=\"|url\(", page.read_text("utf-8"))


@pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium")
def test_the_page_searches_selects_pans_and_zooms(page, tmp_path):
    page.write_text(page.read_text("utf-8").replace("</body>", f"{USER}</body>"), "utf-8")
    flags = ["--headless", "--no-sandbox", "--disable-background-networking", "--window-size=1100,700"]
    command = [CHROMIUM, *flags, f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom", page.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=300, check=True).stdout
    seen = json.loads(html.unescape(re.search("<title>(.*?)</title>", dom)[1]))
    assert seen["match"] == "Elm Street 3" and "Elm Street 3" in seen["selection"]
    assert seen["colour"] in seen["shades"]
    assert (seen["panned"], seen["zoomed"], seen["injected"]) == (60, True, 0)
    assert seen["unplaced"].startswith(MARKUP)
