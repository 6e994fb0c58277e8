"""FlatZinc, the solver input that MiniZinc compiles to (Nethercote, Stuckey and others)."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from cspc.compiler.errors import CspcError, InputError, Unsupported
from cspc.compiler.formats import Format, Problem
from cspc.compiler.formats.derived import Deriver
from cspc.compiler.formats.flatzinc import json_form
from cspc.compiler.formats.flatzinc.advice import advice
from cspc.compiler.formats.flatzinc.bounds import finite_domains
from cspc.compiler.formats.flatzinc.declarations import Declarations
from cspc.compiler.formats.flatzinc.outputs import Outputs
from cspc.compiler.formats.flatzinc.powers import power_equation
from cspc.compiler.formats.flatzinc.predicates import constraint
from cspc.compiler.formats.flatzinc.syntax import Items, Posted, items_of
from cspc.compiler.formats.reading import Budget, at_line, in_file
from cspc.compiler.formats.source import read_text
from cspc.compiler.ir import Constraint, Model, Objective, Origin, conjuncts


class FlatZinc(Format):
    """FlatZinc."""

    name = "fzn"

    def read(self, path: Path) -> Problem:
        return Problem(*parse(read_text(path), str(path)))


class FlatZincJson(FlatZinc):
    """FlatZinc in its JSON form."""

    name = "fzn.json"


def parse(text: str, file: str | None = None) -> tuple[Model, Outputs]:
    with in_file(file):
        items = json_form.items_of(text, file) if text.lstrip().startswith("{") else items_of(text)
        budget = Budget(len(text))
        declared = Declarations(items, budget, file)
        deriver = Deriver(declared.domains, budget)
        powers = [posted for posted in items.constraints if posted.name.startswith("int_pow")]
        others = [posted for posted in items.constraints if not posted.name.startswith("int_pow")]
        constraints = [*declared.constraints, *_stated(others, declared, deriver, file)]
        conditions = [expr for expr, _ in constraints]
        for posted in powers:
            with at_line(posted.line):
                conditions += power_equation(posted.name, declared.value(posted.args))
        found, assumed = finite_domains(conditions, deriver.domains, declared.unbounded)
        deriver.domains.update(found)
        constraints += _stated(powers, declared, deriver, file)
        objective = _objective(items, declared, file)
        hint, search = advice(items.goals[0].annotations, declared)
    model = Model(declared.domains | found, tuple(constraints), (), objective, declared.helpers(), assumed)
    return deriver.added_to(replace(model, hint=hint, search=search)), declared.outputs


def _stated(
    items: list[Posted], declared: Declarations, deriver: Deriver, file: str | None
) -> Iterator[Constraint]:
    for posted in items:
        deriver.origin = origin = Origin(file, posted.line, posted.label)
        try:
            expr = constraint(posted.name, declared.value(posted.args), deriver)
        except CspcError as error:
            error.line = posted.line
            raise
        yield from (Constraint(part, origin) for part in conjuncts(expr))


def _objective(items: Items, declared: Declarations, file: str | None) -> Objective | None:
    if len(items.goals) != 1:
        line = items.goals[1].line if items.goals else None
        raise InputError("expected one solve item, such as 'solve satisfy;'", line=line)
    sense, written, _, line = items.goals[0]
    if sense == "satisfy":
        return None
    with at_line(line):
        if not isinstance(value := declared.value(written), int | str):
            raise Unsupported(f"only an integer can be {sense}d")
    return Objective(value, sense == "maximize", Origin(file, line))
