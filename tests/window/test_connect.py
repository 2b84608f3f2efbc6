"""Connecting MCP clients to gates, and importing their servers."""

import json

import pytest

from support.mcp_servers import filesystem
from support.replies import ok
from window.gate_helpers import KEY, define, started_from, stored, write
from window.remote import Remote, add

FILES = {
    "Claude Code": ".claude.json",
    "Claude Desktop": ".config/Claude/claude_desktop_config.json",
    "Cursor": ".cursor/mcp.json",
    "VS Code": ".config/Code/User/mcp.json",
    "Codex": ".codex/config.toml",
    "Gemini CLI": ".gemini/settings.json",
}

# Notes where the dialog's choices stand after each change to the page, once its servers are listed.
WATCH_CHOICES = """
window.layouts = new Set();
new MutationObserver(() => {
  if (!document.querySelector("dialog [type=checkbox]")) return;
  const boxes = [...document.querySelectorAll("dialog input")].map((input) => input.getBoundingClientRect());
  layouts.add(boxes.map(({ x, y }) => [x, y]).join(" "));
}).observe(document.body, { subtree: true, childList: true });
"""


def test_each_client_is_connected_and_disconnected(desktop, page, api):
    define(api, "files", command=["unused"])
    page.go("Gates")
    for client, name in FILES.items():
        before = '# Mine\nmodel = "x"\n' if name.endswith(".toml") else '{\n  "theme": "dark"\n}\n'
        config = write(desktop.home / name, before)
        page.click("Connect an agent")
        page.click(client)
        page.sees(str(config))
        page.click("Connect")
        page.sees(f"{client} is connected to files")
        assert "--client" in config.read_text()
        page.click("Done")
        page.click(f"Disconnect {client}")
        page.sees(str(config))
        page.click("Disconnect")
        page.sees(f"{client} is disconnected from files")
        page.click("Done")
        page.stops_seeing(f"Connected {client}")
        assert config.read_text() == before


def test_a_config_that_is_broken_or_changes_meanwhile_is_not_overwritten(desktop, page, api):
    define(api, "files", command=["unused"])
    config = write(desktop.home / FILES["Cursor"], '{\n  "mcpServers": {\n  oops\n')
    page.go("Gates")
    with api.unchanged():
        page.click("Connect an agent")
        page.sees_error("line")
        page.click("Cancel")

        config.write_text("{}")
        page.click("Connect an agent")
        page.sees("--client")
        config.write_text('{"theme": "dark"}')
        page.click("Connect")
        page.sees_error("changed")
        assert config.read_text() == '{"theme": "dark"}'

    page.click("Connect")
    page.sees("Cursor is connected to files")
    assert list(json.loads(config.read_text())) == ["theme", "mcpServers"]


def connect_cursor(desktop, page, api):
    define(api, "files", command=["unused"])
    config = write(desktop.home / FILES["Cursor"], "{}")
    page.go("Gates")
    page.click("Connect an agent")
    page.click("Connect")
    page.click("Done")
    page.sees("Connected Cursor")
    return config


def test_connect_never_opens_as_disconnect(desktop, page, api):
    connect_cursor(desktop, page, api)
    page.click("Connect an agent")
    page.sees("Cursor is connected already")
    assert page.texts("button:enabled") == ["Cancel"]


def test_a_connection_that_broke_has_a_warning_and_can_be_mended(desktop, page, api):
    config = connect_cursor(desktop, page, api)
    (app,) = ok(api.admin.get("/v1/admin/apps"))["apps"]
    ok(api.admin.post(f"/v1/admin/apps/{app['app_id']}/secret"), 201)
    page.sees("Cursor will be refused")
    page.click("Reconnect Cursor")
    page.sees("Replace the secret")
    page.click("Reconnect")
    page.click("Done")
    page.stops_seeing("Cursor will be refused")

    config.write_text(config.read_text() + "oops")
    page.go("Apps")
    page.go("Gates")
    page.sees("Cursor cannot load its config")
    page.click("Reconnect Cursor")
    page.sees_error("line")


def test_a_bridge_trusts_the_private_ca_of_the_remote_that_it_was_connected_to(desktop, page, folder, tmp_path):
    config = write(desktop.home / FILES["Cursor"], "{}")
    with Remote(tmp_path / "remote") as remote:
        define(remote.serve(), "files", command=filesystem(folder))
        add(page, "Team", remote.url, remote.authority.certificate)
        page.go("Gates")
        page.click("Connect an agent")
        page.click("Connect")
        page.sees("Cursor is connected to files")
        with started_from(config.read_text(), "files", desktop.home) as client:
            assert client.call("read_text_file", path=str(folder / "notes.txt")).ok() == "as it was"


@pytest.mark.parametrize("at_once", [True, False], ids=["with the gate", "afterwards"])
def test_a_removed_gates_entry_can_be_taken_out(desktop, page, api, at_once):
    config = connect_cursor(desktop, page, api)
    page.click("Remove")
    if not at_once:
        page.click("Disconnect Cursor")
    page.click("Remove gate")
    page.sees("No gates yet")
    if not at_once:
        page.click("Disconnect Cursor from files")
        page.click("Disconnect")
        page.sees("Cursor is disconnected from files")
    assert config.read_text() == "{}"


def test_a_newcomer_is_led_from_the_first_start_to_a_gated_call_and_can_go_back(desktop, folder):
    command, *args = filesystem(folder)
    servers = {
        "files": {"command": command, "args": args, "env": {"API_KEY": "<YOUR_API_KEY>"}},
        "broken": {"command": "false"},
    }
    config = write(desktop.home / FILES["Gemini CLI"], json.dumps({"mcpServers": servers}))
    write(desktop.home / FILES["Cursor"], "{}")
    page = desktop.open()
    page.sees("2 servers: files, broken")
    page.sees("while it is off, agents behind a gate can only read")
    page.sees("Load a sample chain")
    page.click("Import from Gemini CLI")
    page.sees("Import 1 server")
    page.fill("API_KEY", KEY)
    page.click("Import 2 servers")
    page.sees("Imported 1 gate")
    page.sees("broken is left as it was")
    page.sees("Waiting for the first call")
    assert list(stored(desktop.api(), "secrets")) == ["files.API_KEY"]
    with started_from(config.read_text(), "files", desktop.home) as client:
        client.call("read_text_file", path=str(folder / "notes.txt")).ok()
    page.sees("A call arrived: files read_text_file")
    page.click("Done")

    page.click("Disconnect Gemini CLI")
    page.click("Bring back the entry from before Import")
    page.sees("Bring back the entry that")
    page.click("Disconnect")
    page.sees("Gemini CLI is disconnected")
    assert json.loads(config.read_text())["mcpServers"] == servers


def test_import_moves_keys_to_the_vault_without_showing_them(desktop, page, api, folder):
    command, *args = filesystem(folder)
    servers = {
        "files": {"command": command, "args": args, "env": {"API_KEY": KEY}},
        "other": {"command": "other", "env": {"TOKEN": "a-neighbours-key-5521"}},
    }
    config = write(desktop.home / FILES["Cursor"], json.dumps({"mcpServers": servers}, indent=2))
    page.record()
    page.go("Gates")
    page.click("Import")
    page.click("other")
    page.click("Import 1 server")
    page.sees("Imported 1 gate")
    page.sees("Encrypted backup")
    page.click("Done")
    page.sees("Connected Cursor")

    assert [(name, gate["ask"], gate["keep_requests"]) for name, gate in stored(api, "gates").items()] == [
        ("files", True, 3600)
    ]
    assert json.loads(config.read_text())["mcpServers"]["other"] == servers["other"]
    assert KEY not in config.read_text() + page.recorded() + desktop.log
    assert "a-neighbours-key" not in page.recorded()
    with started_from(config.read_text(), "files", desktop.home) as client:
        assert client.call("read_text_file", path=str(folder / "notes.txt")).ok() == "as it was"


def test_the_servers_to_tick_stay_put_as_plans_come_and_go(desktop, page):
    servers = {name: {"command": f"run-{name}", "env": {"REGION": "eu"}} for name in ["files", "mail", "other"]}
    write(desktop.home / FILES["Cursor"], json.dumps({"mcpServers": servers}, indent=2))
    page.go("Gates")
    page.run(WATCH_CHOICES)
    page.click("Import")
    page.sees("Add the gate files for run-files")
    page.sees("Kept outside the vault: REGION")
    assert page.run("return all('.body')[0].scrollHeight > all('.body')[0].clientHeight"), "it needs a scroll bar"
    assert page.run("return layouts.size") == 1

    page.run("all('.body')[0].scrollTop = 100; layouts.clear()")
    for name, next_name in [("files", "mail"), ("mail", "other")]:
        page.click(name)
        page.stops_seeing(f"run-{name}")
        page.sees(f"run-{next_name}")
    page.click("other")
    page.stops_seeing("run-other")
    assert page.run("return [layouts.size, all('.body')[0].scrollTop]") == [1, 100]


def test_each_source_of_an_import_starts_afresh(desktop, page, api):
    def servers(*names):
        return json.dumps({"mcpServers": {name: {"command": f"run-{name}"} for name in names}})

    config = write(desktop.home / FILES["Cursor"], servers("files", "mail"))
    page.go("Gates")
    page.click("Import")
    page.click("files")
    page.stops_seeing("run-files")
    page.sees("run-mail")
    config.write_text(servers("files", "mail", "added"))
    with api.unchanged():
        page.click("Import 1 server")
        page.sees_error("changed")
        page.sees("run-added")

    page.click("A snippet")
    page.fill("Snippet", servers("files"))
    page.sees("run-files")
    assert page.texts("[role=alert]") == []


def test_an_import_shows_the_gate_that_it_will_make(page, api):
    define(api, "files", command=["unused"])
    entry = {"command": "node", "args": ["my notes", ""], "cwd": "/srv/notes"}
    page.go("Gates")
    page.click("Import")
    page.fill("Snippet", json.dumps({"mcpServers": {"files": entry}}))
    page.sees('Add the gate files-2 for node "my notes" "" Started in: /srv/notes')
    page.click("Import 1 server")
    page.sees("Imported 1 gate")
    made = stored(api, "gates")["files-2"]
    assert (made["command"], made["cwd"]) == (["node", "my notes", ""], "/srv/notes")


def test_import_from_a_pasted_snippet(page, api, web):
    page.go("Gates")
    page.click("Import")
    page.fill("Snippet", '{"mcpServers": [')
    page.sees_error("line 1")
    remote = {"url": web.url, "headers": {"Authorization": f"Bearer {KEY}"}}
    page.fill("Snippet", json.dumps({"mcpServers": {"remote": remote}}))
    page.click("Import 1 server")
    page.sees("Imported 1 gate")
    assert KEY not in str(stored(api, "gates")["remote"])
    assert [secret["used_by"] for secret in stored(api, "secrets").values()] == [["remote"]]
