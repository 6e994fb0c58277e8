from dataclasses import replace

import numpy as np
import pytest
import shapely

from cspc.models.maps.book import UNKNOWN
from cspc.models.maps.findings import numbering
from cspc.models.maps.output.records import PLACED, outcomes
from cspc.models.maps.scoring.crf import StreetField
from cspc.models.maps.scoring.hypotheses import CONSECUTIVE, HORSESHOE, HYPOTHESES, ODD_EVEN
from cspc.models.maps.scoring.network import shipped_weights
from cspc.models.maps.town import AddressRange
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


def test_the_conventions_of_the_place_are_learned(example):
    assert list(numbering(example.inference))[1:4] == [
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
    assert next(numbering(result.inference)) == "streets: 1 consecutive"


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
    assert result.inference.context.hundred_blocks
    assert (result.placed // 10).tolist() == [index // 10 for index in listed]
    assert np.mean(result.placed == listed) > 0.7  # where a block lacks a number, the rest may slide by one


@pytest.mark.parametrize("addresses", [[], [(0, 1)], [(1, 5)]])
def test_the_smallest_towns_run(addresses):
    town = town_of([(10, 15)], street("High St", [(0, 0), (3, 0)]), street("Far St", [(900, 0), (950, 0)]))
    result = solved(problem_of(town, addresses))
    assert (result.complete, result.placed.tolist()) == (True, [{0: 0, 1: UNKNOWN}[s] for s, _ in addresses])


def test_a_list_may_run_past_both_edges_of_the_map():
    known = {(0, 101): 0, (0, 108): 11, (0, 113): 6, (0, 116): 15}
    result = solved(problem_of(straight_town(), [(0, number) for number in range(1, 201)], known))
    assert result.placed[100:116].tolist() == ZIGZAG
    assert np.mean(np.delete(result.placed, range(100, 116)) == UNKNOWN) > 0.95


def test_numbers_may_be_metres():
    along = np.cumsum(np.random.default_rng(1).uniform(12, 45, 40)).round()
    town = town_of([(x, 15) for x in along], street("Rua Um", [(0, 0), (along[-1] + 10, 0)]))
    listed = [house for house in range(40) if house % 5 in (0, 1, 3)]
    addresses = [(0, int(along[house]) // 2 * 2 + 301) for house in listed]
    result = solved(problem_of(town, addresses, dict(zip(addresses[2::9], listed[2::9]))))
    assert np.mean(result.placed == listed) > 0.85


def test_every_door_may_have_a_number():
    doors = np.array([3, 8, 2, 6, 4, 9, 3, 5])
    ends = np.cumsum(5 * doors)
    town = town_of([(0, 0)] * 8, street("Via Uno", [(0, 0), (ends[-1], 0)]))
    town = replace(town, footprints=shapely.box(ends - 5 * doors, 6, ends, 26))
    homes = np.repeat(range(8), doors).tolist()
    addresses = [(0, 2 * door + 1) for door in range(len(homes))]
    result = solved(problem_of(town, addresses, dict(zip(addresses[1::9], homes[1::9]))))
    assert np.mean(result.placed == homes) > 0.75


@pytest.mark.parametrize("metres_out", [3, 9, 17])
def test_points_between_the_kerb_and_the_house_give_side_and_position(metres_out):
    problem = problem_of(straight_town(), SIXTEEN)
    for address, x, side in ((0, 22, 1), (7, 72, -1), (12, 129, 1)):
        problem.book.point[address] = x, side * metres_out
    result = solved(problem)
    assert (result.placed.tolist(), result.suspects) == (ZIGZAG, {})


@pytest.mark.parametrize("as_point", [False, True])
def test_a_wrong_location_is_named_and_drags_no_neighbour(as_point):
    known = {SIXTEEN[address]: ZIGZAG[address] for address in (0, 1, 4, 9, 12, 15)}
    problem = problem_of(straight_town(), SIXTEEN, known if as_point else known | {(0, 7): 15})
    problem.book.point[6] = (146, -15) if as_point else np.nan
    result = solved(problem)
    assert list(result.suspects) == [6]
    assert result.placed.tolist() == [*ZIGZAG[:6], 3 if as_point else 15, *ZIGZAG[7:]]


def test_a_point_far_from_any_building_is_named_and_ignored():
    problem = problem_of(straight_town(), SIXTEEN, {(0, 3): 1, (0, 14): 14})
    problem.book.point[6] = 5e6, 5e6
    result = solved(problem)
    assert (result.placed.tolist(), list(result.suspects)) == (ZIGZAG, [6])


@pytest.mark.parametrize(("ends", "expected"), [((1, 99), ZIGZAG), ((99, 1), [b ^ 8 for b in ZIGZAG[::-1]])])
def test_address_ranges_settle_side_and_direction(ends, expected):
    town = straight_town()
    (line,) = town.streets[0].pieces
    town.streets[0].ranges.extend(
        AddressRange(line, left, *(n + (not left) for n in ends)) for left in (True, False)
    )
    assert solved(problem_of(town, SIXTEEN)).placed.tolist() == expected


def test_numbered_cross_streets_name_the_blocks():
    xs = range(0, 721, 90)
    crossings = [street(f"{60 - x // 90}th St", [(x, -80), (x, 80)]) for x in xs]
    town = town_of(
        [(x + d, y) for x in xs[:-1] for d in (30, 60) for y in (15, -15)],
        street("Main Ave", [(0, 0), (720, 0)]),
        *crossings,
    )
    blocks = [52, 53, 54, 55, 57, 58, 59]
    placed = solved(problem_of(town, [(0, 100 * block + 11) for block in blocks])).placed
    assert (59 - placed // 4).tolist() == blocks


def test_a_long_street_is_aligned_in_bands_of_bounded_width():
    houses = 300
    truth = [house + side for house in range(houses) for side in (0, houses)]
    addresses = [(0, number) for number in range(1, 2 * houses + 1)]
    result = solved(problem_of(straight_town(houses), addresses, dict(zip(addresses[5::37], truth[5::37]))))
    field = StreetField(result.inference.streets[0], HYPOTHESES[:1])
    assert (
        max(inputs.band.states.size for inputs in field.inputs(shipped_weights().field(later=True))) < houses
    )
    assert np.mean(result.placed == truth) > 0.97
