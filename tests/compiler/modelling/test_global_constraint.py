import json
import os
import subprocess
import sys

import pytest

import cspc
from cspc.compiler.ir import operators
from cspc.plugin import GlobalConstraint, Kind
from cspc.testing import check_constraint
from tests.support import assert_exact


@pytest.fixture(autouse=True)
def unplugged():
    yield
    for name in list(operators.plugged_in):
        del operators.plugged_in[name], operators.GLOBALS[name], operators.SIGNATURES[name]
        operators.BOOLEAN.remove(name)


class Among(GlobalConstraint):
    name = "among"
    signature = (Kind.EXPR, Kind.LIST, Kind.SET)

    def holds(self, n, xs, values):
        return n == sum(x in values for x in xs)

    def decompose(self, site, n, xs, values):
        return n == sum(x.within(values) for x in xs)

    def flaw(self, n, xs, values):
        return None if values else "needs some values"


class Divides(GlobalConstraint):
    """Its decomposition can be undefined in two ways."""

    name = "divides"
    signature = (Kind.LIST, Kind.EXPR, Kind.EXPR)

    def holds(self, xs, at, n):
        return 0 <= at < len(xs) and xs[at] != 0 and n % xs[at] == 0

    def decompose(self, site, xs, at, n):
        return site.name(cspc.mod(n, site.name(cspc.element(xs, at)))) == 0


class Repeats(GlobalConstraint):
    """Its helper can have several values in one solution."""

    name = "repeats"
    signature = (Kind.LIST, Kind.VALUES)
    takes_symbols = True

    def holds(self, xs, values):
        return any(xs.count(value) > 1 for value in values)

    def decompose(self, site, xs, values):
        if site.required:
            value = site.fresh(values)
            return (cspc.ndarray(xs) == value).sum() > 1
        return cspc.any_of(sum(x == value for x in xs) > 1 for value in values)


EXAMPLES = {
    Among: "var x[3] in 0..2\namong(div(2, x[0]), [x[1], x[2] + 1, 2], {0, 2})",
    Divides: "var x in -2..2\nvar at in -1..2\nvar n in 2..3\ndivides([x, 3], at, n)",
    Repeats: "var x[4] in {a, b, c}\nrepeats(x, [c, a])",
}


@pytest.mark.parametrize("backend", ["cpsat", "sat", "native"])
@pytest.mark.parametrize("plugin", EXAMPLES)
def test_it_matches_brute_force_negated_and_reified_too(plugin, backend):
    operators.plug_in(plugin)
    declarations, _, call = EXAMPLES[plugin].rpartition("\n")
    for use in (call, f"not {call}", f"var t in bool\nt == {call}"):
        model = cspc.parse(f"{declarations}\n{use}")
        assert_exact(model, backend, "default", map(cspc.Query, ["one", "all", "count", "domains"]))
        assert cspc.parse(cspc.print_model(model)) == model


def test_a_class_of_a_script_reaches_other_processes():
    class Local(Among):
        name = "local"

    builder = cspc.ModelBuilder()
    builder.add(cspc.constraint(Local, 2, builder.ndarray("x", 3, range(3)), [0]))
    answer = cspc.solve(builder, "count", passes="portfolio", workers=2)
    assert (answer.count, "portfolio" in answer.stats["passes"]) == (6, True)


def test_an_installed_one_is_found_by_name_and_a_broken_one_harms_no_other(tmp_path):
    (tmp_path / "rules.py").write_text(
        "from cspc.plugin import GlobalConstraint, Kind\n"
        "class Odd(GlobalConstraint):\n"
        "    name, signature = 'odd', (Kind.EXPR,)\n"
        "    def holds(self, x): return x in (1, 3)\n"
        "    def decompose(self, site, x): return (x == 1) ^ (x == 3)\n"
    )
    (info := tmp_path / "rules-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Name: rules\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[cspc.constraints]\nodd = rules:Odd\neven = rules:Missing\n")

    def solve(constraint):
        (tmp_path / "m.csp").write_text(f"var x in 0..4\n{constraint}\n")
        command = [
            sys.executable,
            "-m",
            "cspc",
            "solve",
            "m.csp",
            "--query",
            "count",
            "--backend",
            "sat",
            "--json",
        ]
        path = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")]))
        return subprocess.run(
            command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": path}, capture_output=True, text=True
        )

    assert json.loads(solve("not odd(x)").stdout)["count"] == 3
    assert "plug-in 'even' (rules:Missing) is broken" in solve("even(x)").stderr
    assert "did you mean 'odd'" in solve("oddd(x)").stderr


@pytest.mark.parametrize(
    ("members", "error", "message"),
    [
        ({"name": "table"}, cspc.InputError, "built in"),
        ({"name": "two words"}, cspc.InputError, "needs a name"),
        ({"signature": Kind.LIST}, cspc.InputError, "needs a signature"),
        ({"flaw": lambda *_: "needs care"}, cspc.InputError, r"\.py:\d+: among needs care"),
        ({"holds": lambda *_: None}, cspc.CheckFailed, "among failed in holds.*True or False"),
        ({"decompose": lambda *_: 1 / 0}, cspc.CheckFailed, "among failed in decompose: ZeroDivisionError"),
        ({"decompose": lambda _, site, n, *__: n + 1}, cspc.CheckFailed, r"n \+ 1 is not true or false"),
        ({"decompose": lambda _, site, *__: site.fresh([0, 1])}, cspc.CheckFailed, "only for where"),
        ({"decompose": lambda _, site, n, *__: n == 1}, cspc.CheckFailed, "it breaks"),
    ],
)
def test_a_faulty_one_is_named(members, error, message):
    builder = cspc.ModelBuilder()
    with pytest.raises(error, match=message):
        builder.add(~cspc.constraint(type("Faulty", (Among,), members), builder.var("n"), [], [1]))
        cspc.solve(builder, backend="sat", passes="none")


def test_the_checker_shows_where_the_two_methods_differ():
    class Strict(Among):
        def decompose(self, site, n, xs, values):
            return [super().decompose(site, n, xs, values), n > 0]

    check_constraint(Among, EXAMPLES[Among])
    with pytest.raises(AssertionError, match=r"holds allows \{'n': 0, 'x': 0\}, and decompose does not"):
        check_constraint(Strict, "var n, x in 0..1\namong(n, [x], {1})")
