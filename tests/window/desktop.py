"""The built `lanyard-desktop`, started by WebKit's own WebDriver server in a scratch home."""

import os
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import httpx

from support.api import Api
from support.broker import ADMIN_SECRET, BINARIES, LISTENING, environment
from support.keyring import Keyring
from support.ports import reserve_port
from support.waiting import PATIENCE, wait_for
from window.display import Display, tool
from window.page import Page


class Desktop:
    """One data folder, and the window that is now open on it, if any. A context manager."""

    def __init__(self, home: Path, display: Display, keyring: Keyring, binary: Path = BINARIES / "lanyard-desktop"):
        self._binary = binary
        self.home = home
        self.data_dir = home / "data"
        # A command that starts the driver in its own place, such as `nsenter`.
        self.under: list[str] = []
        self._display = display
        self._keyring = keyring
        self._driver: subprocess.Popen | None = None
        self._clients: list[httpx.Client | Api] = []

    def __enter__(self) -> "Desktop":
        return self

    def __exit__(self, *_) -> None:
        if self._driver:
            self.kill()
            assert "panicked" not in self.log

    @property
    def log(self) -> str:
        return (self.home / "window.log").read_text()

    @property
    def process_group(self) -> int:
        return self._driver.pid

    def open(self, listen: str = "127.0.0.1:0", **variables: str | None) -> Page:
        assert self._driver is None, "this window is already open"
        fixed = {"TAURI_WEBVIEW_AUTOMATION": "true", "NO_AT_BRIDGE": "1", "LANYARD_ADMIN_SECRET": ADMIN_SECRET}
        env = environment(self.home, **self._display.env | self._keyring.env | fixed | variables)
        port = reserve_port()
        with (self.home / "window.log").open("w") as log:
            command = [*self.under, tool("WebKitWebDriver"), f"--port={port}"]
            self._driver = subprocess.Popen(command, env=env, stdout=log, stderr=log, start_new_session=True)
        http = httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=PATIENCE)
        self._clients.append(http)
        wait_for(lambda: is_answering(http), "WebKitWebDriver")

        arguments = ["--data-dir", str(self.data_dir), "--listen", listen]
        browser = {"binary": str(self._binary), "args": arguments}
        reply = http.post("/session", json={"capabilities": {"alwaysMatch": {"webkitgtk:browserOptions": browser}}})
        assert reply.is_success, f"{reply.text}\n{self.log}"
        http.base_url = http.base_url.join(f"/session/{reply.json()['value']['sessionId']}/")
        self._display.focus_window()
        return Page(http)

    def api(self, admin_secret: str = ADMIN_SECRET) -> Api:
        """The window's broker, as any other program reaches it."""
        api = Api(wait_for(lambda: LISTENING.search(self.log), "the broker to listen")[1], admin_secret)
        self._clients.append(api)
        return api

    def kill(self) -> None:
        """kill -9, for the window and the driver that started it."""
        os.killpg(self._driver.pid, signal.SIGKILL)
        self._driver.wait(PATIENCE)
        self._driver = None
        if listening := LISTENING.search(self.log):
            with httpx.Client(base_url=listening[1], trust_env=False) as broker:
                wait_for(lambda: not is_answering(broker), "the broker to die")
        while self._clients:
            self._clients.pop().close()


def is_answering(http: httpx.Client) -> bool:
    with suppress(httpx.TransportError):
        http.get("/status")
        return True
    return False
