import pytest

from cspc.api import defaults
from cspc.compiler.evaluator import objective_value
from cspc.compiler.queries import Query
from cspc.compiler.queries.answer import answer
from cspc.compiler.run import Run
from cspc.models.maps.placement import variable


@pytest.mark.parametrize("backend", ["cpsat", "sat", "native"])
def test_the_placement_is_an_optimum_of_the_soft_model(example, backend):
    model = example.placement.model()
    chosen = {variable(address): building for address, building in enumerate(example.placed.tolist())}
    best = answer(model, Query.ONE, defaults.pipeline(backend), Run(workers=1))
    assert model.soft
    assert (best.status, best.objective) == ("optimal", objective_value(model, chosen))


def test_districts_share_out_the_whole_model(example, monkeypatch):
    monkeypatch.setattr("cspc.models.maps.placement._DISTRICT", 40)
    parts, whole = [model for _, model in example.placement.districts()], example.placement.model()
    assert len(parts) > 3
    assert sorted(name for part in parts for name in part.variables) == sorted(whole.variables)
    assert {soft for part in parts for soft in part.soft} == set(whole.soft)
