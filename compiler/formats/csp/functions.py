"""The functions of `.csp`: the IR's operators, and a few of Python's own for building lists."""

from collections.abc import Callable
from typing import Any

from cspc.compiler.errors import InputError
from cspc.compiler.formats.csp import values
from cspc.compiler.formats.reading import Budget
from cspc.compiler.ir.operators import COMPARISONS, SIGNATURES, is_operator, operator_names
from cspc.compiler.ir.signature import Kind

RENAMED = {"add": "sum", "mul": "product", "and": "all", "or": "any"}
_OPERATORS = {name: op for op, name in RENAMED.items()}
_INFIX_ONLY = frozenset({*RENAMED, "not", "in", *COMPARISONS})


def operator_named(name: str, arguments: int) -> str | None:
    """With one argument more, `no_overlap` is `no_overlap_optional`, and so for `cumulative`."""
    if len(SIGNATURES.get(f"{name}_optional", ())) == arguments > 0:
        return f"{name}_optional"
    return _OPERATORS.get(name, name if is_operator(name) and name not in _INFIX_ONLY else None)


def function_names() -> list[str]:
    return [*BUILT_INS, *_OPERATORS, *(op for op in operator_names() if op not in _INFIX_ONLY)]


# How a value becomes each kind of parameter.
CONVERSIONS: dict[Kind, Callable[[Any, Budget], Any]] = {
    Kind.EXPR: lambda value, _: values.single(value),
    Kind.LIST: lambda value, budget: list(values.flattened(value, budget)),
    Kind.INT: lambda value, _: values.integer(value),
    Kind.INTS: lambda value, budget: list(map(values.integer, values.flattened(value, budget))),
    Kind.VALUES: lambda value, budget: list(map(values.constant, values.items(value, budget))),
    Kind.SET: values.value_set,
    Kind.ROWS: values.rows,
}


def _range(arguments: list[Any], _: Budget) -> range:
    if not 1 <= len(arguments) <= 3 or arguments[2:] == [0]:
        raise InputError("range takes an end, or a start, an end and perhaps a step other than 0")
    return range(*map(values.integer, arguments))


def _len(arguments: list[Any], _: Budget) -> int:
    if len(arguments) != 1:
        raise InputError("len takes one list or set")
    return values.length(arguments[0])


def _enumerate(arguments: list[Any], budget: Budget) -> list[Any]:
    if len(arguments) not in (1, 2):
        raise InputError("enumerate takes a list, and perhaps the number to start from")
    return list(enumerate(values.items(arguments[0], budget), *map(values.integer, arguments[1:])))


def _zip(arguments: list[Any], budget: Budget) -> list[Any]:
    return list(zip(*(values.items(each, budget) for each in arguments)))


BUILT_INS: dict[str, Callable[[list[Any], Budget], Any]] = {
    "range": _range,
    "len": _len,
    "enumerate": _enumerate,
    "zip": _zip,
}
