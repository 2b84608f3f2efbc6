"""Photographs the real window into target/screenshots, and retakes the README's picture.

    PYTHONPATH=tests target/venv/bin/python -m window.screenshots
"""

import shutil
import tempfile
from pathlib import Path

from support.api import Api
from support.broker import BINARIES, ROOT
from support.callers import CUSTOMERS, DATA, LOGS, ORDERS
from support.keyring import Keyring
from support.waiting import wait_for
from window.desktop import Desktop
from window.display import Display
from window.page import ESCAPE, Page

FOLDER = BINARIES.parent / "screenshots"
LOOKS = [("light", 1440, 900), ("dark", 1440, 900), ("light", 960, 600), ("dark", 960, 600)]
THEMES = {"light": "Adwaita", "dark": "Adwaita:dark"}


def populate(api: Api) -> None:
    reports = api.app(DATA, LOGS, "write:reports:*", name="reports")
    launch = reports.launch_token(DATA, "write:reports:*", agent_name="analyst", max_ttl=600)
    analyst = launch.register(CUSTOMERS, "write:reports:q4", orch_id="reports", task_id="q4-close").renew()
    summariser = reports.launch_token(LOGS, agent_name="summariser").register("write:logs:summary", task_id="summary")
    analyst.delegate(summariser, CUSTOMERS, ttl=90)
    analyst.ask_to_delegate(summariser, DATA)
    ingest = reports.launch_token(ORDERS, LOGS, agent_name="ingest", single_use=False)
    for _ in range(42):
        ingest.register(ORDERS, "write:logs:ingest", task_id="nightly")
    reports.ask_for_launch_token("delete:data:*")
    api.switch(True, for_seconds=900)
    api.edit_check(api.edit_token().token)


def tour(page: Page, api: Api):
    """Yields a name at each sight."""
    page.sees("Load a sample chain")
    yield "first-run"
    page.click("Hand over an edit token")
    page.click("Only some")
    yield "hand-off"
    page.press(ESCAPE)

    populate(api)
    page.sees("Live 47")
    page.select("Agent analyst")
    page.fill("Could it…", ORDERS)
    page.sees("It gave this up")
    page.run("document.activeElement.blur()")
    yield "chain"
    page.click("Outline")
    page.select("Attempt Refused")
    page.click_on("button", "This computer")
    yield "outline"
    page.click("Revoke everything")
    page.sees("cannot be undone")
    yield "revoke-everything"
    page.click("Cancel")

    page.click("Hand over an edit token")
    page.click("Create and copy")
    page.click("curl")
    page.sees("/v1/edit/check")
    yield "copied"
    page.click("Done")

    page.click("Apps")
    yield "apps"
    page.click("Make a launch token")
    page.fill("It may ask for", "read:data\nread:data:cust*")
    page.sees("ordinary character")
    yield "scope-editor"


def photograph(display: Display, theme: str, width: int, height: int) -> None:
    def open_window(desktop: Desktop) -> Page:
        page = desktop.open(GTK_THEME=THEMES[theme])
        display.resize_window(width, height)
        wait_for(lambda: page.run("return [innerWidth, innerHeight]") == [width, height], "the window to resize")
        return page

    with tempfile.TemporaryDirectory() as home, Keyring() as keyring, Desktop(Path(home), display, keyring) as desktop:
        page = open_window(desktop)
        for sight in tour(page, desktop.api()):
            page.photograph(FOLDER / f"{sight}-{theme}-{width}.png")
        desktop.kill()
        keyring.lock()
        page = open_window(desktop)
        page.sees("Try again")
        page.photograph(FOLDER / f"trouble-{theme}-{width}.png")


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    with Display() as display:
        for look in LOOKS:
            photograph(display, *look)
    shutil.copy(FOLDER / "chain-light-1440.png", ROOT / "docs/images/chain.png")
