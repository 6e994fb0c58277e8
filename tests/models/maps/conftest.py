import pytest

from cspc.models.maps.input.problem import read_problem
from tests.models.maps.support import EXAMPLE, solved


@pytest.fixture(scope="session")
def example():
    """The result for the example town."""
    names = ("buildings.geojson", "streets.geojson", "addresses.csv", "known.csv")
    return solved(read_problem(*(EXAMPLE / name for name in names), {}))
