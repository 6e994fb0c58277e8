"""Which variables are encoded how: by the user's word, or else by the size of the whole encoding.

Only the choice of binary is made ahead. Between direct and order, the constraints choose as they come.
"""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from cspc.backends.sat.integers import Encoding
from cspc.compiler.ir import Call, Expr, Model, Var
from cspc.compiler.ir.expr import scope
from cspc.compiler.ir.globals import GLOBALS
from cspc.compiler.ir.linear import linear
from cspc.compiler.ir.operators import COMPARISONS

_ALWAYS_UNARY, _NEVER_UNARY = 128, 10_000  # values
_ROOM = 8_000_000  # for each variable's values times its constraints, which is about the number of clauses
_WIDE = 1_000  # values; a variable with more goes to binary if it is in a sum that will need adders
_ADDENDS = 100  # values in the other terms of such a sum, the two largest aside


class Choice(NamedTuple):
    unary_limit: int  # the largest domain that gets a literal for each value
    encodings: dict[Var, Encoding]  # for the variables where that is not the whole story


def choose(model: Model) -> Choice:
    sizes = {var: d.size for var, d in model.domains.items() if _ALWAYS_UNARY < d.size <= _NEVER_UNARY}
    if (
        max(sizes.values(), default=0) <= _WIDE
        and sum(sizes.values()) * (len(model.constraints) + 1) <= _ROOM
    ):
        return Choice(_NEVER_UNARY, {})
    uses = Counter(sizes.keys())
    encodings: dict[Var, Encoding] = {}
    for expr, _ in model.constraints:
        if type(expr) is Call and expr.op not in GLOBALS:  # globals grow, not shrink, in binary
            variables = scope(expr)
            uses.update(variables)
            if len(variables) > 2 and expr.op in COMPARISONS:
                encodings |= dict.fromkeys(_wide_addends(expr, model), "log")
    load = 0
    for var in sorted(sizes.keys() - encodings.keys(), key=sizes.__getitem__):
        load += uses[var] * sizes[var]
        if load > _ROOM:
            return Choice(sizes[var] - 1, encodings)
    return Choice(_NEVER_UNARY, encodings)


def overrides(model: Model, names: Mapping[Encoding, str]) -> tuple[dict[Var, Encoding], list[str]]:
    """The encodings that were asked for, and the names that match nothing. A variable overrules its array."""
    asked = {name: encoding for encoding, listed in names.items() for name in listed.split()}
    chosen, used = {}, set()
    for var in model.variables if asked else ():
        for name in (var.partition("[")[0], var):
            if name in asked:
                chosen[var] = asked[name]
                used.add(name)
    return chosen, [name for name in asked if name not in used]


def _wide_addends(comparison: Call, model: Model) -> list[Var]:
    def size(term: Expr) -> int:
        return model.domains[term].size if type(term) is str else 2

    terms = sorted(linear(*comparison.args).terms, key=size)
    if len(terms) < 8 and sum(map(size, terms[:-2])) < _ADDENDS:
        return []
    return [term for term in terms if type(term) is str and size(term) > _WIDE]
