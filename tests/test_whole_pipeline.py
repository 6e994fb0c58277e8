import pytest
from hypothesis import given

from cspc.testing.random_models import models
from tests.support import assert_exact


@pytest.mark.parametrize("backend", ["cpsat", "sat", "native"])
@given(models())
def test_the_default_passes_together_match_brute_force_on_every_query(backend, model):
    assert_exact(model, backend, "default")
