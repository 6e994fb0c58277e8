"""The variables of one builder."""

from itertools import count, product
from math import prod
from typing import Any

from cspc.compiler import limits
from cspc.compiler.errors import InputError, Unsupported
from cspc.compiler.ir import Choices, Domain, Var
from cspc.compiler.ir.verify import Checker
from cspc.compiler.modelling.constants import values_of
from cspc.compiler.modelling.messages import described, warn

_serials = count()


class Declarations:
    """A variable is only its name in the IR, so each term also refers to where it was declared."""

    def __init__(self) -> None:
        self.serial = next(_serials)  # a copy of a builder keeps it, and so accepts the original's terms
        self.domains: dict[Var, Domain | Choices] = {}
        self.helpers: set[Var] = set()
        self._last: tuple[object, Domain | Choices] | None = None

    def declare(self, name: str, shape: tuple[int, ...], values: Any, helper: bool) -> list[Var]:
        """The names of the new variables, row by row."""
        if not isinstance(name, str):
            raise InputError(f"a variable's name must be a string, not {described(name)}")
        if prod(shape) > limits.VARIABLES:
            raise Unsupported(f"{name} has more than the limit of {limits.VARIABLES:,} variables")
        if type(helper) is not bool and getattr(helper, "dtype", None) != "bool":
            raise InputError(
                f"helper must be True or False, not {described(helper)}; for bounds, give a range"
            )
        domain = self._domain(name, values)
        subscripts = [[f"[{at}]" for at in range(size)] for size in shape] if all(shape) else [[]]
        names = list(map("".join, product([str.__str__(name)], *subscripts)))
        if not self.domains.keys().isdisjoint(names):
            raise InputError(f"'{next(filter(self.domains.__contains__, names))}' is declared twice")
        self.domains.update(dict.fromkeys(names, domain))
        if helper:
            self.helpers.update(names)
        return names

    def _domain(self, name: str, values: Any) -> Domain | Choices:
        if type(values) in (range, Domain) and self._last and self._last[0] == values:
            return self._last[1]  # variables that are declared in a loop share one domain
        try:
            domain = values_of(values)
        except InputError as error:
            raise InputError(f"the domain of {name}: {error.cause}") from None
        if isinstance(domain, Choices):
            Checker({name: domain}).sort(str.__str__(name))
        elif isinstance(values, tuple) and len(values) == 2 and domain.min + 1 < domain.max == values[1]:
            low, high = domain.min, domain.max
            warn(
                f"{name} takes only the two values {low} and {high}; "
                f"write range({low}, {high + 1}) for all between, or [{low}, {high}] for the two"
            )
        self._last = (values, domain) if type(values) in (range, Domain) else None
        return domain
