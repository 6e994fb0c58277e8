"""Puzzles on a square board: queens and Sudoku."""

from collections.abc import Sequence
from itertools import combinations, product
from math import isqrt
from typing import Literal, TypeAlias

from cspc.compiler.errors import InputError
from cspc.compiler.ir import Call, Constraint, Domain, Expr, Model, Var
from cspc.compiler.ir.expr import add, all_of, div, mod, ne, sub

QueensForm: TypeAlias = Literal["rows", "binary", "squares"]

_BLANKS = ".0_"
_DIGITS = "123456789ABCDEFGHIJKLMNOP"


def queens(n: int, form: QueensForm = "rows") -> Model:
    """Place `n` queens so that none attacks another.

    In `rows`, `q[i]` is the column of the queen in row i, under three alldifferent constraints. `binary`
    has one constraint for each pair instead. In `squares`, a queen may stand on any of the n * n squares,
    which are numbered row by row from 0, as Freuder and Sabin state the problem.
    """
    names = [f"q[{i}]" for i in range(n)]
    if form == "rows":
        lines: list[Sequence[Expr]] = [
            names,
            [add(q, i) for i, q in enumerate(names)],
            [sub(q, i) for i, q in enumerate(names)],
        ]
        rules = [Call("alldifferent", tuple(line)) for line in lines]
    elif form == "binary":
        rules = [
            all_of([ne(p, q), ne(p, add(q, j - i)), ne(p, sub(q, j - i))])
            for (i, p), (j, q) in combinations(enumerate(names), 2)
        ]
    else:
        rules = [all_of(map(ne, _lines(p, n), _lines(q, n))) for p, q in combinations(names, 2)]
    places = Domain.range(0, (n * n if form == "squares" else n) - 1)
    return Model(dict.fromkeys(names, places), tuple(map(Constraint, rules)))


def _lines(square: Var, n: int) -> tuple[Expr, ...]:
    row, column = div(square, n), mod(square, n)
    return row, column, add(row, column), sub(row, column)


def sudoku(puzzle: str) -> Model:
    """`puzzle` lists 16, 81, 256 or 625 cells row by row: `.` or `0` for a blank, and A for 10."""
    marks = [mark for mark in puzzle.upper() if not mark.isspace() and mark not in "|+-,"]
    if len(marks) not in (16, 81, 256, 625):
        raise InputError(f"a Sudoku has 16, 81, 256 or 625 cells, not {len(marks)}")
    side = isqrt(len(marks))
    variables, box = {}, isqrt(side)
    houses: dict[object, list[Var]] = {}
    for (row, column), mark in zip(product(range(side), repeat=2), marks):
        if mark not in _BLANKS + _DIGITS[:side]:
            raise InputError(f"row {row + 1}, column {column + 1}: '{mark}' is not a digit of this Sudoku")
        cell = f"cell[{row}][{column}]"
        variables[cell] = Domain.range(1, side) if mark in _BLANKS else Domain.of([_DIGITS.index(mark) + 1])
        for house in (("row", row), ("column", column), (row // box, column // box)):
            houses.setdefault(house, []).append(cell)
    return Model(variables, tuple(Constraint(Call("alldifferent", tuple(h))) for h in houses.values()))
