from hypothesis import given

import cspc
from tests.compiler.affine_models import affine_models
from tests.support import assert_exact, examples


@examples(0.6)
@given(affine_models)
def test_every_answer_matches_brute_force(model):
    assert_exact(model, passes="affine-substitution")


def test_a_helper_that_stands_for_an_output_counts():
    model = cspc.parse("helper var y in 0..1000000000\nvar x in 0..1000000000\nx == 3*y + 1")
    assert cspc.solve(model, "count", time_limit=60).count == 333333334
