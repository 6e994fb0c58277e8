"""Answers come as they are found, and survive a closed pipe, a signal and a bare locale."""

import json
import os
import signal

import pytest

from tests.processes import CSPC, FAULTY_PLUGIN, cspc, started


@pytest.fixture
def endless(tmp_path):
    (tmp_path / "m.csp").write_text("var b[50] in bool\nsum(b) == 20\n")
    return tmp_path / "m.csp"


@pytest.mark.parametrize(("flags", "head"), [((), "sat\n"), (("--json",), '{"solutions": [\n')])
def test_solutions_reach_a_pipe_before_the_search_ends(endless, flags, head):
    with started(*CSPC, "solve", endless, "--query", "all", *flags) as process:
        assert process.stdout.readline() == head
        assert "b[49]" in process.stdout.readline()
        process.stdout.close()
        assert process.wait(60) == 141
        assert "Traceback" not in process.stderr.read()


def test_a_limit_stops_the_list(cspc_run, endless):
    outcome = cspc_run("solve", endless, "--limit", 3, "--json")
    answer = json.loads(outcome.out)
    assert (outcome.status, answer["complete"], answer["count"], len(answer["solutions"])) == (3, False, 3, 3)
    lines = cspc_run("solve", endless, "--query", "all", "--limit", 2).out.splitlines()
    assert (len(lines), lines[-1]) == (4, "count: at least 2 (incomplete: a limit was reached)")
    assert cspc_run("solve", endless, "--query", "domains", "--limit", 2).status == 2


@pytest.mark.parametrize(
    ("rule", "printed"), [("x > 1", "sat\nx = 2\ncount: 1\n"), ("x > 2", "unsat\ncount: 0\n")]
)
def test_a_list_below_its_limit_is_complete(cspc_run, tmp_path, rule, printed):
    (tmp_path / "m.csp").write_text(f"var x in 1..2\n{rule}")
    assert cspc_run("solve", tmp_path / "m.csp", "--limit", 5)[:2] == (0, printed)


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGTERM, 3), (signal.SIGINT, 130)])
def test_a_list_that_is_stopped_is_still_json(endless, stop, status):
    with started(*CSPC, "solve", endless, "--query", "all", "--json", "--backend", "native") as process:
        head = process.stdout.readline() + process.stdout.readline()
        process.send_signal(stop)
        answer = json.loads(head + process.stdout.read())
        assert (process.wait(60), answer["complete"], answer["status"]) == (status, False, "sat")
        assert answer["count"] == len(answer["solutions"])


def test_sigterm_gives_the_best_solution_so_far(tmp_path):
    (tmp_path / "m.csp").write_text("var x in 1..5\nmaximize x")
    flags = "--plugin", FAULTY_PLUGIN, "--backend", "toy{fault=stall}", "--passes", "none", "--json"
    with started(*CSPC, "solve", tmp_path / "m.csp", *flags) as process:
        assert process.stderr.readline() == "note: stalling\n"
        process.terminate()
        answer = json.loads(process.stdout.read())
        assert (process.wait(60), answer["status"], answer["objective"]) == (3, "sat", 1)


def test_an_accented_name_is_printed_where_no_locale_is_set(tmp_path):
    (tmp_path / "m.csp").write_text("var café in {rosé}", encoding="utf-8")
    bare = {**os.environ, "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert cspc("solve", tmp_path / "m.csp", env=bare, encoding="utf-8").stdout == "sat\ncafé = rosé\n"
