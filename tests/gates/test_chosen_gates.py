"""The switch can be on for some gates alone."""

from gates.gate import ALLOWED
from support.events import subscribe
from support.replies import ok
from support.waiting import PATIENCE, wait_for

OFF = "remediation_disabled"


def test_each_put_states_the_whole_switch(api, mcp, http):
    tokens = {gate: gate.edit_token() for gate in (mcp, http)}

    def verdicts():
        return [gate.verdict(gate.CHANGE, token) for gate, token in tokens.items()]

    with subscribe(api.admin) as stream:
        assert api.switch(True, gates=[mcp.name, mcp.name]) == {"enabled": True, "gates": [mcp.name]}
        stream.until(lambda event: event.data.get("gates") == [mcp.name])
    assert ok(api.admin.get("/v1/remediation"))["gates"] == [mcp.name]
    assert mcp.name in api.last_event(event_type="remediation_enabled")["detail"]
    assert verdicts() == [ALLOWED, OFF]
    assert http.verdict(http.LOOK, http.reader) == ALLOWED
    assert [api.edit_check(token.token, gate.name) for gate, token in tokens.items()] == [ALLOWED, OFF]
    question = {"scope": http.scope("edit", http.CHANGE)}
    assert ok(api.admin.post(f"/v1/credentials/{tokens[http].id}/explain", **question))["reason"] == OFF

    api.switch(True, gates=[http.name])
    assert verdicts() == [OFF, ALLOWED]
    assert api.switch(True) == {"enabled": True}
    assert verdicts() == [ALLOWED, ALLOWED]
    for gates in ([mcp.name], []):
        api.switch(True)
        assert api.switch(False, gates=gates) == {"enabled": False}
        assert verdicts() == [OFF, OFF]


def test_a_bad_list_leaves_the_switch_as_it_was(api):
    api.switch(True, gates=["one"])
    for bad in (
        {"gates": []},
        {"gates": ["a b"]},
        {"gates": "one"},
        {"gate": "one"},
        {"gates": [f"g{n}" for n in range(257)]},
    ):
        assert "gates" in api.refuses(lambda bad=bad: api.admin.put("/v1/remediation", enabled=True, **bad), 400)
        assert ok(api.admin.get("/v1/remediation"))["gates"] == ["one"]


def test_leaving_a_gate_out_cuts_off_its_edits_and_no_others(api, mcp, http, web):
    web.respond = lambda exchange: exchange.wait_for_hang_up()
    mcp.save(ask=True)
    running, waiting = http.start(http.CHANGE, http.edit_token()), mcp.start(mcp.CHANGE, mcp.reader)
    wait_for(lambda: web.requests and mcp.requests, "both calls")
    api.switch(True, gates=[mcp.name])
    assert running.result(PATIENCE).code == OFF
    assert len(mcp.requests) == 1
    api.switch(True, gates=[http.name])
    assert (waiting.result(PATIENCE).code, mcp.received) == (OFF, [])


def test_a_kept_request_cannot_be_allowed_while_its_gate_is_left_out(api, http):
    http.save(ask=True, keep_requests=600)
    call = http.start(http.CHANGE, http.reader)
    (request,) = wait_for(lambda: http.requests, "the request")
    api.switch(True, gates=["another"])
    assert call.result(PATIENCE).code == OFF
    assert http.name in api.refuses(lambda: api.admin.post(f"/v1/requests/{request['id']}", decision="allow"), 409)
