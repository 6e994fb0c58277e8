"""Expressions as CP-SAT's clauses and linear constraints.

Every variable that is added is a function of the model's own, so the number of solutions stays the same.
"""

from collections.abc import Iterator, Sequence

from cspc.backends.cpsat import sets
from cspc.backends.cpsat.arithmetic import FUNCTIONS
from cspc.backends.cpsat.proto import Proto, Sum, When
from cspc.compiler.ir import Call, Domains, Expr, Var
from cspc.compiler.ir.expr import eq, ge
from cspc.compiler.ir.linear import linear
from cspc.compiler.ir.operators import BOOLEAN, COMPARISONS, NEGATED
from cspc.compiler.ir.ranges import bounds


class Encoder:
    def __init__(self, proto: Proto, index: dict[Var, int], domains: Domains) -> None:
        self.proto, self.index, self.domains = proto, index, domains
        self._literals: dict[Call, int] = {}
        self._results: dict[Call, int] = {}

    def require(self, expr: Expr, truth: bool = True, when: When = ()) -> None:
        """Make the condition `expr` have this truth value."""
        if type(expr) is not Call:
            self.proto.clause([self.literal(expr, truth)], when)
            return
        op, args, data = expr
        if op in COMPARISONS:
            self._compare(op if truth else NEGATED[op], args[0], args[1], when)
        elif op == "not":
            self.require(args[0], not truth, when)
        elif op == "in":
            sets.restrict(self.proto, self.sum(args[0]), data[0], when, truth)
        elif (op == "and") == truth:
            for part, wanted in _operands(expr, truth):
                self.require(part, wanted, when)
        else:
            self._some(list(_operands(expr, truth)), when)

    def require_beyond(self, variables: Sequence[Var], values: Sequence[int]) -> None:
        """Make the variables lexicographically greater than the values."""
        tied = self.proto.true
        for var, value in zip(variables, values):
            self.require(ge(var, value), when=(tied,))
            equal, still_tied = self.literal(eq(var, value)), self.proto.boolean()
            self.proto.add(f"bool_and{{literals:{[tied, equal]}}}", (still_tied,))
            self.proto.clause([still_tied], (tied, equal))
            tied = still_tied
        self.proto.clause([~tied])

    def literal(self, expr: Expr, truth: bool = True) -> int:
        """A literal that holds just where the condition `expr` has this truth value."""
        if type(expr) is str:
            literal = self.index[expr]
        elif type(expr) is not Call:
            literal = self.proto.true if expr else ~self.proto.true
        elif expr.op == "not":
            literal = ~self.literal(expr.args[0])
        elif expr.op == "ne":
            literal = ~self.literal(Call("eq", expr.args))
        elif (known := self._literals.get(expr)) is not None:
            literal = known
        else:
            literal = self._literals[expr] = self._new_literal(expr)
        return literal if truth else ~literal

    def sum(self, expr: Expr, minus: Expr = 0) -> Sum:
        index = self.index
        if type(expr) is str and type(minus) is int:
            return Sum({index[expr]: 1}, -minus)
        if type(expr) is str and type(minus) is str and expr != minus:
            return Sum({index[expr]: 1, index[minus]: -1})
        parts, constant = linear(expr, minus)
        terms: dict[int, int] = {}
        for part, weight in parts.items():
            var = index[part] if type(part) is str else self._term(part)
            if var < 0:
                var, weight, constant = ~var, -weight, constant + weight
            terms[var] = terms.get(var, 0) + weight
        if 0 in terms.values():
            terms = {var: weight for var, weight in terms.items() if weight}
        return Sum(terms, constant)

    def affine(self, expr: Expr) -> Sum:
        return self.proto.affine(self.sum(expr))

    def _term(self, node: Expr) -> int:
        assert type(node) is Call
        if node.op in BOOLEAN:
            return self.literal(node)
        if node not in self._results:
            self._define(self.proto.variable([bounds(node, self.domains)]), node)
        return self._results[node]

    def _define(self, result: int, node: Call) -> None:
        FUNCTIONS[node.op](self.proto, Sum.of(result), [self.sum(arg) for arg in node.args])
        self._results[node] = result

    def _new_literal(self, node: Call) -> int:
        match node:
            case Call("eq", (str(var), int(value))):
                if value not in self.domains[var]:
                    return ~self.proto.true
                if self.proto.spans[self.index[var]] == (0, 1):
                    return self.literal(var, bool(value))
        literal = self.proto.boolean()
        self._reify(literal, node)
        return literal

    def _reify(self, literal: int, node: Call) -> None:
        if node.op in ("and", "or", "implies"):
            # By way of the operands' literals, or each level of nesting would double the work.
            every = node.op == "and"
            parts = [self.literal(part, wanted) for part, wanted in _operands(node, every)]
            whole = literal if every else ~literal
            self.proto.add(f"bool_and{{literals:{parts}}}", (whole,))
            self.proto.clause([whole, *(~part for part in parts)])
        else:
            self.require(node, True, (literal,))
            self.require(node, False, (~literal,))

    def _some(self, options: list[tuple[Expr, bool]], when: When) -> None:
        """A lone compound option needs no literal, as it can be enforced where all the others fail."""
        compound = [option for option in options if not _is_atom(option[0])]
        if len(compound) == 1:
            others = [~self.literal(*option) for option in options if option is not compound[0]]
            self.require(*compound[0], (*when, *others))
        else:
            self.proto.clause([self.literal(*option) for option in options], when)

    def _compare(self, op: str, left: Expr, right: Expr, when: When) -> None:
        if op == "eq" and not when and (self._names(left, right) or self._names(right, left)):
            return
        self.proto.compare(self.sum(left, right), op, when)

    def _names(self, var: Expr, node: Expr) -> bool:
        """Where `var == node` can be had by using the variable for the call's value, do so."""
        if type(var) is not str or type(node) is not Call:
            return False
        result = self.index[var]
        if node.op in BOOLEAN:
            if self.proto.spans[result] != (0, 1) or node.op in ("not", "ne") or node in self._literals:
                return False
            self._reify(result, node)
            self._literals[node] = result
            return True
        scaled = node.op == "mul" and (len(node.args) < 2 or int in map(type, node.args))
        if node.op not in FUNCTIONS or scaled or node in self._results:
            return False
        self._define(result, node)
        return True


def _operands(node: Call, truth: bool) -> Iterator[tuple[Expr, bool]]:
    """The operands of `and`, `or` or `implies`, each with the truth value that works toward `truth`."""
    if node.op == "implies":
        return zip(node.args, (not truth, truth))
    return ((arg, truth) for arg in node.args)


def _is_atom(expr: Expr) -> bool:
    """A Boolean, or a variable against a value: CP-SAT does best if all who use these share one literal."""
    if type(expr) is not Call:
        return True
    if expr.op == "not":
        return _is_atom(expr.args[0])
    return expr.op in ("eq", "ne") and type(expr.args[0]) is str and type(expr.args[1]) is int
