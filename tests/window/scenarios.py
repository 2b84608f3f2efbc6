"""Scripted visits to every screen, for screenshots and accessibility checks. Each yields a name at each view."""

import json
import shlex
from contextlib import closing

from gates.provider import Key, forge
from support.api import Api
from support.callers import CUSTOMERS, DATA, LOGS, ORDERS
from support.mcp_clients import Http, connect
from support.mcp_servers import filesystem
from support.replies import ok
from support.s3 import SCOPES, DenyListServer, Storage, fails, moto_upstream
from window.call_scenarios import calls
from window.desktop import Desktop
from window.form_scenarios import forms
from window.gate_helpers import KEY, add_setting, define, started_from, write
from window.key_scenarios import keys
from window.page import ESCAPE, Page
from window.past_scenarios import past
from window.people_scenarios import people, roles
from window.rule_scenarios import rules
from window.run_scenarios import runs
from window.settings_scenarios import remotes, settings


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


def chain(page: Page, api: Api, _: Desktop):
    page.sees("Load a sample chain")
    yield "first-run"
    page.click("Hand over")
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

    page.click("Hand over")
    page.click("Create and copy")
    page.click("curl")
    page.sees("/v1/edit/check")
    yield "copied"
    page.click("Done")

    page.click("Apps")
    yield "apps"
    page.click("Pause")
    page.sees("Paused")
    yield "app-paused"
    page.click("Resume")
    page.click("Make a launch token")
    page.fill("It may ask for", "read:data\nread:data:cust*")
    page.sees("ordinary character")
    yield "scope-editor"


def newcomer(page: Page, api: Api, desktop: Desktop):
    folder = write(desktop.home / "project/README.md", "").parent
    command, *args = filesystem(folder)
    servers = {
        "files": {"command": command, "args": args, "env": {"API_KEY": "<YOUR_API_KEY>"}},
        "broken": {"command": "false"},
        "socket": {"type": "ws", "url": "http://127.0.0.1:9"},
    }
    config = write(desktop.home / ".cursor/mcp.json", json.dumps({"mcpServers": servers}))
    page.go("Apps")
    page.go("Chain")
    page.sees("2 servers")
    yield "first-run-offers"
    page.click("Import from Cursor")
    page.fill("API_KEY", KEY)
    page.sees("Add the gate files")
    yield "import-missing-value"
    page.click("Import 2 servers")
    page.sees("Waiting for the first call")
    with started_from(config.read_text(), "files", desktop.home) as client:
        client.call("list_allowed_directories").ok()
    page.sees("A call arrived")
    yield "first-call"
    page.click("Done")
    (app,) = ok(api.admin.get("/v1/admin/apps"))["apps"]
    ok(api.admin.post(f"/v1/admin/apps/{app['app_id']}/secret"), 201)
    page.sees("Cursor will be refused")
    yield "client-refused"
    page.click("Disconnect Cursor")
    page.click("Bring back the entry from before Import")
    page.sees("Bring back the entry that")
    yield "disconnect-restore"
    page.click("Cancel")
    page.click("Remove")
    page.sees("Disconnect Cursor")
    yield "remove-connected-gate"


def gates(page: Page, api: Api, desktop: Desktop):
    folder = write(desktop.home / "project/README.md", "").parent
    command, *args = filesystem(folder)
    tickets = {"command": command, "args": args, "env": {"TICKETS_TOKEN": KEY, "REGION": "eu"}}
    write(desktop.home / ".cursor/mcp.json", json.dumps({"mcpServers": {"tickets": tickets}}, indent=2))
    write(desktop.home / ".gemini/settings.json", "{\n  oops\n}")
    page.go("Requests")
    yield "requests-empty"
    page.go("Gates")
    yield "gates-empty"
    page.click("Import")
    page.sees("Import 1 server")
    page.sees("--client")
    yield "import"
    page.click("Import 1 server")
    page.sees("Imported")
    yield "imported"
    page.click("Done")
    ok(api.admin.delete("/v1/gates/tickets"), 204)

    page.click("Add a gate")
    yield "gate-form"
    page.click("FlareInspect MCP")
    yield "gate-preset"
    page.click("MCP command")
    page.fill("Name", "files")
    page.fill("Command", "no-such-server 'open")
    add_setting(page, "variable", 1, "API_KEY", KEY)
    add_setting(page, "variable", 2, "LOG_LEVEL", "warn")
    page.click("More settings")
    yield "gate-form-more"
    page.click("Add gate")
    yield "gate-form-refused"
    page.fill("Command", "no-such-server")
    page.click("Add gate")
    page.sees("gave no tools")
    yield "review-failing"
    page.click("Edit the gate")
    page.fill("Command", shlex.join(filesystem(folder)))
    page.click("Save gate")
    page.sees("write_file")
    yield "review"
    page.click("Save review")
    page.click("Connect an agent")
    page.click("Gemini CLI")
    page.sees("Nothing was changed")
    yield "connect-failing"
    page.click("Cursor")
    page.sees("--client")
    yield "connect"
    page.click("Connect")
    page.sees("is connected")
    yield "connected"
    page.click("Done")

    headers = {"X-API-Key": "{{secret:dashboard}}"}
    define(
        api,
        "shop",
        kind="http",
        url="http://127.0.0.1:9",
        headers=headers,
        read_only=["POST /search"],
        trust_unsigned=True,
    )
    page.sees("Unprotected")
    yield "gates"
    page.run("all('article').at(-1).scrollIntoView()")
    yield "gates-failing"
    page.click_on("label", "Identity providers")
    yield "issuers-empty"
    page.click("Trust a provider")
    yield "issuer-form"
    page.press(ESCAPE)
    ok(api.admin.put("/v1/issuers/company-sso", public_key_pem=Key().pem, gates=["files"], audience="lanyard"))
    page.sees("company-sso")
    yield "issuers"

    page.click("Hand over")
    page.click("Only some")
    page.click("write_file")
    yield "hand-off-gate"
    page.choose("To", "The clipboard, as an edit token")
    page.click("Create and copy")
    page.click("MCP config")
    page.sees("mcpServers")
    yield "copied-config"
    page.click("Done")
    yield from requests(page, api, folder)


def requests(page: Page, api: Api, folder):
    scope = "read:gate/files:*"
    agent = api.app(scope, name="Release bot").launch_token(scope, agent_name="writer").register(scope, task_id="notes")
    notes = "# Changes\n\n" + "".join(f"- Mend fault {number}\n" for number in range(1, 12))
    page.go("Requests")
    with connect(Http(f"{api.url}/mcp/files", agent.headers)) as client:
        client.start_call("create_directory", path=str(folder / "docs"))
        page.click("Allow for a time")
        page.click("for 15 minutes")
        page.sees("Allowed for a time")
        client.start_call("move_file", source=str(folder / "README.md"), destination=str(folder / "old.md"))
        page.click("Deny")
        page.sees("Denied")
        client.start_call("write_file", path=str(folder / "CHANGES.md"), content=notes)
        page.click("Allow for a time")
        yield "requests"
        page.go("Chain")
        page.select("Approval")
        yield "chain-approval"


def storage(page: Page, api: Api, _: Desktop):
    page.go("Storage")
    yield "storage-empty"
    page.click("Make a storage token")
    yield "storage-form"
    page.click("Create and copy")
    for client, words in [("boto3", "import boto3"), ("AWS CLI", "lanyard_s3"), ("rclone", "RCLONE")]:
        page.click(client)
        page.sees(words)
        yield f"copied-{client.split()[0].lower()}"
    page.click("Done")

    agent = api.app(*SCOPES, name="reports").launch_token(*SCOPES, agent_name="analyst").register(*SCOPES)
    with fails(403, "AccessDenied"):
        Storage.mint(agent, perms=["read", "write"]).put("private/notes.txt")
    with closing(DenyListServer()) as feed:
        with moto_upstream() as upstream:
            page.click("Use an upstream bucket")
            page.click("Check and save")
            page.sees_error("")
            yield "upstream-refused"
            page.press(ESCAPE)
            page.click("Poll a deny-list")
            yield "deny-list-form"
            page.press(ESCAPE)
            ok(api.admin.put("/v1/storage/upstream", **upstream.new_bucket()))
            ok(api.admin.put("/v1/storage/deny-list", endpoint=feed.url, refresh_seconds=1))
            page.sees("Every second")
            yield "storage"
        with fails(503, "ServiceUnavailable"):
            Storage.mint(api.admin, user="me", owner=True).s3.list_buckets()
        feed.reply = (500, b"")
        page.sees("can read but not write")
        yield "storage-failing"
    page.go("Chain")
    page.select("Storage token")
    yield "chain-storage"


def records(page: Page, api: Api, _: Desktop):
    page.go("Activity")
    page.choose("Event", "Revocation")
    page.sees("No event matches")
    yield "activity-empty"
    page.click("Show all events")
    populate(api)
    page.sees("Edit allowed")
    yield "activity"
    page.click("Verify the trail")
    page.sees("Intact")
    page.choose("Outcome", "Refused")
    page.sees("of 2 ")
    page.click_on("li:last-child button", "")
    page.click("Export")
    yield "activity-event"

    page.go("Inspect")
    yield "inspect-empty"
    define(api, "files", command=["unused"])
    page.insert("Token", api.edit_token(tools=["flareinspect_rollback"], format="opaque").token)
    page.sees("edit token Live")
    yield "inspect"
    page.insert("Token", forge({"permission": "edit", "iss": "https://example.com"}) + "x")
    page.sees("example.com")
    yield "inspect-refused"
    page.click("Keyboard shortcuts")
    yield "shortcuts"


SCENARIOS = {
    "chain": chain,
    "newcomer": newcomer,
    "gates": gates,
    "keys": keys,
    "forms": forms,
    "rules": rules,
    "storage": storage,
    "calls": calls,
    "records": records,
    "past": past,
    "runs": runs,
    "people": people,
    "roles": roles,
    "settings": settings,
    "remotes": remotes,
}
