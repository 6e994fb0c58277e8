import pytest
from hypothesis import given

import cspc
from cspc.compiler.executor.pool import InProcess
from cspc.compiler.formats.csp import parse
from cspc.compiler.pipeline import Pipeline, Step
from cspc.compiler.queries import Query
from cspc.compiler.queries.answer import answer
from cspc.compiler.run import Run
from cspc.compiler.strategies import spread
from cspc.testing import models
from tests.support import Exhaustive, examples

CHAIN = parse("var x[5] in 1..7\nvar c in {red, blue}\nx[0] < x[1]\nx[1] < x[2]\nx[3] == 2 * x[4]\nc != red")


@examples(0.5)
@given(models())
def test_the_shares_add_up_to_the_plain_answer(model):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("cspc.compiler.executor.processes.Processes", InProcess)
        shared = cspc.solve(model, "domains", backend=Exhaustive(), passes="spread", workers=3)
    plain = cspc.solve(model, "domains", backend=Exhaustive(), passes="none")
    assert (shared.status, shared.complete, shared.domains) == (plain.status, True, plain.domains)


def test_it_works_in_local_processes_and_counts_their_calls():
    shared = cspc.solve(CHAIN, "domains", backend="sat", passes="spread", workers=2)
    assert shared.domains == cspc.solve(CHAIN, "domains", backend="sat", passes="none").domains
    assert shared.stats["passes"] == ["spread"] and shared.stats["solver_calls"] > 0


def test_a_share_that_meets_the_limit_leaves_the_answer_incomplete(monkeypatch):
    settle = spread._settle
    monkeypatch.setattr("cspc.compiler.executor.processes.Processes", InProcess)
    monkeypatch.setattr(spread, "_settle", lambda *task: settle(*task)._replace(complete="c" in task[-1]))
    shared = cspc.solve(CHAIN, "domains", backend="sat", passes="spread", workers=2)
    assert (shared.status, shared.complete) == ("sat", False)


def test_as_a_default_it_waits_for_a_scheduler():
    steps = (Step(spread.Spread(), by_name=False),)
    result = answer(parse("var x, y in 1..2"), Query.DOMAINS, Pipeline(steps, Exhaustive()), Run(workers=2))
    assert (result.complete, result.stats["passes"]) == (True, [])
