from functools import partial

import pytest

from tests.transit_islands.preprocessing.small_city import prepare_small


@pytest.fixture
def prepare(tmp_path):
    return partial(prepare_small, tmp_path)


@pytest.fixture(scope="session")
def cross(tmp_path_factory):
    """Two lines that cross on a grid."""
    return prepare_small(tmp_path_factory.mktemp("cross"))
