"""The main job, end to end: a real client, real clicks, the real keyring and the real clipboard."""

import pytest
from agentwrit import AgentWritApp
from agentwrit.errors import AuthorizationError

from support.callers import CUSTOMERS, DATA, LOGS, ORDERS
from support.waiting import wait_for


def test_watch_hand_over_and_revoke(desktop, page, api, display, keyring):
    page.sees("Keys in the system keyring")
    assert keyring.count_items() == 1

    # Agents appear by themselves, each step saying what it gave up.
    app = api.app(DATA, LOGS, name="reports")
    client = AgentWritApp(api.url, app.client_id, app.client_secret)
    analyst = client.create_agent("reports", "q4", [CUSTOMERS, ORDERS], label="analyst")
    summariser = client.create_agent("reports", "summary", [LOGS], label="summariser")
    delegated = analyst.delegate(summariser.agent_id, [CUSTOMERS], ttl=300)
    with pytest.raises(AuthorizationError):
        analyst.delegate(summariser.agent_id, [DATA])
    page.sees_item("Launch token analyst", "2 narrowed, 1 dropped")
    page.sees_item("Agent analyst", "Task q4")
    page.sees_item("Delegate summariser", "customers", "1 scope dropped")
    page.sees_item("Refused", "Wider than it holds")

    # The token on the clipboard works while the switch is on, and only then.
    page.click("Remediation")
    page.sees("off in < 15 min")
    page.click("Hand over")
    page.click("Create and copy")
    page.sees("Copied")
    edit_token = display.paste()
    assert api.edit_check(edit_token) == "allowed"
    page.sees("Used once")
    page.click("Done")
    page.click("Remediation")
    wait_for(lambda: not page.is_switch_on(), "the switch to go off")
    assert api.edit_check(edit_token) == "remediation_disabled"

    # What would end is shown first, and is just what ends.
    page.select("Agent analyst")
    page.sees("Ends 2 credentials")
    page.sees(": 1 agent, 1 delegate")
    marked = [item.split()[:2] for item in page.items() if "would end" in item]
    assert marked == [["Agent", "analyst"], ["Delegate", "summariser"]]
    tokens = [analyst.access_token, delegated.access_token, summariser.access_token]
    assert [api.bearer(token).is_valid() for token in tokens] == [True, True, True]
    page.click("Revoke 2 credentials")
    page.sees("Revoked 2 credentials")
    assert [api.bearer(token).is_valid() for token in tokens] == [False, False, True]
    page.sees_item("Delegate summariser", "revoked")

    desktop.kill()
    page, api = desktop.open(), desktop.api()
    assert [api.bearer(token).is_valid() for token in tokens] == [False, False, True]
    page.sees_item("Agent analyst", "revoked")
    page.sees_item("Refused", "Wider than it holds")
    assert keyring.count_items() == 1
