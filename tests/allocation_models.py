"""Small models that allocate values: with a matching inside, or with interchangeable values."""

from hypothesis import strategies as st

from cspc.compiler.ir import BOOL, Call, Constraint, Domain, Model, Objective, Rows, call
from cspc.compiler.ir.expr import add, all_of, any_of, eq, ge, implies, le, lt, member, ne, negation, total

_VALUES = st.integers(0, 3)
_SETS = st.sets(_VALUES, min_size=1).map(Domain.of)
_RARELY = st.sampled_from([False] * 5 + [True])


@st.composite
def allocations(draw):
    """Tasks take resources, under each kind of constraint that counts, and at times one that does not."""
    domains = {f"x{n}": draw(_SETS) for n in range(draw(st.integers(2, 4)))}
    some = st.lists(st.sampled_from(list(domains)), min_size=2, unique=True)

    def operands():
        xs = [add(x, 1) if draw(_RARELY) else x for x in draw(st.just(list(domains)) | some)]
        return xs + [draw(_VALUES | st.just("x0"))] * draw(_RARELY)

    def counting():
        kind = draw(
            st.sampled_from(["sum", "cardinality", "alldifferent", "sum", "covers", "except", "atmost"])
        )
        if kind == "sum":
            value = draw(_VALUES)
            terms = total(member(x, draw(_SETS)) if draw(_RARELY) else eq(x, value) for x in draw(some))
            sides = (terms, draw(st.integers(0, 2)))[:: draw(st.sampled_from([1, -1]))]
            return Call(draw(st.sampled_from(["le", "ge", "eq", "lt", "gt"])), sides)
        if kind == "cardinality":
            values = list(draw(_SETS))
            lows = [draw(st.sampled_from([0, 0, 1, 2])) for _ in values]
            return call(
                kind, operands(), values, lows, [low + draw(st.sampled_from([1, 0, 2])) for low in lows]
            )
        if kind == "covers":
            return call(kind, operands(), draw(_SETS))
        if kind == "except":
            return call("alldifferent_except", operands(), draw(_SETS))
        return (
            call("alldiff_atmost", operands(), 1, draw(_SETS)) if kind == "atmost" else call(kind, operands())
        )

    exprs = [counting() for _ in range(draw(st.integers(1, 3)))]
    exprs += [draw(st.sampled_from([lt, ne]))("x0", "x1")] * draw(st.booleans()) + [
        ne("x1", draw(_VALUES))
    ] * draw(_RARELY)
    return Model(domains, tuple(map(Constraint, exprs)), helpers=frozenset(["x0"] * draw(_RARELY)))


@st.composite
def rosters(draw):
    """Two rows that cover values and may rise, whose items take part by choice, under a guard or not."""
    domains, exprs = {"g": BOOL, "c0": BOOL, "c1": Domain.range(0, draw(st.integers(1, 2)))}, []
    guards = st.sampled_from([None, None, "g", negation("g")])

    def require(expr, guard=None):
        exprs.append(expr if guard is None else implies(guard, expr))

    for row, length in enumerate([draw(st.integers(1, 3)), draw(st.integers(1, 2))]):
        xs = [f"x{row}{n}" for n in range(length)]
        values = Domain.range(1, draw(st.integers(1, 4 - 2 * row)))
        for x, choice in zip(xs, draw(st.permutations(["c0", "c1", "c1" if draw(_RARELY) else None]))):
            domains[x] = values | Domain.of([0]) if choice or draw(_RARELY) else values
            if choice:
                chosen, active = eq(choice, row), ne(x, 0)
                one_way = draw(st.sampled_from([implies(active, chosen), implies(ne(choice, row), eq(x, 0))]))
                require(one_way if draw(_RARELY) else eq(chosen, active))
        wanted = st.sets(st.integers(1, values.max), max_size=2).map(Domain.of)
        require(call("covers", xs, draw(wanted)), draw(guards))
        skip = Domain.of([0] + [1] * draw(_RARELY))
        order = draw(st.sampled_from(["rising", "either way", "rising", "bands", "none"]))
        if order == "bands":
            require(call("rising_bands", xs, range(length), 2, skip))
        elif order != "none":
            require(call("rising", xs, skip), "g" if order == "either way" else None)
        if order == "either way":
            require(call("rising", xs[::-1], skip), negation("g"))
        if draw(_RARELY):
            allowed = draw(_SETS) | Domain.of([0])
            require(all_of(member(x, allowed) for x in xs), draw(guards))
        if draw(_RARELY):
            require(eq(draw(st.sampled_from(xs)), draw(_VALUES)), draw(guards))
    return Model(domains, tuple(map(Constraint, exprs)), helpers=frozenset(["g"] * draw(st.booleans())))


with_a_matching = allocations() | rosters()


@st.composite
def with_alike_values(draw):
    """Mostly tests of equality, over domains that are mostly the same."""

    def pick(*choices):
        return choices[draw(st.integers(0, len(choices) - 1))]

    def span():
        first = draw(_VALUES)
        return Domain.range(first, first + draw(st.integers(1, 5)))

    size = draw(st.integers(2, 4))
    shared = Domain.range(0, pick(7 - size, 3, 2))
    domains = {f"x{n}": span() if draw(_RARELY) else shared for n in range(size)}

    def atom():
        xs = list(domains)[pick(0, 0, 1) :][:: pick(1, -1)]
        x, most, value = pick(*domains), pick(1, 2, 0), draw(_VALUES)
        return pick(
            lambda: call("alldiff_atmost", xs, most, span()),
            lambda: call("alldifferent", xs),
            lambda: call(pick("covers", "alldifferent_except"), xs, Domain.of([value, draw(_VALUES)])),
            lambda: pick(le, ge)(total(map(member, xs, [span()] * size)), most),
            lambda: pick(ne, eq, lt)(x, pick(value, *domains)),
            lambda: call("cardinality", xs, [value], [most], [2]),
            lambda: call("table", [x, xs[0]], Rows([(value, None), (0, 1)])),
        )()

    def condition():
        return pick(negation, lambda a: any_of([a, atom()]))(atom()) if draw(_RARELY) else atom()

    constraints = tuple(Constraint(condition()) for _ in range(pick(2, 1, 3)))
    objective = Objective(pick(atom(), "x0")) if draw(_RARELY) else None
    return Model(
        domains, constraints, objective=objective, helpers=frozenset(x for x in domains if draw(_RARELY))
    )


@st.composite
def with_scarce_values(draw):
    """The variables differ, and one of them has to take a listed value."""
    model = draw(with_alike_values())
    xs, skip = list(model.variables), Domain.of([5] * draw(st.booleans()))
    differ = draw(
        st.sampled_from(
            [call("alldifferent", xs), call("rising", xs, skip), call("alldifferent_except", xs, skip)]
        )
    )
    return model.extended(map(Constraint, [differ, call("covers", xs, Domain.of([draw(_VALUES)]))]))
