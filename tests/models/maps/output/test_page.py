import os
import re
import shutil
from dataclasses import replace

import pytest

from cspc.models.maps.output.page import write_page
from cspc.models.maps.output.records import UNUSABLE, Outcome, outcomes
from tests.models.maps.support import read_csv
from tests.models.maps.village import centre, degrees, houses, numbered, road

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
DRIVER = shutil.which("chromedriver")
MARKUP = "</script><img src=x><b>Elm</b>"


class Page:
    """What a user does in the browser."""

    def __init__(self, browser, downloads):
        self.browser, self.downloads = browser, downloads

    def open(self, path):
        self.browser.get(path.as_uri())
        self.until(lambda: self.value("drawn.count"))

    def until(self, condition):
        from selenium.webdriver.support.wait import WebDriverWait

        return WebDriverWait(self.browser, 120, 0.05).until(lambda _: condition())

    def value(self, expression):
        return self.browser.execute_script(f"return {expression}")

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def text(self, selector):
        return self.find(selector).get_attribute("textContent")

    def press(self, label):
        self.browser.find_element("xpath", f"//*[@id='selection']//button[.='{label}']").click()

    def search(self, text):
        self.find("#search").clear()
        self.find("#search").send_keys(f"{text}\n")

    def pointer(self):
        from selenium.webdriver import ActionChains

        return ActionChains(self.browser, duration=0)

    def on_screen(self, building):
        return self.value(f"(({{x, y}}) => toScreen(x, y))(buildings.find(({{id}}) => id === '{building}'))")

    def click_on(self, building):
        (x, y), frame = self.on_screen(building), self.find("#frame")
        offset = round(x - frame.size["width"] / 2), round(y - frame.size["height"] / 2)
        self.pointer().move_to_element_with_offset(frame, *offset).click().perform()

    def colour_of(self, building):
        x, y = self.on_screen(building)
        pixel = self.value(
            f"(draw(), [...pen.getImageData({x} - 3 * view.scale, {y} + 3 * view.scale, 1, 1).data])"
        )
        shades = {colour: name for name, (_, colour) in self.value("SHADES").items()}
        return shades["#{:02x}{:02x}{:02x}".format(*pixel)]


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    if not (CHROMIUM and DRIVER):
        pytest.skip("needs Chromium and chromedriver")
    webdriver, downloads = pytest.importorskip("selenium.webdriver"), tmp_path_factory.mktemp("downloads")
    options = webdriver.ChromeOptions()
    options.binary_location = CHROMIUM
    for flag in ("--headless", "--disable-background-networking", "--window-size=1400,900"):
        options.add_argument(flag)
    if os.name == "posix" and os.geteuid() == 0:  # as in a container, where Chromium will not start otherwise
        options.add_argument("--no-sandbox")
    options.add_experimental_option("prefs", {"download.default_directory": str(downloads)})
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as browser:
        yield Page(browser, downloads)
        assert [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []


@pytest.fixture
def with_markup(example, tmp_path):
    rows = outcomes(example)
    odd = Outcome(replace(rows[0].row, street=MARKUP, entry=None), UNUSABLE)
    write_page(tmp_path / "town.html", example, [odd, *rows])
    return tmp_path / "town.html"


def test_the_page_fetches_nothing_and_holds_no_markup_of_the_users(with_markup):
    assert not re.search(r"https?:|<link|<img|\bsrc=\"|url\(", with_markup.read_text("utf-8"))


def test_the_page_searches_pans_and_zooms(page, with_markup):
    page.open(with_markup)
    assert page.text("#unusable li span").startswith(MARKUP)
    assert page.value("document.querySelectorAll('img, b').length") == 0
    page.search("elm st 3")
    assert page.text("#selection article span") == "Elm Street 3"
    chosen, scale = page.value("[view.chosen.id, view.scale]")
    before = page.on_screen(chosen)
    page.pointer().drag_and_drop_by_offset(page.find("#frame"), 60, 0).perform()
    assert page.on_screen(chosen) == pytest.approx([before[0] + 60, before[1]])
    page.find("#zoom-in").click()
    assert page.value("view.scale") > scale


def test_it_opens_on_the_buildings_and_counts_as_the_summary_does(page, village, cspc_run, tmp_path):
    highway = road("Long Road", (0, 60))[0].union(road(at=(20_000, 60))[0]).convex_hull
    village.with_map(houses() + houses("shed", (9000, 0), 1), [road(), (highway, {"name": "Long Road"})])
    village.with_list([*numbered(), ("Lost Lane", 1), ("Elm Street", "")])
    village.with_known(("Elm Street", 1, "h1"), ("Elm Street", 12, "h12"), ("Elm Street", 5, "gone"))
    summary = cspc_run(
        *village.arguments, "--html", tmp_path / "page.html", "--attribution", "© Elm County"
    ).err
    page.open(tmp_path / "page.html")

    assert page.on_screen("h11")[0] - page.on_screen("h1")[0] > page.value("view.width") / 4
    assert all(0 < page.on_screen(house)[0] < page.value("view.width") for house in ("h1", "h12"))
    assert "Elm Street" in page.value("view.streetNames") and "© Elm County" in page.text("#attribution")
    metres_per_pixel = 90 / (page.on_screen("h11")[0] - page.on_screen("h1")[0])
    bar = page.find("#scale").size["width"] * metres_per_pixel
    assert float(page.text("#scale").removesuffix(" m")) == pytest.approx(bar, rel=0.03)

    assert page.text("#totals p") == "14 addresses: 10 placed, 2 known, 2 unusable."
    assert page.text("#totals p") in summary and "Known addresses that could not be used: 1" in summary
    counts = [page.text(f"#{name} .count") for name in ("least-sure", "unplaced", "unusable", "set-aside")]
    assert counts == ["10", "0", "2", "1"]


def test_the_filter_narrows_the_list_and_the_map(page, example, tmp_path):
    from selenium.webdriver import Keys

    rows = outcomes(example)
    write_page(tmp_path / "page.html", example, rows)
    page.open(tmp_path / "page.html")
    placed = sorted((row for row in rows if row.status == "placed"), key=lambda row: row.confidence)
    known = next(
        row for row in rows if row.status == "known" and sum(r.building == row.building for r in rows) == 1
    )
    assert page.text("#least-sure li span") == placed[0].address
    page.search(known.address)
    assert page.colour_of(example.problem.town.ids[known.building]) == "known"
    page.find("#high").send_keys(Keys.LEFT * 2)
    assert int(page.text("#least-sure .count")) == sum(row.confidence < 0.9 for row in placed) < len(placed)
    assert page.colour_of(example.problem.town.ids[known.building]) == "plain"


def test_a_second_run_honours_the_decisions(page, village, cspc_run, tmp_path):
    lines = [f"{number} Elm St" for number in range(1, 13)] + ["Flat 2, 5 Elm St", "4 Lost Lane"]
    village.with_list([("where",), *zip(lines)])
    header = ("street", "number", "building", "lon", "lat")
    known = [("Elm Street", n, f"h{n}", "", "") for n in (1, 2, 11)] + [
        ("Elm Street", 12, "", *degrees(centre(12)))
    ]
    village.with_known(*known, header=header)
    options = ("--column", "address=where", "-o", tmp_path / "out.csv")
    cspc_run(*village.arguments, *options, "--html", tmp_path / "page.html")
    first = read_csv(tmp_path / "out.csv")
    assert first[4]["building"] == "h5"

    page.open(tmp_path / "page.html")
    for address, action, building in [
        ("elm 5", "Move…", "h8"),
        ("elm 2", "Move…", "h4"),
        ("lost", "Place…", "h9"),
    ]:
        page.search(address)
        page.press(action)
        page.click_on(building)
    for address in ("elm 3", "elm 7"):
        page.search(address)
        page.press("Confirm")
    page.press("Undo")
    page.open(tmp_path / "page.html")  # the decisions outlast a reload
    assert (page.text("#decisions .count"), page.colour_of("h3")) == ("4", "decided")
    page.find("#download").click()
    village.known = page.downloads / "decisions.csv"
    page.until(lambda: village.known.exists() and village.known.stat().st_size)

    assert cspc_run(*village.arguments, *options).status == 0
    second = read_csv(tmp_path / "out.csv")
    assert len(second) == len(lines)
    assert {
        row["where"]: row["building"] for row in second if row["status"] == "known" and row["number"] != "12"
    } == {
        "1 Elm St": "h1",
        "2 Elm St": "h4",
        "3 Elm St": first[2]["building"],
        "5 Elm St": "h8",
        "11 Elm St": "h11",
        "Flat 2, 5 Elm St": "h8",
        "4 Lost Lane": "h9",
    }
    [point] = [row for row in read_csv(village.known) if row["number"] == "12"]
    assert [float(point["lon"]), float(point["lat"])] == pytest.approx(degrees(centre(12)), abs=1e-7)
