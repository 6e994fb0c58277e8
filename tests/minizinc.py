"""Running the MiniZinc driver."""

import re
import shutil
import subprocess

import pytest

needs_minizinc = pytest.mark.skipif(shutil.which("minizinc") is None, reason="minizinc is not installed")

# On MiniZinc's own decompositions: the library of Debian's Gecode is too old to load with globals.mzn.
GECODE = ["--solver", "gecode", "-G", "std"]


def minizinc(*arguments, check=True):
    result = subprocess.run(["minizinc", *map(str, arguments)], capture_output=True, text=True, timeout=120)
    assert result.returncode == 0 or not check, result.stderr
    return result


def solutions_in(text):
    return re.sub(r"(?m)^%.*\n", "", text).split("----------\n")[:-1]
