"""From the syntax tree of a `.csp` expression to its value, with comprehensions expanded.

Arithmetic on constants is worked out only while `folds` is set. A file with no parameter and no loop is thus
taken just as it is written, which lets a printed model read back unchanged.
"""

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from typing import Any

from cspc.compiler.errors import CspcError, InputError, suggestion
from cspc.compiler.formats.csp import functions, operators, values
from cspc.compiler.formats.csp.expression_syntax import Clause, Node, Tree
from cspc.compiler.formats.csp.indexing import selected
from cspc.compiler.formats.csp.names import Names
from cspc.compiler.formats.csp.tokens import Token
from cspc.compiler.formats.csp.values import single
from cspc.compiler.formats.reading import Budget, Memo
from cspc.compiler.ir import BOOL, Call, Choices, Domain, Expr, Rows, Symbol, call
from cspc.compiler.ir.expr import all_of, calls_in, if_then_else, negation
from cspc.compiler.ir.operators import SIGNATURES
from cspc.compiler.ir.signature import Kind

_LITERAL_KINDS = (Kind.SET, Kind.ROWS, Kind.VALUES)


class Expander:
    def __init__(self, names: Names, characters: int) -> None:
        self.names = names
        self.folds = False
        self.declaring = False  # only a declaration may bring in a new symbol, so that a slip is caught
        self._steps, self._terms = Budget(characters), Budget(characters)
        self._plain_rows = Memo(lambda row: tuple(map(int, row.split(","))))
        self._tables: dict[int, tuple[Any, Rows]] = {}
        self._rules: dict[str, Callable[[Any], Any]] = {
            "number": lambda token: int(token.text),
            "True": lambda _: 1,
            "False": lambda _: 0,
            "bool": lambda _: BOOL,
            "*": lambda _: None,
            "text": lambda token: Symbol(token.text),
            "name": lambda token: names.value(token.text),
            "group": lambda node: self.value(node.parts[0]),
            "list": lambda node: list(map(self.value, node.parts)),
            "tuple": self.literal,
            "set": self.literal,
            "set_of": lambda node: values.set_with(self.value(node.parts[0])),
            "slice": lambda node: slice(*map(self._bound, node.parts)),
            "rows": self._rows,
            "range": self._range,
            "or": self._connective,
            "and": self._connective,
            "conditional": self._conditional,
            "comparison": self._comparison,
            "prefix": self._prefix,
            "sum": self._sum,
            "product": self._product,
            "subscript": self._subscript,
            "call": self._call,
            "comprehension": self._comprehension,
        }

    def value(self, tree: Tree) -> Any:
        try:
            if self.names.loop_values:
                self._steps.spend(1)
            return self._rules[tree.kind](tree)
        except CspcError as error:
            raise self.placed(error, tree) from None

    def placed(self, error: CspcError, tree: Tree) -> CspcError:
        """An error gets the place of the innermost expression around it, and the loops' values there."""
        if error.line is None and error.file is None:
            error.line, error.column = tree.start.line, tree.start.column
            error.cause += f" ({self.iteration()})" * bool(self.names.loop_values)
        return error

    def iteration(self) -> str:
        return "with " + ", ".join(
            f"{name} = {values.written(v)}" for name, v in self.names.loop_values.items()
        )

    def constant(self, tree: Tree) -> Any:
        """Its value with all arithmetic on constants worked out."""
        folds, self.folds = self.folds, True
        value = self.value(tree)
        self.folds = folds
        return value

    def argument(self, tree: Tree, kind: Kind) -> Any:
        """Its value as that kind of parameter."""
        try:
            if kind in (Kind.EXPR, Kind.LIST):
                value = self.value(tree)
            else:
                is_literal = kind in _LITERAL_KINDS and tree.kind != "name"
                value = self.literal(tree) if is_literal else self.constant(tree)
            if kind is not Kind.ROWS or tree.kind not in ("name", "subscript"):
                return functions.CONVERSIONS[kind](value, self._steps)
            if id(value) not in self._tables:  # a table that a loop uses again is converted once
                self._tables[id(value)] = value, values.rows(value, self._steps)
            return self._tables[id(value)][1]
        except CspcError as error:
            raise self.placed(error, tree) from None

    def literal(self, tree: Tree) -> Any:
        """Its value where constants are due, so that a name is a symbol before it is a variable."""
        if isinstance(tree, Token):
            return self._symbol_first(tree) if tree.kind == "name" else self.value(tree)
        if tree.kind not in ("list", "tuple", "set", "group"):
            return self.constant(tree)
        self._steps.spend(len(tree.parts))
        parts = list(map(self.literal, tree.parts))
        if tree.kind == "group" and self.folds:
            return parts[0]
        return (
            values.set_with(parts) if tree.kind == "set" else parts if tree.kind == "list" else tuple(parts)
        )

    def iterations(self, clauses: Sequence[Clause]) -> Iterator[None]:
        """Yields once for each combination of values, with the loops' names bound to them."""
        self.folds = True
        innermost = max((at for at, clause in enumerate(clauses) if clause.target), default=0)
        if innermost and not self.names.loop_values:
            self._foresee(clauses[:innermost], clauses[innermost].source)
        return self._iterations(clauses)

    def _foresee(self, outer: Sequence[Clause], innermost: Tree) -> None:
        """Nested loops that must pass the limit are refused by a count, which is quicker than the work."""
        steps, self._steps = self._steps, copy(self._steps)
        try:
            for _ in self._iterations(outer):
                self._steps.spend(values.length(self.value(innermost)))
        except CspcError as error:
            raise self.placed(error, innermost) from None
        self._steps = steps

    def _iterations(self, clauses: Sequence[Clause]) -> Iterator[None]:
        if not clauses:
            yield
            return
        (target, source), rest, bound = clauses[0], clauses[1:], self.names.loop_values
        outer, value = dict(bound), self.value(source)
        try:
            if target is None:
                yield from self._iterations(rest) if values.truth(value) else ()
                return
            for item in values.items(value, self._steps):
                self._bind(target, item)
                yield from self._iterations(rest)
        except CspcError as error:
            raise self.placed(error, source) from None
        bound.clear()
        bound.update(outer)

    def paid_for(self, expr: Expr) -> Expr:
        """A name that is used twice at each level makes a short text stand for a huge expression."""
        for node in calls_in(expr) if self.folds else ():
            self._terms.spend(len(node.args))
        return expr

    def _bind(self, target: Tree, item: Any) -> None:
        if isinstance(target, Token):
            self.names.loop_values[target.text] = item
            return
        if type(item) in values.SINGLE or values.length(item) != len(target.parts):
            raise InputError(f"cannot unpack {values.written(item)} into {len(target.parts)} names")
        for name, part in zip(target.parts, values.items(item, self._steps)):
            self._bind(name, part)

    def _symbol_first(self, token: Token) -> Any:
        name, names = token.text, self.names
        if name in names.loop_values or name in names.parameters:
            return names.value(name)
        if name in names.symbols or (self.declaring and name not in names.given):
            names.symbols.add(name)
            return Symbol(name)
        if name in names.variables or names.is_bound(name):
            return names.value(name)
        hint = suggestion(name, [*names.symbols, *names.parameters]) or "; only constants can stand here"
        raise self.placed(InputError(f"'{name}' is not a symbol of any domain{hint}"), token)

    def _built(self, node: Call) -> Expr:
        return operators.folded(node) if self.folds else node

    def _bound(self, tree: Tree | None) -> int | None:
        return None if tree is None else values.integer(self.constant(tree))

    def _rows(self, token: Token) -> Rows:
        if id(token) not in self._tables:
            listed = token.text[2:-2].replace(" ", "").split("),(")
            self._tables[id(token)] = token, Rows(map(self._plain_rows.__getitem__, listed))
        return self._tables[id(token)][1]

    def _range(self, node: Node) -> Domain:
        if node.marks not in (("..",), ("..", "by")):
            raise InputError("write a range as first..last, or first..last by step")
        first, last, step, *_ = [*(self.argument(part, Kind.INT) for part in node.parts), 1]
        if step < 1:
            raise InputError("a range's step must be positive")
        return Domain.range(first, last, step)

    def _connective(self, node: Node) -> Expr:
        operands = []
        for part in node.parts:
            operands.append(operand := self._condition(part))
            if self.folds and type(operand) is int and bool(operand) == (node.kind == "or"):
                break  # the rest may not make sense, as in `i > 0 and x[i - 1] > 0`
        return self._built(Call(node.kind, tuple(operands)))

    def _condition(self, tree: Tree) -> Expr:
        value = self.value(tree)
        is_constant = self.folds and type(value) not in (str, Call)
        return int(values.truth(value)) if is_constant else single(value)

    def _conditional(self, node: Node) -> Any:
        condition, (then, otherwise) = self._condition(node.parts[0]), node.parts[1:]
        if self.folds and type(condition) is int:
            return self.value(then if condition else otherwise)
        return if_then_else(condition, single(self.value(then)), single(self.value(otherwise)))

    def _comparison(self, node: Node) -> Expr:
        left, links = self.value(node.parts[0]), []
        for mark, part in zip(node.marks, node.parts[1:]):
            if mark.endswith("in"):
                right = self.argument(part, Kind.SET)
                test = operators.contained(left, right, self.folds)
                links.append(test if mark == "in" else self._built(negation(test)))
            else:
                links.append(operators.compared(left, mark, right := self.value(part), self.folds))
            left = right
        return links[0] if len(links) == 1 else self._built(all_of(links))

    def _prefix(self, node: Node) -> Expr:
        if node.start.kind == "not":
            return self._built(negation(self._condition(node.parts[0])))
        operand = single(self.value(node.parts[0]))
        return operators.negative(operand) if node.start.kind == "-" else operand

    def _sum(self, node: Node) -> Any:
        terms = list(map(self.value, node.parts))
        if "-" not in node.marks and all(isinstance(term, list) for term in terms):
            return [item for term in terms for item in values.items(term, self._steps)]
        signed = zip(("+", *node.marks), map(single, terms))
        return self._built(
            Call("add", tuple([t if sign == "+" else operators.negative(t) for sign, t in signed]))
        )

    def _product(self, node: Node) -> Any:
        factors = [self.value(node.parts[0])]
        for mark, part in zip(node.marks, node.parts[1:]):
            right = self.value(part) if mark == "*" else self.constant(part)
            if mark == "*" and (isinstance(right, list) or isinstance(factors[0], list)):
                factors = [operators.repeated(self._multiplied(factors), right, self._steps)]
            elif mark == "*":
                factors.append(right)
            elif mark == "**":
                factors = [operators.power(single(factors[0]), right)]
            else:
                dividend, divisor = (self.paid_for(single(v)) for v in (self._multiplied(factors), right))
                factors = [operators.divided(dividend, mark, divisor, self.names.variables)]
        return self._multiplied(factors)

    def _multiplied(self, factors: list[Any]) -> Any:
        return factors[0] if len(factors) == 1 else self._built(Call("mul", tuple(map(single, factors))))

    def _subscript(self, node: Node) -> Any:
        base, *subscripts = node.parts
        indices = [list(map(self.value, subscript)) for subscript in subscripts]
        if base.kind == "name" and not self.names.is_bound(base.text):  # a cell that was declared by itself
            cell = base.text + "".join(
                f"[{at}]" if type(at) is int else "?" for part in indices for at in part
            )
            if cell in self.names.variables:
                return cell
        value = self.value(base)
        for subscript in indices:
            value = selected(value, subscript, self._steps)
        return value

    def _comprehension(self, node: Node) -> list[Any]:
        item, clauses = node.parts
        return [self.value(item) for _ in self.iterations(clauses)]

    def _call(self, node: Node) -> Any:
        name, arguments = node.start.text, node.parts
        if name in functions.BUILT_INS:
            self.folds = True
            return functions.BUILT_INS[name](list(map(self.value, arguments)), self._steps)
        if name in self.names.functions:
            return self._call_of_vocabulary(name, arguments)
        if (op := functions.operator_named(name, len(arguments))) is None:
            hint = suggestion(name, [*self.names.functions, *functions.function_names()])
            raise InputError(f"unknown function '{name}'{hint}")
        signature = SIGNATURES[op]
        if signature == (Kind.LIST,):  # min(a, b) is min([a, b])
            given = list(map(self.value, arguments))
            operands = given[0] if len(given) == 1 and isinstance(given[0], Domain | Choices) else given
            return self._built(call(op, values.flattened(operands, self._steps)))
        if len(arguments) != len(signature):
            raise InputError(f"{name} takes {', '.join(kind.value for kind in signature)}")
        if op == "implies" and self.folds:
            premise = self._condition(arguments[0])
            return 1 if premise == 0 else self._built(call(op, premise, self._condition(arguments[1])))
        return self._built(call(op, *map(self.argument, arguments, signature)))

    def _call_of_vocabulary(self, name: str, arguments: list[Tree]) -> Any:
        """Its one argument is a name in the other file, which needs no quotes if it is an identifier."""
        if len(arguments) != 1:
            raise InputError(f"{name} takes one name")
        (tree,) = arguments
        if isinstance(tree, Token) and tree.kind == "name" and not self.names.is_bound(tree.text):
            return self.names.functions[name](tree.text)
        return self.names.functions[name](str(values.constant(self.constant(tree))))
