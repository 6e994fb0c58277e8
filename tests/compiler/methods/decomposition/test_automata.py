from math import comb

from hypothesis import given
from hypothesis import strategies as st

import cspc
from cspc.compiler.ir import Call, Constraint, Domain, Model, Rows, call
from cspc.compiler.ir.expr import div, eq, member, mul, total
from cspc.compiler.queries import Query
from tests.support import assert_exact

NAMES = "abcde"
SMALL = st.integers(-3, 4)
SETS = st.sets(SMALL, min_size=1, max_size=3).map(Domain.of)
VARIABLES = st.sampled_from(NAMES)
TERMS = st.one_of(*(st.builds(op, VARIABLES, SMALL | VARIABLES) for op in (mul, mul, eq, div)), VARIABLES)
SUMS = st.lists(TERMS, min_size=3, max_size=5).map(total)
LISTS = st.lists(VARIABLES | TERMS, min_size=3, max_size=5)
STATES = st.integers(0, 2)
LONG = st.one_of(
    st.builds(
        lambda op, *sides: Call(op, sides), st.sampled_from(["eq", "ne", "le", "gt"]), SUMS, SMALL | TERMS
    ),
    st.builds(member, SUMS, SETS),
    st.builds(
        lambda xs, value, low: call("cardinality", xs, [value, 9], [low, 0], [2, 1]), LISTS, SMALL, STATES
    ),
    st.builds(
        lambda xs, moves, finals: call("regular", xs, Rows(moves), 0, Domain.of(finals)),
        LISTS,
        st.lists(st.tuples(STATES, SMALL, STATES), min_size=15, max_size=30),
        st.sets(STATES, min_size=1),
    ),
)


@given(
    st.lists(SETS, min_size=5, max_size=5),
    st.lists(LONG, min_size=1, max_size=2),
    st.frozensets(VARIABLES, max_size=2),
)
def test_unrolled_constraints_keep_the_count(domains, constraints, helpers):
    model = Model(dict(zip(NAMES, domains)), tuple(map(Constraint, constraints)), helpers=helpers)
    assert_exact(model, passes="tree-decomposition", queries=[Query.COUNT])


def test_a_long_sum_is_counted_without_listing():
    answer = cspc.solve(cspc.parse("var b[100] in bool\nsum(b) == 40"), "count", time_limit=60)
    assert (answer.count, answer.stats["solver_calls"]) == (comb(100, 40), 0)
