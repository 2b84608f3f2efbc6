import pytest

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
