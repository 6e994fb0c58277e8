import pytest

import cspc


def test_a_helper_that_replaces_a_variable_gets_a_warning():
    model = cspc.parse("var x, k, k_ in 2..6")
    with pytest.warns(UserWarning, match="helper k replaces a variable"):
        model.extended([], {"k": cspc.Domain.range(0, 9)})
    assert [model.unused_name(stem) for stem in ("k", "y")] == ["k__", "y"]
