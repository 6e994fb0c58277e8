"""FlatZinc, the solver input that MiniZinc compiles to (Nethercote, Stuckey and others)."""

from pathlib import Path

from cspc.compiler.errors import CspcError, InputError, Unsupported
from cspc.compiler.formats import Problem
from cspc.compiler.formats.derived import Deriver
from cspc.compiler.formats.flatzinc.bounds import bounded
from cspc.compiler.formats.flatzinc.declarations import Declarations
from cspc.compiler.formats.flatzinc.outputs import Outputs
from cspc.compiler.formats.flatzinc.predicates import constraint
from cspc.compiler.formats.flatzinc.syntax import Items, items_of
from cspc.compiler.formats.reading import Budget, at_line, in_file
from cspc.compiler.formats.source import read_text
from cspc.compiler.ir import Constraint, Model, Objective, Origin, conjuncts


def read(path: Path) -> Problem:
    return Problem(*parse(read_text(path), str(path)))


def parse(text: str, file: str | None = None) -> tuple[Model, Outputs]:
    with in_file(file):
        items, budget = items_of(text), Budget(len(text))
        declared = Declarations(items, budget, file)
        deriver = Deriver(declared.domains, budget)
        constraints = declared.constraints
        for posted in items.constraints:
            deriver.origin = origin = Origin(file, posted.line, posted.label)
            try:
                expr = constraint(posted.name, [declared.value(arg) for arg in posted.args], deriver)
            except CspcError as error:
                error.line = posted.line
                raise
            constraints += [Constraint(part, origin) for part in conjuncts(expr)]
        objective = _objective(items, declared, file)
    model = Model(declared.domains, tuple(constraints), (), objective, declared.helpers())
    return bounded(deriver.added_to(model), declared.unbounded), declared.outputs


def _objective(items: Items, declared: Declarations, file: str | None) -> Objective | None:
    if len(items.goals) != 1:
        line = items.goals[1].line if items.goals else None
        raise InputError("expected one solve item, such as 'solve satisfy;'", line=line)
    sense, written, line = items.goals[0]
    if sense == "satisfy":
        return None
    with at_line(line):
        if not isinstance(value := declared.value(written), int | str):
            raise Unsupported(f"only an integer can be {sense}d")
    return Objective(value, sense == "maximize", Origin(file, line))
