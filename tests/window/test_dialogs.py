"""No dialog loses a result, undoes another admin's change, or seals what is not a key."""

import shlex

from gates.provider import Key
from support.callers import CUSTOMERS, DATA, LOGS, App
from support.mcp_servers import filesystem
from support.replies import ok, refused
from support.waiting import wait_for
from window.gate_helpers import KEY, add_setting, define, stored
from window.page import ENTER, ESCAPE
from window.remote import invalid_fields

HEIGHT = "return document.querySelector('dialog').offsetHeight"


def test_a_pending_secret_outlasts_escape_and_a_second_enter(page, api, display):
    app = api.app()
    page.go("Apps")
    page.click("Replace secret")
    page.hold_commands()
    page.click("Replace and copy")
    page.sees("Working…")
    assert page.texts("button:enabled") == []
    page.press(ESCAPE, ESCAPE)
    page.release_commands()
    page.sees("Copied")
    page.press(ENTER, ENTER)
    page.sees("Copied")
    App(api.http, id=app.id, client_id=app.client_id, client_secret=display.paste()).log_in()


def test_a_stale_ceiling_gate_or_provider_is_refused_and_can_be_loaded_again(page, api, web):
    app = api.app(DATA, LOGS)
    page.go("Apps")
    page.click("Change ceiling")
    # The answer to a command that is under way would be held too.
    wait_for(lambda: "Save" in page.texts("button:enabled"), "the preview")
    page.hold_updates()
    ok(api.admin.put(app.path, scopes=[DATA]))
    page.fill("Ceiling", f"{CUSTOMERS}\n{LOGS}")
    page.click_on("button:enabled", "Save")
    page.sees_error("changed meanwhile")
    assert ok(api.admin.get(app.path))["scopes"] == [DATA]
    page.release_updates()
    page.click("Load the newer version")
    assert page.value("Ceiling") == DATA
    page.click("Cancel")

    define(api, "shop", kind="http", url=web.url, read_only=["POST /search"])
    ok(api.admin.put("/v1/issuers/sso", public_key_pem=(pem := Key().pem), gates=["shop", "wiki"]))
    page.go("Gates")
    page.sees("Trusts Edit tokens from sso")
    page.click("Edit")
    page.click("Ask me")
    define(api, "shop", kind="http", url=web.url, read_only=[])
    page.click("Save gate")
    page.sees_error("changed meanwhile")
    page.click("Load the newer version")
    page.click("Ask me")
    page.click("Save gate")
    page.sees("or your approval")
    assert stored(api, "gates")["shop"]["read_only"] == []

    page.click("Identity providers 1")
    page.sees("No gate is named wiki")
    page.click("Edit")
    ok(api.admin.put("/v1/issuers/sso", public_key_pem=pem, gates=["shop"]))
    page.click("Save provider")
    page.sees_error("changed meanwhile")
    page.click("Load the newer version")
    assert page.value("Trusted at gates") == "shop"


def test_keys_are_sealed_settings_are_not_and_a_choice_is_remembered(page, api, web):
    page.go("Gates")
    page.click("Add a gate")
    page.click("HTTP API")
    page.fill("Name", "shop")
    page.fill("URL", f"{web.url}/?api_key={KEY}&sort_key=a1B2c3D4e5F6g7H8")
    page.click("Keep sort_key in the URL in the vault")
    add_setting(page, "header", 1, "X-Auth-Enabled", "true")
    page.fill("Read-only routes", "search")
    page.click("Add gate")
    page.sees_error("Each route is a method")
    assert invalid_fields(page) == ["Read-only routes"]
    page.fill("Read-only routes", "POST /search")
    assert page.texts("[role=alert]") == []
    page.click("Add gate")
    page.sees("Keys shop.api_key")
    assert KEY not in page.text()
    assert "looks like a key" not in page.text()

    saved = stored(api, "gates")["shop"]
    assert saved["url"] == web.url + "/?api_key={{secret:shop.api_key}}&sort_key=a1B2c3D4e5F6g7H8"
    page.click("Edit")
    page.click("Save gate")
    page.sees("Let an agent read")
    assert (stored(api, "gates")["shop"], list(stored(api, "secrets"))) == (saved, ["shop.api_key"])
    assert saved["headers"] == {"X-Auth-Enabled": "true"}

    web.respond = lambda exchange: exchange.reply(f"{exchange.path} {exchange.headers['X-Auth-Enabled']}")
    echoed = api.edit_token("shop").get("/gate/shop/a").text
    assert (KEY in web.requests[-1].path, KEY in echoed, echoed.endswith(" true")) == (True, False, True)


def test_the_form_sets_mcp_fields_and_another_server_inherits_no_review(page, api, folder):
    page.go("Gates")
    page.click("Add a gate")
    page.fill("Name", "files")
    page.fill("Command", shlex.join(filesystem(folder)))
    page.click("More settings")
    page.fill("Clients' folders", "relative")
    page.fill("Inherited variables", "SSH_AUTH_SOCK")
    page.click("Allow sampling")
    page.click("Add gate")
    page.sees_error("Each must be an absolute path")
    page.fill("Clients' folders", str(folder))
    page.click("Add gate")
    page.click("Save review")
    page.sees(f"Sessions Each client has its own Folders {folder} Inherits SSH_AUTH_SOCK Sampling")
    assert "read_file" in stored(api, "gates")["files"]["read_only"]

    page.click("Edit")
    page.fill("Command", shlex.join(filesystem(folder.parent)))
    page.sees("all its tools count as changes")
    page.click("Save gate")
    page.sees("0 of ")
    page.click("Cancel")
    page.sees("Not reviewed yet. Every tool counts as a change")
    assert not any(tool["read_only"] for tool in ok(api.admin.get("/v1/gates/files/tools"))["tools"])
    assert stored(api, "gates")["files"]["folders"] == [str(folder)]
    page.click("Review tools")
    page.click("Tick the server's choice")
    page.click("Save review")
    page.stops_seeing("Not reviewed yet")
    tools = ok(api.admin.get("/v1/gates/files/tools"))["tools"]
    assert {(tool["read_only"], tool["read_only_hint"]) for tool in tools} == {(True, True), (False, False)}


def test_a_key_in_a_command_is_sealed_and_a_setting_is_left(page, api):
    command = ["server", "--auth", "none", "--api-key", KEY, "--token=public"]
    env = {"AUTH_ENABLED": "true", "GIT_AUTHOR_NAME": "Ada"}
    define(api, "tools", command=command, env=env, read_only=["look"])
    page.go("Gates")
    page.sees("looks like a key: argument 4 of the command, argument 5 of the command")
    page.click("Edit")
    page.click("Keep argument 5 of the command in the vault")
    page.click("Save gate")
    page.sees("Keys tools.argument")
    page.stops_seeing("looks like a key")
    assert KEY not in page.text()
    saved = stored(api, "gates")["tools"]
    assert saved["command"] == [*command[:4], "{{secret:tools.argument}}", command[5]]
    assert (saved["env"], saved["read_only"], saved["not_secret"]) == (env, ["look"], ["#5"])


def test_the_form_sets_an_http_gates_patterns_and_token_routes(page, api, web):
    define(api, "shop", kind="http", url=web.url, read_only=["POST /*/search"], patterns=False)
    reader = api.bearer(ok(api.admin.post("/v1/edit-tokens", gate="shop", read_only=True), 201)["token"])
    refused(reader.post("/gate/shop/books/search"), 403)
    page.go("Gates")
    page.sees("(* is not a pattern)")
    assert "OPTIONS" not in page.text()
    page.click("Edit")
    page.click("More settings")
    page.click("Patterns and OPTIONS")
    page.fill("Fill it with", KEY)
    page.fill("Routes that always get the key", "search")
    page.click("Save gate")
    page.sees_error("Each route is a method")
    assert invalid_fields(page) == ["Routes that always get the key"]
    page.fill("Routes that always get the key", "POST /books/search")
    page.click("Save gate")
    page.sees("Adds key POST /books/search")
    page.sees("GET, HEAD, OPTIONS")
    page.sees("Keys shop.token")
    assert reader.post("/gate/shop/books/search", title="a").status_code == 200
    assert web.requests[-1].json == {"title": "a", "token": KEY}


def test_an_oauth_clients_secret_is_sealed_and_does_not_follow_to_another_url(page, api, web, display):
    # In a lower window the form is already as tall as it can be.
    display.resize_window(1280, 1200)
    wait_for(lambda: page.run("return innerHeight") == 1200, "the window to resize")
    define(api, "shop", kind="http", url=web.url)
    page.go("Gates")
    page.click("Edit")
    page.sees("More settings")
    height = page.run(HEIGHT)
    page.click("More settings")
    wait_for(lambda: page.run(HEIGHT) > height, "the dialog to grow")
    page.fill("OAuth client id", "window")
    page.fill("OAuth client secret", KEY)
    page.fill("OAuth redirect URL", "elsewhere")
    page.click("Save gate")
    page.sees_error("It must be an http URL on loopback")
    assert (invalid_fields(page), stored(api, "secrets")) == (["OAuth redirect URL"], {})
    page.fill("OAuth redirect URL", "http://127.0.0.1:9/callback")
    page.click("Save gate")
    page.sees("Keys shop.client_secret")
    assert stored(api, "gates")["shop"]["oauth"] == {
        "client_id": "window",
        "client_secret": "{{secret:shop.client_secret}}",
        "redirect_uri": "http://127.0.0.1:9/callback",
    }

    page.click("Edit")
    page.fill("URL", f"{web.url}/other")
    page.sees("will be dropped")
    page.click("Save gate")
    page.sees(f"{web.url}/other")
    assert "oauth" not in stored(api, "gates")["shop"]


def test_an_http_gates_tokens_say_where_they_go(page, api, web, display):
    define(api, "shop", kind="http", url=web.url)
    page.go("Gates")
    page.click("Let an agent read")
    page.click("Create and copy")
    page.sees("Copied")
    page.sees(f"{api.url}/gate/shop/ in place of the API, with the header Authorization: Bearer")
    reader = api.bearer(display.paste())
    api.switch(True)
    assert reader.get("/gate/shop/invoices").status_code == 200
    refused(reader.delete("/gate/shop/invoices/7"), 403)
    page.click("Done")
    page.go("Chain")
    page.sees("Only reads")

    page.click("Hand over")
    page.click("Only some")
    page.click("One call")
    with api.unchanged():
        for route, fault in [
            ("DELETE /invoices/*", "wildcard"),
            ("put /a/:id", "wildcard"),
            ("/invoices", "not a route"),
        ]:
            page.fill("Routes", route)
            assert page.texts("[role=alert]") == []
            page.click("Create and copy")
            page.sees_error(fault)
            assert invalid_fields(page) == ["Routes"]
    page.fill("Routes", "delete /invoices/7")
    page.click("Create and copy")
    page.sees("Copied")
    page.sees("Authorization: Bearer")
    assert api.bearer(display.paste()).delete("/gate/shop/invoices/7").status_code == 200
    page.sees("It is used up")
    assert "Authorization" not in page.text()


def test_ticked_tools_do_not_follow_to_another_gate(page, api, folder):
    for name in ["drafts", "live"]:
        define(api, name, command=filesystem(folder))
    page.go("Gates")
    page.sees("Gates 2")
    page.click("Hand over")
    page.click("Only some")
    page.click("write_file")
    page.choose("Gate", "live")
    page.click("move_file")
    page.click("Create and copy")
    page.sees("May call move_file at live")


def test_a_providers_failing_jwks_url_is_pointed_out(page, api, web):
    web.respond = lambda exchange: exchange.reply(status=401)
    ok(api.admin.put("/v1/issuers/sso", jwks_url=web.url, gates=["shop"]))
    page.go("Gates")
    page.click("Identity providers 1")
    page.sees("gives no keys: it answered 401")
    web.respond = lambda exchange: exchange.reply({"keys": [Key().jwk]})
    page.click("Check again")
    page.sees("Its JWKS URL gives keys.")
