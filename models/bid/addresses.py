"""Answers in terms of buildings and addresses."""

import re
from collections.abc import Mapping
from typing import Any, cast

from cspc.compiler.errors import InputError, suggestion
from cspc.compiler.formats import View
from cspc.compiler.formats.csp.values import Cases
from cspc.compiler.ir import TRUE, Choices, Domain, Domains, Expr, Model, Symbol, Value, Var
from cspc.compiler.ir.expr import add, all_of, element, eq, ne
from cspc.models.bid.model import ELSEWHERE, number_of, side_of
from cspc.models.bid.town import Town


class Addresses(View):
    def __init__(self, town: Town) -> None:
        self._town = town
        self._street_names = {street.name for street in town.streets}

    def solution(self, solution: Mapping[Var, Value]) -> dict[str, Any]:
        addresses: dict[str, Any] = dict.fromkeys(self._town.buildings)
        for building, streets in self._town.buildings.items():
            for street in streets:
                if (number := solution[number_of(building, street)]) != ELSEWHERE:
                    addresses[building] = {"street": street, "number": number}
        return addresses

    def domains(self, domains: Mapping[Var, Domain | Choices]) -> dict[str, Any]:
        numbers = self._numbers(domains)
        return {
            "domains": {
                b: {street: n.runs for street, n in streets.items()} for b, streets in numbers.items()
            },
            "may_have_none": self._may_have_none(domains),
        }

    def solution_lines(self, solution: Mapping[Var, Value]) -> list[str]:
        return [
            f"{building}: {at['number']} {at['street']}" if at else f"{building}: no address"
            for building, at in self.solution(solution).items()
        ]

    def domain_lines(self, domains: Mapping[Var, Domain | Choices]) -> list[str]:
        without = set(self._may_have_none(domains))
        lines = []
        for building, streets in self._numbers(domains).items():
            options = [f"{street} {str(numbers).strip('{}')}" for street, numbers in streets.items()]
            lines.append(f"{building}: {' | '.join(options + ['no address'] * (building in without))}")
        return lines

    def condition(self, model: Model, name: str, value: str) -> Expr:
        """`b3=205 Oak St`, `b3=Oak St 205`, `b3=Oak St`, `b3=none`, or `b3=205` where it has one street."""
        streets = self._streets_of(name)
        if value in streets:
            return ne(number_of(name, value), ELSEWHERE)
        if value == "none":
            return all_of(eq(number_of(name, street), ELSEWHERE) for street in streets)
        for street in streets:
            number = value.replace(street, "", 1).strip(" ,:#")
            if re.fullmatch("[0-9]{1,100}", number) and (street in value or len(streets) == 1):
                return eq(number_of(name, street), int(number))
        raise InputError(
            f"cannot read the address '{value}': {name} takes a number on {' or '.join(streets)}"
        )

    def vocabulary(self) -> Mapping[str, Any]:
        streets = {name: Symbol(name) for name in self._street_names if name not in self._town.buildings}
        return streets | {"number": self._number, "street": self._street, "has_address": self._has_address}

    def _number(self, building: str) -> Expr:
        """All of its variables but one are `ELSEWHERE`, so their sum tells the number."""
        xs = [number_of(building, street) for street in self._streets_of(building)]
        number = xs[0] if len(xs) == 1 else add(*xs, -ELSEWHERE * (len(xs) - 1))
        if building not in self._town.optional:
            return number
        return element([number], eq(side_of(building), ELSEWHERE))  # undefined if it has no address

    def _street(self, building: str) -> Cases:
        streets = self._streets_of(building)
        is_fixed = len(streets) == 1 and building not in self._town.optional
        taken = {
            street: TRUE if is_fixed else ne(number_of(building, street), ELSEWHERE) for street in streets
        }
        return Cases(taken, self._street_names)

    def _has_address(self, building: str) -> Expr:
        self._streets_of(building)
        return ne(side_of(building), ELSEWHERE) if building in self._town.optional else TRUE

    def _streets_of(self, building: str) -> Mapping[str, int]:
        if building not in self._town.buildings:
            raise InputError(f"unknown building '{building}'{suggestion(building, self._town.buildings)}")
        return self._town.buildings[building]

    def _numbers(self, domains: Mapping[Var, Domain | Choices]) -> dict[str, dict[str, Domain]]:
        found, elsewhere = cast(Domains, domains), Domain.of([ELSEWHERE])
        return {
            building: {s: numbers for s in streets if (numbers := found[number_of(building, s)] - elsewhere)}
            for building, streets in self._town.buildings.items()
        }

    def _may_have_none(self, domains: Mapping[Var, Domain | Choices]) -> list[str]:
        return sorted(b for b in self._town.optional if ELSEWHERE in domains[side_of(b)])
