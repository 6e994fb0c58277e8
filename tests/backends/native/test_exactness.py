"""Whole solution sets against brute force, for every option and every operator."""

from itertools import product
from typing import get_args, get_type_hints

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cspc.backends.native import Native, store
from cspc.backends.native.compiling import flattening, sums
from cspc.compiler.ir import BOOL
from cspc.compiler.queries import Query
from cspc.testing.random_models import OPERATORS, models
from tests.support import assert_exact, examples

INFERENCES, ORDERS, VALUES = (
    get_args(get_type_hints(Native)[key]) for key in ("inference", "order", "values")
)
COMBINATIONS = [
    Native(*options) for options in product(INFERENCES, (False, True), ORDERS, VALUES, (False, True))
]


@pytest.fixture(params=["listed", "taken apart", "wide"])
def compilation(request, monkeypatch):
    """Small models would all be listed, so lower the limits to reach what large ones get."""
    if request.param != "listed":
        monkeypatch.setattr(flattening, "_worth_listing", lambda *_: 0)
        monkeypatch.setattr(flattening, "_worth_defining", lambda *_: 0)
        monkeypatch.setattr(sums, "_LONGEST", 8)
    if request.param == "wide":
        add = store.Store.add

        def widely(self, domain, listed=False):
            return add(self, domain, listed or domain <= BOOL)

        monkeypatch.setattr(store.Store, "add", widely)


@examples(0.08)
@given(model=models())
def test_every_combination_of_options_is_exact(model):
    for backend in COMBINATIONS:
        assert_exact(model, backend)


@examples(1)
@given(model=models(max_variables=5, max_constraints=5), backend=st.sampled_from(COMBINATIONS))
def test_random_options_are_exact_on_every_query(compilation, model, backend):
    assert_exact(model, backend, queries=list(Query))


@pytest.mark.parametrize("operator", OPERATORS)
@examples(0.12)
@given(data=st.data())
def test_each_operator_is_exact(compilation, operator, data):
    model = data.draw(models(featuring=operator, max_constraints=2))
    assert_exact(model, Native(inference=data.draw(st.sampled_from(INFERENCES[::-1]))))
