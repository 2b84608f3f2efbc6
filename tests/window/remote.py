"""A second real broker, behind TLS with a private CA, and how a person adds one."""

import signal
from pathlib import Path

from support.api import Api
from support.broker import ADMIN_SECRET, Broker
from support.certificates import Authority
from support.ports import reserve_port
from window.page import Page


class Remote(Broker):
    """It keeps its address when it is started again."""

    def __init__(self, home: Path):
        home.mkdir()
        super().__init__(home)
        self.authority = Authority(home, "team-ca")
        self.flags[-1] = f"127.0.0.1:{reserve_port()}"
        self.url = f"https://{self.flags[-1]}"

    def serve(self, **variables: str | None) -> Api:
        certificate, key = self.authority.issue("server")
        tls = self.authority.client_context()
        return self.start(tls=tls, LANYARD_TLS_CERT=certificate, LANYARD_TLS_KEY=key, **variables)

    def freeze(self) -> None:
        """Its connections stay open, and nothing answers on them."""
        self._process.send_signal(signal.SIGSTOP)

    def thaw(self) -> None:
        self._process.send_signal(signal.SIGCONT)


def describe(page: Page, name: str, url: str, ca: Path | None = None, secret: str = ADMIN_SECRET) -> None:
    page.go("Settings")
    page.click("Add a remote broker")
    page.fill("Name", name)
    page.fill("URL", url)
    page.fill("Admin secret", secret)
    if ca:
        give_ca(page, ca.read_text())


def give_ca(page: Page, text: str) -> None:
    """As the file chooser would."""
    script = """const chosen = new DataTransfer(), [picker] = all("[type=file]");
        chosen.items.add(new File([arguments[0]], "ca.pem"));
        picker.files = chosen.files;
        picker.dispatchEvent(new Event("change", { bubbles: true }));"""
    page.run(script, text)
    page._wait(lambda: page.value("Private CA (optional)") == text or page.texts("[role=alert]"), "the file to be read")


def add(page: Page, name: str, url: str, ca: Path | None = None, secret: str = ADMIN_SECRET) -> None:
    describe(page, name, url, ca, secret)
    page.click("Save and switch")
    page.sees(f"{name} Remote")


def switch(page: Page, here: str, to: str) -> None:
    page.click_on("nav button", here)
    page.click(f"Switch to {to}")


def invalid_fields(page: Page) -> list[str]:
    return page.run("return all('[aria-invalid=true]').map((field) => field.labels[0].textContent)")
