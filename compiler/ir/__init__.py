"""The intermediate representation: domains, expressions and models."""

from cspc.compiler.ir.domain import BOOL, EMPTY, Choices, Domain, Value
from cspc.compiler.ir.expr import FALSE, TRUE, Call, Expr, Rows, Symbol, Var, conjuncts, scope
from cspc.compiler.ir.model import Branching, Constraint, Domains, Model, Objective, Origin, Soft, Solution
from cspc.compiler.ir.operators import call, parts

__all__ = [
    "BOOL",
    "EMPTY",
    "FALSE",
    "TRUE",
    "Branching",
    "Call",
    "Choices",
    "Constraint",
    "Domain",
    "Domains",
    "Expr",
    "Model",
    "Objective",
    "Origin",
    "Rows",
    "Soft",
    "Solution",
    "Symbol",
    "Value",
    "Var",
    "call",
    "conjuncts",
    "parts",
    "scope",
]
