"""Telling a huge model or a wide domain at little cost, for steps that must guess whether they will pay."""

from itertools import chain
from math import log2

from cspc.compiler.ir import Call, Domain, Expr, Model
from cspc.compiler.ir.expr import calls_in

_OPERANDS = 40_000  # a pass takes a microsecond or two for each
_WIDE, _LONG_RUN = 64, 16  # values
_LONG_SUM = 48  # bits that its terms hold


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


def has_long_sums(model: Model) -> bool:
    """Whether it adds up so many numbers that clauses cannot do the arithmetic. Plain counts do not count."""

    def bits(term: Expr) -> float:
        match term:
            case str() if model.domains[term].size > 2:
                return log2(model.domains[term].size)
            case Call("mul", (int(weight), str(var)) | (str(var), int(weight))) if abs(weight) > 1:
                return log2(model.domains[var].size)
            case Call("mul" | "neg" | "add", operands):
                return sum(map(bits, operands))
        return 0

    nodes = (node for expr, _ in model.constraints for node in calls_in(expr) if node.op == "add")
    return "add" in model.operators and any(bits(node) > _LONG_SUM for node in nodes)
