import pytest

from cspc.models.maps.numbers import Notation


def in_order(numbers):
    backwards = numbers[::-1]
    return sorted(backwards, key=Notation.of(numbers).read)


@pytest.mark.parametrize(
    "numbers",
    [
        ["2", "12", "12 1/4", "12½", "12A", "12 b", "14;16", "18-20", "100"],
        ["25", "25/1", "25/2", "25/10", "27"],
        ["9-99", "215-02", "215-12", "215-12A", "216-01"],
        ["650/1", "2431/2", "358/3", "7/4", "1144/4a", "90/5", "77/6", "1200/17"],
        ["9-90", "25-08", "25-20", "25A-02", "25d24", "26-01"],
        ["4", "4 bis", "4 ter", "6"],
    ],
)
def test_numbers_sort_as_their_place_means_them(numbers):
    assert in_order(numbers) == numbers


@pytest.mark.parametrize(
    ("place", "text", "first", "last"),
    [
        (["1-3", "48-52"], "12-14", 12, 14),
        (["215-12", "215-08", "34-02", "34-11"], "12-14", 1214, 1214),
        (["48/50", "2/4"], "1/3", 1, 3),
        (["25/1", "7/2"], "1/3", 1, 1),
        ([], "12;14", 12, 14),
        ([], "12, 14a", 12, 14),
        ([], "Nr. 7", 7, 7),
        ([], "12.0", 12, 12),
        ([], "12–14", 12, 14),
    ],
)
def test_the_rest_of_the_list_decides_what_a_mark_means(place, text, first, last):
    number = Notation.of([*place, text]).read(text)
    assert (number.first, number.last) == (first, last)


@pytest.mark.parametrize("text", ["", "s/n", "rear", "9" * 5000, "-"])
def test_text_with_no_usable_number_is_refused(text):
    assert Notation().read(text) is None


def test_block_and_house_are_written_back_with_their_hyphen():
    assert Notation(block_hyphen=True).write(21502) == "215-02"
    colombian = Notation.of(["25-08", "25-90", "104-70", "25D-24"])
    assert colombian.write(colombian.read("25D-24").first) == "25D-24"
