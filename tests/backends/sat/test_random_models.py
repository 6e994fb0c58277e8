import pytest
from hypothesis import given
from hypothesis import strategies as st

from cspc.backends.sat import Sat
from cspc.testing.random_models import OPERATORS, models
from tests.support import assert_exact, examples

NAMES = ("x0", "x1", "x2", "x3")


@st.composite
def mixed_encodings(draw):
    chosen = {name: draw(st.sampled_from(["auto", "direct", "order", "log"])) for name in NAMES}
    return Sat(**{e: " ".join(n for n in NAMES if chosen[n] == e) for e in ("direct", "order", "log")})


@pytest.mark.parametrize("encoding", ["auto", "direct", "order", "log"])
@examples(0.4)
@given(models())
def test_each_encoding_matches_brute_force(encoding, model):
    assert_exact(model, Sat(encoding=encoding))


@pytest.mark.parametrize("op", OPERATORS)
@examples(0.15)
@given(data=st.data())
def test_each_operator_matches_brute_force_under_any_mix_of_encodings(op, data):
    assert_exact(data.draw(models(featuring=op, max_constraints=2)), data.draw(mixed_encodings()))
