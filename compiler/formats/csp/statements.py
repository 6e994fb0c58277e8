"""Reading `.csp` statements into a model."""

from itertools import product
from math import prod
from typing import Any

from cspc.compiler import limits
from cspc.compiler.formats.csp.expressions import ExpressionReader
from cspc.compiler.formats.csp.tokens import VERSION, Token
from cspc.compiler.ir import Choices, Constraint, Domain, Model, Objective, Origin, Soft, Var
from cspc.compiler.ir.verify import sort_of, verify

_DIMENSIONS = 16


def parse(text: str, file: str | None = None) -> Model:
    """Read a model in the text format. `file` is the name that errors and explanations give it.

    >>> parse("var x[2] in 1..3\\nx[0] < x[1]").outputs
    ('x[0]', 'x[1]')
    """
    with limits.room_for_big_models():
        return verify(_StatementReader(text, file or "<text>").model())


class _StatementReader(ExpressionReader):
    def __init__(self, text: str, file: str) -> None:
        super().__init__(text, file)
        self._helpers: list[Var] = []

    def model(self) -> Model:
        constraints, soft, objective = [], [], None
        while self.at < len(self.tokens):
            start = self.peek()
            origin = Origin(self.file, start.line)
            if self.accept("csp"):
                self._version(start)
            elif self.accept("helper"):
                self.expect("var")
                self._helpers += self._declaration()
            elif self.accept("var"):
                self._declaration()
            elif self.accept("soft"):
                cost = 1 if self.kind == ":" else self.integer()
                self.expect(":")
                soft.append(Soft(self.expression(), cost, origin))
            elif self.kind in ("minimize", "maximize"):
                if objective:
                    raise self.error(f"there is already an objective, on line {objective.origin.line}", start)
                maximize = self.take().kind == "maximize"
                objective = Objective(self.expression(), maximize, origin)
            else:
                constraints.append(Constraint(self.expression(), origin))
            self.expect("newline", "the end of the line")
        return Model(self.variables, tuple(constraints), tuple(soft), objective, frozenset(self._helpers))

    def _version(self, start: Token) -> None:
        if self.at > 1:
            raise self.error("the format's version belongs on the first line", start)
        if (version := self.integer()) != VERSION:
            raise self.error(
                f"this is version {version} of the format, and cspc reads version {VERSION}", start
            )

    def _declaration(self) -> list[Var]:
        shapes = [self._shape()]
        while self.accept(","):
            shapes.append(self._shape())
        self.expect("in")
        self.declaring = True
        domain = self.value_set()
        self.declaring = False
        if isinstance(domain, Choices) and len(set(map(sort_of, domain))) > 1:
            raise self.error("a domain mixes different kinds of value", shapes[0][0])
        sizes = (prod(max(size, 1) for size in shape) for _, shape in shapes)
        if len(self.variables) + sum(sizes) > limits.VARIABLES:
            raise self.error(f"more than the limit of {limits.VARIABLES:,} variables", shapes[0][0])
        return [var for token, shape in shapes for var in self._declare(token, shape, domain)]

    def _shape(self) -> tuple[Token, list[int]]:
        token, shape = self.expect("name", "a variable's name"), []
        while self.accept("["):
            shape += self.items(lambda: int(self.expect("number", "an array's size").text), "]")
        if len(shape) > _DIMENSIONS:
            raise self.error(f"an array has more than {_DIMENSIONS} dimensions", token)
        return token, shape

    def _declare(self, token: Token, shape: list[int], domain: Domain | Choices) -> list[Var]:
        names = list(map("".join, product([token.text], *([f"[{at}]" for at in range(n)] for n in shape))))
        if token.text in self.arrays or not self.variables.keys().isdisjoint([token.text, *names]):
            raise self.error(f"'{token.text}' is declared twice", token)
        self.variables.update(dict.fromkeys(names, domain))
        if shape:
            cells: list[Any] = names
            for depth in range(len(shape) - 1, 0, -1):
                size = shape[depth]
                cells = [cells[row * size : (row + 1) * size] for row in range(prod(shape[:depth]))]
            self.arrays[token.text] = cells
        return names
