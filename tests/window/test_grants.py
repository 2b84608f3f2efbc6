"""Grants in the chain and in Inspect, the switch for chosen gates, and allowing calls like one that waits."""

import pytest

from gates.gate import ALLOWED, HttpGate
from support.replies import ok
from support.waiting import PATIENCE
from window.tray_host import TrayHost


@pytest.fixture
def gate(api, web):
    return HttpGate(api, web, ask=True)


def test_a_grant_is_drawn_traced_and_ended_with_an_agent_of_its_app(page, api, gate):
    read = gate.scope("read")
    app = api.app(read, name="writer")
    first, second = (app.launch_token(read, agent_name=name).register(read) for name in ("ada", "bob"))
    made = ok(api.admin.post("/v1/grants", to=app.id, gate=gate.name, max_uses=5), 201)["id"]
    delegate = second.delegate(gate.reader, gate.scope("edit"))
    api.switch(True)
    assert gate.verdict(gate.CHANGE, first) == ALLOWED
    page.sees_item("Grant", "For every agent of writer", "1 of 5 calls used")
    page.sees_item("Delegate", "From bob")
    page.go("Requests")
    page.sees("Nobody is waiting")
    assert "RUNNING APPROVALS" not in page.text()

    page.go("Inspect")
    page.insert("Token", first.token)
    page.sees(f"Grants Grant at {gate.name} · 1 of 5 calls used")
    page.click(f"Grant at {gate.name}")
    page.sees("Ends 2 credentials: this grant and all delegated from it")

    page.select("Agent ada")
    page.sees("Revoke 1 credential")
    page.click("and end its app's grant")
    page.sees("Ends 2 more")
    page.click("Revoke 3 credentials")
    page.sees("Revoked 3 credentials")
    assert [holder.is_valid() for holder in (first, second, delegate)] == [False, True, False]
    assert api.credential(made)["state"] == "revoked"


def test_the_window_and_the_tray_say_which_gates_the_switch_is_on_for(page, api, gate, web, keyring):
    other = HttpGate(api, web)

    def switch() -> dict:
        return ok(api.admin.get("/v1/remediation"))

    page.click("15 minutes")
    page.click(other.name)
    page.sees("15 minutes, 1 gate")
    assert not api.is_switch_on()
    page.click("Remediation")
    page.sees("On for 1 gate")
    assert switch()["gates"] == [other.name]
    with TrayHost(keyring) as host:
        host.shows(f"Remediation is on only for {other.name} until")
    assert gate.verdict(gate.CHANGE, gate.reader) == "remediation_disabled"
    page.sees("1 refused")
    page.go("Requests")
    page.sees(f"Remediation is on only for {other.name}.")

    # Another time must not open other gates, nor another gate lengthen the time.
    page.click_on(".remediation button", "off in")
    page.click("for 5 minutes")
    page.sees("off in < 5 min")
    before = switch()
    assert before["gates"] == [other.name]
    page.click_on(".remediation button", "off in")
    page.click(gate.name)
    page.sees("On for 2 gates")
    assert switch()["until"][:18] <= before["until"][:18]
    page.click("every gate")
    page.sees("Remediation on")
    assert "gates" not in switch()


def test_a_request_is_allowed_for_calls_in_its_folder(page, api, gate):
    api.switch(True)
    page.go("Requests")
    call = gate.start(gate.CHANGE, gate.reader, path="/srv/docs/a.md")
    page.click("Allow calls like this")
    page.sees('This agent and tool, where path is under "/srv/docs"')
    assert page.overflowing(".popup p") == []
    page.click("for 5 minutes")
    assert call.result(PATIENCE).code == gate.verdict(gate.CHANGE, gate.reader, path="/srv/docs/b.md") == ALLOWED

    gate.save(keep_requests=600)
    call = gate.start(gate.CHANGE, gate.reader, amount=5)
    page.sees("amount")
    assert "Allow calls like this" not in page.text()
    api.switch(True, gates=["another"])
    assert call.result(PATIENCE).code == "remediation_disabled"
    page.sees("Remediation is off for this gate. Turn it on to allow this.")
