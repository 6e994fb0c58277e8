"""Each way in which CP-SAT, used plainly, gives a wrong answer or none."""

import subprocess
import sys
from textwrap import dedent

import pytest

import cspc
from cspc.models.classic import queens
from tests.backends.cpsat.test_exactness import THOROUGH, assert_exact_both_ways


def solved(text, query="one", backend="cpsat", **options):
    return cspc.solve(cspc.parse(text), query, backend=backend, passes="none", **options)


@pytest.mark.parametrize("backend", ["cpsat", "cpsat{parameters=num_workers:8}"])
def test_enumeration_is_complete_however_many_workers_are_asked_for(backend):
    answer = cspc.solve(queens(8), "all", backend=backend, passes="none", workers=8)
    assert len({tuple(solution.values()) for solution in answer.solutions}) == answer.count == 92


@pytest.mark.parametrize(
    "constraint",
    [
        "implies(b, mod(x, y) == 1)",
        "implies(b, regular([x, y], [(0, 1, 0), (0, 2, 1), (1, 1, 1)], 0, {1}))",
        "regular([x, y, b], [(0, 1, 0), (0, 2, 1), (1, 1, 1), (1, 0, 0), (0, 0, 0)], 0, {0, 1})",
        "implies(b, div(x, y) == 1)",
        "div(x, x - y) == 1",
        "mod(x, -2) == -1 or mod(x, y - 3) == 2",
        "element([1, 2, x], -1) == x or b",
        "x > 3",
    ],
)
def test_awkward_operands_keep_their_meaning(constraint):
    assert_exact_both_ways(f"var x, y in -2..2\nvar b in bool\n{constraint}")


def test_values_that_presolve_would_drop_stay_in_the_domains():
    assert solved("var x, y in 0..5\nx <= y", "domains", THOROUGH).domains["x"].size == 6


@pytest.mark.parametrize(
    "text",
    [
        f"var x in 0..1\n(x * {2**32}) * {2**32} == 0",
        f"var x in 0..{2**62}\nx > 1",
        f"var x, y in 0..{2**40}\nx * y == 6",
        f"var x[5] in 0..{2**62 - 1}\nx[0] < x[1]",
        f"var x in 0..3\nmaximize x * {2**63}",
    ],
)
def test_what_int64_cannot_hold_is_refused(text):
    with pytest.raises(cspc.Unsupported, match="native"):
        solved(text)


def test_a_refusal_names_its_line():
    with pytest.raises(cspc.Unsupported) as refusal:
        solved(f"var x in 0..1\nx > 0\nx * {2**64} > 5")
    assert refusal.value.line == 3


def test_a_huge_constant_that_settles_its_comparison_does_no_harm():
    assert solved(f"var x in 0..2\nx < {10**30}\ntable([x], [(1,), ({10**30},)])", "count").count == 1


@pytest.mark.parametrize("backend", ["cpsat", THOROUGH])
def test_an_optimum_beyond_floating_point_is_exact(backend):
    text = f"var x in {2**58}..{2**58 + 40}\nmod(x, 7) != 0\nmaximize x"
    assert solved(text, backend=backend).objective == max(x for x in range(2**58, 2**58 + 41) if x % 7)


def test_solving_imports_no_pandas():
    solve = "cspc.solve(cspc.parse('var x in 1..2'), backend='cpsat', passes='none')"
    script = f"import cspc, sys; {solve}; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.split()
    assert "ortools.sat.python.cp_model_helper" in modules and "pandas" not in modules


@pytest.mark.parametrize("present", ["", ", [1, 1, b, 1]"])
def test_a_cumulative_whose_capacity_times_horizon_passes_64_bits_keeps_its_solutions(present):
    text = f"""
        var b in bool
        var p, q in -2147483641..2147483648
        var r in 1073741821..2147483643
        var s in 2147483545..2147483645
        param heights = [217358222, 410796386, 1387951618, 2028646428]
        cumulative([p, q, r, s], [567367986, 263676513, 130751566, 1], heights, 2028646428{present})
        b
    """
    assert (
        solved(dedent(text), backend="cpsat{parameters=cp_model_presolve:false}", workers=1).status == "sat"
    )
