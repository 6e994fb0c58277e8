import json
import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

from cspc.testing import check_pass, models

EXAMPLE = Path(__file__).parents[2] / "examples" / "plugin"


def test_once_installed_its_pass_and_back_end_are_found_by_name(tmp_path):
    source = shutil.copytree(EXAMPLE, tmp_path / "source")  # building leaves files in the source folder
    offline = ["--no-index", "--no-build-isolation", "--no-deps", "--disable-pip-version-check", "--quiet"]
    subprocess.run(
        [sys.executable, "-m", "pip", "install", *offline, "--target", tmp_path / "site", source], check=True
    )
    (tmp_path / "m.csp").write_text("var x, y in 1..4\nvar z in 3..9\nx == z\nx != y\n")
    path = os.pathsep.join(filter(None, [str(tmp_path / "site"), os.environ.get("PYTHONPATH")]))
    flags = ["--query", "count", "--passes", "merge-equal", "--backend", "try-all{limit=8}", "--json"]
    done = subprocess.run(
        [sys.executable, "-m", "cspc", "solve", tmp_path / "m.csp", *flags],
        env=os.environ | {"PYTHONPATH": path},
        capture_output=True,
        check=True,
    )
    answer = json.loads(done.stdout)
    assert (answer["count"], answer["stats"]["passes"]) == (6, ["merge-equal"])
    assert answer["stats"]["backend"] == "try-all{limit=8}"


def test_its_pass_keeps_every_query_exact_on_its_back_end():
    plugin = runpy.run_path(str(EXAMPLE / "cspc_example_plugin.py"))
    equalities = models(operators=("eq", "lt"), featuring="eq", max_variables=3)
    check_pass(plugin["MergeEqual"](), equalities, backend=plugin["TryAll"]())
