"""No command loses a user's file, or writes one that cspc would misread."""

import pytest


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("match mine.csv mine.csv -o mine.csv", "it is the input"),
        ("generate town -o .", "already holds data such as mine.csv"),
        ("generate bid --truth town.json -o town.json", "named twice"),
        ("generate bid -o town.csp", "this writes a .json file"),
        ("generate queens 4 -o queens.cnf", "this writes a .csp file"),
    ],
)
def test_it_is_refused_with_nothing_written(cspc_run, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.csv").write_text("from,to\n1,2\n")
    outcome = cspc_run(*arguments.split())
    assert outcome.status == 2
    assert message in outcome.err
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"mine.csv": "from,to\n1,2\n"}


def test_numbered_symbols_come_with_a_legend(cspc_run, tmp_path):
    (tmp_path / "m.csp").write_text("var a in {red, green}\na != red")
    assert cspc_run("compile", tmp_path / "m.csp").out.endswith(
        "# 0 stands for 'red'\n# 1 stands for 'green'\n"
    )
