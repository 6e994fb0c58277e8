"""Making a call from Python arguments, as its operator's signature directs."""

from collections.abc import Iterator
from functools import cache
from typing import Any

from cspc.compiler.errors import InputError
from cspc.compiler.ir.integers import integer
from cspc.compiler.ir.operators import SIGNATURES
from cspc.compiler.ir.signature import Kind, Signature
from cspc.compiler.modelling.constants import is_collection, listed, rows_of, value_of, values_of
from cspc.compiler.modelling.lists import operands_of
from cspc.compiler.modelling.terms import Term, applied, operand_of


def term_for(op: str, *arguments: Any) -> Term:
    parameters = _parameters(op, SIGNATURES[op])
    if len(arguments) == len(parameters) == 1 and parameters[0][0] is Kind.LIST:  # the commonest form
        return applied(op, operands_of(arguments[0], parameters[0][1]))
    name = op.removesuffix("_optional")
    if len(arguments) != len(parameters):
        raise InputError(f"{name} takes {', '.join(kind.value for kind, _ in parameters)}")
    operands: list[Any] = []
    data, lengths = [], []
    for (kind, what), given in zip(parameters, arguments):
        if kind is Kind.EXPR:
            operands.append(operand_of(given))
        elif kind is Kind.LIST:
            items = operands_of(given, what)
            operands += items
            lengths.append(len(items))
        else:
            data.append(_constant(kind, given, what))
    if len(set(lengths)) > 1:
        raise InputError(
            f"the lists of {name} must be equally long, but have {' and '.join(map(str, lengths))} items"
        )
    return applied(op, operands, *data)


@cache
def _parameters(op: str, signature: Signature) -> list[tuple[Kind, str]]:
    """Each with what messages call it."""
    name = op.removesuffix("_optional")
    return [(kind, f"argument {at} of {name}") for at, kind in enumerate(signature, 1)]


def _constant(kind: Kind, given: Any, what: str) -> Any:
    if kind is Kind.INT:
        return integer(given, what)
    if kind is Kind.INTS:
        return tuple([integer(item, f"each item of {what}") for item in listed(given, what)])
    if kind is Kind.VALUES:
        return tuple(map(value_of, listed(given, what)))
    if kind is Kind.SET:
        return values_of([given] if not is_collection(given) and not isinstance(given, str) else given)
    return rows_of(given, what)


def elementwise(op: str, left: Any, right: Any) -> Term:
    if type(left) is Term and type(right) in (Term, int):
        return applied(op, (left, right))

    from cspc.compiler.modelling.ndarrays import broadcast

    def build(*cells: Any) -> Term:
        return applied(op, [*map(operand_of, cells)])

    sides = [list(side) if isinstance(side, Iterator) else side for side in (left, right)]
    return broadcast(build, *sides)  # type: ignore[no-any-return]
