from cspc.models.maps.output.records import buildings, outcomes
from cspc.models.maps.output.summary import summary
from tests.models.maps.support import EXAMPLE, solved
from tests.models.maps.village import numbered


def test_a_few_addresses_say_nothing_of_the_buildings_that_lack_one(village):
    village.buildings, village.streets = EXAMPLE / "buildings.geojson", EXAMPLE / "streets.geojson"
    village.addresses = village.saved(
        "list.csv", "\n".join((EXAMPLE / "addresses.csv").read_text().split("\n")[:6])
    )
    result = solved(village.read())
    assert "lacks" not in summary(result, outcomes(result))
    assert "lacks address" not in {building.status for building in buildings(result, outcomes(result))}


def test_a_gap_in_a_full_list_is_pointed_out(village):
    result = solved(village.with_list([row for row in numbered() if row[1] != 5]).with_ends_known().read())
    assert [(b.id, b.likely_numbers) for b in buildings(result, outcomes(result)) if b.likely_street] == [
        ("h5", "5")
    ]


def test_a_suspect_is_named_by_its_line_in_the_summary_and_its_row(village):
    result = solved(village.with_ends_known().read())
    result.suspects = {10: "it is out of order"}
    rows = outcomes(result)
    assert rows[10].reason == f"{village.known}:4: it is out of order" and rows[10].reason in summary(
        result, rows
    )


def test_guessed_streets_are_counted(village):
    result = solved(village.with_list(numbered("Elm Steret", 2)).read())
    text = summary(result, outcomes(result))
    assert (
        "Rows whose street is a guess: 2" in text
        and "list.csv:2: 'Elm Steret' was read as 'Elm Street'" in text
    )


def test_a_sound_address_that_says_too_little_is_unplaced(village):
    result = solved(
        village.with_list([("street", "number"), ("Elm St", "ev.40"), ("Elm St", "evens")]).read()
    )
    assert [row.status for row in outcomes(result)] == ["unplaced", "unusable"]
    assert "list.csv:2: a registration number" in summary(result, outcomes(result))
