"""cspc works with the lowest version of each dependency that pyproject.toml allows."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@pytest.mark.skipif(
    not os.environ.get("CSPC_DOWNLOADS"), reason="it downloads packages; set CSPC_DOWNLOADS=1"
)
def test_the_examples_are_solved_with_the_lowest_versions(tmp_path):
    required = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    lowest = ["==".join(re.match(r"([\w-]+)>=([\w.]+)", each).groups()) for each in required]
    source = tmp_path / "source"  # a copy, since a build leaves files behind
    shutil.copytree(ROOT, source, symlinks=True, ignore=shutil.ignore_patterns(".*", "tests", "*.egg-info"))
    venv.create(tmp_path)
    pip = [sys.executable, "-m", "pip", "--python", tmp_path / "bin/python"]
    subprocess.run([*pip, "install", "--quiet", "--no-compile", source, *lowest], check=True)

    def printed(*arguments):
        return subprocess.check_output([tmp_path / "bin/cspc", *arguments], cwd=ROOT / "examples", text=True)

    for backend in ("cpsat", "sat", "native"):
        flags = "--query", "count", "--backend", backend, "--passes", "none"
        assert printed("solve", "petersen.col", "--colours", "3", *flags) == "sat\ncount: 120\n"
    assert printed("solve", "village.bid.json", "--query", "domains").startswith("sat\n")
    assert "--backend" in printed("compare", "--help")
