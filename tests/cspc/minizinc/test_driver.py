"""Through the real MiniZinc driver, beside Gecode."""

import json
import re
from pathlib import Path

import pytest

from tests.minizinc import GECODE, minizinc, needs_minizinc, solutions_in

pytestmark = needs_minizinc
MODELS = sorted(Path(__file__).with_name("models").glob("*.mzn"))
QUEENS = MODELS[0].with_name("queens.mzn")


@pytest.fixture
def solver(cspc_run, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    return ["--solver", cspc_run("minizinc-config").out.strip()]


def outcome(solver, model):
    """The closing line, and either the optimum or all the solutions."""
    optimises = "solve m" in model.read_text()
    flags = ["--output-objective"] if optimises else ["-a"]
    text = minizinc(*solver, *flags, "--output-mode", "dzn", model).stdout
    found = re.findall(r"_objective = (\S+);", text) if optimises else sorted(solutions_in(text))
    return text.splitlines()[-1], found


@pytest.mark.parametrize("model", MODELS, ids=lambda path: path.stem)
def test_status_optimum_and_solutions_equal_those_of_gecode(solver, model):
    expected = outcome(GECODE, model)
    assert expected[0] in ("==========", "=====UNSATISFIABLE=====")
    assert outcome(solver, model) == expected


@pytest.mark.parametrize("backend", ["cpsat", "sat", "native"])
def test_the_back_end_can_be_chosen(solver, backend):
    text = minizinc(
        *solver, "--backend", backend, "-a", "-s", "-f", "-p", 1, "-r", 7, "-t", 60_000, QUEENS
    ).stdout
    assert f'backend="{backend}"' in text
    assert len(solutions_in(text)) == 4


def test_once_installed_it_is_found_by_name(cspc_run, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    written = Path(cspc_run("minizinc-config", "--install").out.strip())
    assert json.loads(written.read_text())["name"] == "cspc"
    assert len(solutions_in(minizinc("--solver", "cspc", "-n", 3, QUEENS).stdout)) == 3


@pytest.mark.parametrize(
    ("model", "kept"),
    [
        ("queens", "fzn_all_different_int"),
        ("tour", "cspc_circuit"),
        ("project", "fzn_cumulative"),
        ("tiles", "cspc_diffn"),
        ("shifts", "cspc_regular"),
        ("menu", "cspc_table_reif"),
        ("roster", "fzn_global_cardinality_low_up"),
    ],
)
def test_the_library_keeps_globals_whole(solver, model, kept):
    flat = minizinc(*solver, "-c", "--output-fzn-to-stdout", "-O-", QUEENS.with_stem(model)).stdout
    assert f"constraint {kept}(" in flat


def test_floats_are_refused_by_name(solver, tmp_path):
    (tmp_path / "real.mzn").write_text("var 0.0..1.0: ratio; constraint ratio * ratio > 0.5;")
    result = minizinc(*solver, tmp_path / "real.mzn", check=False)
    assert "float variables are not supported, and 'ratio' is one" in result.stderr
    assert "=====ERROR=====" in result.stdout
