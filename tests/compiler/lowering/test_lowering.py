import pytest
from hypothesis import given
from hypothesis import strategies as st

from cspc.compiler.ir.globals import GLOBALS
from cspc.testing.random_models import models
from tests.support import assert_exact, examples


@given(models(max_variables=3))
def test_lowering_keeps_every_answer(model):
    assert_exact(model)


@pytest.mark.parametrize("op", [*GLOBALS, "div", "mod", "element"])
@examples(0.3)
@given(data=st.data())
def test_each_decomposition_and_guard_keeps_every_answer(op, data):
    assert_exact(data.draw(models(featuring=op, max_variables=3, max_constraints=1, optimise=False)))


@pytest.mark.parametrize(
    "text",
    [
        "var x[4] in 0..3\nsubcircuit(x)",
        "var x[4] in -1..3\nnot subcircuit(x)",
        "var x[2], y[2] in 0..2\ninverse(x, y)",
        "var x[4] in 0..1\nregular(x, [(0, 0, 0), (0, 1, 1), (1, 0, 0)], 0, {0, 1})",
        "var x[4] in 0..1\nregular(x, [(0, 0, 0), (0, 1, 0), (0, 1, 1), (1, 0, 2)], 0, {2})",
        "var s[3] in {0, 1, 2, 90}\ncumulative(s, [2, 2, 1], [2, 1, 1], 2)",
        "var x[4] in {-1, 1, 2, 3, 6}\nrising_bands(x, [0, 0, 1, 2], 3, {-1})",
        "var a, b in {red, green}\nvar c in {blue, red}\nalldifferent([a, b, c]) or a == c",
        "var a, b in {red, green}\ntable([a, b], [(red, *), (green, green)])\nsoft 2: a != red",
        "var p, q in (1..2, {on, off})\nfield(p, 0) < field(q, 0) or p == (2, off)\nfield(q, 1) != on",
        "var i in 0..2\nvar p in {(1, 2), (3, 4)}\nfield(element([p, (5, 6)], i), 1) > 2",
        "var x in 1..0\nvar y in 1..2",
        "var x in 0..2\nmaximize div(6, x)",
    ],
)
def test_cases_that_random_models_seldom_reach(text):
    assert_exact(text)
