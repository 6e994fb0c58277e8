"""At most one of some literals: pairwise for a few, and Chen's product encoding for more."""

from itertools import combinations
from math import isqrt

from cspc.backends.sat.bulk import Clause, Literals
from cspc.backends.sat.formula import Formula, negated

_PAIRWISE = 8


def at_most_one(formula: Formula, literals: Literals, unless: Clause = ()) -> None:
    if len(literals) > _PAIRWISE:
        formula.reserve(3 * len(literals))
        formula.stamp(_on_a_grid, literals, unless)
    else:
        pairs = combinations(negated(literals), 2)
        formula.extend([(*pair, *unless) for pair in pairs] if unless else pairs)


def _on_a_grid(formula: Formula, literals: Literals, unless: Clause) -> None:
    """Each literal turns on its row and its column, and there is at most one of either."""
    width = isqrt(len(literals) - 1) + 1
    columns, rows = formula.fresh_range(width), formula.fresh_range(-(-len(literals) // width))
    formula.extend([(-literal, rows[at // width]) for at, literal in enumerate(literals)])
    formula.extend([(-literal, columns[at % width]) for at, literal in enumerate(literals)])
    at_most_one(formula, rows, unless)
    at_most_one(formula, columns, unless)
