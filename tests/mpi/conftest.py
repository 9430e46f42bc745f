import pytest


@pytest.fixture
def comm():
    from pdmpi.core.parallel import world

    return world()


@pytest.fixture
def shared_path(comm, tmp_path):
    """One folder for all ranks."""
    return comm.bcast(tmp_path)
