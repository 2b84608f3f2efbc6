"""Shells for the command line's tests."""

import pytest

pytest.register_assert_rewrite("cli.shell")

from cli.shell import Shell  # noqa: E402


@pytest.fixture
def lanyard(api, tmp_path):
    """An admin's shell, at the broker that the file's tests share."""
    return Shell.as_admin(api, tmp_path)


@pytest.fixture
def own_shell(broker):
    """An admin's shell, at `broker`, which it starts."""
    return Shell.as_admin(broker.start(), broker.home)
