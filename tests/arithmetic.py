"""Random expressions that are defined all over `DOMAINS`, for the evaluators that work in bulk."""

from hypothesis import strategies as st

from cspc.compiler.ir import Call, Domain, Rows

DOMAINS = {"a": Domain.range(-2, 2), "b": Domain.of([0, 1, 3]), "c": Domain.range(1, 2)}
SETS = st.sets(st.integers(-9, 30)).map(Domain.of)


def calls(ops, *operands):
    return st.builds(Call, st.sampled_from(ops.split()), st.tuples(*operands), st.just(()))


NUMBERS = st.recursive(
    st.sampled_from(["a", "b", "c", -3, 0, 2]),
    lambda x: (
        calls("add mul min max", x, x, x)
        | calls("neg abs", x)
        | calls("div mod", x, st.sampled_from(["c", -2]))
        | calls("element", x, x, x, st.just("c"))
    ),
    max_leaves=5,
)
TABLES = st.lists(st.tuples(*[st.none() | st.integers(0, 2)] * 2), max_size=4).map(Rows)
CONDITIONS = st.recursive(
    calls("eq ne lt le gt ge", NUMBERS, NUMBERS)
    | calls("alldifferent", NUMBERS, NUMBERS, NUMBERS)
    | st.builds(Call, st.just("in"), st.tuples(NUMBERS), st.tuples(SETS))
    | st.builds(Call, st.just("table"), st.just(("b", "a")), st.tuples(TABLES)),
    lambda p: calls("and or implies", p, p) | calls("not", p),
    max_leaves=3,
)
