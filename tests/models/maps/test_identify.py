from dataclasses import replace

import numpy as np
import pytest
import shapely

from cspc.models.maps.book import UNKNOWN
from cspc.models.maps.findings import habits
from cspc.models.maps.output.records import PLACED, outcomes
from cspc.models.maps.scoring.hypotheses import CONSECUTIVE, HORSESHOE, ODD_EVEN
from tests.models.maps.support import EXAMPLE, problem_of, read_csv, solved, straight_town, street, town_of

SIXTEEN = [(0, number) for number in range(1, 17)]
ZIGZAG = [house + side for house in range(8) for side in (0, 8)]


def marks(result):
    truth = {(row["street"], row["number"]): row["building"] for row in read_csv(EXAMPLE / "truth.csv")}
    placed, ids = [o for o in outcomes(result) if o.status == PLACED], result.problem.town.ids
    return np.array([(ids[o.building] == truth[o.row.street, o.row.number], o.confidence) for o in placed]).T


def test_the_example_town_comes_out_mostly_right_with_honest_confidence(example):
    right, confidence = marks(example)
    assert right.mean() > 0.8
    assert right[confidence >= 0.9].mean() > 0.9
    assert abs(confidence.mean() - right.mean()) < 0.15


def test_the_habits_of_the_place_are_learned(example):
    assert list(habits(example.survey))[1:4] == [
        "direction: north, east",
        "odd side: left",
        "hundred-blocks: no",
    ]


def test_buildings_may_be_points():
    town = straight_town()
    town = replace(town, footprints=shapely.centroid(town.footprints))
    assert solved(problem_of(town, SIXTEEN, {(0, 3): 1})).placed.tolist() == ZIGZAG


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        ({"scheme": ODD_EVEN, "directions": ("east",), "odd_sides": ("north",)}, ZIGZAG),
        ({"scheme": ODD_EVEN, "directions": ("west",), "odd_sides": ("left",)}, ZIGZAG[::-1]),
        ({"scheme": ODD_EVEN, "directions": ("east",), "odd_sides": ("right",)}, [b ^ 8 for b in ZIGZAG]),
    ],
)
def test_overrides_settle_what_the_map_cannot(overrides, expected):
    assert solved(problem_of(straight_town(), SIXTEEN), **overrides).placed.tolist() == expected


@pytest.mark.parametrize("scheme", [None, HORSESHOE])
def test_a_horseshoe_goes_up_one_side_and_down_the_other(scheme):
    result = solved(problem_of(straight_town(), SIXTEEN, {(0, 2): 1, (0, 14): 10}), scheme=scheme)
    assert result.placed.tolist() == [*range(8), *range(15, 7, -1)]


def test_consecutive_numbers_ignore_the_side():
    sides = [1, 1, -1, 1, -1, -1, -1, 1, -1, 1, 1, -1]
    town = town_of(
        [(20 + 16 * i, 15 * side) for i, side in enumerate(sides)], street("High St", [(0, 0), (215, 0)])
    )
    result = solved(problem_of(town, SIXTEEN[:12]), scheme=CONSECUTIVE, directions=("east",))
    assert result.placed.tolist() == list(range(12))


def test_consecutive_numbering_is_recognised():
    sides = np.random.default_rng(0).choice([15, -15], 40)
    town = town_of(
        [(20 + 12 * i, side) for i, side in enumerate(sides)], street("High St", [(0, 0), (505, 0)])
    )
    result = solved(
        problem_of(town, [(0, n) for n in range(1, 41)], {(0, n): n - 1 for n in range(2, 41, 3)})
    )
    assert next(habits(result.survey)) == "streets: 1 consecutive"


def test_the_pace_of_the_numbers_can_be_given():
    def buildings_spanned(metres):
        problem = problem_of(straight_town(30), [(0, n) for n in (1, 9, 17, 25)], {(0, 1): 0})
        return solved(problem, metres_per_number=metres, directions=("east",)).placed[-1]

    assert [buildings_spanned(metres) for metres in (2.25, 9)] == pytest.approx([3, 12], abs=2)


def test_a_guess_between_mirror_images_is_not_called_sure():
    result = solved(problem_of(straight_town(), SIXTEEN))
    assert max(chance for candidates in result.candidates for chance in candidates.values()) < 0.7
    assert result.visits[0].gain > 2


def test_one_exception_to_parity_does_not_upset_the_rest():
    addresses = [*SIXTEEN[:6], *SIXTEEN[7:], (0, 40)]
    result = solved(problem_of(straight_town(), addresses, {(0, 3): 1, (0, 4): 9, (0, 40): 3}))
    assert result.placed.tolist() == [*ZIGZAG[:6], *ZIGZAG[7:], 3]


def test_addresses_beyond_the_edge_of_the_map_stay_unplaced():
    addresses = [(0, number) for number in range(1, 81)]
    result = solved(problem_of(straight_town(), addresses, {(0, 3): 1, (0, 4): 9, (0, 9): 4, (0, 10): 12}))
    assert result.placed[:10].tolist() == ZIGZAG[:10]
    assert np.mean(result.placed[16:] == UNKNOWN) > 0.8
    assert max(outcome.confidence for outcome in outcomes(result)[16:]) < 0.5


def test_a_building_that_the_list_lacks_gets_its_street_and_range():
    addresses = [address for address in SIXTEEN if address[1] not in (7, 9)]
    result = solved(problem_of(straight_town(), addresses, {(0, 5): 2, (0, 11): 5, (0, 2): 8}))
    assert result.lacks == [(3, 0, (7, 9)), (4, 0, (7, 9))]


def test_hundred_blocks_are_detected_and_followed():
    crossings = [street(f"{x} Ave", [(x, -80), (x, 80)]) for x in range(0, 601, 120)]
    homes = {(0, 100 * (b + 1) + 10 * h + odd): (120 * b + 24 + 18 * h, 15 if odd else -15)
             for b in range(5) for h in range(5) for odd in (0, 1)}  # fmt: skip
    town = town_of(list(homes.values()), street("High St", [(0, 0), (600, 0)]), *crossings)
    listed = [index for index in range(len(homes)) if index % 7]
    addresses = [list(homes)[index] for index in listed]
    result = solved(problem_of(town, addresses, {addresses[2]: listed[2]}))
    assert result.survey.hundred_blocks
    assert np.mean(result.placed == listed) > 0.8


@pytest.mark.parametrize("addresses", [[], [(0, 1)], [(1, 5)]])
def test_the_smallest_towns_run(addresses):
    town = town_of([(10, 15)], street("High St", [(0, 0), (3, 0)]), street("Far St", [(900, 0), (950, 0)]))
    result = solved(problem_of(town, addresses))
    assert (result.complete, result.placed.tolist()) == (True, [{0: 0, 1: UNKNOWN}[s] for s, _ in addresses])
