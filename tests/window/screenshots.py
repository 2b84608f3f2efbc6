"""Photographs the real window into target/screenshots, and retakes the README's picture.

PYTHONPATH=tests target/venv/bin/python -m window.screenshots [TOUR…]
"""

import shutil
import socket
import sys
import tempfile
from pathlib import Path

from support.broker import BINARIES, ROOT
from support.keyring import Keyring
from support.waiting import wait_for
from window.desktop import Desktop
from window.display import Display
from window.page import Page
from window.tours import TOURS

FOLDER = BINARIES.parent / "screenshots"
LOOKS = [("light", 1440, 900), ("dark", 1440, 900), ("light", 960, 600), ("dark", 960, 600)]
THEMES = {"light": "Adwaita", "dark": "Adwaita:dark"}


def photograph(display: Display, tour: str, theme: str, width: int, height: int) -> None:
    with tempfile.TemporaryDirectory() as home, Keyring() as keyring, Desktop(Path(home), display, keyring) as desktop:

        def open_window(**variables: str) -> Page:
            page = desktop.open(GTK_THEME=THEMES[theme], **variables)
            display.resize_window(width, height)
            wait_for(lambda: page.run("return [innerWidth, innerHeight]") == [width, height], "the window to resize")
            return page

        page = open_window()
        for sight in TOURS[tour](page, desktop.api(), desktop):
            page.photograph(FOLDER / f"{sight}-{theme}-{width}.png")
        if tour == "chain":
            desktop.kill()
            keyring.lock()
            page = open_window()
            page.sees("Try again")
            page.photograph(FOLDER / f"trouble-{theme}-{width}.png")
        if tour == "storage":
            desktop.kill()
            with socket.create_server(("127.0.0.1", 0)) as taken:
                page = open_window(LANYARD_S3_LISTEN=f"127.0.0.1:{taken.getsockname()[1]}")
                page.go("Storage")
                page.photograph(FOLDER / f"storage-port-taken-{theme}-{width}.png")


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    with Display() as display:
        for tour in sys.argv[1:] or TOURS:
            for look in LOOKS:
                photograph(display, tour, *look)
            if tour == "chain":
                shutil.copy(FOLDER / "chain-light-1440.png", ROOT / "docs/images/chain.png")
