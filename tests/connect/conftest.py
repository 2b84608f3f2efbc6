import pytest

pytest.register_assert_rewrite("connect.desk")

from connect.desk import Desk  # noqa: E402


@pytest.fixture
def desk(api, tmp_path):
    """An empty home, whose path needs quoting and is not ASCII, before an empty broker."""
    desk = Desk(api, tmp_path / "Zoë's home")
    yield desk
    desk.clear_broker()


@pytest.fixture
def gates(desk):
    """The MCP gates `files` and `mail`, whose servers are never started."""
    desk.add_gate("files")
    desk.add_gate("mail")
