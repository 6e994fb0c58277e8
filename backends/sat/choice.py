"""Which variables are encoded how: by the user's word, or else by the size of the whole encoding."""

from collections import Counter
from collections.abc import Mapping

from cspc.backends.sat.integers import Encoding
from cspc.compiler.ir import Call, Model, Var
from cspc.compiler.ir.expr import scope
from cspc.compiler.ir.globals import GLOBALS

_ALWAYS_UNARY = 128  # values
_NEVER_UNARY = 10_000
_ROOM = 8_000_000  # for each variable's values times its constraints, which is about the number of clauses


def unary_limit(model: Model) -> int:
    """The largest domain that gets a literal for each value."""
    large = {var: d.size for var, d in model.domains.items() if _ALWAYS_UNARY < d.size <= _NEVER_UNARY}
    if sum(large.values()) * (len(model.constraints) + 1) <= _ROOM:
        return _NEVER_UNARY
    load: Counter[int] = Counter()
    for size in large.values():
        load[size] += size
    for expr, _ in model.constraints:
        if type(expr) is Call and expr.op not in GLOBALS:  # globals grow, not shrink, in binary
            for var in scope(expr):
                if var in large:
                    load[large[var]] += large[var]
    total = 0
    for size in sorted(load):
        total += load[size]
        if total > _ROOM:
            return size - 1
    return _NEVER_UNARY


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
