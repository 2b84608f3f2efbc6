"""The fixtures that every folder of tests uses, and the order in which files are run."""

import os

import pytest

pytest.register_assert_rewrite("support", "cli.shell", "gates.gate")

from support.broker import Broker  # noqa: E402
from support.keyring import Keyring  # noqa: E402


def pytest_xdist_auto_num_workers():
    """What `-n auto` means. Tests spend much of their time waiting for other processes, so a core can carry two."""
    return int(os.environ.get("PYTEST_XDIST_AUTO_NUM_WORKERS") or 2 * len(os.sched_getaffinity(0)))


def pytest_collection_modifyitems(items):
    """Starts the files with slow tests first, so that a parallel run does not end by waiting for one of them."""
    slow_files = {item.path for item in items if item.get_closest_marker("slow")}
    items.sort(key=lambda item: item.path not in slow_files)


@pytest.fixture
def broker(tmp_path):
    """A broker of the test's own, not yet started."""
    with Broker(tmp_path) as broker:
        yield broker


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    """A production broker that one file's tests share."""
    with Broker(tmp_path_factory.mktemp("shared")) as broker:
        yield broker.start()


@pytest.fixture
def app(api):
    """A new app on the shared broker, with the ceiling `read:data:*` and `write:logs:*`."""
    return api.app()


@pytest.fixture
def keyring():
    with Keyring() as keyring:
        yield keyring
