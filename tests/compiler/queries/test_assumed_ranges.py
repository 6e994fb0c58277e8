from dataclasses import replace

import pytest

import cspc


def guessed(text):
    return replace(cspc.parse(f"var x in 0..5\n{text}"), assumed=frozenset({"x"}))


@pytest.mark.parametrize(
    ("text", "query", "status", "complete"),
    [
        ("x > 3", "one", "sat", True),
        ("x > 7", "one", "unknown", False),
        ("maximize x", "one", "sat", False),
        ("minimize x", "one", "sat", False),
        ("x >= 2\nminimize x", "one", "optimal", True),
        *(("x > 3", query, "sat", False) for query in ("all", "count", "domains")),
    ],
)
def test_only_a_solution_is_proven_within_an_assumed_range(text, query, status, complete):
    answer = cspc.solve(guessed(text), query, backend="native")
    assert (answer.status, answer.complete) == (status, complete)


def test_the_other_questions_claim_no_more():
    model = guessed("x > 7")
    answers = (
        cspc.explain(model),
        cspc.supported_tuples(model, [["x"]]),
        cspc.relational_consistency(model, 1),
    )
    assert [(answer.status, answer.complete) for answer in answers] == [("unknown", False)] * 3
