import numpy as np
import pytest
import shapely
from pyogrio import raw

from cspc.compiler.errors import InputError
from cspc.models.maps.book import UNKNOWN
from cspc.models.maps.input.problem import read_problem
from cspc.models.maps.output.records import positions
from cspc.models.maps.town import WGS84, reproject
from tests.models.maps.support import EXAMPLE

BUILDINGS, STREETS, ADDRESSES = (
    EXAMPLE / n for n in ("buildings.geojson", "streets.geojson", "addresses.csv")
)
OSM = """<osm version="0.6">
<node id="1" lat="50" lon="8"/><node id="2" lat="50" lon="8.002"/>
<node id="3" lat="50.0001" lon="8.0002"/><node id="4" lat="50.0001" lon="8.0004"/>
<node id="5" lat="50.0002" lon="8.0004"/>
<node id="6" lat="50.00012" lon="8.00038">
<tag k="addr:street" v="High St"/><tag k="addr:housenumber" v="3"/></node>
<node id="7" lat="50.0001" lon="8.0019">
<tag k="addr:street" v="High St"/><tag k="addr:housenumber" v="9"/></node>
<way id="1"><nd ref="1"/><nd ref="2"/><nd ref="99"/>
<tag k="highway" v="residential"/><tag k="name" v="High Street"/></way>
<way id="2"><nd ref="3"/><nd ref="4"/><nd ref="5"/><nd ref="3"/><tag k="building" v="yes"/>
<tag k="addr:street" v="High Street"/><tag k="addr:housenumber" v="1"/></way>
</osm>"""


def converted(source, target, crs, layer=None):
    meta, _, geometry, values = raw.read(source)
    shapes = shapely.transform(shapely.from_wkb(geometry), lambda points: reproject(points, WGS84, crs))
    raw.write(
        target,
        shapely.to_wkb(shapes),
        values,
        meta["fields"],
        layer=layer,
        crs=crs,
        geometry_type=meta["geometry_type"],
    )
    return target


@pytest.mark.parametrize(
    ("names", "crs"), [(("b.shp", "s.shp"), "EPSG:3857"), (("m.gpkg", "m.gpkg"), "EPSG:32626")]
)
def test_other_formats_and_systems_give_the_same_town(example, tmp_path, names, crs):
    buildings = converted(BUILDINGS, tmp_path / names[0], crs, "b")
    streets = converted(STREETS, tmp_path / names[1], "EPSG:4326", "s")
    town, expected = read_problem(buildings, streets, ADDRESSES, None, {}).town, example.problem.town
    assert town.ids == expected.ids
    assert shapely.hausdorff_distance(town.footprints, expected.footprints).max() < 0.01
    assert [street.name for street in town.streets] == [street.name for street in expected.streets]


def test_an_openstreetmap_file_gives_both_layers_and_known_addresses(tmp_path):
    (path := tmp_path / "town.osm").write_text(OSM)
    problem = read_problem(path, path, None, None, {})
    assert problem.town.ids == ["way/2"]
    assert list(zip(problem.book.first, problem.book.known)) == [(1, 0), (3, 0), (9, UNKNOWN)]


def test_known_addresses_go_by_id_or_coordinates_and_bad_ones_are_set_aside(example, tmp_path):
    lon, lat = positions(example.problem.town)[7]
    rows = ["1,b5,,", f"3,,{lon},{lat}", "5,nope,,", "7,,,", "1,b6,,"]
    (known := tmp_path / "known.csv").write_text(
        "street,number,building,lon,lat\n" + "\n".join(f"Elm St,{r}" for r in rows)
    )
    problem = read_problem(BUILDINGS, STREETS, ADDRESSES, known, {})
    assert problem.book.known[problem.book.known != UNKNOWN].tolist() == [5]
    [point] = problem.book.point[np.isfinite(problem.book.point[:, 0])]
    assert problem.town.footprints[7].contains(shapely.Point(point))
    assert [(row.line, row.problem) for row in problem.set_aside] == [
        (4, "the map has no building with the id 'nope'"),
        (5, "it has neither a building nor usable coordinates"),
        (6, "it is already known to be on b5"),
    ]


def test_a_known_address_keeps_its_building_on_a_street_that_the_map_lacks(tmp_path):
    (path := tmp_path / "known.csv").write_text("street,number,building\nLost Lane,4,b9\n")
    [row] = read_problem(BUILDINGS, STREETS, path, path, {}).rows
    assert (row.building, row.entry) == (9, None)


def test_the_order_of_rows_does_not_reach_the_book(example, tmp_path):
    header, *rows = ADDRESSES.read_text().splitlines()
    (path := tmp_path / "list.csv").write_text("\n".join([header, *rows[::-1], rows[0].upper()]))
    assert np.array_equal(
        read_problem(BUILDINGS, STREETS, path, None, {}).book.first, example.problem.book.first
    )


@pytest.mark.parametrize(
    ("name", "spoil", "cause"),
    [
        ("b.geojson", lambda text: text[:500], "cannot read the buildings"),
        ("b.geojson", lambda text: text.replace('"b1"', '"b0"'), "2 buildings have the id 'b0'"),
        ("b.geojson", lambda text: STREETS.read_text(), "right way round"),
        ("b.geojson", lambda text: text.replace("[-", "["), "no street comes near"),
        ("b.osm", lambda text: OSM[:300], "OpenStreetMap"),
        ("b.dwg", lambda text: "AC1032\0\0", "unknown kind of map"),
    ],
)
def test_a_bad_map_is_refused_with_its_cause(tmp_path, name, spoil, cause):
    (tmp_path / name).write_text(spoil(BUILDINGS.read_text()))
    with pytest.raises(InputError, match=cause):
        read_problem(tmp_path / name, STREETS, ADDRESSES, None, {})
