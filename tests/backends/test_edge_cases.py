"""The kinds of small model that constraint tools tend to get wrong, each with its right count."""

import pytest

import cspc
from tests.support import assert_exact

CASES = {
    "remainder of a negative": ("var n in -9..-1\nmod(n, 3) == -1", 3),
    "division over signs and zero": ("var n, d in -2..2\nvar q in -2..2\nq == div(n, d)", 20),
    "negative modulus": ("var n in -5..5\nvar m in -2..0\nmod(n, m) == 1", 3),
    "division by zero under a condition": ("var on in bool\nvar d in 0..2\nimplies(on, div(4, d) >= 2)", 5),
    "index out of range, reified": ("var hit in bool\nvar k in -2..3\nhit == (element([7, 8], k) == 8)", 6),
    "index out of range, negated": ("var k in -2..2\nnot (element([7, 8], k) > 0)", 3),
    "constant negative index": ("var v in 7..9\nv == element([7, 8, 9], -1)", 0),
    "conditional sum": ("var on in bool\nvar u, v in 0..3\nimplies(on, 3*u + 2*v == 6)", 18),
    "variable simplified away": ("var v in 0..2\nv > 1 or True", 3),
    "variable in no constraint": ("var idle in 1..7\nvar v in 1..3\nv != 2", 14),
    "empty model": ("", 1),
    "empty table": ("var v in 1..4\ntable([v], [])", 0),
    "empty lists": ("var v in 1..3\nalldifferent([])\nincreasing([])\nsum([]) <= 0", 3),
    "empty sum that must be positive": ("var v in bool\nsum([]) > 0", 0),
    "repeated variable in alldifferent": ("var u, v in 1..4\nalldifferent([u, u, v])", 0),
    "repeated variable in a table": ("var v in 1..4\ntable([v, v], [(1, 1), (2, 3), (4, 4)])", 2),
    "coefficients past 32 bits": ("var u, v in bool\n3000000000*u + 5000000000*v > 4294967296", 2),
    "square across zero": ("var v in -3..2\nvar s in 1..9\ns == v*v", 5),
    "sum over negatives": ("var u, v in -2..0\nu + v == -2", 3),
    "impossible cardinality": ("var b[4] in bool\nsum(b) == 5", 0),
    "several cardinalities": ("var b[4] in bool\nsum(b[:3]) == 1\nsum(b[1:]) == 2", 2),
    "alldiff-atmost": ("var v[3] in 1..5\nalldiff_atmost(v, 1, 3..5)", 18),
    "alldiff-atmost with values told apart": ("var v[3] in 1..5\nalldiff_atmost(v, 1, 3..5)\nv[0] != 4", 16),
}


@pytest.mark.parametrize("passes", ["default", "none"])
@pytest.mark.parametrize("backend", ["cpsat", "sat", "native"])
@pytest.mark.parametrize("kind", CASES)
def test_every_query_is_exact(kind, backend, passes):
    text, count = CASES[kind]
    assert cspc.solve(cspc.parse(text), "count", backend=backend, passes=passes).count == count
    assert_exact(text, backend, passes)
