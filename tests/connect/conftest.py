"""A scratch computer, and gates to connect its clients to."""

import pytest

pytest.register_assert_rewrite("connect.computer")

from connect.computer import Computer  # noqa: E402


@pytest.fixture
def computer(api, tmp_path):
    """An empty home, whose path needs quoting and is not ASCII, before an empty broker."""
    computer = Computer(api, tmp_path / "Zoë's home")
    yield computer
    computer.clear_broker()


@pytest.fixture
def gates(computer):
    """The MCP gates `files` and `mail`, whose servers are never started."""
    computer.add_gate("files")
    computer.add_gate("mail")
