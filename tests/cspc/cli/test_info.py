import json
from pathlib import Path
from xml.etree import ElementTree

import pytest

AUSTRALIA = Path(__file__).parents[3] / "examples" / "australia.csp"


def test_australia_is_two_components_and_a_tree_but_for_one_state(cspc_run):
    facts = json.loads(cspc_run("info", AUSTRALIA, "--json").out)
    assert [facts[key] for key in ("edges", "component_sizes", "cutset", "width")] == [9, [6, 1], ["sa"], 2]
    assert "cycle cutset      1 (sa)\n" in cspc_run("info", AUSTRALIA).out


@pytest.mark.parametrize(
    ("text", "width"),
    [
        ("", 0),
        ("var x in {}", 0),
        ("var x[99] in 0..9\nincreasing(x)", 1),
        ("var x[9] in 0..9\nalldifferent(x)", 8),
        ("var x[9000] in bool\nsum(x) == 5", None),
    ],
)
def test_the_width_of_extreme_models(cspc_run, tmp_path, text, width):
    (path := tmp_path / "m.csp").write_text(text)
    assert json.loads(cspc_run("info", path, "--json").out)["width"] == width
    assert cspc_run("info", path).status == 0


def test_the_graph_is_drawn(cspc_run, tmp_path):
    (path := tmp_path / "m.csp").write_text("var `a<b`, c, d, e in 0..3\n`a<b` + c == d\nc != d")
    cspc_run("info", path, "--draw", tmp_path / "g.svg")
    picture = ElementTree.parse(tmp_path / "g.svg")
    assert sorted(title.text for title in picture.iterfind(".//{*}title")) == ["a<b", "c", "d", "e"]
    cspc_run("info", path, "--draw", tmp_path / "g.dot")
    assert (tmp_path / "g.dot").read_text().count(" -- ") == 4


def test_an_unknown_kind_of_picture_is_refused(cspc_run, tmp_path):
    outcome = cspc_run("info", AUSTRALIA, "--draw", tmp_path / "g.bmp")
    assert (outcome.status, outcome.out) == (2, "") and "choose from .svg" in outcome.err
