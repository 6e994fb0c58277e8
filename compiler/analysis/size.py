"""Telling a huge model or a wide domain at little cost, for steps that must guess whether they will pay."""

from itertools import chain

from cspc.compiler.ir import Call, Domain, Model

_OPERANDS = 40_000  # a pass takes a microsecond or two for each
_WIDE, _LONG_RUN = 64, 16  # values


def is_huge(model: Model, limit: int = _OPERANDS) -> bool:
    """Whether its expressions have over `limit` operands in all."""
    size = len(model.constraints)
    operands = [] if size > limit else [statement.expr for statement in model.statements]
    while operands:
        lists = [operand.args for operand in operands if type(operand) is Call]
        size += sum(map(len, lists))
        operands = [] if size > limit else list(chain.from_iterable(lists))
    return size > limit


def is_wide(domain: Domain) -> bool:
    """Whether it has long runs, so that its values are better taken by ranges than one by one."""
    return domain.size > max(_WIDE, _LONG_RUN * len(domain.runs))
