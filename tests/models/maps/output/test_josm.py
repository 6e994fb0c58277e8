from xml.etree import ElementTree

import osmium
import pytest

from tests.models.maps.support import read_csv
from tests.models.maps.village import as_osm, centre, degrees, numbered, osm_elements


def mapped(village, sign=1, **attributes):
    """The first and the last two houses have their addresses already."""
    elements = osm_elements(sign)
    for number in (1, 2, 11, 12):
        elements["way", number]["tags"] |= {"addr:street": "Elm Street", "addr:housenumber": number}
    village.buildings = village.streets = village.saved("map.osm", as_osm(elements, **attributes))
    return village.with_list(numbered("ELM ST"))


def tags(element):
    return {tag.get("k"): tag.get("v") for tag in element.iter("tag")}


@pytest.fixture
def proposed(village, cspc_run, tmp_path):
    def run(*options):
        assert cspc_run(*village.arguments, "-o", tmp_path / "out.osm", *options).status == 0
        root = ElementTree.parse(tmp_path / "out.osm").getroot()
        return root, {
            int(tags(one)["addr:housenumber"]): one for one in root if one.get("action") == "modify"
        }

    return run


@pytest.mark.parametrize("packed", [False, True])
def test_a_building_gains_its_address_and_keeps_all_else(village, proposed, tmp_path, packed):
    mapped(village, version=3)
    if packed:
        with osmium.SimpleWriter(str(tmp_path / "map.pbf")) as writer:
            for element in osmium.FileProcessor(str(village.buildings)):
                writer.add(element)
        village.buildings = village.streets = tmp_path / "map.pbf"
    root, changed = proposed("--min-confidence", 0)
    assert {number: (way.tag, way.get("id"), way.get("version")) for number, way in changed.items()} == {
        number: ("way", str(number), "3") for number in range(3, 11)
    }
    assert tags(changed[5]) == {"building": "house", "addr:street": "Elm Street", "addr:housenumber": "5"}
    assert {nd.get("ref") for nd in root.iter("nd")} == {node.get("id") for node in root.iter("node")}
    assert root.get("upload") == "false"
    assert sum(element.is_way() for element in osmium.FileProcessor(str(tmp_path / "out.osm"))) == 8


def test_without_versions_the_addresses_are_new_nodes(village, proposed):
    mapped(village)
    root, changed = proposed("--min-confidence", 0)
    assert len(root) == len({node.get("id") for node in root if int(node.get("id")) < 0}) == 8
    assert [float(changed[5].get(axis)) for axis in ("lon", "lat")] == pytest.approx(
        degrees(centre(5)), abs=1e-6
    )


def test_a_second_address_is_a_node_with_an_id_of_its_own(village, proposed):
    mapped(village, -1).with_known(("Elm St", 13, "way/-11"))
    root, changed = proposed("--min-confidence", 1)
    assert [(number, element.tag) for number, element in changed.items()] == [(13, "node")]
    assert int(changed[13].get("id")) < min(element["id"] for element in osm_elements(-1).values())


def test_only_what_is_sure_enough_is_proposed(village, proposed, tmp_path):
    mapped(village, version=1).with_list([*numbered(count=9), ("Elm Steret", 10)])
    _, changed = proposed("-o", tmp_path / "out.csv")
    placed = {
        int(r["number"]): float(r["confidence"])
        for r in read_csv(tmp_path / "out.csv")
        if r["status"] == "placed"
    }
    assert (
        set(changed) == {number for number, confidence in placed.items() if confidence >= 0.9} < set(placed)
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("-o", "out.osm"), "need buildings from an OpenStreetMap file"),
        (("-o", "out.osm", "--min-confidence", 90), "from 0 to 1"),
        (("--min-confidence", 0.5), "goes with -o FILE.osm"),
    ],
)
def test_bad_usage_is_refused(village, cspc_run, options, cause):
    status, _, message = cspc_run(*village.arguments, *options)
    assert (status, cause in message) == (2, True)
