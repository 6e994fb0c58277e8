import pytest
from google.protobuf import text_format
from ortools.sat import cp_model_pb2
from ortools.sat.python import cp_model

TEXT = """var x[3] in 1..4
var `größe "a"` in {0..3000 by 3}
alldifferent(x)
`größe "a"` < x[0] * x[1] or x[2] == 9
maximize `größe "a"` - x[2] + 100
"""


@pytest.mark.parametrize("suffix", [".pb", ".pbtxt"])
def test_plain_or_tools_solves_an_export_under_the_users_names(cspc_run, tmp_path, suffix):
    source, output = tmp_path / "m.csp", tmp_path / f"m{suffix}"
    source.write_text(TEXT, encoding="utf-8")
    assert cspc_run("compile", source, "--backend", "cpsat", "-o", output).status == 0
    message = cp_model_pb2.CpModelProto()
    if suffix == ".pb":
        message.ParseFromString(output.read_bytes())
    else:
        text_format.Parse(output.read_text(encoding="utf-8"), message)
    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    model.proto.parse_text_format(text_format.MessageToString(message))
    solver.parameters.catch_sigint_signal = False
    assert (solver.solve(model), solver.objective_value) == (cp_model.OPTIMAL, 108)
    assert [variable.name for variable in message.variables[:4]] == ["x[0]", "x[1]", "x[2]", 'größe "a"']


def test_an_export_that_would_overflow_is_not_written(cspc_run, tmp_path):
    (tmp_path / "m.csp").write_text(f"var x[5] in 0..{2**62 - 1}\n")
    status, _, err = cspc_run("compile", tmp_path / "m.csp", "-o", tmp_path / "m.pb")
    assert (status, "too large" in err, (tmp_path / "m.pb").exists()) == (2, True, False)
