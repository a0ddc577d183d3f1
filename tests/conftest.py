"""The tests run side by side and in any order, so each keeps to one thread and leaves no figure open."""

import sys

import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(autouse=True, scope="session")
def one_numerical_thread():
    with threadpool_limits(1):
        yield


@pytest.fixture(autouse=True, scope="session")
def shared_tables(tmp_path_factory):
    """A cache that the tests share, also across pytest-xdist's workers, in place of the user's."""
    folder = tmp_path_factory.getbasetemp()
    folder = (folder.parent if folder.name.startswith("popen-gw") else folder) / "tables"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XPOLRT_CACHE", str(folder))
        yield folder


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
