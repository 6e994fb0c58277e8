"""Telling a huge model at little cost, for passes that are not worth their time on one."""

from itertools import chain

from cspc.compiler.ir import Call, Model

_OPERANDS = 40_000  # a pass takes a microsecond or two for each


def is_huge(model: Model, limit: int = _OPERANDS) -> bool:
    """Whether its expressions have over `limit` operands in all."""
    size = len(model.constraints)
    operands = [] if size > limit else [statement.expr for statement in model.statements]
    while operands:
        lists = [operand.args for operand in operands if type(operand) is Call]
        size += sum(map(len, lists))
        operands = [] if size > limit else list(chain.from_iterable(lists))
    return size > limit
