import pytest
from hypothesis import given

from cspc.models.classic import colouring, queens, random_graph
from cspc.testing.brute_force import assignments
from cspc.testing.random_models import models
from tests.backends.native.support import solve
from tests.support import examples

BRIEFLY = "native{method=min-conflicts,steps=40}"


@pytest.mark.parametrize(
    "model",
    [
        queens(100),
        queens(12, "binary"),
        colouring(60, random_graph(60, 0.08), 4),
        "var x[3] in 1..1000000000\nx[0] < x[1]\nx[1] < x[2]",
    ],
)
def test_it_finds_a_solution(model):
    assert solve(model, backend="native{method=min-conflicts}").status == "sat"


@pytest.mark.parametrize("model", [queens(3), "var x in 1..2\nFalse", "var x in 1..2\nx > 5"])
@pytest.mark.parametrize("query", ["one", "all", "count", "domains"])
def test_it_never_claims_that_there_is_no_solution(model, query):
    answer = solve(model, query, BRIEFLY)
    assert (answer.status, answer.complete) == ("unknown", False)


@examples(0.5)
@given(models())
def test_what_it_claims_is_true(model):
    answer = solve(model, backend=BRIEFLY)
    assert answer.status in (("sat", "optimal", "unknown") if assignments(model) else ("unknown",))


def test_a_seed_repeats_its_run():
    runs = [
        solve(queens(30), backend="native{method=min-conflicts}", seed=seed).solution for seed in (1, 1, 2)
    ]
    assert runs[0] == runs[1] != runs[2]
