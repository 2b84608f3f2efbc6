"""Rules and grants in the window: Hand over, the editor, the preview, "Could it…" and "Never allow this"."""

import json

from support.mcp_servers import filesystem
from support.replies import ok, refused
from window.gate_helpers import define, started_from, stored, write
from window.page import Page

SHOP = "read:gate/shop:*"
READS = ["read_file", "read_text_file"]
CAPPED = {"calls": "edit", "arguments": ["amount"], "at_most": 100}


def open_call(page: Page, words: str) -> None:
    page.sees(words)
    rows = "[aria-label=Calls] > li > button"
    page.click_on(rows, next(row for row in page.texts(rows) if words in row))


def test_a_connected_client_is_granted_one_folder_and_nothing_is_pasted(desktop, page, api, display, folder):
    config = write(desktop.home / ".cursor/mcp.json", '{"mcpServers": {}}')
    docs, env = write(folder / "[docs]/a.md", "").parent, write(folder / ".env", "KEY=1")
    define(api, "files", command=filesystem(folder), read_only=READS)
    page.go("Gates")
    page.click("Connect an agent")
    page.sees("--client")
    page.click("Connect")
    page.click("Done")
    display.copy("as it was")

    with started_from(config.read_text(), "files", desktop.home) as client:
        assert client.call("read_text_file", path=str(env)).ok() == "KEY=1"
        page.click("Hand over")
        page.sees("A grant lets it edit")
        page.click("Add a rule")
        page.click("path")
        assert {"content", "edits.oldText"} < set(page.texts("[aria-pressed]"))
        assert "head" not in page.texts("[aria-pressed]"), "only a read has it"
        with api.unchanged():
            page.click("Grant")
            page.sees_error("Rule 1 needs a value")
        page.click("Pick a folder…")
        display.save_as("Choose a folder", docs)
        glob = f"{folder}/\\[docs\\]/**"
        page.sees(f'In edits, path may only be "{glob}"')

        page.click("Add a rule")
        page.choose("Applies to", "Any call")
        page.click("* (every one)")
        page.click("May never be")
        page.fill("Values", "**/.env")
        page.click("Put it on the gate too, until I remove it")
        page.sees("Would have refused 1 of 1 recorded call")
        page.click("Grant")
        page.sees("Every agent of Cursor may edit")
        page.click("Done")

        client.call("write_file", path=str(docs / "a.md"), content="new").ok()
        client.call("write_file", path=str(folder / "notes.txt"), content="new").refused("rule_violation")
        client.call("read_text_file", path=str(env)).refused("rule_violation")
        assert [(docs / "a.md").read_text(), (folder / "notes.txt").read_text()] == ["new", "as it was"]
        assert display.paste() == "as it was"
        page.sees("Rules In any call, no argument may be **/.env")
        assert stored(api, "gates")["files"]["read_only"] == READS

        page.go("Chain")
        page.sees_item("Grant", "In edits, path may only be", "docs")
        page.select("Agent")
        page.click("Ask about a call")
        page.choose("Pick a tool", "write_file")
        assert json.loads(page.value("Arguments, as JSON")) == {"path": "", "content": ""}
        page.fill("Arguments, as JSON", json.dumps({"path": str(docs / "b.md")}))
        page.sees("Yes. A grant covers this.")
        page.fill("Arguments, as JSON", json.dumps({"path": str(docs / ".env")}))
        page.sees("The gate: In any call")
        page.fill("Arguments, as JSON", json.dumps({"path": str(folder / "b.md")}))
        page.sees_item("Grant", "would refuse")
        page.fill("Arguments, as JSON", "")
        page.sees("Only with some arguments.")
        assert "would refuse" not in page.text()


def test_the_clipboard_is_the_second_choice_and_its_token_keeps_the_rules(page, api, display, web):
    define(api, "shop", kind="http", url=web.url)
    api.app(SHOP, name="buyer")
    page.sees_item("App buyer")
    page.click("Hand over")
    assert page.texts("option")[-2:] == ["buyer: every agent", "The clipboard, as an edit token"]
    page.choose("To", "The clipboard, as an edit token")
    page.click("Add a rule")
    page.click("route")
    page.fill("Values", "POST /orders/[")
    page.sees("Only has a bad glob")
    with api.unchanged():
        page.click("Create and copy")
        page.sees_error("In rule 1, only has a bad glob")
    page.fill("Values", "POST /orders/*")
    page.click("Create and copy")
    page.sees("Copied")
    page.sees('route may only be "POST /orders/*"')
    holder = api.bearer(display.paste())
    assert holder.post("/gate/shop/orders/7").status_code == 200
    refused(holder.post("/gate/shop/refunds"), 403, "rule_violation")


def test_a_recorded_call_is_forbidden_and_the_gates_form_takes_the_rule_back(page, api, web):
    define(api, "shop", kind="http", url=web.url, rules=[CAPPED])
    buyer = api.app(SHOP, name="buyer").agent(SHOP)
    for item in ["salaries", "nails"]:
        assert buyer.get("/gate/shop/stock", item=item).status_code == 200
    page.go("Calls")
    open_call(page, "salaries")
    page.click("Never allow this")
    page.sees("Would have refused 2 of 2 recorded calls")
    page.choose("Forbid", "item: salaries")
    page.sees("Would have refused 1 of 2 recorded calls")
    assert stored(api, "gates")["shop"]["rules"] == [CAPPED], "a preview saves nothing"
    page.click("Save rule")
    page.sees("Added to the gate shop")
    page.click("Done")
    refused(buyer.get("/gate/shop/stock", item="salaries"), 403, "rule_violation")
    assert buyer.get("/gate/shop/stock", item="nails").status_code == 200

    page.go("Gates")
    page.sees("item may never be salaries")
    page.click("Edit")
    page.click("Remove rule 2")
    page.click("Save gate")
    page.sees("Let an agent read")
    assert stored(api, "gates")["shop"]["rules"] == [CAPPED]
    assert buyer.get("/gate/shop/stock", item="salaries").status_code == 200


def test_an_apps_rules_are_previewed_with_the_records_gaps_and_replace_no_newer_ones(page, api, web):
    define(api, "shop", kind="http", url=web.url, read_only=["POST /search"])
    define(api, "quiet", kind="http", url=web.url, record_arguments=False)
    app = api.app(SHOP, "read:gate/quiet:*", name="buyer")
    buyer = app.agent(SHOP, "read:gate/quiet:*")
    assert buyer.post("/gate/shop/search", text="x" * 200_000).status_code == 200
    assert buyer.get("/gate/quiet/stock", text="secret").status_code == 200
    page.go("Apps")
    page.click("Change rules")
    page.click("Add a rule")
    page.fill("Arguments", "text")
    page.click("May never be")
    page.fill("Values", "*secret")
    page.sees("Not certain of 2 more")
    page.sees("the record has only the start of body.text")
    page.sees("its arguments were not kept")

    ok(api.admin.put(app.path, rules=[CAPPED]))
    with api.unchanged():
        page.click("Save rules")
        page.click("Load the newer version")
    page.click("Change rule 1")
    page.fill("Limit", "50")
    page.click("Save rules")
    page.sees("Rules In edits, amount must be at most 50 Change rules")
    assert ok(api.admin.get(app.path))["rules"] == [CAPPED | {"at_most": 50}]


def test_a_new_app_and_its_launch_token_take_rules_and_their_cards_show_them(page, api):
    def add_limit(limit: str) -> None:
        page.click("Add a rule")
        page.fill("Arguments", "amount")
        page.click("At most")
        page.fill("Limit", limit)

    page.go("Apps")
    page.click("Register an app")
    page.fill("Name", "buyer")
    page.fill("Ceiling", SHOP)
    add_limit("100")
    page.click("Register and copy secret")
    page.click("Done")
    page.click("Make a launch token")
    page.fill("Agent name", "clerk")
    add_limit("2.5")
    page.click("Create and copy")
    page.click("Done")
    page.go("Chain")
    page.sees_item("App buyer", "amount must be at most 100")
    page.sees_item("Launch token clerk", "amount must be at most 2.5")
    assert "Nothing given up" not in page.text()
