"""Each built-in pass and strategy, for each query that it claims, on models where it applies."""

from importlib.metadata import entry_points

import pytest
from hypothesis import settings
from hypothesis import strategies as st

from cspc.api.defaults import PASS_GROUPS
from cspc.compiler.executor.pool import InProcess
from cspc.testing import check_pass
from tests.allocation_models import with_a_matching, with_alike_values, with_scarce_values
from tests.compiler.affine_models import affine_models
from tests.compiler.chain_models import chain_models, wide_chain_models
from tests.compiler.methods.interchangeability.test_value_symmetry import colourings
from tests.compiler.passes.test_cliques import graphs
from tests.compiler.passes.test_common_subexpressions import with_repeats
from tests.compiler.passes.test_tabulate import tangled
from tests.compiler.structured_models import anything, forests, in_parts, networks, with_a_long_sum

BUILT_IN = sorted(
    {
        point.name
        for group in PASS_GROUPS
        for point in entry_points(group=group)
        if point.module.startswith("cspc.")
    }
)


# A step that is not listed gets models of any operators, and fails if it applies to none of them.
WHERE_IT_APPLIES = {
    "abstraction": anything(),
    "affine-substitution": affine_models,
    "alldiff-atmost": with_scarce_values(),
    "backdoors": chain_models(),
    "cliques": graphs(),
    "common-subexpressions": with_repeats(),
    "components": in_parts(),
    "convolution": with_a_long_sum(),
    "cutset": networks(),
    "interchangeable-values": anything(),
    "matching": with_a_matching,
    "matching-relaxation": with_a_matching,
    "model-counter": st.just("var x in 1..2"),  # each count starts a process
    "portfolio": st.just("var x, y in 1..3\nx != y\nmaximize 3 * x + y"),  # each race starts processes
    "symbolic-intervals": wide_chain_models(),
    "symbolic-values": with_alike_values(),
    "tabulate": tangled(),
    "tree": forests(),
    "tree-decomposition": networks(),
    "value-symmetry": colourings(),
}

# They start processes, or need wide domains, and so get this many times fewer examples.
SLOW = {"model-counter": 30, "portfolio": 100, "symbolic-intervals": 30}


@pytest.mark.parametrize("name", BUILT_IN)
def test_it_keeps_each_query_that_it_claims(name, monkeypatch):
    monkeypatch.setattr("cspc.compiler.executor.processes.Processes", InProcess)
    examples = settings().max_examples // SLOW.get(name, 6)
    check_pass(name, WHERE_IT_APPLIES.get(name), examples=examples, workers=2)


def test_no_listed_step_has_gone_missing():
    assert WHERE_IT_APPLIES.keys() <= set(BUILT_IN)
