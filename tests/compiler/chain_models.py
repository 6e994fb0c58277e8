"""Random models made of chains and a backdoor, with none of the street model's particular shape."""

from hypothesis import strategies as st

from cspc.compiler.ir import BOOL, Call, Constraint, Domain, Model, call
from cspc.compiler.ir.expr import add, any_of, eq, implies, lt, member, mod, ne, negation

SKIP = Domain.of([-1])


@st.composite
def chain_models(draw, lengths=((3,), (2, 1), (2, 2)), top=5):
    pick = lambda *choices: draw(st.sampled_from(choices))  # noqa: E731
    number = st.integers(0, top)
    variables, stated = {"p": BOOL, "c": Domain.range(0, pick(1, 2))}, []

    def guard():
        return pick("p", negation("p"), eq("c", 1), ne("c", 0))

    def sometimes(rule):
        return implies(guard(), rule) if pick(False, True) else rule

    for name, length in zip("xy", pick(*lengths)):
        items = [f"{name}{n}" for n in range(length)]
        for item in items:
            values = Domain.range(pick(0, 0, 1), top, pick(1, 1, 1, 2, 3))
            variables[item] = values | SKIP if pick(False, True) else values
        groups = sorted(draw(st.lists(st.integers(0, 2), min_size=length, max_size=length)))
        up, down = (call("rising", order, SKIP) for order in (items, items[::-1]))
        banded = call("rising_bands", items, groups, pick(2, 3, top // 3, top // 2 + 1), SKIP)
        plain = [lt(a, b) for a, b in zip(items, items[1:])]
        stated += pick(
            [up], [banded], plain, *([implies("p", a), implies(negation("p"), down)] for a in (up, banded))
        )
        for _ in range(pick(0, 1, 1, 2)):
            stated.append(
                sometimes(call("covers", items, Domain.of(draw(st.sets(number, min_size=1, max_size=2)))))
            )
        for _ in range(pick(0, 1, 2, 3)):
            item = pick(*items)
            unary = pick(
                Call(
                    pick("le", "gt", "ne", "eq", "lt", "ge"), pick((item, draw(number)), (draw(number), item))
                ),
                Call(pick("eq", "ne"), (mod(item, pick(2, 3)), pick(0, 1, -1))),
                eq(guard(), ne(item, -1)),
                any_of([guard(), member(item, Domain.range(pick(0, 1), top, 2))]),
                ne(add(item, "c"), draw(number)),
            )
            stated.append(sometimes(unary))
    stated += pick([], [], [], [any_of(["p", eq("c", 1)])], [ne("x0", add("x1", 1))])
    return Model(
        variables, tuple(map(Constraint, stated)), helpers=frozenset(pick((), (), ("p",), ("x0", "c")))
    )


def wide_chain_models():
    """With room enough between marks for stretches to be cut out."""
    return chain_models(lengths=((2,),), top=44)
