"""The scenario for keys: the Keys screen, its forms, and a gate whose key is rejected."""

from datetime import UTC, datetime, timedelta

from gates.web import WebServer
from support.api import Api
from support.replies import ok
from window.desktop import Desktop
from window.gate_helpers import KEY, define
from window.page import Page

GITEA = "read:gate/gitea:*"


def accept_only(web: WebServer, key: str) -> None:
    """From now on the server answers 401 to every other key."""

    def respond(exchange):
        exchange.reply("{}", 200 if exchange.headers["Authorization"] == f"Bearer {key}" else 401)

    web.respond = respond


def keys(page: Page, api: Api, _: Desktop):
    page.go("Keys")
    page.sees("No keys yet")
    yield "keys-empty"

    def store(name: str, **fields) -> None:
        ok(api.admin.put(f"/v1/secrets/{name}", **fields))

    soon = (datetime.now(UTC) + timedelta(days=6)).isoformat(timespec="seconds")
    store("gitea", value=f"{KEY}-old")
    store("gitea", value=KEY, note="Settings, Applications, on git.example.com")
    store("DATABASE_PASSWORD", value="correct-horse-battery", releasable=True, expires_at=soon)
    store("github", command=["gh", "auth", "token"])
    with WebServer() as web:
        accept_only(web, "another key")
        headers = {"Authorization": "Bearer {{secret:gitea}}"}
        define(api, "gitea", kind="http", url=web.url, headers=headers, probe="GET /api/v1/user")
        api.app(GITEA, name="Coder").agent(GITEA).get("/gate/gitea/api/v1/repos")
        page.sees("gitea Rejected")
        yield "keys"
        page.click("Who can use it: gitea")
        page.sees("Agent worker")
        yield "key-credentials"
        page.click("Replace the key")
        page.fill("Value", "a-wrong-key")
        page.click("Replace key")
        page.sees_error("of the gate gitea failed")
        yield "key-replace"
        page.click("Cancel")
        page.go("Gates")
        page.sees("gitea Key rejected")
        yield "gate-key-rejected"

    page.go("Keys")
    page.click("Roll back: gitea")
    yield "key-roll-back"
    page.click("Cancel")
    page.click("Edit details: DATABASE_PASSWORD")
    yield "key-details"
    page.click("Cancel")
    page.click("Add a key")
    page.click("Fetch it with a command")
    page.choose("Preset", "1Password")
    yield "key-command"
