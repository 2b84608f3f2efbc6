"""The window on a stand-in for an AgentWrit broker."""

import pytest

from support.callers import CUSTOMERS, DATA, LOGS, ORDERS
from support.waiting import wait_for
from window.page import CONTROL
from window.remote import add
from window.stand_in import AgentWrit


@pytest.fixture
def writ():
    with AgentWrit() as writ:
        yield writ


def test_the_chain_is_rebuilt_and_each_level_is_revoked_with_no_cascade(page, writ):
    app = writ.app("reports", DATA, LOGS)
    analyst, helper = writ.agent(app, "q4", DATA), writ.agent(app, "summary", ORDERS)
    writ.delegate(analyst, helper, CUSTOMERS)
    writ.overreach(helper, analyst, "read:data:secrets", ORDERS)
    add(page, "Old", writ.url)
    page.sees_item(f"Agent {analyst.title}", "1 scope dropped", "Task q4")
    page.sees_item(f"Delegate {helper.title}", "customers", "Expiry unknown")
    page.sees_item("Refused", "secrets", "Wider than it holds")

    def revoke(title: str, level: str) -> None:
        page.select(title)
        page.click_on("label", level.title())
        page.click(f"Revoke this {level}")
        page.sees(f"Revoked at the {level} level")

    writ.admin_tokens.clear()
    writ.renew(analyst)
    page.select(f"Agent {analyst.title}")
    page.sees(analyst.jti)
    revoke(f"Agent {analyst.title}", "token")
    page.sees_item(f"Agent {analyst.title}", "revoked")
    page.sees_item(f"Delegate {helper.title}", "Expiry unknown")
    revoke(f"Agent {analyst.title}", "chain")
    page.sees_item(f"Delegate {helper.title}", "revoked")
    revoke(f"Agent {helper.title}", "agent")
    page.sees_item(f"Agent {helper.title}", "revoked")

    late, leaving = writ.agent(app, "late", "read:data:a:b"), writ.agent(app, "leaving", LOGS)
    writ.release(leaving)
    page.sees_item(f"Agent {leaving.title}", "released")
    page.sees_item(f"Agent {late.title}", "unreadable")
    writ.confirms = False
    page.select(f"Agent {late.title}")
    page.click("Revoke this agent")
    page.sees_fault("did not confirm")
    assert "Revoked at" not in page.text()
    writ.confirms = True
    revoke(f"Agent {late.title}", "task")
    page.sees_item(f"Agent {late.title}", "revoked")
    assert writ.revocations == [("token", analyst.jti), ("chain", analyst.id), ("agent", helper.id), ("task", "late")]
    assert "out of date" not in page.text()


def test_apps_and_audit_work_and_nothing_else_is_offered(page, writ, display):
    add(page, "Old", writ.url)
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
    assert writ.client_secrets == [display.paste()]
    (app,) = writ.apps.values()
    page.click("Done")
    page.click("Make a launch token")
    page.fill("Agent name", "analyst")
    page.click("Create and copy")
    page.sees("Copied")
    assert writ.launch_tokens[display.paste()]["app_id"] == app["app_id"]
    page.click("Done")

    agent = writ.agent(app, "q4", DATA)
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

    writ.record("moon_rose", "a kind of event that Lanyard lacks")
    page.go("Activity")
    page.sees("moon_rose")
    assert "Verify" not in page.text()
    page.go("Settings")
    page.sees("No cascade")
    assert "Back up" not in page.text()
    assert writ.not_found == {"/v1/credentials"}, "only the question that tells the two kinds apart"


def test_a_long_trail_is_paged_and_a_replaced_one_is_read_afresh(page, writ):
    first = writ.agent(app := writ.app("reports", DATA), "early", DATA)
    for _ in range(2500):
        writ.record("app_authenticated", f"client_id={app['client_id']} app_id={app['app_id']}")
    last = writ.agent(app, "late", ORDERS)
    add(page, "Old", writ.url)
    page.sees_item(first.title)
    page.sees_item(last.title)

    writ.events.clear()
    new = writ.agent(app, "new", CUSTOMERS)
    page.sees_item(new.title)
    assert first.title not in page.text()
