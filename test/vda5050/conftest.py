import pytest

from support.master_loop import MasterLoop, yard


@pytest.fixture(scope="session")
def planner():
    return yard()


@pytest.fixture
def loop(planner, tmp_path):
    return MasterLoop(planner, ids=tmp_path / "ids")
