"""The rewrites that always run, since they give a back end the form that `Backend` promises it."""

from cspc.compiler.backend import Backend
from cspc.compiler.ir import Model
from cspc.compiler.lowering.decomposition import decompose
from cspc.compiler.lowering.objective import name_objective, price_soft_constraints
from cspc.compiler.lowering.totality import make_total


def lower(model: Model, backend: Backend) -> Model:
    """Only adds helpers and removes values that no solution has, so there is nothing to lift."""
    # Globals come apart last: `not alldifferent([div(1, 0)])` is true only while the global is whole.
    model = make_total(price_soft_constraints(model))
    if not backend.takes_objective:
        model = name_objective(model)
    return decompose(model, backend.takes)
