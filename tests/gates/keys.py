"""A key at an upstream that checks it, and a command that prints one."""

import json
import sys
from pathlib import Path

from gates.gate import HttpGate, McpGate
from gates.remote import Remote
from gates.vault import Secret
from gates.web import Exchange, WebServer
from support.api import Api
from support.replies import ok

PRINTER = """
import json, os, pathlib, sys, time
folder = pathlib.Path(sys.argv[1])
with (folder / "runs").open("a") as runs:
    print(json.dumps({"env": dict(os.environ), "arguments": sys.argv[2:]}), file=runs)
while (folder / "held").exists():
    time.sleep(0.02)
value = (folder / "value").read_text()
print(value)
print(value, file=sys.stderr)
sys.exit(3 if (folder / "broken").exists() else 0)
"""


class KeyChecker:
    """The `respond` of a WebServer. It answers 401 to all but the `accepted` keys."""

    def __init__(self, *accepted: str):
        self.accepted = set(accepted)
        self.respond = lambda exchange: exchange.reply(exchange.body or "done")

    def __call__(self, exchange: Exchange) -> None:
        if exchange.headers.get("Authorization", "").removeprefix("Bearer ") in self.accepted:
            self.respond(exchange)
        else:
            exchange.reply({"error": "bad key"}, 401)


class Printer:
    """A command that prints `value`, and notes each of its runs."""

    def __init__(self, folder: Path, value: str):
        folder.mkdir()
        self.folder, self.command = folder, [sys.executable, "-I", "-S", "-c", PRINTER, str(folder)]
        self.held, self.broken = folder / "held", folder / "broken"
        (folder / "runs").touch()
        self.prints(value)

    def prints(self, value: str) -> None:
        (self.folder / "value").write_text(value)

    @property
    def runs(self) -> list[dict]:
        return [json.loads(line) for line in (self.folder / "runs").read_text().split("\n")[:-1]]


def keyed_gate(api: Api, web: WebServer, secret: Secret, kind: str = "http", **definition):
    """A gate that sends `secret`, and the checker at its upstream, which accepts it."""
    web.respond = checker = KeyChecker(secret.value)
    definition["headers"] = {"Authorization": f"Bearer {secret.reference}"}
    if kind == "http":
        return HttpGate(api, web, **definition), checker
    checker.respond = Remote()
    return McpGate(api, url=web.url, read_only=["look"], **definition), checker


def listed(api: Api, secret: Secret) -> dict:
    (found,) = (one for one in ok(api.admin.get("/v1/secrets"))["secrets"] if one["name"] == secret.name)
    return found


def events(api: Api, secret: Secret, event_type: str) -> list[dict]:
    """Registering an app is a commit, after which the events that were queued before are in the trail."""
    api.app()
    return [event for event in api.audit(event_type=event_type) if event["target"] == secret.name]


def last_key(web: WebServer) -> str:
    return web.requests[-1].headers["Authorization"].removeprefix("Bearer ")
