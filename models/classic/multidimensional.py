"""The problems of Freuder and Sabin's paper on interchangeability: the classes MC and MD, and the frames.

In MC and MD every constraint has two components. The first is the same everywhere: it splits the values into
equal classes, and wants two variables in different ones. The second forbids a random share of the pairs.
"""

import random
from itertools import product

from cspc.compiler.errors import InputError
from cspc.compiler.ir import Call, Choices, Constraint, Domain, Expr, Model, Origin, Rows, Var, call
from cspc.compiler.ir.expr import all_of, eq, lt
from cspc.models.classic.graphs import random_graph

_FRAME_TYPES = Choices(
    [("f1", 1, "m1"), ("f2", 1, "m1"), ("f3", 1, "m2"), ("f4", 2, "m1"), ("f5", 2, "m2"), ("f6", 3, "m2")]
)
_SLOTS, _MODULES = 1, 2


def multi_constraint(
    variables: int, values: int, classes: int, density: float, tightness: float, seed: int = 0
) -> Model:
    """Class MC: both components of a constraint are about the same value."""
    operands = {f"x[{i}]": (f"x[{i}]", f"x[{i}]") for i in range(variables)}
    rules = _two_components(list(operands.values()), (values, values), classes, density, tightness, seed)
    return Model(dict.fromkeys(operands, Domain.range(0, values - 1)), rules)


def multi_domain(
    variables: int, values: tuple[int, int], classes: int, density: float, tightness: float, seed: int = 0
) -> Model:
    """Class MD: a value is a pair of attributes, and each component is about one of them."""
    names = [f"x[{i}]" for i in range(variables)]
    operands: list[tuple[Expr, Expr]] = [(_field(name, 0), _field(name, 1)) for name in names]
    rules = _two_components(operands, values, classes, density, tightness, seed)
    return Model(dict.fromkeys(names, Choices(product(*map(range, values)))), rules)


def frames() -> Model:
    """Choose a type for each of three frames. A type is its name, its number of slots and its modules."""
    first, *others = names = ["F1", "F2", "F3"]
    slots = [lt(_field(first, _SLOTS), _field(other, _SLOTS)) for other in others]
    modules = [eq(_field(a, _MODULES), _field(b, _MODULES)) for a, b in zip(names, [*others, first])]
    rules = [Constraint(rule, Origin(label="slots")) for rule in slots]
    rules += [Constraint(rule, Origin(label="modules")) for rule in modules]
    return Model(dict.fromkeys(names, _FRAME_TYPES), tuple(rules))


def _field(var: Var, position: int) -> Call:
    return call("field", var, position)


def _two_components(
    operands: list[tuple[Expr, Expr]],
    sizes: tuple[int, int],
    classes: int,
    density: float,
    tightness: float,
    seed: int,
) -> tuple[Constraint, ...]:
    if not 1 <= classes <= sizes[0]:
        raise InputError(f"{sizes[0]} values cannot fall into {classes} classes")
    chance = random.Random(seed)
    apart = Rows((a, b) for a, b in product(range(sizes[0]), repeat=2) if a % classes != b % classes)
    pairs = list(product(range(sizes[1]), repeat=2))
    rules = []
    for i, j in random_graph(len(operands), density, chance.getrandbits(32)):
        first, second = zip(operands[i], operands[j])
        allowed = Rows(sorted(chance.sample(pairs, round((1 - tightness) * len(pairs)))))
        rules.append(Constraint(all_of([call("table", first, apart), call("table", second, allowed)])))
    return tuple(rules)
