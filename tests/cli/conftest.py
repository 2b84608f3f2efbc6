"""Shells for the command line's tests."""

import pytest

from cli.shell import Shell


@pytest.fixture
def lanyard(api, tmp_path):
    """An admin's shell, at the broker that the file's tests share."""
    return Shell.as_admin(api, tmp_path)


@pytest.fixture
def own_shell(broker):
    """An admin's shell, at `broker`, which it starts."""
    return Shell.as_admin(broker.start(), broker.home)
