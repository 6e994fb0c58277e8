"""Collecting variables and constraints into a model."""

import sys
from collections.abc import Iterable
from math import prod
from typing import Any

from cspc.compiler import limits
from cspc.compiler.errors import InputError, Unsupported
from cspc.compiler.ir import BOOL, Choices, Constraint, Domain, Model, Objective, Origin, Soft, Var
from cspc.compiler.ir.verify import verify
from cspc.compiler.modelling.terms import Array, Term, Values, expr_of, values_of


class ModelBuilder:
    """States a model step by step. Each constraint remembers the line of Python that added it.

    >>> builder = ModelBuilder()
    >>> x = builder.array("x", 2, range(1, 4))
    >>> builder.add(x[0] < x[1])
    >>> builder.build().outputs
    ('x[0]', 'x[1]')
    """

    def __init__(self) -> None:
        self._variables: dict[Var, Domain | Choices] = {}
        self._constraints: list[Constraint] = []
        self._soft: list[Soft] = []
        self._objective: Objective | None = None

    def var(self, name: str, values: Values = BOOL) -> Term:
        """A variable over a range, or over any integers, symbols or tuples. By default, a Boolean."""
        if name in self._variables:
            raise InputError(f"'{name}' is declared twice")
        self._variables[name] = values_of(values)
        return Term(name)

    def array(self, name: str, shape: int | tuple[int, ...], values: Values = BOOL) -> Array:
        """Variables named `name[0]`, `name[1]` and so on; `name[0][0]` in two dimensions."""
        sizes = (shape,) if isinstance(shape, int) else shape
        if prod(sizes) > limits.VARIABLES:
            raise Unsupported(f"{name} has more than the limit of {limits.VARIABLES:,} variables")
        return Array(self._cells(name, sizes, values_of(values)))

    def add(self, *conditions: Term | bool | Iterable[Term | bool], label: str | None = None) -> None:
        """Require each of these."""
        origin = _caller(label)
        for item in conditions:
            each = item if isinstance(item, Iterable) else (item,)
            self._constraints += [Constraint(expr_of(condition), origin) for condition in each]

    def soft(self, cost: int, condition: Term | bool, label: str | None = None) -> None:
        """Prefer `condition`: breaking it costs `cost`."""
        self._soft.append(Soft(expr_of(condition), int(cost), _caller(label)))

    def minimize(self, objective: Term | int) -> None:
        self._objective = Objective(expr_of(objective), False, _caller(None))

    def maximize(self, objective: Term | int) -> None:
        self._objective = Objective(expr_of(objective), True, _caller(None))

    def build(self) -> Model:
        with limits.room_for_big_models():
            return verify(
                Model(dict(self._variables), tuple(self._constraints), tuple(self._soft), self._objective)
            )

    def _cells(self, name: str, sizes: tuple[int, ...], values: Values) -> Any:
        if not sizes:
            return self.var(name, values)
        return [self._cells(f"{name}[{at}]", sizes[1:], values) for at in range(sizes[0])]


def _caller(label: str | None) -> Origin:
    frame = sys._getframe(2)
    return Origin(frame.f_code.co_filename, frame.f_lineno, label)
