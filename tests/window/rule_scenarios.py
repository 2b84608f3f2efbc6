"""The scenario for rules: handing over a grant, the editor, cards, "Could it…" and "Never allow this"."""

import json

from support.api import Api
from support.mcp_clients import Http, connect
from support.mcp_servers import filesystem
from window.desktop import Desktop
from window.gate_helpers import define, write
from window.page import Page

FILES = "read:gate/files:*"


def rules(page: Page, api: Api, desktop: Desktop):
    project = write(desktop.home / "app/notes.txt", "").parent
    no_env = {"arguments": ["*"], "never": ["**/.env"]}
    define(api, "files", command=filesystem(project), read_only=["read_text_file"], rules=[no_env])
    agent = api.app(FILES, name="Coder", rules=[{"arguments": ["head"], "never": ["0"]}]).agent(FILES)
    with connect(Http(f"{api.url}/mcp/files", agent.headers)) as client:
        client.call("write_file", path=str(project / "notes.txt"), content="draft").failed()
    page.sees_item("Agent worker")

    page.click("Hand over")
    yield "hand-over"
    page.click("Add a rule")
    page.click("path")
    page.fill("Values", f"{project}/docs/**")
    page.sees("Would have refused 1")
    yield "rule-editor"
    page.click("Add a rule")
    page.click("content")
    page.click("May never be")
    page.fill("Values", "**TODO**")
    page.click("Fold rule 2")
    page.run("all('[aria-label=\"On the record\"]')[0].scrollIntoView()")
    page.sees("Would have refused 1")
    yield "rule-preview"
    page.click("Grant")
    page.sees("may never be")
    yield "granted"
    page.click("Done")

    page.select("Agent worker")
    page.sees("Ends 1 credential")
    page.click("Ask about a call")
    page.choose("Pick a tool", "write_file")
    page.fill("Arguments, as JSON", json.dumps({"path": "/etc/hosts"}))
    page.sees_item("Grant", "would refuse")
    page.run("all('.answer')[0].scrollIntoView({block: 'nearest'})")
    yield "could-it-call"

    page.go("Calls")
    page.click_on("[aria-label=Calls] > li > button", "")
    page.click("Never allow this")
    page.sees("Would have refused 1")
    yield "never-allow"
    page.click("Cancel")
    page.go("Gates")
    page.sees("**/.env")
    yield "gate-rules"
    page.go("Apps")
    page.sees("head may never be")
    yield "app-rules"
    page.click("Change rules")
    page.click("Change rule 1")
    yield "app-rules-form"
