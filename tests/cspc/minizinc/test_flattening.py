"""A `.mzn` file given straight to cspc."""

import pytest

import cspc
from tests.minizinc import needs_minizinc

MODEL = """int: n; int: top;
array [1..n] of var 1..top: x; var 1..3: fixed; array [0..1, 1..2] of var 0..9: known;
constraint fixed > 2 /\\ array1d(known) = [1, 2, 3, 4];
constraint forall (i in 2..n) (x[i - 1] < x[i]);
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.mzn").write_text(MODEL)
    (tmp_path / "d.dzn").write_text("n = 2;", encoding="utf-16")
    return tmp_path


@needs_minizinc
def test_it_takes_data_definitions_and_rules_and_shows_every_variable(cspc_run, folder):
    (folder / "r.csp").write_text("x[2] == fixed + known[0][1]\nx[1] > 2")
    out = cspc_run(
        *["solve", "m.mzn", "--data", "d.dzn", "-D", "top=4", "--with", "r.csp", "--backend", "native"]
    ).out
    assert {"x[1] = 3", "x[2] = 4", "fixed = 3", "known[1][2] = 4"} <= set(out.splitlines())


@needs_minizinc
def test_it_takes_data_from_python():
    assert cspc.solve(cspc.read("m.mzn", data={"n": 2, "top": 5}), "count", backend="native").count == 10


@needs_minizinc
def test_a_fault_is_named_in_the_users_own_file(cspc_run, folder):
    (folder / "d.dzn").write_text("n = 2;\ntop = tip;")
    status, _, err = cspc_run("solve", "m.mzn", "--data", "d.dzn")
    assert status == 2 and "d.dzn:2: MiniZinc: undefined identifier `tip'" in err


def test_it_says_so_where_minizinc_is_missing(cspc_run, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert "m.mzn: reading it needs the program minizinc" in cspc_run("solve", "m.mzn").err
