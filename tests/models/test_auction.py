import cspc
from cspc.compiler.formats.csp import parse
from cspc.models.auction import OFF_AIR, auction


def tables(model):
    return [
        (constraint.expr.args[0].args, constraint.expr.args[0].data[0]) for constraint in model.constraints
    ]


def test_there_are_just_so_many_pairs_and_each_forbids_real_channels():
    model = auction(30, 4_000)
    pairs = {(x, a, y, b) for (x, y), rows in tables(model) for a, b in rows}
    assert len(model.variables) == 30 and len(pairs) == 4_000
    assert all(
        a in model.domains[x] and b in model.domains[y] and OFF_AIR not in (a, b) for x, a, y, b in pairs
    )
    assert {b - a for _, a, _, b in pairs} == {-1, 0, 1}


def test_neighbours_may_share_no_channel_but_may_both_go_off_the_air():
    model = auction(30, 4_000)
    stations, rows = tables(model)[0]
    with cspc.Session(model, backend="sat") as session:
        assert session.solve(dict(zip(stations, rows.rows[0]))).status == "unsat"
        assert session.solve(dict.fromkeys(stations, OFF_AIR)).status == "sat"


def test_the_command_writes_the_model(cspc_run):
    written = cspc_run("generate", "auction", "--stations", 8, "--forbidden-pairs", 200, "--seed", 3).out
    assert parse(written) == auction(8, 200, 3) != auction(8, 200, 4)
