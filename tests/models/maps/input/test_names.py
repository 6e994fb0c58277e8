import pytest

from cspc.models.maps.input.names import StreetIndex

NAMES = [
    "Northeast 65th Street", "65th Avenue Northeast", "Müllerstraße", "Aachener Straße", "Saint Mark's Place",
    "Rue de l'Église", "5th Avenue", "Main Street", "Main Road", "Bauerweg", "Baurweg", "улица Ленина",
]  # fmt: skip


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("NE 65TH ST", "Northeast 65th Street"),
        ("n.e. 65 st.", "Northeast 65th Street"),
        ("65th Ave North East", "65th Avenue Northeast"),
        ("Muellerstr.", "Müllerstraße"),
        ("MULLER STRASSE", "Müllerstraße"),
        ("Aachenerstr", "Aachener Straße"),
        ("St Marks Pl", "Saint Mark's Place"),
        ("rue de l’eglise", "Rue de l'Église"),
        ("Fifth Av", "5th Avenue"),
        (" Main\u00a0Str. ", "Main Street"),
        ("Baurweg", "Baurweg"),
        ("Ленина ул.", "улица Ленина"),
    ],
)
def test_spellings_of_one_name_match(typed, name):
    assert NAMES[StreetIndex(NAMES).find(typed)] == name


@pytest.mark.parametrize("typed", ["Main", "NW 65th St", "6th Avenue", ""])
def test_another_street_is_not_taken_for_it(typed):
    assert StreetIndex(NAMES).find(typed) is None


def test_a_misspelt_name_gets_a_suggestion():
    assert "did you mean 'Main Street'" in StreetIndex(NAMES).why_not("Mian Street")
