import pytest

from cspc.compiler.errors import InputError
from tests.models.maps.village import houses, numbered, road


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("ulica Świętokrzyska", "cp1250"),
        ("ulica Świętokrzyska", "iso8859-2"),
        ("Křižíkova", "cp1250"),
        ("Şehit Çağrı Sokak", "cp1254"),
        ("улица Мира", "cp1251"),
        ("улица Мира", "koi8-r"),
        ("Brīvības iela", "cp1257"),
        ("Mühlweg", "cp850"),
        ("Mühlweg", "mac-roman"),
        ("Οδός Ερμού", "cp1253"),
    ],
)
def test_the_maps_names_settle_the_code_page(village, name, encoding):
    rows = village.with_map(houses(), [road(name)]).with_list(numbered(name, 2), encoding).read().rows
    assert [(row.street, bool(row.entry)) for row in rows] == [(name, True)] * 2


def test_an_encoding_can_be_given_and_leaves_unicode_alone(village):
    village.with_list([("street", "number", "owner"), ("Elm Street", 1, "Wałęsa")], "cp1250")
    problem = village.with_known(
        ("Elm Street", 1, "h1", "Żak"), header=("street", "number", "building", "by")
    ).read("cp1250")
    assert (problem.rows[0].columns["owner"], problem.given[0].columns["by"]) == ("Wałęsa", "Żak")


@pytest.mark.parametrize("name", ["klingon", "hex"])
def test_an_unknown_encoding_is_refused(village, name):
    with pytest.raises(InputError, match=f"unknown encoding '{name}'"):
        village.read(name)
