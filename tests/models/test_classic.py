import pytest

import cspc
from cspc.compiler.ir import conjuncts
from cspc.models.classic import market_split, multi_constraint, sudoku


@pytest.mark.parametrize(
    ("arguments", "count"),
    [
        ("queens 6", 4),
        ("queens 6 --form binary", 4),
        ("queens 4 --form squares", 2 * 24),
        ("sudoku 1234............", 12),
        ("colouring 4 --density 1 --colours 4", 24),
        ("tree 30", 3 * 2**29),
        ("grid 3 3", 246),
        ("frames", 7),
        ("mc --variables 3 --values 6 --density 1 --tightness 0", 6 * 4 * 2),
        ("md --variables 2 --first 3 --second 2 --density 1 --tightness 0.25", 6 * 3),
    ],
)
def test_each_kind_has_its_known_number_of_solutions(cspc_run, arguments, count):
    assert cspc.solve(cspc.parse(cspc_run("generate", *arguments.split()).out), "count").count == count


def test_mc_has_the_density_and_tightness_asked_for():
    model = multi_constraint(10, 10, 2, density=0.4, tightness=0.3)
    assert [[len(part.data[0]) for part in conjuncts(expr)] for expr, _ in model.constraints] == [
        [50, 70]
    ] * 18


def test_the_seed_decides_a_random_problem():
    assert market_split(3, seed=1) == market_split(3, seed=1) != market_split(3, seed=2)
    assert len(market_split(3).variables) == 20


def test_a_faulty_sudoku_is_refused():
    with pytest.raises(cspc.InputError, match="row 1, column 2: '7' is not a digit"):
        sudoku("17" + "." * 14)


@pytest.mark.parametrize("arguments", ["queens 99999 --form binary", "mc --density 2", "md --classes 9"])
def test_impossible_sizes_are_refused(cspc_run, arguments):
    assert cspc_run("generate", *arguments.split())[:2] == (2, "")
