"""Hypothesis strategies for small models that use every operator, negated and reified too."""

from collections.abc import Collection, Sequence
from typing import Any

from hypothesis import strategies as st

from cspc.compiler.ir import BOOL, Call, Constraint, Domain, Expr, Model, Objective, Rows, Soft, Var, call
from cspc.compiler.ir.globals import GLOBALS
from cspc.compiler.ir.operators import BOOLEAN, COMPARISONS, CONNECTIVES, SIGNATURES
from cspc.compiler.ir.signature import Kind

OPERATORS = tuple(op for op in SIGNATURES if op != "field")

_VALUES = st.sampled_from([0, 1, 2, 3, -1, 4, -2, 5, -3])
_DOMAINS = st.one_of(
    st.builds(
        lambda low, size: Domain.range(low, low + size), st.sampled_from([0, 1, -1, -2]), st.integers(1, 3)
    ),
    st.just(BOOL),
    st.sets(_VALUES, min_size=1, max_size=4).map(Domain.of),
)


@st.composite
def models(
    draw: st.DrawFn,
    operators: Collection[str] = OPERATORS,
    featuring: str | None = None,
    max_variables: int = 4,
    max_constraints: int = 3,
    optimise: bool = True,
    helpers: bool = True,
) -> Model:
    """Models small enough for brute force. With `featuring`, the first constraint uses that operator."""
    domains = {f"x{n}": draw(_DOMAINS) for n in range(draw(st.sampled_from(range(max_variables, 0, -1))))}
    maker = _Maker(draw, domains, operators)
    exprs = [maker.around(featuring)] if featuring else []
    count = draw(st.integers(0, max_constraints - 1)) + (not featuring)
    exprs += [maker.condition(draw(st.integers(1, 3))) for _ in range(count)]
    soft, objective = [], None
    if optimise and draw(st.integers(0, 2)) == 2:
        soft = [Soft(maker.condition(2), draw(st.integers(0, 4))) for _ in range(draw(st.integers(0, 2)))]
        objective = (
            Objective(maker.number(2), draw(st.booleans())) if not soft or draw(st.booleans()) else None
        )
    hidden = draw(st.sets(st.sampled_from(list(domains)))) if helpers and draw(st.integers(0, 3)) == 3 else ()
    return Model(domains, tuple(map(Constraint, exprs)), tuple(soft), objective, frozenset(hidden))


class _Maker:
    def __init__(self, draw: st.DrawFn, domains: dict[Var, Domain], operators: Collection[str]) -> None:
        self._draw = draw
        self._variables = list(domains)
        self._booleans = [var for var, domain in domains.items() if domain <= BOOL]
        plain = [op for op in operators if op in BOOLEAN and op not in GLOBALS]
        self._conditions = [*plain, *plain, *(op for op in operators if op in GLOBALS)]
        self._numbers = [op for op in operators if op not in BOOLEAN]

    def _pick(self, choices: Sequence[Any]) -> Any:
        return self._draw(st.sampled_from(choices))

    def around(self, op: str) -> Expr:
        node = self._call(op, self._pick([1, 1, 2]))
        if op not in BOOLEAN:
            node = Call(self._pick(list(COMPARISONS)), (node, self.number(0)))
        match self._pick(["asserted", "negated", "reified", "asserted"]):
            case "negated":
                return Call("not", (node,))
            case "reified":
                return Call(self._pick(["eq", "or", "implies"]), (self.condition(0), node))
        return node

    def condition(self, depth: int) -> Expr:
        if depth > 0:
            return self._call(self._pick(self._conditions), depth)
        leaf = self._pick([*self._booleans, None, None, None, None, 1, 0])
        return Call(self._pick(list(COMPARISONS)), (self.number(0), self.number(0))) if leaf is None else leaf

    def number(self, depth: int) -> Expr:
        shape = self._pick(
            ["variable"] * 4 + ["constant"] + ["call", "call", "call", "condition"] * (depth > 0)
        )
        if shape == "constant":
            return self._draw(_VALUES)
        if shape == "condition":
            return self.condition(depth)
        if shape == "call" and self._numbers:
            return self._call(self._pick(self._numbers), depth)
        variable: Var = self._pick(self._variables)
        return variable

    def _call(self, op: str, depth: int) -> Call:
        draw, operand = self._draw, self.condition if op in CONNECTIVES else self.number
        length = self._pick([2, 3, 1] + [4] * (op != "mul") + [0] * (op not in ("min", "max")))
        listed = draw(st.integers(0, 3)) if op == "cardinality" else length
        parts: list[Any] = []
        for kind in SIGNATURES[op]:
            if kind is Kind.EXPR:
                parts.append(operand(depth - 1))
            elif kind is Kind.LIST:
                parts.append([operand(depth - 1) for _ in range(length)])
            elif kind is Kind.INT:
                parts.append(draw(st.integers(op == "rising_bands", 3)))
            elif kind in (Kind.INTS, Kind.VALUES):
                distinct = op == "cardinality" and len(parts) == 1
                numbers = draw(st.lists(st.integers(0, 3), min_size=listed, max_size=listed, unique=distinct))
                parts.append(sorted(numbers) if op == "rising_bands" else numbers)
            elif kind is Kind.SET:
                parts.append(Domain.of(draw(st.sets(_VALUES, max_size=4))))
            else:
                cell = st.integers(0, 2) if op == "regular" else st.one_of(_VALUES, _VALUES, st.none())
                parts.append(
                    Rows(draw(st.lists(st.tuples(*[cell] * (3 if op == "regular" else length)), max_size=9)))
                )
        if op == "regular":
            parts[2] %= 2
        if op == "cardinality" and self._pick([True, False]):
            parts[2] = [min(low, high, 1) for low, high in zip(parts[2], parts[3])]
        return call(op, *parts)
