from functools import reduce
from itertools import product

import pytest

import cspc


def solutions(builder, backend="sat"):
    return sorted(tuple(found.values()) for found in cspc.solve(builder, "all", backend=backend).solutions)


def test_a_term_prints_as_text_that_reads_back():
    builder = cspc.ModelBuilder()
    x, colour = builder.array("x", 2, range(5)), builder.var("c", ["red", "green"])
    condition = (2 * (x[0] - 1) <= abs(x[1])) | ~(colour == "red")
    builder.add(condition)
    assert str(condition) == '2 * (x[0] - 1) <= abs(x[1]) or not (c == "red")'
    assert builder.build() == cspc.parse(f"var x[2] in 0..4\nvar c in {{red, green}}\n{condition!r}")
    assert repr(x) == "[x[0], x[1]]"


@pytest.mark.parametrize(
    "step",
    [
        lambda total, x: total + x,
        lambda total, x: x + total,
        lambda total, x: sum([x, total]),
        lambda total, x: x * total,
        lambda total, x: x | total,
        lambda total, x: cspc.all_of([total, x]),
        lambda total, x: cspc.maximum([total, x]),
        lambda total, x: cspc.minimum([x, total]),
    ],
)
def test_what_a_loop_accumulates_is_one_flat_call(step):
    x = list(cspc.ModelBuilder().array("x", 5_000))
    args = reduce(step, x).expr.args
    assert sorted(arg for arg in args if arg != 0) == sorted(map(str, x))


@pytest.mark.parametrize(
    ("step", "on_numbers"),
    [
        (lambda total, x: cspc.maximum([total, 3]) + x, lambda total, x: max(total, 3) + x),
        (lambda total, x: x - total, lambda total, x: x - total),
        (lambda total, x: x ^ total, lambda total, x: x ^ total),
    ],
)
def test_a_recurrence_may_go_past_the_limit_on_nesting(step, on_numbers):
    builder = cspc.ModelBuilder()
    bits = [at % 3 % 2 for at in range(301)]
    x, result = builder.array("x", len(bits)), builder.var("result", range(-400, 400))
    builder.add(result == reduce(step, x), [cell == bit for cell, bit in zip(x, bits)])
    assert solutions(builder, "native") == [(*bits, reduce(on_numbers, bits))]


@pytest.mark.parametrize("backend", ["cpsat", "sat", "native"])
@pytest.mark.parametrize(
    "holds",
    [
        lambda x, n: x**2 + x**0 == n**1 + 2,
        lambda x, n: x**n < -1,
        lambda x, n: 2**n > x**3,
        lambda x, n: (x > 0) ^ (n == 1) ^ True,
    ],
)
def test_powers_and_exclusive_or_mean_what_they_do_in_python(holds, backend):
    builder = cspc.ModelBuilder()
    builder.add(holds(builder.var("x", range(-2, 3)), builder.var("n", range(4))))
    assert solutions(builder, backend) == [pair for pair in product(range(-2, 3), range(4)) if holds(*pair)]


def test_a_negative_exponent_is_undefined():
    builder = cspc.ModelBuilder()
    builder.add(2 ** builder.var("n", range(-2, 2)) >= 0)
    assert solutions(builder) == [(0,), (1,)]


def test_helpers_do_not_count():
    builder = cspc.ModelBuilder()
    x, half = builder.var("x", range(5)), builder.var("half", range(9), helper=True)
    builder.add(x == 2 * half, builder.ndarray("spare", 2, helper=True).any())
    assert solutions(builder) == [(0,), (2,), (4,)]
