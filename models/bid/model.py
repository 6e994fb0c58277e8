"""A town as ordinary IR, after section 3.1 of Bayer, Michalowski, Choueiry and Knoblock (2007).

Orientation variables say how a scheme runs. A corner variable says which street side a building takes.
A building has a number variable for each of its streets, which is `ELSEWHERE` on those it does not take.
"""

from collections.abc import Iterator

from cspc.compiler.ir import BOOL, FALSE, Constraint, Domain, Expr, Model, Origin, Var, call
from cspc.compiler.ir.expr import all_of, eq, implies, member, ne, negation
from cspc.models.bid.town import SIDES, Scheme, Street, Town

ELSEWHERE = -1
_SKIP = Domain.of([ELSEWHERE])
_PARITIES = ("even", "odd")

_Labelled = tuple[Expr, str]


def number_of(building: str, street: str) -> Var:
    return f"{_escaped(building)}@{_escaped(street)}"


def side_of(building: str) -> Var:
    return f"side of {_escaped(building)}"


def build_model(town: Town, file: str | None = None) -> Model:
    builder = _Builder(town)
    stated = [rule for street in town.streets for rule in builder.street(street)]
    stated += [*builder.corners(), *builder.landmarks()]
    constraints = tuple(Constraint(expr, Origin(file, None, label)) for expr, label in stated)
    variables = {**builder.orientations, **builder.corner_choices, **builder.numbers}
    # A solution is the addresses alone, whichever orientation they came from.
    return Model(variables, constraints, helpers=frozenset(builder.orientations))


class _Builder:
    def __init__(self, town: Town) -> None:
        self._town = town
        self._only_listed = town.has_complete_phone_book
        self.orientations: dict[Var, Domain] = {}
        self.corner_choices: dict[Var, Domain] = {}
        self.numbers: dict[Var, Domain] = {}

    def street(self, street: Street) -> Iterator[_Labelled]:
        scheme = Scheme() if street.scheme is None else self._town.schemes[street.scheme]
        owner = f"street {street.name}" if street.scheme is None else f"scheme {street.scheme}"
        ascending = self._orientation(f"{owner} ascends", scheme.ascending)
        odd_left = self._orientation(
            f"{owner} is odd on the left", scheme.odd_side and scheme.odd_side == "left"
        )
        always = Domain.range(street.min, street.max)
        if self._only_listed:
            always &= Domain.of(street.phone_book)
        sometimes = always | _SKIP
        for side, blocks, is_odd in zip(SIDES, street.sides, (odd_left, odd_left[::-1])):
            place = f"the {side} side of {street.name}"
            buildings = [building for block in blocks for building in block]
            xs = [number_of(building, street.name) for building in buildings]
            self.numbers |= {x: sometimes if self._has_choice(b) else always for b, x in zip(buildings, xs)}
            for parity in (0, 1):
                yield from _when(is_odd[parity], _parity_rules(street, xs, parity, side))
            groups = [at for at, block in enumerate(blocks) for _ in block]
            for rises in (0, 1):
                yield from _when(ascending[rises], _order_rules(xs, groups, scheme.grid, rises, place))

    def corners(self) -> Iterator[_Labelled]:
        for building, streets in self._town.buildings.items():
            if self._has_choice(building):
                corner = side_of(building)
                optional = building in self._town.optional
                self.corner_choices[corner] = Domain.of([*streets.values(), *[ELSEWHERE] * optional])
                links = (
                    eq(eq(corner, side), ne(number_of(building, s), ELSEWHERE)) for s, side in streets.items()
                )
                amount = "at most one address" if optional else "one address"
                yield all_of(links), f"{building} has {amount}, on {' or '.join(streets)}"

    def landmarks(self) -> Iterator[_Labelled]:
        for building, (street, number) in self._town.landmarks.items():
            if street in self._town.buildings[building] and number != ELSEWHERE:
                yield eq(number_of(building, street), number), f"{building} is {number} {street}"
            else:
                yield FALSE, f"{building} is {number} {street}, which is no address that it can have"

    def _has_choice(self, building: str) -> bool:
        return len(self._town.buildings[building]) > 1 or building in self._town.optional

    def _orientation(self, name: str, known: object) -> tuple[Expr, Expr]:
        """The conditions that it is false, and that it is true."""
        if known is not None:
            return int(not known), int(bool(known))
        var = _escaped(name)
        self.orientations[var] = BOOL
        return negation(var), var


def _when(condition: Expr, rules: Iterator[_Labelled]) -> Iterator[_Labelled]:
    if condition != FALSE:
        yield from ((rule if condition == 1 else implies(condition, rule), label) for rule, label in rules)


def _parity_rules(street: Street, xs: list[Var], parity: int, side: str) -> Iterator[_Labelled]:
    kind = _PARITIES[parity]
    allowed = Domain.range(street.min + (street.min + parity) % 2, street.max, 2) | _SKIP
    if xs:
        yield (
            all_of(member(x, allowed) for x in xs),
            f"if the {side} side of {street.name} is {kind}, so is each number there",
        )
    if listed := [number for number in street.phone_book if number % 2 == parity]:
        label = (
            f"{street.name} lists {len(listed)} {kind} number{'s' * (len(listed) != 1)}, and at most "
            f"{len(xs)} building{'s' * (len(xs) != 1)} on its {side} side can take them"
        )
        yield call("covers", xs, Domain.of(listed)) if min(listed) >= street.min else FALSE, label


def _order_rules(
    xs: list[Var], groups: list[int], grid: int | None, rises: int, place: str
) -> Iterator[_Labelled]:
    if len(xs) < 2:
        return
    if not rises:
        xs, groups = xs[::-1], [groups[-1] - group for group in reversed(groups)]
    label = f"where numbers {'rise' if rises else 'fall'}, they do so all along {place}"
    if grid and groups[0] != groups[-1]:
        yield call("rising_bands", xs, groups, grid, _SKIP), f"{label}, to a new {grid} at each block"
    else:
        yield call("rising", xs, _SKIP), label


def _escaped(name: str) -> str:
    """So that no two variables can get the same name: only a number variable has a lone @."""
    return name.replace("%", "%25").replace("@", "%40")
