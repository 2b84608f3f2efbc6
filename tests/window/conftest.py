"""Fixtures for the tests of the real window."""

import pytest

from gates.web import WebServer
from window.desktop import Desktop
from window.display import Display


@pytest.fixture(scope="session")
def display():
    with Display() as display:
        yield display


@pytest.fixture
def desktop(tmp_path, display, keyring):
    """A window of the test's own, not yet open, with a real keyring."""
    with Desktop(tmp_path, display, keyring) as desktop:
        yield desktop


@pytest.fixture
def page(desktop):
    """A window on a new data folder."""
    page = desktop.open()
    page.sees("Load a sample chain")
    return page


@pytest.fixture
def api(desktop, page):
    """That window's broker."""
    return desktop.api()


@pytest.fixture
def web():
    with WebServer() as web:
        yield web


@pytest.fixture
def folder(tmp_path):
    """What the filesystem server is given. Its name needs quoting."""
    folder = tmp_path / "my files"
    folder.mkdir()
    (folder / "notes.txt").write_text("as it was")
    return folder
