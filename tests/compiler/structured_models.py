"""Random models with structure: sparse graphs, forests, separate parts, and interchangeable values."""

from dataclasses import replace
from itertools import combinations

from hypothesis import strategies as st

from cspc.compiler.formats.csp import parse
from cspc.compiler.ir import Model
from cspc.testing import models

_LINKS = [
    "{a} != {b}",
    "{a} <= {b}",
    "mod({a}, 2) == mod({b}, 2)",
    "div({a}, 2) != div({b}, 2)",
    "abs({a} - {b}) != 1",
    "div(2, {a}) >= {b}",
    "{a} in {{0, 1}} or {b} == 2",
    "table([{a}, {b}], [(0, 1), (1, *), (2, 2), (3, 0), (9, 9)])",
    "not table([{b}, {a}], [(0, 1), (*, 2)])",
    "{a} == mod({b}, 2)",
]
_links = st.lists(st.sampled_from(_LINKS), min_size=1, max_size=2).map(" and ".join)
_GOALS = [
    "",
    "minimize x0 - 2 * x1 + abs(x2 - 1)",
    "maximize x0 * x1 + x3\nsoft 3: x0 == x1",
    "soft 2: x0 < x1\nsoft 1: x3 == 2",
    "maximize div(6, x1)",
]


@st.composite
def _over(draw, size, edges, extra=("",)):
    domains = st.sampled_from(["0..2", "0..3", "{0, 1}", "{1, 3}", "{2}"])
    lines = [f"var x{n} in {draw(domains)}" for n in range(size)]
    lines += [draw(_links).format(a=f"x{a}", b=f"x{b}") for a, b in edges]
    model = parse("\n".join([*lines, draw(st.sampled_from(extra)), draw(st.sampled_from(_GOALS))]))
    return replace(
        model, helpers=frozenset(draw(st.sets(st.sampled_from(list(model.variables)), max_size=2)))
    )


@st.composite
def forests(draw):
    parents = [(draw(st.integers(0, node - 1)), node) for node in range(2, 5) if draw(st.integers(0, 4))]
    return draw(_over(5, [(0, 1), *parents]))


@st.composite
def networks(draw):
    edges = draw(
        st.lists(st.sampled_from(list(combinations(range(5), 2))), min_size=3, max_size=7, unique=True)
    )
    extra = ["", "alldifferent([x0, x2, x4])", "increasing([x1, x2, x3])", "x0 + x3 + x4 >= 3"]
    return draw(_over(5, edges, extra))


@st.composite
def in_parts(draw):
    """Two models of any operators side by side, or a sparse one."""
    if draw(st.booleans()):
        return draw(_over(5, draw(st.sampled_from([[(0, 1), (2, 3)], [(0, 1), (1, 4), (2, 3)], [(0, 1)]]))))
    left, right = (draw(models(max_variables=2, max_constraints=2)) for _ in range(2))
    names = {var: var.replace("x", "y") for var in right.variables}
    renamed = right.substitute(names)
    return Model(
        {**left.variables, **{names[var]: domain for var, domain in right.variables.items()}},
        left.constraints + renamed.constraints,
        left.soft + renamed.soft,
        left.objective or renamed.objective,
        left.helpers | {names[var] for var in right.helpers},
    )


def anything():
    return st.one_of(networks(), models())


@st.composite
def with_a_long_sum(draw):
    values = st.sets(st.integers(-4, 6), min_size=1, max_size=4).map(sorted)
    runs = st.sampled_from(["0..3", "-3..6 by 3", "bool"])
    names = st.sampled_from("abcd")
    forms = ["abs({})", "{} * {}", "({} < {})", "div({}, 2)"]
    extra = [
        form.format(draw(names), draw(names)) for form in draw(st.lists(st.sampled_from(forms), max_size=1))
    ]
    unit = draw(st.sampled_from([1, 1, 2, 3]))
    terms = " + ".join(f"{unit * draw(st.integers(-5, 5))} * {term}" for term in [*"abcd", *extra])
    test = draw(st.sampled_from(["==", "!=", "<", "<=", ">", ">=", "in {{-9..0 by 3, 2, {}}}"]))
    bound = draw(st.integers(-12, 12))
    sides = draw(st.lists(st.sampled_from(["{} < {}", "{} != {} + 1", "div(4, {}) >= {}"]), max_size=2))
    lines = [f"var {name} in {draw(values | runs)}" for name in "abcd"]
    lines.append(f"{terms} {test.format(bound)}" if "in" in test else f"{terms} {test} {bound}")
    return "\n".join([*lines, *(side.format(draw(names), draw(names)) for side in sides)])
