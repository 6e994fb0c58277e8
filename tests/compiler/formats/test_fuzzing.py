import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness import fuzzing
from tests.support import examples


@pytest.mark.parametrize("name", fuzzing.PARSERS)
@examples(0.4)
@given(st.data())
def test_a_damaged_file_gives_a_model_or_our_own_error(name, data):
    parser = fuzzing.PARSERS[name]
    for damaged in data.draw(fuzzing.inputs(parser, 5)):
        fuzzing.check(parser, damaged)


def test_a_reader_that_never_ends_is_caught(monkeypatch):
    monkeypatch.setattr(fuzzing, "HANG_SECONDS", 0.01)
    monkeypatch.setattr(fuzzing, "read_problem", lambda _: any(False for _ in iter(int, 1)))
    with pytest.raises(fuzzing.Hang):
        fuzzing.check(fuzzing.PARSERS["cnf"], b"")
