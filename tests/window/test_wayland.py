"""The window under Wayland, with no X display to fall back on."""

import pytest

from support.callers import DATA
from support.waiting import wait_for
from window import test_main_job
from window.desktop import Desktop
from window.page import CONTROL
from window.tray_host import TrayHost
from window.wayland import Sway, Weston


@pytest.fixture(params=["sway", "weston"])
def compositor(request, display):
    with Sway() if request.param == "sway" else Weston(display) as compositor:
        yield compositor


@pytest.fixture
def desktop(tmp_path, compositor, keyring):
    with Desktop(tmp_path, compositor, keyring) as desktop:
        yield desktop


def copy_an_edit_token(page, compositor) -> str:
    page.click("Hand over")
    page.click("Create and copy")
    page.sees("Copied")
    return compositor.paste()


def test_watch_hand_over_and_revoke(desktop, page, api, compositor, keyring):
    test_main_job.test_watch_hand_over_and_revoke(desktop, page, api, compositor, keyring)


def test_a_pasted_token_finds_its_holder(page, api, compositor):
    agent = api.app(DATA).agent(DATA)
    page.sees_item("Agent")
    compositor.copy(agent.token)
    if isinstance(compositor, Weston):
        # There wl-copy borrows the focus, and only the focused window is offered the clipboard.
        wait_for(lambda: page.run("return document.hasFocus()"), "the focus to come back")
    page.press(CONTROL + "k", CONTROL + "v")
    page.sees(agent.id)


@pytest.mark.slow
def test_a_secret_is_marked_and_cleared_after_a_minute(page, api, compositor):
    assert api.edit_check(copy_an_edit_token(page, compositor)) == "allowed"
    assert compositor.paste("x-kde-passwordManagerHint") == "secret"
    page.sees("Cleared from the clipboard", patience=70)
    wait_for(lambda: compositor.paste() == "", "the clipboard to clear")


def test_the_compositor_keeps_no_copy_of_a_secret(desktop, page, api, compositor):
    assert api.edit_check(copy_an_edit_token(page, compositor)) == "allowed"
    desktop.kill()
    wait_for(lambda: compositor.paste() == "", "the secret to end with the window")


@pytest.mark.parametrize("compositor", ["sway"], indirect=True)
def test_the_window_closes_to_the_tray_and_comes_back(page, api, compositor, keyring):
    with TrayHost(keyring) as host:
        host.shows("Remediation is off")
        assert compositor.windows() == 1
        compositor.close_window()
        wait_for(lambda: compositor.windows() == 0, "the window to hide")
        api.app(DATA, name="reports").agent(DATA)
        host.shows("reports")
        host.click("Open Lanyard")
        wait_for(lambda: compositor.windows() == 1, "the window to come back")
        page.select("Agent")
        page.sees("Ends 1 credential")
