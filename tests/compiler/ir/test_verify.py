import pytest
from hypothesis import given
from hypothesis import strategies as st

from cspc.compiler.errors import InputError
from cspc.compiler.ir import BOOL, Call, Choices, Constraint, Domain, Model, Objective, Rows, Symbol
from cspc.compiler.ir.verify import Checker, verify

VARIABLES = {"b": BOOL, "x": Domain.range(0, 5)}
DATA = [(), (), (), (BOOL,), (Choices("a"),), (Rows([(1, 2)]),), (0,), ([1],)]
OPS = ["and", "or", "not", "implies", "eq", "le", "add", "min", "in", "table", "field", "lex_le", "nope"]
EXPRS = st.recursive(
    st.sampled_from(["b", "b", "b", "x", 1, 0, 2, "y", 1.0, Symbol("a")]),
    lambda inner: st.builds(
        Call, st.sampled_from(OPS), st.lists(inner, max_size=2).map(tuple), st.sampled_from(DATA)
    ),
    max_leaves=3,
)


def passes(check, *arguments):
    try:
        check(*arguments)
    except InputError:
        return False
    return True


@given(st.lists(EXPRS, min_size=10, max_size=10))
def test_the_check_in_bulk_agrees_with_the_one_by_statement(exprs):
    checker = Checker(VARIABLES)
    for expr in exprs:
        assert passes(verify, Model(VARIABLES, (Constraint(expr),))) == passes(checker.condition, expr)
        assert passes(verify, Model(VARIABLES, objective=Objective(expr))) == passes(
            checker.number, expr, "it"
        )


def test_nesting_has_a_limit():
    expr = "b"
    for _ in range(210):
        expr = Call("not", (expr,))
    with pytest.raises(InputError, match="nested more than 200 deep"):
        verify(Model(VARIABLES, (Constraint(expr),)))
