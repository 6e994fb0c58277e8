"""From Python: which values do several variables take together?"""

from collections.abc import Iterable

from cspc.api.defaults import pipeline
from cspc.api.solving import Passes, Source, model_of, projected
from cspc.compiler import limits
from cspc.compiler.backend import Backend
from cspc.compiler.errors import InputError
from cspc.compiler.ir import Model
from cspc.compiler.queries import relational, tuples
from cspc.compiler.queries.tuples import Relations, Scope
from cspc.compiler.run import Run


def supported_tuples(
    model: Source,
    over: Iterable[Iterable[str]],
    *,
    backend: str | Backend = "auto",
    passes: Passes = "default",
    time_limit: float | None = None,
) -> Relations:
    """For each list of variables or arrays in `over`, the values that they take together in some solution."""
    run = Run(time_limit)
    with limits.room_for_big_models():
        read = model_of(model)
        return tuples.supported_tuples(read, scopes_of(read, over), pipeline(backend, passes), run)


def relational_consistency(
    model: Source,
    i: int,
    m: int | None = None,
    *,
    backend: str | Backend = "auto",
    passes: Passes = "default",
    time_limit: float | None = None,
) -> Relations:
    """For each `i` variables, the values that extend to a solution of any `m` constraints, or of them all."""
    if i < 1 or (m is not None and m < 1):
        raise InputError("relational consistency needs at least one variable and one constraint")
    run = Run(time_limit)
    with limits.room_for_big_models():
        return relational.relational_consistency(model_of(model), i, m, pipeline(backend, passes), run)


def scopes_of(model: Model, over: Iterable[Iterable[str]]) -> list[Scope]:
    """An array's name stands for all its cells."""
    lists = ([names] if isinstance(names, str) else names for names in over)
    scopes = [tuple(var for name in names for var in projected(model, [name]).outputs) for names in lists]
    if not all(scopes):
        raise InputError("a tuple of variables needs at least one")
    return scopes
