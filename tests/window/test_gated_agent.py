"""A gate from its form to an agent's last refusal: real clicks, the published server, the official client."""

import json
import shlex

from support.mcp_servers import filesystem
from support.replies import refused
from support.waiting import wait_for
from window.gate_helpers import KEY, add_setting, define, run, started_from, stored, write


def test_an_mcp_server_is_gated_connected_and_controlled(desktop, page, api, display, folder):
    config = write(desktop.home / ".cursor/mcp.json", '{\n  "mcpServers": {}\n}\n')
    notes = folder / "notes.txt"

    page.go("Gates")
    page.click("Add a gate")
    page.fill("Name", "files")
    page.fill("Command", shlex.join(filesystem(folder)))
    page.click("Add gate")
    page.sees("write_file Can change things")
    page.click("Save review")
    page.click("Connect an agent")
    page.sees(str(config))
    page.sees("--client")
    assert "files" not in config.read_text(), "the change is shown before it is made"
    page.click("Connect")
    page.sees("Cursor is connected to files")
    page.click("Done")
    page.sees("Connected Cursor")

    with started_from(config.read_text(), "files", desktop.home) as client:

        def write_notes(text: str, **token):
            return client.start_call("write_file", path=str(notes), content=text, **token)

        assert client.call("read_text_file", path=str(notes)).ok() == "as it was"
        page.go("Chain")
        page.sees_item("Agent", "gate/files")
        assert "remediation" in write_notes("no").result().refused("remediation_disabled")

        page.click("Remediation")
        wait_for(page.is_switch_on, "the switch to go on")
        call = write_notes("denied")
        page.sees_item("Agent", "asks to edit")
        page.click("Requests 1")
        page.sees("asks to call write_file")
        page.sees("content denied")
        page.click("Deny")
        call.result().refused("approval_denied")
        assert notes.read_text() == "as it was"

        call = write_notes("once")
        page.sees("content once")
        page.click("Allow once")
        call.result().ok()
        assert notes.read_text() == "once"
        page.go("Chain")
        page.sees_item("Approval", "1 of 1 call used")
        page.go("Requests")

        call = write_notes("for a time")
        page.sees("content for a time")
        page.click("Allow for a time")
        page.click("for 5 minutes")
        call.result().ok()
        write_notes("unasked").result().ok()

        page.go("Chain")
        page.click_on("[role=treeitem]:has(.life)", "Approval")
        page.click("Revoke 1 credential")
        page.sees("Revoked 1 credential")
        call = write_notes("asked again")
        page.click("Requests 1")
        page.click("Deny")
        call.result().refused("approval_denied")
        assert notes.read_text() == "unasked"

        page.click("Hand over")
        page.choose("To", "The clipboard, as an edit token")
        page.click("Only some")
        page.click("write_file")
        assert "read_text_file" not in page.text()
        page.click("Create and copy")
        page.sees("Copied")
        token = display.paste()
        page.click("Done")
        write_notes("with a token", token=token).result().ok()

        page.click("Remediation")
        wait_for(lambda: not page.is_switch_on(), "the switch to go off")
        write_notes("switched off", token=token).result().refused("remediation_disabled")
        assert notes.read_text() == "with a token"
        page.click("Remediation")
        wait_for(page.is_switch_on, "the switch to go on")
        write_notes("on again", token=token).result().ok()

        page.go("Chain")
        page.select("Edit token")
        page.click("Revoke 1 credential")
        page.sees("Revoked 1 credential")
        write_notes("revoked", token=token).result().refused("no_edit_scope")
        assert notes.read_text() == "on again"

    page.go("Gates")
    page.click("Disconnect Cursor")
    page.click("Disconnect")
    page.sees("Cursor is disconnected from files")
    assert config.read_text() == '{\n  "mcpServers": {}\n}\n'


def test_an_http_api_gets_the_real_key_and_nobody_else_does(desktop, page, api, display, web):
    web.respond = lambda exchange: exchange.reply(f"saw {exchange.headers['Authorization'].split()[1]}")
    page.record()
    page.go("Gates")
    page.click("Add a gate")
    page.click("HTTP API")
    page.fill("Name", "shop")
    page.fill("URL", web.url)
    add_setting(page, "header", 1, "Authorization", f"Bearer {KEY}")
    page.click("Add gate")
    page.sees("Keys shop.Authorization")
    assert stored(api, "gates")["shop"]["ask"]

    page.click("Hand over")
    page.click("Only some")
    page.fill("Routes", "post /orders")
    page.click("Create and copy")
    page.sees("Copied")
    agent = api.bearer(display.paste())
    page.click("curl")
    page.sees("/gate/shop/")
    assert run(display.paste()) == "saw " + "*" * len(KEY)
    assert agent.post("/gate/shop/orders").status_code == 200
    page.click("Done")

    page.click("Remediation")
    wait_for(lambda: not page.is_switch_on(), "the switch to go off")
    refused(agent.post("/gate/shop/orders"), 403, "remediation_disabled")
    seen = [(request.command, request.headers["Authorization"]) for request in web.requests]
    assert seen == [("GET", f"Bearer {KEY}"), ("POST", f"Bearer {KEY}")]

    page.click("Edit")
    assert page.value("Value of header 1") == "Bearer {{secret:shop.Authorization}}"
    assert KEY not in page.recorded() + desktop.log + json.dumps(api.audit())


def test_the_mcp_config_snippet_starts_a_client_that_may_edit(desktop, page, api, display, folder):
    define(api, "files", command=filesystem(folder))
    define(api, "another", command=["unused"])
    page.go("Gates")
    page.sees("another")
    page.click("Hand over")
    page.choose("Gate", "files")
    page.click("Create and copy")
    page.click("MCP config")
    page.sees("mcpServers")
    with started_from(display.paste(), "files", desktop.home) as client:
        client.call("write_file", path=str(folder / "new.txt"), content="made").ok()
    assert (folder / "new.txt").read_text() == "made"
