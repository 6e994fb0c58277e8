import pytest

from tests.models.maps.support import EXAMPLE


@pytest.mark.parametrize("seed", [0, 1])
def test_the_example_town_is_the_generators_first(cspc_run, tmp_path, seed):
    assert cspc_run("generate", "town", "--seed", seed, "-o", tmp_path).status == 0
    assert ((tmp_path / "truth.csv").read_text() == (EXAMPLE / "truth.csv").read_text()) == (seed == 0)
