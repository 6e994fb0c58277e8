"""Compiling a whole model."""

from collections.abc import Container
from math import inf

from cspc.backends.native.compiling.builder import Builder
from cspc.backends.native.compiling.flattening import Flattener
from cspc.backends.native.network import Network
from cspc.backends.native.propagators.base import Compound
from cspc.backends.native.propagators.logic import Binary
from cspc.compiler.ir import Call, Expr, Model, Var, scope
from cspc.compiler.ir.expr import substitute
from cspc.compiler.run import Run


def compile_model(model: Model, run: Run, whole_constraints: bool) -> Network:
    """Raises `Wipeout` if there is plainly no solution.

    With `whole_constraints`, each constraint is one relation or propagator, on the model's variables alone.
    """
    flattener = Flattener(builder := Builder(model, run))
    views = {} if whole_constraints else _unary_helpers(model, flattener)
    for (condition, _), names in zip(model.constraints, model.scopes):
        run.check()
        if whole_constraints:
            _require_whole(flattener, condition, names)
        elif views.keys().isdisjoint(names) or _definition(condition, views):
            flattener.require(condition, names)
        else:
            flattener.require(substitute(condition, views))
    choices = [] if whole_constraints else [var for var in builder.choices if var >= len(model.variables)]
    return Network(builder.store, builder.relations, builder.propagators, choices, builder.origins)


def _unary_helpers(model: Model, flattener: Flattener) -> dict[Var, Expr]:
    """Helpers that name a function of one listed output. Put back in place, they leave smaller scopes."""
    views: dict[Var, Expr] = {}
    for (condition, _), names in zip(model.constraints, model.scopes) if model.helpers else ():
        if len(names) == 2 and (found := _definition(condition, model.helpers)):
            helper, expr = found
            if model.helpers.isdisjoint(scope(expr)) and flattener.listing.assignments(names) < inf:
                views.setdefault(helper, expr)
    return views


def _definition(condition: Expr, helpers: Container[Var]) -> tuple[Var, Expr] | None:
    match condition:
        case Call("eq", (str(name), Call() as expr)) if name in helpers:
            return name, expr
    return None


def _require_whole(flattener: Flattener, condition: Expr, names: tuple[Var, ...]) -> None:
    builder = flattener.builder
    relations, propagators = builder.relations, builder.propagators
    builder.relations, builder.propagators, flattener.named = {}, [], {}
    flattener.require(condition, names)
    links, parts = builder.relations, builder.propagators
    builder.relations, builder.propagators = relations, propagators
    variables = [builder.numbers[name] for name in names]
    if not parts and list(links) == [tuple(sorted(variables))]:
        (x, y), relation = links.popitem()
        builder.relate(x, y, relation)
    elif parts or links:
        parts += [Binary(builder.store, x, y, relation) for (x, y), relation in links.items()]
        builder.add(Compound(builder.store, variables, parts, builder.run.check))
