import pytest

pytest.register_assert_rewrite("support", "gates.gate")

from support.broker import Broker  # noqa: E402
from support.keyring import Keyring  # noqa: E402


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
