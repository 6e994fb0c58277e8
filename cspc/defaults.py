"""What runs when the user does not choose: the `default` passes and the `auto` back end."""

from collections.abc import Iterable
from dataclasses import dataclass

from cspc.compiler import plugins
from cspc.compiler.backend import Backend
from cspc.compiler.errors import InputError
from cspc.compiler.ir import Model
from cspc.compiler.passes import Pass
from cspc.compiler.pipeline import Pipeline, Step
from cspc.compiler.queries import Query
from cspc.compiler.run import Run, notes
from cspc.compiler.solver import Solver
from cspc.compiler.strategies import Strategy

PASS_GROUPS = ("cspc.passes", "cspc.strategies")

# Each declines, or is passed over, where it would not pay or would spoil the query.
DEFAULT_PASSES = (
    "spread",
    "backdoors",
    "fold-constants",
    "tighten-domains",
    "tabulate",
    "symbolic-intervals",
    "cliques",
    "value-symmetry",
    "common-subexpressions",
    "components",
    "symbolic-values",  # after components, as its counts enumerate whatever lies below it
    "tree-decomposition",
    "matching",
)


def pipeline(
    backend: str | Backend = "auto", passes: str | Iterable[str | Pass | Strategy] = "default"
) -> Pipeline:
    """`passes` is a list such as `fold-constants,cliques{...}`, in which `default` and `none` may stand."""
    steps: list[Step] = []
    for item in plugins.split(passes) if isinstance(passes, str) else passes:
        if item == "default":
            steps += _default_steps()
        elif item != "none":
            steps.append(Step(plugins.create(item, *PASS_GROUPS) if isinstance(item, str) else item))
    return Pipeline(
        tuple(steps), plugins.create(backend, Backend.group) if isinstance(backend, str) else backend
    )


def _default_steps() -> Iterable[Step]:
    for name in DEFAULT_PASSES:
        try:
            yield Step(plugins.create(name, *PASS_GROUPS), by_name=False)
        except InputError as error:
            notes.debug("going on without %s: %s", name, error)


@dataclass(frozen=True)
class Auto(Backend):
    """Pick a back end by the query and the model, and say which."""

    name = "auto"

    def choose(self, model: Model, query: Query, run: Run) -> Backend:
        name, reason = _pick(model, query)
        run.note(f"auto picked {name}: {reason}")
        backend: Backend = plugins.create(name, Backend.group)
        return backend

    def load(self, model: Model, query: Query, run: Run) -> Solver:
        return self.choose(model, query, run).load(model, query, run)


def _pick(model: Model, query: Query) -> tuple[str, str]:
    if query is Query.ONE:
        return "cpsat", "it is the strongest at one solution or an optimum"
    return "sat", "one incremental solver suits a query of many calls"
