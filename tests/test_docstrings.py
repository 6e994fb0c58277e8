"""The examples in the docstrings run as printed. They may use the IR and `parse` without imports."""

import doctest
from importlib import import_module
from pathlib import Path

import pytest

from cspc import parse, plugin
from cspc.compiler.analysis.factors import factors
from cspc.compiler.analysis.guards import rules_of
from cspc.compiler.ir import expr
from tests.test_layers import MODULES

WITH_EXAMPLES = [name for name, path in MODULES.items() if ">>>" in Path(path).read_text(encoding="utf-8")]
NAMES = {**vars(expr), **vars(plugin), "parse": parse, "rules_of": rules_of, "factors": factors}


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_examples_run(name):
    module = import_module(name)
    failed, attempted = doctest.testmod(
        module, globs=NAMES | vars(module), optionflags=doctest.NORMALIZE_WHITESPACE
    )
    assert attempted and not failed
