import pytest
from hypothesis import given
from hypothesis import strategies as st

from cspc.backends.cpsat import CpSat
from cspc.compiler.queries import Query
from cspc.testing.random_models import OPERATORS, models
from tests.support import assert_exact, examples

# Small models end at the quick first try, which any parameter of the user's turns off.
THOROUGH = CpSat("log_search_progress:false")


@pytest.mark.parametrize("op", OPERATORS)
@examples(0.1)
@given(data=st.data())
def test_each_operator_matches_brute_force(op, data):
    model = data.draw(models(featuring=op))
    assert_exact(model, CpSat())
    assert_exact(model, THOROUGH, queries=[Query.ONE, Query.DOMAINS])
