import pytest

from cspc.models.maps.input.problem import read_problem
from tests.models.maps.support import EXAMPLE, solved
from tests.models.maps.village import Village


def _solved_example():
    names = ("buildings.geojson", "streets.geojson", "addresses.csv", "known.csv")
    return solved(read_problem(*(EXAMPLE / name for name in names), {}))


@pytest.fixture(scope="session")
def example():
    """The result for the example town."""
    return _solved_example()


@pytest.fixture
def close_calls(monkeypatch):
    """The same with more runners-up in play, so that the solver has choices however good the weights are."""
    monkeypatch.setattr("cspc.models.maps.placement._SHARING", 0.6)
    return _solved_example()


@pytest.fixture
def village(tmp_path, caplog):
    caplog.set_level("INFO", "cspc")  # what a reader leaves out, it says in a note
    return Village(tmp_path)
