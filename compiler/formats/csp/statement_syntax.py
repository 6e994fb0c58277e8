"""The grammar of `.csp` statements."""

from bisect import bisect_left
from collections.abc import Iterator
from functools import cached_property

from cspc.compiler.formats.csp.expression_syntax import Clause, ExpressionParser, Node, Tree
from cspc.compiler.formats.csp.tokens import VERSION, Token

_DIMENSIONS = 16
_NOT_IN_LOOPS = ("var", "helper", "param", "objective")


class StatementParser(ExpressionParser):
    """The parts of each kind of statement:

    constraint   condition, the token that ends it
    soft         condition, the token that ends it, cost or None
    var, helper  (name, sizes) for each name, domain
    param        name, default or None
    objective    expression; its marks are `then`, if that is written, and the sense
    block        clauses, statements, the statements of `else`
    """

    def __init__(self, text: str, file: str) -> None:
        super().__init__(text, file)
        self._text = text
        self._in_loop = False

    def statements(self) -> Iterator[Node]:
        if self.tokens and self.kind == "csp":
            self._version()
        while self.at < len(self.tokens):
            yield self._statement()

    @cached_property
    def parameter_names(self) -> set[str]:
        pairs = zip(self.tokens, self.tokens[1:])
        return {name.text for word, name in pairs if word.text == "param" and name.kind == "name"}

    def source(self, start: Token, end: Token) -> str:
        """The text from one token up to another, on one line and without comments."""
        last_columns = {}
        for token in self.tokens[self._position(start) : self._position(end)]:
            last_columns[token.line] = token.column
        pieces = []
        for number, column in last_columns.items():
            line = self._lines[number - 1]
            closing = line.find(line[column - 1], column) if line[column - 1] in "`'\"" else column
            code = line[:closing] + line[closing:].partition("#")[0]
            pieces.append(code[start.column - 1 :] if number == start.line else code)
        return " ".join(" ".join(pieces).split())

    @cached_property
    def _lines(self) -> list[str]:
        return self._text.split("\n")

    def _position(self, token: Token) -> int:
        return bisect_left(self.tokens, (token.line, token.column), key=lambda each: (each.line, each.column))

    def _version(self) -> None:
        start = self.take()
        if (version := int(self.expect("number", "an integer").text)) != VERSION:
            raise self.error(
                f"this is version {version} of the format, and cspc reads version {VERSION}", start
            )
        self.expect("newline", "the end of the line")

    def _statement(self) -> Node:
        if self.kind == "if" or (self.at_word("for") and self.peek(1).kind in ("name", "(")):
            return self.nested(self._block)
        statement = self._simple_statement()
        if self._in_loop and statement.kind in _NOT_IN_LOOPS:
            raise self.error("a loop can hold only constraints, hard or soft", statement.start)
        self.expect("newline", "the end of the line")
        return statement

    def _simple_statement(self) -> Node:
        start, following = self.peek(), self.peek(1).kind
        if start.kind == "csp":
            raise self.error("the format's version belongs on the first line", start)
        if start.kind in ("helper", "var"):
            return self._declaration()
        if self.at_word("param") and following == "name":
            _, name = self.take(), self.take()
            return Node("param", start, [name, self.expression() if self.accept("=") else None])
        if self.accept("soft"):
            cost = None if self.kind == ":" else self.expression()
            self.expect(":")
            return Node("soft", start, [self.expression(), self.peek(), cost])
        words = [self.take().text] if self.at_word("then") and following in ("minimize", "maximize") else []
        if self.kind in ("minimize", "maximize"):
            words.append(self.take().kind)
            return Node("objective", start, [self.expression()], tuple(words))
        return Node("constraint", start, [self.expression(), self.peek()])

    def _declaration(self) -> Node:
        start = self.peek()
        self.accept("helper")
        self.expect("var")
        shapes = [self._shape()]
        while self.accept(","):
            shapes.append(self._shape())
        self.expect("in")
        return Node(start.kind, start, [shapes, self.expression()])

    def _shape(self) -> tuple[Token, list[Tree]]:
        name, sizes = self.expect("name", "a variable's name"), []
        while self.accept("["):
            sizes += self.items(self.expression, "]")
        if len(sizes) > _DIMENSIONS:
            raise self.error(f"an array has more than {_DIMENSIONS} dimensions", name)
        return name, sizes

    def _block(self) -> Node:
        start, was_in_loop = self.peek(), self._in_loop
        clauses: list[Clause] = self.clauses()
        self._in_loop = was_in_loop or any(clause.target for clause in clauses)
        body, otherwise = self._body(start), []
        self._in_loop = was_in_loop
        ending = self.peek()
        if (
            ending.kind == "else"
            and ending.column == start.column
            and start.kind == "if"
            and len(clauses) == 1
        ):
            otherwise = self._body(self.take())
        match body, otherwise:
            case [Node("block", _, [inner_clauses, inner_body, []])], []:  # so that they are counted together
                clauses, body = clauses + inner_clauses, inner_body
        return Node("block", start, [clauses, body, otherwise])

    def _body(self, start: Token) -> list[Node]:
        """The rest of the line, or else the lines that are indented further than the one with `start`."""
        self.expect(":")
        if not self.accept("newline"):
            return [self._statement()]
        line = self._lines[start.line - 1]
        margin, first, body = len(line) - len(line.lstrip()) + 1, self.peek(), []
        while self.at < len(self.tokens) and self.peek().column > margin:
            if self.peek().column != first.column:
                raise self.error(f"this line is not indented as line {first.line} is", self.peek())
            body.append(self._statement())
        if not body:
            raise self.error("expected a statement after the ':', or indented lines below it", start)
        return body
