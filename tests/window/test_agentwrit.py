"""The window on a stand-in for an AgentWrit broker."""

import pytest

from support.callers import CUSTOMERS, DATA, LOGS, ORDERS
from support.waiting import wait_for
from window.fake_agentwrit import FakeAgentWrit
from window.page import CONTROL
from window.remote import add


@pytest.fixture
def fake():
    with FakeAgentWrit() as fake:
        yield fake


def test_the_chain_is_rebuilt_and_each_level_is_revoked_with_no_cascade(page, fake):
    app = fake.app("reports", DATA, LOGS)
    analyst, helper = fake.agent(app, "q4", DATA), fake.agent(app, "summary", ORDERS)
    fake.delegate(analyst, helper, CUSTOMERS)
    fake.refuse_delegation(helper, analyst, "read:data:secrets", ORDERS)
    add(page, "Old", fake.url)
    page.sees_item(f"Agent {analyst.title}", "1 scope dropped", "Task q4")
    page.sees_item(f"Delegate {helper.title}", "customers", "Expiry unknown")
    page.sees_item("Refused", "secrets", "Wider than it holds")

    def revoke(title: str, level: str) -> None:
        page.select(title)
        page.click_on("label", level.title())
        page.click(f"Revoke this {level}")
        page.sees(f"Revoked at the {level} level")

    fake.admin_tokens.clear()
    fake.renew(analyst)
    page.select(f"Agent {analyst.title}")
    page.sees(analyst.jti)
    revoke(f"Agent {analyst.title}", "token")
    page.sees_item(f"Agent {analyst.title}", "revoked")
    page.sees_item(f"Delegate {helper.title}", "Expiry unknown")
    revoke(f"Agent {analyst.title}", "chain")
    page.sees_item(f"Delegate {helper.title}", "revoked")
    revoke(f"Agent {helper.title}", "agent")
    page.sees_item(f"Agent {helper.title}", "revoked")

    late, leaving = fake.agent(app, "late", "read:data:a:b"), fake.agent(app, "leaving", LOGS)
    fake.release(leaving)
    page.sees_item(f"Agent {leaving.title}", "released")
    page.sees_item(f"Agent {late.title}", "unreadable")
    fake.confirms = False
    page.select(f"Agent {late.title}")
    page.click("Revoke this agent")
    page.sees_error("did not confirm")
    assert "Revoked at" not in page.text()
    fake.confirms = True
    revoke(f"Agent {late.title}", "task")
    page.sees_item(f"Agent {late.title}", "revoked")
    assert fake.revocations == [("token", analyst.jti), ("chain", analyst.id), ("agent", helper.id), ("task", "late")]
    assert "out of date" not in page.text()


def test_apps_and_audit_work_and_nothing_else_is_offered(page, fake, display):
    add(page, "Old", fake.url)
    assert page.texts("nav .screen") == ["Chain", "Apps", "Activity", "Settings"]
    page.press(CONTROL + "e")
    page.sees("no preview, no cascade")
    assert not [words for words in ["Remediation", "Hand over", "sample", "a gate"] if words in page.text()]

    page.go("Apps")
    page.click("Register an app")
    page.fill("Name", "reports")
    page.fill("Ceiling", DATA)
    page.click("Register and copy secret")
    page.sees("Copied")
    assert fake.client_secrets == [display.paste()]
    (app,) = fake.apps.values()
    page.click("Done")
    page.click("Make a launch token")
    page.fill("Agent name", "analyst")
    page.click("Create and copy")
    page.sees("Copied")
    assert fake.launch_tokens[display.paste()]["app_id"] == app["app_id"]
    page.click("Done")

    agent = fake.agent(app, "q4", DATA)
    page.click("Change ceiling")
    page.fill("Ceiling", ORDERS)
    page.click("Save")
    wait_for(lambda: app["scopes"] == [ORDERS], "the new ceiling")
    page.sees("orders")
    assert page.texts("[role=alert]") == []
    assert "Replace secret" not in page.text()
    page.click("Deregister")
    page.click("Deregister app")
    page.sees("No apps yet")
    page.go("Chain")
    page.sees_item(f"Agent {agent.title}", "Task q4")
    assert "Live 1" in page.text()
    page.select(f"Agent {agent.title}")
    page.fill("Could it…", ORDERS)
    page.sees("Its scopes cover this. That is all that is known")
    page.fill("Could it…", LOGS)
    page.sees("Not by its scopes. The app's ceiling does not allow it. That is all that is known")

    fake.record("moon_rose", "a kind of event that Lanyard lacks")
    page.go("Activity")
    page.sees("moon_rose")
    assert "Verify" not in page.text()
    page.go("Settings")
    page.sees("No cascade")
    page.sees("It keeps no record of calls")
    assert "Back up" not in page.text()
    assert fake.not_found == {"/v1/credentials"}, "only the question that tells the two kinds apart"


def test_a_token_that_may_have_ended_says_unknown(page, fake):
    app = fake.app("reports", DATA)
    lead, helper = fake.agent(app, "q4", DATA), fake.agent(app, "summary", ORDERS)
    fake.delegate(lead, helper, CUSTOMERS)
    add(page, "Old", fake.url)
    page.sees_item(f"Delegate {helper.title}", "Expiry unknown")
    fake.record("token_revoked", f"revoked at level=token target={'0' * 32}")
    page.select(f"Delegate {helper.title}")
    page.sees("the trail does not say whose that was")
    page.sees_item(f"Delegate {helper.title}", "unknown")


def test_changing_a_ceiling_keeps_the_scopes_that_lanyard_cannot_read(page, fake):
    app = fake.app("reports", DATA, "read:data:a:b", "read:data:c:d")
    add(page, "Old", fake.url)
    page.go("Apps")
    page.click("Change ceiling")
    page.fill("Ceiling", page.value("Ceiling").replace(DATA, ORDERS))
    page.click("Save")
    wait_for(lambda: app["scopes"] == [ORDERS, "read:data:a:b", "read:data:c:d"], "the new ceiling")

    page.click("Make a launch token")
    page.fill("Agent name", "analyst")
    page.fill("It may ask for", "unknown:scope:unreadable")
    page.click("Create and copy")
    page.sees_error("only stands for")
    assert fake.launch_tokens == {}


def test_a_long_trail_is_paged_and_a_replaced_one_is_read_afresh(page, fake):
    first = fake.agent(app := fake.app("reports", DATA), "early", DATA)
    for _ in range(2500):
        fake.record("app_authenticated", f"client_id={app['client_id']} app_id={app['app_id']}")
    last = fake.agent(app, "late", ORDERS)
    add(page, "Old", fake.url)
    page.sees_item(first.title)
    page.sees_item(last.title)

    fake.events.clear()
    new = fake.agent(app, "new", CUSTOMERS)
    page.sees_item(new.title)
    assert first.title not in page.text()
