"""Collecting variables and constraints into a model."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from functools import lru_cache
from math import prod
from typing import TYPE_CHECKING, Any, SupportsIndex, TypeAlias

from cspc.compiler import limits
from cspc.compiler.errors import InputError
from cspc.compiler.ir import BOOL, Constraint, Expr, Model, Objective, Origin, Soft, scope
from cspc.compiler.ir.integers import integer
from cspc.compiler.ir.verify import TooDeep, verify
from cspc.compiler.modelling.arrays import Array
from cspc.compiler.modelling.constants import Values, is_collection, listed, shape_of
from cspc.compiler.modelling.declarations import Declarations
from cspc.compiler.modelling.messages import described, excerpt, warn
from cspc.compiler.modelling.nesting import with_shallow_expressions
from cspc.compiler.modelling.ownership import sources
from cspc.compiler.modelling.symbols import warn_of_unknown_symbols
from cspc.compiler.modelling.terms import Term, operand_of, term

if TYPE_CHECKING:
    from cspc.compiler.modelling.ndarrays import NdArray

Shape: TypeAlias = SupportsIndex | Iterable[SupportsIndex]
Conditions: TypeAlias = "Term | bool | Iterable[Conditions]"
Objectives: TypeAlias = Term | int | list[Term | int] | tuple[Term | int, ...]


class ModelBuilder:
    """States a model step by step. Each constraint remembers the line of Python that added it.

    >>> builder = ModelBuilder()
    >>> x = builder.array("x", 2, range(1, 4))
    >>> builder.add(x[0] < x[1])
    >>> builder.build().outputs
    ('x[0]', 'x[1]')
    """

    def __init__(self) -> None:
        self._declared = Declarations()
        self._constraints: list[Constraint] = []
        self._soft: list[Soft] = []
        self._objectives: list[Objective] = []
        self._reported_variables: set[str] = set()
        self._reported_symbols: set[str] = set()

    def var(self, name: str, values: Values = BOOL, helper: bool = False) -> Term:
        """A variable over a range, or over any integers, symbols or tuples. By default, a Boolean.

        A `helper` needs a value but does not count: solutions that differ in helpers alone are one.
        """
        return self._terms(name, (), values, helper)[0]

    def array(self, name: str, shape: Shape, values: Values = BOOL, helper: bool = False) -> Array:
        """Variables named `name[0]`, `name[1]` and so on; `name[0][0]` in two dimensions."""
        sizes = shape_of(shape)
        if not sizes:
            raise InputError(f"the shape of {name} needs at least one size; for one variable, use var")
        return Array(_nested(self._terms(name, sizes, values, helper), sizes))

    def ndarray(self, name: str, shape: Shape, domain: Values = BOOL, helper: bool = False) -> NdArray:
        """Variables, named as by `array`, in a numpy array."""
        from cspc.compiler.modelling.ndarrays import of_variables

        sizes = shape_of(shape)
        return of_variables(self._terms(name, sizes, domain, helper), sizes)

    def add(self, *conditions: Conditions, label: str | None = None) -> None:
        """Require each of these, and every condition in a list or an array, at any depth."""
        origin = _caller(label)
        if len(conditions) == 1 and type(only := conditions[0]) is Term and only._owner is self._declared:
            self._constraints.append(Constraint(only.expr, origin))  # the usual call, in a loop
        else:
            self._constraints += [Constraint(expr, origin) for expr in self._conditions(conditions)]

    def soft(self, cost: int | Iterable[int], condition: Conditions, label: str | None = None) -> None:
        """Prefer `condition`: breaking it costs `cost`. Each in an array is priced by itself."""
        origin = _caller(label)
        if is_collection(cost):
            from cspc.compiler.modelling.ndarrays import aligned

            costs, conditions = aligned(cost, condition)
            priced = list(zip(map(_cost, costs), self._conditions(conditions)))
        else:
            price = _cost(cost)
            priced = [(price, expr) for expr in self._conditions([condition])]
        self._soft += [Soft(expr, price, origin) for price, expr in priced]

    def minimize(self, objective: Objectives) -> None:
        """Make this as small as can be. In a list, each later term only breaks ties among the earlier."""
        self._replace_objectives(self._goals(objective, False, _caller(None)))

    def maximize(self, objective: Objectives) -> None:
        """Make this as large as can be. In a list, each later term only breaks ties among the earlier."""
        self._replace_objectives(self._goals(objective, True, _caller(None)))

    def then_minimize(self, objective: Objectives) -> None:
        """Among the solutions that are best by the objectives so far, minimize this."""
        self._objectives += self._goals(objective, False, _caller(None))

    def then_maximize(self, objective: Objectives) -> None:
        """Among the solutions that are best by the objectives so far, maximize this."""
        self._objectives += self._goals(objective, True, _caller(None))

    def build(self) -> Model:
        """The model so far, checked. `solve` and the like take the builder itself too."""
        model = Model(
            dict(self._declared.domains),
            tuple(self._constraints),
            tuple(self._soft),
            next(iter(self._objectives), None),
            frozenset(self._declared.helpers),
            tie_breakers=tuple(self._objectives[1:]),
        )
        with limits.room_for_big_models():
            try:
                verify(model, excerpt)
            except TooDeep:
                model = verify(with_shallow_expressions(model), excerpt)
            warn_of_unknown_symbols(model, self._reported_symbols)
        return model

    def _terms(self, name: str, shape: tuple[int, ...], values: Values, helper: bool) -> list[Term]:
        declared = self._declared
        return [term(var, declared) for var in declared.declare(name, shape, values, helper)]

    def _conditions(self, given: Iterable[Any]) -> list[Expr]:
        exprs = []
        for item in given:
            if type(item) is Term and item._owner is self._declared:
                exprs.append(item.expr)
            elif isinstance(item, str):
                raise InputError(
                    f"expected a condition, not the string {described(item)}; "
                    "a label is given as label=, and cspc.parse reads text"
                )
            elif is_collection(item):
                exprs += self._conditions(
                    item if isinstance(item, tuple | set) else listed(item, "a group of conditions")
                )
            else:
                exprs.append(self._own(operand_of(item)))
        return exprs

    def _own(self, operand: Term | int) -> Expr:
        if isinstance(operand, int):
            return operand
        for owner, part in sources(operand):
            if owner.serial != self._declared.serial:
                with limits.room_for_big_models():
                    self._report_strays(scope(part.expr))
        return operand.expr

    def _report_strays(self, names: tuple[str, ...]) -> None:
        """Once for each array, not for each of its cells."""
        for name in names:
            if (stem := name.partition("[")[0]) not in self._reported_variables:
                self._reported_variables.add(stem)
                warn(f"'{name}' belongs to another ModelBuilder; here it stands for this one's '{name}'")

    def _goals(self, given: Any, maximize: bool, origin: Origin) -> list[Objective]:
        goals = given if isinstance(given, list | tuple) and given else [given]
        for goal in goals:
            if is_collection(goal):
                raise InputError(f"an objective is one term, not {described(goal)}; did you mean its sum?")
        return [Objective(self._own(operand_of(goal)), maximize, origin) for goal in goals]

    def _replace_objectives(self, objectives: list[Objective]) -> None:
        if self._objectives:
            expr, _, origin = self._objectives[0]
            warn(
                f"this objective replaces the one at line {origin.line}, {excerpt(expr)}; "
                "to keep both, add them up, or use then_minimize or then_maximize"
            )
        self._objectives = objectives


def _cost(given: Any) -> int:
    if isinstance(given, str) and given.strip().isdecimal():
        warn(f"the cost {given!r} is a string, and is read as a number")
        return int(given)
    if isinstance(given, Term):
        raise InputError(
            f"soft takes a constant cost and then the condition, but {described(given)} came first"
        )
    cost = integer(given, "a soft constraint's cost")
    if cost < 0:
        raise InputError("a soft constraint's cost cannot be negative; to reward a condition, prefer it")
    return cost


def _nested(cells: list[Term], shape: tuple[int, ...]) -> list[Any]:
    if len(shape) == 1:
        return cells
    width = prod(shape[1:])
    return [_nested(cells[row * width : (row + 1) * width], shape[1:]) for row in range(shape[0])]


def _caller(label: object) -> Origin:
    frame = sys._getframe(2)
    if label is not None and type(label) is not str:
        if isinstance(label, Term):
            raise InputError(f"a label is text, not the term {described(label)}")
        label = str(label)
    return _origin(frame.f_code.co_filename, frame.f_lineno, label)


_origin = lru_cache(maxsize=64)(Origin)  # the constraints of a loop share one
