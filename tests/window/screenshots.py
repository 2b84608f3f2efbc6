"""Saves screenshots of the real window in target/screenshots. `window.pictures` takes the manual's.

PYTHONPATH=tests target/venv/bin/python -m window.screenshots [SCENARIO…]
"""

import socket
import sys
import tempfile
from pathlib import Path

from support.broker import BINARIES
from support.keyring import Keyring
from support.waiting import wait_for
from window.desktop import Desktop
from window.display import Display
from window.page import Page
from window.scenarios import SCENARIOS

FOLDER = BINARIES.parent / "screenshots"
APPEARANCES = [("light", 1440, 900), ("dark", 1440, 900), ("light", 960, 600), ("dark", 960, 600)]
THEMES = {"light": "Adwaita", "dark": "Adwaita:dark"}


def screenshot(display: Display, scenario: str, theme: str, width: int, height: int) -> None:
    with tempfile.TemporaryDirectory() as home, Keyring() as keyring, Desktop(Path(home), display, keyring) as desktop:

        def open_window(**variables: str) -> Page:
            page = desktop.open(GTK_THEME=THEMES[theme], **variables)
            display.resize_window(width, height)
            wait_for(lambda: page.run("return [innerWidth, innerHeight]") == [width, height], "the window to resize")
            return page

        page = open_window()
        for view in SCENARIOS[scenario](page, desktop.api(), desktop):
            page.screenshot(FOLDER / f"{view}-{theme}-{width}.png")
        if scenario == "chain":
            desktop.kill()
            keyring.lock()
            page = open_window()
            page.sees("Try again")
            page.screenshot(FOLDER / f"startup-error-{theme}-{width}.png")
        if scenario == "storage":
            desktop.kill()
            with socket.create_server(("127.0.0.1", 0)) as taken:
                page = open_window(LANYARD_S3_LISTEN=f"127.0.0.1:{taken.getsockname()[1]}")
                page.go("Storage")
                page.screenshot(FOLDER / f"storage-port-taken-{theme}-{width}.png")


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    with Display() as display:
        for scenario in sys.argv[1:] or SCENARIOS:
            for appearance in APPEARANCES:
                screenshot(display, scenario, *appearance)
