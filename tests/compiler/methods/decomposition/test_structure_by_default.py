"""As part of `default`, the strategies take other paths than by name, and pass over small models."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cspc.compiler.methods.decomposition import components, tree_decomposition
from cspc.compiler.pipeline import Pipeline, Step
from cspc.testing import disagreement
from cspc.testing.exhaustive import Exhaustive
from tests.compiler.structured_models import forests, in_parts, networks
from tests.support import examples

STEPS = (Step(components.Components(), False), Step(tree_decomposition.TreeDecomposition(), False))


@given(st.one_of(in_parts(), forests(), networks()), st.sampled_from([1, 9]))
@examples(0.6)
def test_they_are_exact_when_no_model_is_thought_small(model, tiny):
    with pytest.MonkeyPatch.context() as patch:
        for name, value in {"_SMALL_MODEL": 0, "_TINY": tiny, "_SUBSTANTIAL": 2, "_MOST_PARTS": 1}.items():
            patch.setattr(components, name, value)
        patch.setattr(tree_decomposition, "_SMALL_MODEL", 0)
        assert disagreement(model, Pipeline(STEPS, Exhaustive(whole_globals=True))) is None
