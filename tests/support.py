"""What many tests share."""

from dataclasses import dataclass

from hypothesis import settings

from cspc.compiler.backend import Backend
from cspc.compiler.evaluator import evaluate
from cspc.compiler.formats.csp import parse, print_model
from cspc.compiler.ir import Domain
from cspc.compiler.queries import ALL_QUERIES
from cspc.compiler.solver import NOTHING, Solver
from cspc.defaults import pipeline
from cspc.testing.brute_force import disagreement


@dataclass(frozen=True)
class Exhaustive(Backend):
    """The least that a back end can be: it tries every value, and takes no global whole."""

    name = "exhaustive"

    def load(self, model, query, run):
        return _Exhaustive(model, run)


class _Exhaustive(Solver):
    def find(self, within=NOTHING, prefer=NOTHING):
        self.run.counts["solver_calls"] += 1
        order = list(self.model.variables)
        position = {var: at for at, var in enumerate(order)}
        due = [[] for _ in range(len(order) + 1)]
        for constraint, scope in zip(self.model.constraints, self.model.scopes):
            due[max((position[var] + 1 for var in scope), default=0)].append(constraint.expr)
        domains = [d & within[var] if var in within else d for var, d in self.model.variables.items()]
        return self._extend({}, order, domains, due)

    def _extend(self, partial, order, domains: list[Domain], due):
        depth = len(partial)
        if not all(evaluate(expr, partial) for expr in due[depth]):
            return None
        if depth == len(order):
            return partial
        tries = (
            self._extend({**partial, order[depth]: value}, order, domains, due) for value in domains[depth]
        )
        return next((solution for solution in tries if solution is not None), None)


def assert_exact(model, backend=Exhaustive(), passes="none", queries=ALL_QUERIES):
    """`model`, or its text, gets brute force's answers."""
    model = parse(model) if isinstance(model, str) else model
    fault = disagreement(model, pipeline(backend, passes), queries)
    assert fault is None, f"{fault}\n{print_model(model)}"


def examples(share):
    """Settings for a share of the usual number of examples."""
    return settings(max_examples=max(1, round(share * settings.default.max_examples)))
