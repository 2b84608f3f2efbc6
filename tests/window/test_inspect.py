"""Inspecting a pasted token, and finding its holder."""

from gates.provider import Key, forge
from support.callers import CUSTOMERS, DATA, LOGS
from support.replies import ok
from support.s3 import Workspace
from window.gate_helpers import define
from window.page import CONTROL, DELETE, ENTER


def paste(page, display, text: str) -> None:
    """Through the real clipboard, into search."""
    display.copy(text)
    page.press(CONTROL + "k", CONTROL + "v")


def test_a_leaked_token_is_traced_and_revoked_in_three_actions(page, api, display):
    app = api.app(DATA, LOGS)
    others = [app.agent(DATA) for _ in range(8)]
    leaked = others.pop(5)
    delegate = leaked.delegate(app.agent(LOGS), CUSTOMERS)
    page.go("Apps")

    paste(page, display, f'"Bearer {leaked.token[:70]}\n{leaked.token[70:]}"')
    page.sees(leaked.id)
    page.sees("HOW ITS SCOPE NARROWED")
    page.sees("Delegated to worker")
    assert page.value("Search") == ""
    page.click("Revoke 2 credentials")
    page.sees("Revoked 2 credentials")
    assert not leaked.is_valid()
    assert not delegate.is_valid()
    assert all(agent.is_valid() for agent in others)


def test_the_keyboard_alone_does_the_same_and_keeps_its_place(page, api, display):
    app = api.app(DATA)
    leaked, *others = (app.agent(DATA) for _ in range(8))
    page.sees_item("8 agents")
    paste(page, display, f"found {leaked.token} in a log")
    page.sees("Revoke 1 credential")
    page.press(ENTER)
    page.sees(leaked.id)
    page.press(DELETE)
    assert page.focused() == "Revoke 1 credential"
    assert leaked.is_valid()

    page.press(ENTER)
    page.stops_seeing("Revoke 1 credential")
    assert not leaked.is_valid()
    assert all(agent.is_valid() for agent in others)
    assert page.run("return document.activeElement.ariaLabel") == "Revoke"


def test_an_escaped_token_finds_its_card_and_a_renewed_one_says_that_its_holder_lives(page, app, display):
    old = app.agent(DATA)
    new = old.renew()
    paste(page, display, f"GET /b/k?X-Amz-Credential=JWT%3A{new.token}%2F20300101%2Fauto")
    page.sees("Revoke 1 credential")
    page.sees(new.id)

    paste(page, display, f"authorization=Bearer%20{old.token}")
    page.sees("Dead, but its holder is not")
    page.click("Revoke its holder")
    page.click("Revoke token")
    page.sees("Refused everywhere")
    assert not new.is_valid()


def test_search_finds_a_token_whose_app_is_gone(page, api):
    app = api.app()
    launch = app.launch_token(DATA, agent_name="retired")
    ok(api.admin.delete(app.path))
    page.sees("No agent holds a credential")
    page.fill("Search", launch.token + ENTER)
    page.sees_item("Launch token retired")
    page.sees(launch.id)


def test_each_gate_says_why_it_would_refuse_and_no_use_is_spent(page, api, display):
    define(api, "files", command=["unused"])
    token = api.edit_token("shop", tools=["order"], max_uses=1).token
    page.go("Inspect")
    display.copy(token)
    page.press(CONTROL + "v")
    page.sees("A Lanyard token: edit token Live")
    page.sees("files No. It has no scope for this gate No. It is not an edit token for this gate")
    page.sees("shop Yes. Any tool No. Remediation is off")
    page.click("Remediation")
    page.sees("shop Yes. Any tool Yes. order")
    assert api.edit_check(token, "shop", tool="order") == "allowed"
    page.sees("shop Yes. Any tool No. It has no calls left")


def test_tokens_from_elsewhere_secrets_and_garbage(page, api, display):
    key, workspace = Key(), Workspace.on(api)
    ok(api.admin.put("/v1/issuers/sso", public_key_pem=key.pem, gates=["shop"]))
    api.switch(True)
    page.go("Inspect")
    for text, words in [
        (workspace.fenced.token, "A storage token Live"),
        (workspace.app.client_secret, "An app's client secret Live"),
        (forge({"permission": "edit", "note": "<b>x</b>\u202e"}), '"<b>x</b>⟨U+202E⟩"'),
        ("not.a token", "No token found"),
    ]:
        display.copy(text)
        page.fill("Token", "")
        page.press(CONTROL + "v")
        page.sees(words)
        page.stops_seeing("AT THE GATE")

    outside = key.sign({"permission": "edit", "jti": "from-elsewhere"})
    page.go("Chain")
    paste(page, display, outside)
    page.sees("Valid, by the identity provider sso")
    assert api.edit_check(outside, "shop") == "allowed"
    page.click("Revoke")
    page.click("Revoke token")
    page.sees("It was revoked")
    assert api.edit_check(outside, "shop") == "no_edit_scope"
