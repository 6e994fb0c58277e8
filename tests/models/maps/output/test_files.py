from dataclasses import replace

import openpyxl
import pytest
import shapely
from pyogrio import raw

from cspc.models.bid.town_file import parse_town
from cspc.models.maps.output.bid import print_layout
from cspc.models.maps.output.features import write_features
from cspc.models.maps.output.records import outcomes
from cspc.models.maps.output.tables import write_csv, write_workbook
from tests.models.maps.support import EXAMPLE, problem_of, read_csv, solved, straight_town


@pytest.fixture
def formula(example):
    first = outcomes(example)[0]
    return [first._replace(row=replace(first.row, street="=1+1", number="12-14"))]


def test_text_is_no_formula_in_csv(example, formula, tmp_path):
    write_csv(tmp_path / "out.csv", example, formula)
    [row] = read_csv(tmp_path / "out.csv")
    assert (row["street"], row["number"], round(float(row["lon"]))) == ("'=1+1", "12-14", -30)


def test_text_stays_text_in_a_workbook(example, formula, tmp_path):
    write_workbook(tmp_path / "out.xlsx", example, formula)
    cells = openpyxl.load_workbook(tmp_path / "out.xlsx").active[2][:2]
    assert [(cell.value, cell.data_type) for cell in cells] == [("=1+1", "s"), ("12-14", "s")]


@pytest.mark.parametrize("name", ["out.geojson", "out.gpkg"])
def test_a_layer_has_every_building_where_it_was(example, tmp_path, name):
    write_features(tmp_path / name, example, outcomes(example))
    meta, _, geometry, values = raw.read(tmp_path / name)
    fields, original = dict(zip(meta["fields"], values)), raw.read(EXAMPLE / "buildings.geojson")[2]
    assert (meta["crs"], fields["id"].tolist()) == ("EPSG:4326", example.problem.town.ids)
    assert shapely.hausdorff_distance(shapely.from_wkb(geometry), shapely.from_wkb(original)).max() < 1e-6
    assert all(outcome.address in fields["address"][outcome.building] for outcome in outcomes(example))
    assert fields["likely_numbers"][fields["status"] == "lacks address"].all()


def test_the_layout_reads_back_as_a_bid_town():
    result = solved(problem_of(straight_town(3), [(0, n) for n in range(1, 7)], {(0, 1): 0, (0, 6): 5}))
    town = parse_town(print_layout(result.problem, result.inference), "town.bid.json")
    [street] = town.streets
    assert street.sides == ((("b0", "b1", "b2"),), (("b3", "b4", "b5"),))
    assert street.phone_book == (1, 2, 3, 4, 5, 6)
    assert town.schemes["High St"] == (True, "left", None)
    assert town.landmarks == {"b0": ("High St", 1), "b5": ("High St", 6)}
