import pytest
import shapely

from cspc.models.maps.output.records import outcomes
from tests.models.maps.support import solved
from tests.models.maps.village import houses, numbered, road

FAR = (3000, 2500)
WITH_TOWN = ("street", "number", "building", "city")


def beside(problem):
    """For each row, the letter of the houses that its street runs between."""
    town = problem.town
    letters = [
        town.ids[shapely.distance(town.footprints, shapely.LineString(street.pieces[0])).argmin()][0]
        for street in town.streets
    ]
    return "".join(letters[row.entry[0]] if row.entry else "-" for row in problem.rows)


def two_streets(village, first, second, at=FAR, **fields):
    return village.with_map(houses("a") + houses("b", at), [road(first), road(second, at, **fields)])


def listed(*pairs):
    return [("street", "number"), *pairs]


@pytest.mark.parametrize(
    "names",
    [
        ("Park Place", "Park Plaza"),
        ("Oak Court", "Oak Crescent"),
        ("E Street", "East Street"),
        ("North Park Road", "Park Road North"),
        ("Saint Anne Street", "Anne Street"),
        ("Calle 17", "Calle 17C"),
        ("Bärenweg", "Barenweg"),
        ("Green Way", "Greenway"),
    ],
)
def test_streets_that_the_map_keeps_apart_stay_apart(village, names):
    two_streets(village, *names, at=(0, 90)).with_list(listed(*((name, 1) for name in names)))
    assert beside(village.read()) == "ab"


@pytest.mark.parametrize("key", ["alt_name", "old_name", "name:fr", "official_name"])
def test_a_street_is_found_by_its_other_names(village, key):
    two_streets(village, "Elm Street", "Oak Lane", **{key: "Rue Haute;Elm Street"})
    assert beside(village.with_list(listed(("Rue Haute", 1), ("Elm St", 1))).read()) == "ba"


def test_a_near_spelling_is_taken_with_a_note_and_is_never_sure(village):
    village.with_map(houses(), [road("Chestnut Street")])
    village.with_list([*numbered("Chestnut Street", 11), ("Chesnut Street", 12)])
    village.with_known(("Chestnut Street", 1, "h1"), ("Chestnut Street", 12, "h12"))
    last = outcomes(solved(village.read()))[-1]
    assert (last.status, last.building, last.confidence) == ("placed", 11, 0.9)
    assert last.reason == "'Chesnut Street' was read as 'Chestnut Street'"


def test_a_spelling_near_two_streets_is_taken_for_neither(village):
    [row] = (
        two_streets(village, "Marten Road", "Martin Road").with_list(listed(("Marton Road", 1))).read().rows
    )
    assert (row.entry, row.problem) == (None, "'Marton Road' could be 'Marten Road' or 'Martin Road'")


def test_a_near_spelling_that_repeats_the_numbers_is_another_street(village):
    village.with_map(houses("a"), [road("Hawthorn Road")])
    village.with_list(numbered("Hawthorn Road", 4) + numbered("Hawthorne Road", 4)[1:])
    assert beside(village.read()) == "aaaa----"


def test_a_near_spelling_that_is_known_far_away_is_another_street(village):
    two_streets(village, "Hawthorn Road", "Oak Lane").with_list(numbered("Hawthorne Road", 3))
    assert beside(village.with_known(("Hawthorne Road", 1, "b1")).read()) == "---"


def in_towns(*towns):
    return [("street", "number", "city"), *(("Main St", n, town) for town in towns for n in (1, 2, 3, 4))]


@pytest.mark.parametrize("at", [FAR, (600, 0)])
@pytest.mark.parametrize("known", [[("Main St", 1, "a1", "Ayr")], [("Main St", 1, "b1", "Bute")]])
def test_one_known_address_tells_two_towns_apart(village, at, known):
    two_streets(village, "Main Street", "Main Street", at).with_list(in_towns("Bute", "Ayr"))
    assert beside(village.with_known(*known, header=WITH_TOWN).read()) == "bbbbaaaa"


def test_the_maps_postcodes_tell_them_apart(village):
    village.with_map(
        houses("a") + houses("b", FAR), [road("Main St", ZIPL="01111"), road("Main St", FAR, ZIPL="02222")]
    )
    village.with_list([("address",), ("1 Main St, Bute 02222",), ("1 Main St Ayr 01111",)])
    assert beside(village.read()) == "ba"


def test_a_towns_other_streets_tell_where_it_is(village):
    streets = [road("Main Street"), road("Main Street", FAR), road("Oak Lane", (FAR[0], FAR[1] + 90))]
    village.with_map(houses("a") + houses("b", FAR), streets)
    assert (
        beside(village.with_list([*in_towns("Ayr", "Bute"), ("Oak Lane", 1, "Bute")]).read()) == "aaaabbbbb"
    )


def test_without_towns_known_numbers_draw_their_neighbours(village):
    two_streets(village, "Main Street", "Main Street")
    village.with_list(listed(*(("Main St", number) for number in (1, 2, 3, 101, 102, 103))))
    problem = village.with_known(("Main St", 2, "b2"), ("Main St", 102, "a2")).read()
    assert beside(problem) == "bbbaaa"
    assert [row.certainty < 0.9 for row in problem.rows] == [True, False, True] * 2


def test_with_nothing_to_go_by_a_row_stays_unplaced_and_says_why(village):
    two_streets(village, "Main Street", "Main Street").with_list(in_towns("Ayr", "Bute"))
    found = {(row.status, row.reason.partition(";")[0]) for row in outcomes(solved(village.read()))}
    assert found == {("unplaced", "the map has 2 streets of that name")}


@pytest.mark.parametrize(("name", "gap"), [("Main Street", 400), ("67th Street", 3000)])
def test_a_street_goes_on_across_a_gap(village, name, gap):
    assert len(two_streets(village, name, name, (130 + gap, 0)).read().town.streets) == 1
