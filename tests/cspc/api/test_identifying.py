import io

import geopandas
import pandas
import pytest

import cspc
from tests.models.maps.village import Village, centre, degrees

HOUSES = [f"h{number}" for number in range(1, 13)]


@pytest.fixture
def village(tmp_path):
    return Village(tmp_path).with_ends_known()


def test_paths_give_the_table_that_the_command_prints(village, cspc_run):
    table = cspc.identify(str(village.buildings), village.streets, village.addresses, known=village.known)
    printed = pandas.read_csv(io.StringIO(cspc_run(*village.arguments).out))
    assert list(table.columns) == list(printed.columns) and table["building"].tolist() == HOUSES
    assert table["confidence"].tolist() == printed["confidence"].tolist()
    assert table.attrs["complete"] and table.attrs["summary"].startswith("12 addresses")


def test_frames_come_back_with_their_index_and_their_types(village):
    buildings = geopandas.read_file(village.buildings).to_crs(3857).set_index("id")
    lines = [f"{number} Elm St" for number in range(2, 13)] + [None]
    addresses = pandas.DataFrame({"where": lines, "status": pandas.Categorical(["due"] * 12), 7: 2**60 + 1})
    addresses.index = pandas.Index([5, 5, *range(30, 20, -1)], name="customer")
    known = pandas.DataFrame({"street": "Elm Street", "number": [1, 2, 12], "building": ["h1", "h2", "h12"]})
    table = cspc.identify(
        buildings, geopandas.read_file(village.streets), addresses, known, columns={"address": "where"}
    )
    assert table["building"][:11].tolist() == HOUSES[1:] and table["status"].iloc[11] == "unusable"
    assert table.iloc[:, 10:].equals(addresses.rename(columns={"status": "input_status"}))


def test_a_frame_of_points_gives_known_addresses(village):
    numbers = [1, 2, 11, 12]
    points = geopandas.points_from_xy(*degrees([centre(13 - number) for number in numbers]).T, crs=4326)
    known = geopandas.GeoDataFrame({"street": "Elm Street", "number": numbers}, geometry=points).to_crs(32632)
    table = cspc.identify(village.buildings, village.streets, known=known)
    assert table["building"].tolist() == ["h12", "h11", "h2", "h1"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"addresses": ["1 Elm St"]}, "addresses must be a path"),
        ({"addresses": pandas.DataFrame({"a": [1]})}, "addresses: found no street and number columns"),
        ({"buildings": pandas.DataFrame({"id": [1]})}, "buildings: it holds no geometry"),
        ({"scheme": "odd_even"}, "did you mean 'odd-even'"),
    ],
)
def test_bad_arguments_are_refused_with_their_cause(village, arguments, cause):
    usual = {"buildings": village.buildings, "streets": village.streets, "addresses": village.addresses}
    with pytest.raises(cspc.InputError, match=cause):
        cspc.identify(**usual | arguments)
