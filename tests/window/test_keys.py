"""The Keys screen, and what the rest of the window says of a key."""

import re
import shlex
from datetime import UTC, datetime, timedelta

import pytest

from support.replies import ok
from support.waiting import wait_for
from window.gate_helpers import KEY, define, stored, write
from window.key_scenarios import accept_only
from window.test_notifications import Notifications

NEW_KEY = "sk-real-0b7e44d1c9a35f62"
WRONG_KEY = "sk-wrong-93c1f0aa57d2e6b8"


@pytest.fixture
def call(api, web):
    """Calls the gate `shop`, whose key is `github`, and gives the status."""
    ok(api.admin.put("/v1/secrets/github", value=KEY))
    headers = {"Authorization": "Bearer {{secret:github}}"}
    define(api, "shop", kind="http", url=web.url, headers=headers, probe="GET /user")
    accept_only(web, KEY)
    caller = api.edit_token("shop")
    return lambda: caller.get("/gate/shop/books").status_code


def last_key(web) -> str:
    return web.requests[-1].headers["Authorization"].removeprefix("Bearer ")


def signs(page) -> list[str]:
    """The screens that have a warning sign in the navigation."""
    return page.texts("nav button:has([role=img])")


def test_a_withdrawn_key_is_seen_a_wrong_one_is_stopped_and_the_right_one_can_be_rolled_back(
    desktop, page, api, web, call, keyring
):
    page.record()
    page.go("Gates")
    assert call() == 200
    page.sees("shop Working")

    with Notifications(keyring) as notifications:
        accept_only(web, NEW_KEY)
        assert [call(), call()] == [401, 401]
        page.sees("shop Key rejected")
        page.sees("rejected the key github")
        assert page.text().count("a 401") == 1
        wait_for(lambda: signs(page) == ["Gates", "Keys"], "warning signs")
        wait_for(lambda: notifications.open, "a notification")
        assert notifications.open == {1: "github was rejected at the gate shop."}
        notifications.click(1)
        page.sees("github Rejected")

        page.click("Replace github")
        page.sees("shop, header Authorization: Bearer the key")
        page.fill("Value", f"Bearer {NEW_KEY}")
        page.sees_error("already puts “Bearer” before it")
        page.fill("Value", WRONG_KEY)
        page.click("Replace key")
        page.sees_error("of the gate shop failed")
        assert (web.requests[-1].path, last_key(web)) == ("/user", WRONG_KEY)
        assert (call(), last_key(web)) == (401, KEY)

        page.fill("Value", f" {NEW_KEY}\n")
        page.click("Replace key")
        page.sees("github Working")
        assert (call(), last_key(web)) == (200, NEW_KEY)
        wait_for(lambda: not notifications.open and not signs(page), "the warnings to go")

    page.click("Roll back: github")
    page.click("Roll back")
    page.sees("github Not used yet")
    page.click("Test now: github")
    page.sees_error("The test of github did not pass")
    page.sees("github Rejected")
    assert last_key(web) == KEY
    everything = page.recorded() + desktop.log
    assert [key for key in (KEY, NEW_KEY, WRONG_KEY) if key in everything] == []


def test_a_key_leads_to_its_calls_and_to_who_can_use_it_and_a_leaked_one_is_erased(page, api, web, call):
    define(api, "other", kind="http", url=web.url)
    api.app("read:gate/shop:*", name="Buyer").agent("read:gate/shop:*")
    stranger = api.app("read:gate/other:*", name="Stranger").agent("read:gate/other:*")
    stranger.get("/gate/other/elsewhere")
    page.go("Keys")
    page.sees("Last used Never")
    assert call() == 200
    page.sees("Last used Under a minute ago")

    page.click("Its calls: github")
    page.sees("/books")
    assert "Only with the key github" in page.text()
    assert "/elsewhere" not in page.text()

    page.go("Keys")
    page.click("Who can use it: github")
    page.sees("Agent worker of Buyer")
    assert "Stranger" not in page.text()
    page.click("Replace the key")
    page.fill("Value", NEW_KEY)
    page.click("Try it first")
    page.click("Erase the old value")
    page.click("Replace key")
    page.sees("github Not used yet")
    assert stored(api, "secrets")["github"]["previous"] is None
    assert "Roll back" not in page.text()


def test_a_key_comes_from_a_command_and_warns_of_its_expiry(page, api, web, tmp_path):
    define(api, "shop", kind="http", url=web.url, headers={"Authorization": "Bearer {{secret:zebra}}"})
    ok(api.admin.put("/v1/secrets/apple", value=NEW_KEY))
    elsewhere = tmp_path / "kept elsewhere"
    page.record()
    page.go("Keys")
    page.click("Add a key")
    page.fill("Name", "zebra")
    page.click("Fetch it with a command")
    page.choose("Preset", "GitHub CLI")
    assert page.value("Command") == "gh auth token"
    page.fill("Command", shlex.join(["cat", str(elsewhere)]))
    page.fill("Expires", f"{datetime.now(UTC) + timedelta(days=5):%Y-%m-%d}")
    page.fill("Note", "Ask Ada for a new one")
    page.click("Store key")
    page.sees_error("The command failed")
    assert "zebra" not in stored(api, "secrets")

    write(elsewhere, KEY + "\n")
    page.click("Store key")
    page.sees("zebra Expires soon")
    assert (page.texts("article h2"), signs(page)) == (["zebra", "apple"], ["Keys"])
    assert api.edit_token("shop").get("/gate/shop/").status_code == 200
    assert last_key(web) == KEY

    page.click("Edit details: zebra")
    page.fill("Expires", "")
    page.click("Save details")
    page.sees("zebra Working")
    page.sees("Ask Ada for a new one")
    elsewhere.unlink()
    page.click("Test now: zebra")
    page.sees("zebra Command failed")
    page.sees("The command that fetches it failed")
    assert KEY not in page.recorded()


def test_a_key_typed_into_a_gates_form_replaces_the_old_one_unless_that_is_shared(page, api, web, call):
    def type_key(key: str, url: str | None = None) -> None:
        page.run("all('[aria-label=shop] button').find(e => said(e) === 'Edit').click()")
        if url:
            page.fill("URL", url)
        page.fill("Value of header 1", f"Bearer {key}")
        page.click("Save gate")

    accept_only(web, NEW_KEY)
    page.go("Gates")
    page.sees("Keys github")
    type_key(WRONG_KEY)
    page.sees_error("its secret github is not")
    page.fill("Value of header 1", f"Bearer {NEW_KEY}")
    page.click("Save gate")
    page.sees("Keys github")
    assert (call(), list(stored(api, "secrets"))) == (200, ["github"])

    type_key(KEY, url=f"{web.url}/moved")
    page.sees(f"Passes to {web.url}/moved")
    assert (call(), last_key(web), list(stored(api, "secrets"))) == (401, KEY, ["github"])

    define(api, "twin", kind="http", url=web.url, headers={"Authorization": "Bearer {{secret:github}}"})
    page.sees("twin")
    type_key(NEW_KEY)
    page.sees("Keys shop.Authorization")
    assert call() == 200
    api.edit_token("twin").get("/gate/twin/")
    assert last_key(web) == KEY


def test_a_gate_whose_calls_fail_is_not_said_to_be_working(page, web, call):
    page.go("Gates")
    assert call() == 200
    page.sees("shop Working")
    web.respond = lambda exchange: exchange.reply("no", 403)
    assert call() == 403
    page.sees("shop 1 of 2 recent calls failed")
    page.go("Keys")
    page.sees("github 1 of 2 recent calls failed")
    assert not re.search("Working|Rejected", page.text())
