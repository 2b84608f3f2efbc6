"""The Gates screen: gates, secrets and identity providers."""

import shlex
from concurrent.futures import ThreadPoolExecutor

from gates.provider import Key, forge
from support.broker import ROOT
from support.mcp_servers import filesystem
from support.replies import ok
from support.waiting import wait_for
from window.gate_helpers import KEY, add_setting, define, stored

FLAREINSPECT = ROOT / "tests/gates/servers/flareinspect"
SHOP = "read:gate/shop:*"


def test_a_refused_form_keeps_what_was_typed_and_stores_nothing(page, api):
    define(api, "taken", command=["unused"])
    page.go("Gates")
    page.click("Add a gate")
    add_setting(page, "variable", 1, "API_KEY", KEY)
    for name, command, fault in [
        ("files", "node 'open", "A quote is opened and never closed"),
        ("taken", "node", "There is already a gate named taken"),
        ("my files", "node", "A gate's name is 1 to 64 letters"),
        ("files", "{{secret:x}} serve", "The command cannot have a secret as its program"),
    ]:
        page.fill("Name", name)
        page.fill("Command", command)
        page.click("Add gate")
        page.sees_error(fault)
        assert [page.value(field) for field in ["Name", "Command", "Value of variable 1"]] == [name, command, KEY]
    assert [gate["command"] for gate in stored(api, "gates").values()] == [["unused"]]
    assert stored(api, "secrets") == {}


def test_a_failing_gate_says_why_and_is_mended_reviewed_and_removed(page, api, folder):
    page.go("Gates")
    page.click("Add a gate")
    page.fill("Name", "files")
    page.fill("Command", "no-such-server")
    page.click("Add gate")
    page.sees_error("no-such-server")
    page.click("Close")
    page.sees("files Failing")
    page.sees("LAST ERROR")

    page.click("Edit")
    page.fill("Command", shlex.join(filesystem(folder)))
    page.click("Save gate")
    page.click("search_files")
    page.click("create_directory")
    page.sees("create_directory The server does not call it read-only")
    page.click("Save review")
    page.stops_seeing("Not reviewed")
    page.click("Edit")
    page.click("Ask me")
    page.click("Save gate")
    page.sees("with a grant or an edit token Sessions")
    gate = stored(api, "gates")["files"]
    assert {"read_text_file", "create_directory"} <= set(gate["read_only"])
    assert not {"search_files", "write_file"} & set(gate["read_only"])
    assert not gate["needs_review"]

    page.click("Remove")
    page.click("Remove gate")
    page.sees("No gates yet")
    assert stored(api, "gates") == {}


def test_removing_a_gate_previews_the_credentials_and_trust_that_end_with_it(page, api, web):
    for name in ["shop", "wiki"]:
        define(api, name, kind="http", url=web.url, ask=True)
    for name, gates in [("only-here", ["shop"]), ("shared", ["shop", "wiki"]), ("elsewhere", ["wiki"])]:
        ok(api.admin.put(f"/v1/issuers/{name}", public_key_pem=Key().pem, gates=gates))
    api.switch(True)
    ending, staying = api.edit_token("shop"), api.edit_token("wiki")
    buyer = api.app(SHOP).launch_token(SHOP, agent_name="buyer").register(SHOP)
    with ThreadPoolExecutor() as pool:
        reply = pool.submit(buyer.post, "/gate/shop/orders")
        page.go("Requests")
        page.click("Allow for a time")
        page.click("for 5 minutes")
        assert reply.result().status_code == 200

    page.go("Gates")
    page.click_on("[aria-label=shop] button", "Remove")
    page.sees("Ends 2 credentials")
    assert sorted(page.texts("li .kind")) == ["Approval", "Edit token"]
    page.sees("Stops trusting 2 identity providers: only-here (removed, as no other gate trusts it), shared.")
    assert ending.is_valid()

    page.click("Remove and end 2 credentials")
    page.sees("Gates 1")
    assert [holder.is_valid() for holder in [ending, staying, buyer]] == [False, True, True]
    assert api.credentials(kind="approval", state="live") == []
    assert {name: issuer["gates"] for name, issuer in stored(api, "issuers").items()} == {
        "shared": ["wiki"],
        "elsewhere": ["wiki"],
    }


def test_both_presets_ask_only_for_what_they_lack(page, api, web):
    page.go("Gates")
    page.click("Add a gate")
    page.click("FlareInspect MCP")
    page.fill("FlareInspect's folder", str(FLAREINSPECT))
    page.fill("Cloudflare API token", KEY)
    page.click("Add gate")
    page.sees("Keys cloudflare")
    page.click("Review tools")
    page.sees("7 of 9 tools read-only")
    page.click("Cancel")

    page.click("Add a gate")
    page.click("FlareInspect API")
    page.fill("Dashboard URL", web.url)
    assert "CLOUDFLARE" not in page.text()
    page.click("Add gate")
    page.click("Store dashboard")
    page.fill("Value", "the-dashboard-key")
    page.click("Store key")
    page.sees("Keys dashboard cloudflare")

    assert [gate["ask"] for gate in stored(api, "gates").values()] == [True, True]
    reader = api.edit_token("flareinspect-api")
    assert reader.post("/gate/flareinspect-api/api/remediate/plan", token="").status_code == 200
    (plan,) = web.requests
    assert (plan.headers["X-API-Key"], plan.json) == ("the-dashboard-key", {"token": KEY})


def test_a_secret_is_stored_replaced_and_removed_and_never_comes_back(desktop, page, api, web):
    define(api, "shop", kind="http", url=web.url, headers={"X-Key": "{{secret:shop}}"})
    caller = api.edit_token("shop")

    def key_sent() -> str:
        assert caller.get("/gate/shop/").status_code == 200
        return web.requests[-1].headers["X-Key"]

    page.record()
    page.go("Keys")
    page.click("Add a key")
    page.fill("Name", "shop")
    page.click("Store key")
    page.sees_error("Type or paste the key")
    page.fill("Value", f" {KEY}\n")
    page.click("Store key")
    page.sees("Used by shop")
    assert key_sent() == KEY

    page.click("Replace shop")
    page.fill("Value", KEY + "-2")
    page.click("Replace key")
    page.sees("Used by shop")
    assert key_sent() == KEY + "-2"
    assert KEY not in page.recorded() + desktop.log

    page.click("Remove shop")
    page.sees("Calls to shop will fail")
    page.click("Remove key")
    page.sees("No keys yet")
    assert caller.get("/gate/shop/").is_error
    assert len(web.requests) == 2


def test_a_provider_is_trusted_until_it_is_removed(page, api):
    key = Key()
    api.switch(True)
    page.go("Gates")
    page.click("Identity providers 0")
    page.click("Trust a provider")
    page.fill("Name", "sso")
    page.fill("Trusted at gates", "flareinspect, files")
    page.click("A public key")
    page.fill("Public key", "not a key")
    page.click("Trust provider")
    page.sees_error("key")
    assert stored(api, "issuers") == {}
    page.fill("Public key", key.pem)
    page.click("Trust provider")
    page.sees("Trusted at flareinspect, files")
    assert api.edit_check(key.sign()) == "allowed"

    page.click("Remove")
    page.click("Remove provider")
    page.sees("No identity providers")
    assert api.edit_check(key.sign()) == "no_edit_scope"


def test_what_weakens_a_gate_is_marked_and_mended_by_editing(page, api, web):
    define(api, "shop", kind="http", url=web.url, headers={"X-API-Key": KEY}, trust_unsigned=True)
    api.switch(True)
    page.go("Gates")
    page.sees("Unprotected")
    page.sees("Not in the vault, and looks like a key: X-API-Key")
    assert api.edit_check(forge(), "shop") == "allowed"

    page.click("Edit")
    page.click("Trust unsigned JWTs")
    page.click("Save gate")
    page.sees("Keys shop.X-API-Key")
    assert "Unprotected" not in page.text()
    assert api.edit_check(forge(), "shop") == "no_edit_scope"
    assert KEY not in str(ok(api.admin.get("/v1/gates")))


def test_a_gate_that_stays_failing_shows_its_newest_error(page, api, tmp_path):
    complaint = tmp_path / "complaint"
    define(api, "files", command=["sh", "-c", 'cat "$0" >&2', str(complaint)])
    for words in ["the first fault", "the second fault"]:
        complaint.write_text(words + "\n")
        wait_for(lambda words=words: words in api.admin.get("/v1/gates/files/tools").text, "the server to fail")
        page.go("Gates")
        page.sees(words)
        page.go("Chain")


def test_a_new_gate_keeps_requests_and_records_arguments_until_the_form_says_otherwise(page, api, web):
    def settings() -> tuple:
        gate = stored(api, "gates")["shop"]
        return gate.get("keep_requests", 0), gate.get("record_arguments", True)

    page.go("Gates")
    page.click("Add a gate")
    page.click("HTTP API")
    page.fill("Name", "shop")
    page.fill("URL", web.url)
    page.click("Add gate")
    page.sees("Kept for 1 hour")
    assert settings() == (3600, True)

    page.click("Edit")
    page.click("More settings")
    page.choose("Keep unanswered requests", "No")
    page.click("Record arguments")
    page.click("Save gate")
    page.sees("Arguments Not recorded")
    assert settings() == (0, False)

    page.click("Edit")
    page.click("More settings")
    page.choose("Keep unanswered requests", "For 8 hours")
    page.click("Record arguments")
    page.click("Save gate")
    page.sees("Kept for 8 hours")
    assert settings() == (8 * 3600, True)
