"""Every call at a gate leaves one line in the record, which says who made it, with what, and how it ended."""

import json
from threading import Event

import pytest

from gates.gate import ALLOWED, HttpGate, McpGate
from gates.provider import EDIT, Key
from support.callers import unique
from support.replies import ok, refused
from support.waiting import PATIENCE, wait_for


def calls(gate, **query) -> list[dict]:
    return ok(gate.api.admin.get("/v1/calls", gate=gate.name, **query))["calls"]


def arguments(call: dict) -> dict:
    return call["arguments"]["body"] if call["via"] == "http" else call["arguments"]


def test_a_read_an_edit_and_a_refusal_each_leave_one_line(api, gate):
    token, reader = gate.edit_token(label="for the fix"), api.node_of(gate.reader)
    read = gate.ask_to_call(gate.LOOK, gate.reader, sql="select *")
    gate.call(gate.CHANGE, gate.reader, sql="drop")
    gate.call(gate.CHANGE, gate.reader, sql="update", token=token)

    lines = calls(gate)
    assert [(line["tool"], line["mutating"], line["outcome"], line["reason"], arguments(line)) for line in lines] == [
        (gate.CHANGE, True, "ok", None, {"sql": "update"}),
        (gate.CHANGE, True, "refused", "no_edit_scope", {"sql": "drop"}),
        (gate.LOOK, False, "ok", None, {"sql": "select *"}),
    ]
    for line in lines:
        caller = [line[name] for name in ("node_id", "agent_id", "task_id", "app_id", "agent_name")]
        assert caller == [reader[name] for name in ("id", "agent_id", "task_id", "app_id", "name")]
    edit, refusal, first = lines
    by_the_owner = {"given_by": "admin", "actor": "admin"}
    assert edit["allowed_by"] == {"kind": "edit_token", "node_id": token.id, "name": "for the fix", **by_the_owner}
    assert (refusal["allowed_by"], first["allowed_by"]) == (None, None)
    assert (first["request_id"], first["reply_bytes"] > 0) == (read.headers["x-request-id"], True)
    assert calls(gate, node_id=token.id) == [edit] == [ok(api.admin.get(f"/v1/calls/{edit['id']}"))]
    event = api.last_event(event_type="edit_allowed")
    assert (event["call_id"], event["agent_id"], event["node_id"]) == (edit["id"], reader["agent_id"], token.id)
    assert ok(api.admin.get("/v1/calls/summary", gate=gate.name))["total"] == {
        "reads": 1,
        "edits": 1,
        "refused": 1,
        "unsent": 0,
        "failed": 0,
    }


def test_a_summary_of_the_newest_calls_says_when_it_leaves_some_out(api, gate):
    for tool in (gate.LOOK, gate.LOOK, gate.CHANGE):
        gate.call(tool, gate.reader)
    times = [line["at"] for line in calls(gate)]
    for only in ({"gate": gate.name}, {"node_id": api.node_of(gate.reader)["id"]}):
        for newest, reads, is_partial in [(1, 0, True), (2, 1, True), (3, 2, False)]:
            summary = ok(api.admin.get("/v1/calls/summary", newest=newest, **only))
            assert (summary["total"]["refused"], summary["total"]["reads"]) == (1, reads)
            assert (summary["is_partial"], summary["since"]) == (is_partial, times[newest - 1])


def test_a_handshake_and_a_list_of_tools_are_not_calls(mcp):
    with mcp.client(mcp.reader) as client:
        client.call("look")
    mcp.tools()
    assert [line["tool"] for line in calls(mcp)] == ["look"]


def test_an_error_from_the_upstream_is_a_failure_with_its_start(mcp, http, web):
    web.respond = lambda exchange: exchange.reply("no such table" + "x" * 5000, 422)
    http.ask_to_call(http.CHANGE, http.edit_token())
    mcp.ask_to_call("look", mcp.reader, do="error", text="a protocol error")
    result = json.dumps({"isError": True, "content": [{"type": "text", "text": "syntax error"}]})
    mcp.ask_to_call("look", mcp.reader, do="say_raw", result=result)

    lines = calls(http) + calls(mcp)
    assert [(line["outcome"], line["status"], line["error"][:13]) for line in lines] == [
        ("failed", 422, "no such table"),
        ("failed", None, "syntax error"),
        ("failed", None, "a protocol er"),
    ]
    assert (len(lines[0]["error"]), lines[0]["reply_bytes"]) == (1000, 5013)


def test_an_upstream_that_is_down_or_breaks_off_is_a_failure(api, http, web, closed_port):
    down = HttpGate(api, web, url=closed_port)
    down.get()
    web.respond = lambda exchange: (exchange.begin_stream(), exchange.chunk("half"))
    with pytest.raises(Exception, match="incomplete"):
        http.get()
    assert [(line["outcome"], line["reason"]) for line in calls(down) + calls(http)] == [
        ("failed", "upstream_failed")
    ] * 2


def test_an_edit_is_listed_while_it_runs_and_is_cancelled_with_its_authority(api, mcp):
    running = mcp.start("change", mcp.edit_token(), do="hold")
    wait_for(lambda: mcp.received, "the call to arrive")
    assert [(line["outcome"], line["running"]) for line in calls(mcp)] == [("unknown", True)]
    api.switch(False)
    running.result(PATIENCE)
    ended = [(line["outcome"], line["reason"], line["running"]) for line in calls(mcp)]
    assert ended == [("cancelled", "remediation_disabled", False)]


def test_a_read_whose_caller_hangs_up_is_cancelled(mcp):
    with mcp.abandoned("look", mcp.reader, do="hold"):
        wait_for(lambda: mcp.received, "the call to arrive")
    assert wait_for(lambda: calls(mcp), "its line")[0]["outcome"] == "cancelled"


def test_after_a_crash_an_edit_in_flight_is_unknown_and_nothing_on_disk_is_readable(broker, web):
    api, arrived = broker.start(), Event()
    api.switch(True)
    gate = HttpGate(api, web)
    gate.call(gate.LOOK, gate.reader, note="a private read")
    wait_for(lambda: len(calls(gate)) == 1, "the read")
    web.respond = lambda exchange: (arrived.set(), exchange.wait_for_hang_up())
    with gate.abandoned(gate.CHANGE, gate.edit_token(), note="a private edit"):
        assert arrived.wait(PATIENCE)
        assert "a private" not in json.dumps(api.audit()) + api.anyone.get("/v1/metrics").text
        broker.kill()
    assert not any(b"a private" in content for content in broker.files().values())
    assert "a private" not in broker.stderr

    gate.api = broker.start()
    found = [(line["outcome"], line["running"], arguments(line)["note"]) for line in calls(gate)]
    assert found == [("unknown", False, "a private edit"), ("ok", False, "a private read")]


def test_no_token_or_secret_is_kept_and_a_secret_that_came_back_is_noted(api, mcp, web, secret):
    mcp.save(env={"KEY": secret.reference})
    http = HttpGate(api, web, headers={"X-Key": secret.reference})
    web.respond = lambda exchange: exchange.reply(f"bad key {secret.value}", 401)
    for gate in (mcp, http):
        token = gate.edit_token(tools=[gate.OTHER])
        gate.ask_to_call(gate.LOOK, gate.reader, text=secret.value)
        gate.ask_to_call(gate.CHANGE, gate.reader, token=token, stray=f"see {gate.reader.token}")
        refusal, read = calls(gate)
        assert (read["secrets"], read["blanked"], arguments(read)) == ([secret.name], True, {"text": secret.blanked})
        assert (refusal["secrets"], refusal["outcome"]) == ([], "refused")
        kept = json.dumps([refusal, read])
        assert not any(hidden in kept for hidden in (secret.value, token.token, gate.reader.token))


def test_long_values_are_cut_one_by_one_and_padding_hides_no_argument(gate):
    gate.call(gate.CHANGE, gate.edit_token(), content="x" * 100_000, path="the file", big=2**70)
    gate.call(gate.CHANGE, gate.edit_token(), padding=[1] * 500_000, path="the file")
    padded, long = calls(gate)
    base = "/arguments/body" if long["via"] == "http" else "/arguments"
    assert (long["cut"], padded["cut"]) == ([f"{base}/content"], [f"{base}/padding"])
    assert (arguments(long)["path"], arguments(long)["big"], arguments(padded)["path"]) == (
        "the file",
        2**70,
        "the file",
    )


def test_a_gate_can_turn_arguments_off_and_a_save_that_leaves_that_out_keeps_it(gate):
    gate.save(record_arguments=False)
    assert gate.save(record_arguments=None)["record_arguments"] is False
    gate.call(gate.LOOK, gate.reader, sql="private")
    assert [(line["arguments"], line["headers"]) for line in calls(gate)] == [(None, {})]
    assert "record_arguments" not in gate.save(record_arguments=True)


def test_a_caller_with_no_good_token_leaves_a_line_but_no_arguments(api, gate):
    revoked = gate.agent()
    api.revoke("agent", revoked.id)
    for token in ("junk", revoked):
        assert gate.call(gate.LOOK, token, sql="private").code == "unauthorized"
    found = [(line["reason"], line["agent_id"], line["arguments"], line["tool"]) for line in calls(gate)]
    assert found[0] == ("token_revoked", revoked.id, None, gate.LOOK)
    assert found[1][1:] == (None, None, gate.LOOK)


def test_an_edit_check_and_an_outside_token_are_recorded(api, http):
    key = Key()
    ok(api.admin.put("/v1/issuers/ci", gates=[http.name], public_key_pem=key.pem))
    assert api.edit_check(key.sign(EDIT | {"sub": "repo:acme/app"}), http.name, tool="deploy") == ALLOWED
    api.edit_check("junk", http.name)
    refusal, allowed = calls(http)
    assert (allowed["via"], allowed["tool"], allowed["outcome"]) == ("edit_check", "deploy", "ok")
    assert allowed["allowed_by"] == {"kind": "outside", "node_id": None, "name": "repo:acme/app", "given_by": "ci"}
    assert refusal["outcome"] == "refused"


def test_an_app_sees_only_its_own_calls_and_an_agent_none(api, http):
    app = api.app(http.scope("read"))
    agent = app.agent(http.scope("read"))
    for caller in (agent, http.reader):
        http.call(http.LOOK, caller)
    others, own = calls(http)
    assert ok(app.get("/v1/calls"))["calls"] == [own]
    assert ok(app.get("/v1/calls", app_id=others["app_id"]))["calls"] == []
    assert ok(app.get("/v1/calls/summary"))["total"]["reads"] == 1
    assert ok(app.get("/v1/calls/new", after=0))["calls"] == [own]
    refused(app.get(f"/v1/calls/{others['id']}"), 404)
    refused(agent.get("/v1/calls"), 403)


def test_filters_pages_and_a_search(http):
    word = unique("Zürich")
    for number in range(7):
        http.call(
            http.CHANGE if number % 2 else http.LOOK, http.reader, number=number, text=f'"{word}"' * (number == 2)
        )
    every = calls(http)

    def numbers(**query) -> list[int]:
        return [arguments(line)["number"] for line in calls(http, **query)]

    assert numbers(mutating=True) == numbers(outcome="refused") == numbers(tool=http.CHANGE) == [5, 3, 1]
    assert numbers(since=every[2]["at"], until=every[1]["at"]) == [5, 4]
    assert numbers(q=f'"{word.upper()}"') == [2]
    assert numbers(agent_id=http.reader.id, task_id=every[0]["task_id"], outcome="ok") == [6, 4, 2, 0]
    paged, query = [], {}
    while True:
        page = ok(http.api.admin.get("/v1/calls", gate=http.name, limit=3, **query))
        paged += page["calls"]
        if page["next"] is None:
            break
        query = {"after": page["next"]}
    assert paged == every
    refused(http.api.admin.get("/v1/calls", outcome="fine"), 400)


def test_a_follower_gets_each_call_once_it_ends(api, http):
    cursor = ok(api.admin.get("/v1/calls/new"))["next"]
    http.call(http.LOOK, http.reader, number=1)
    new = ok(api.admin.get("/v1/calls/new", after=cursor, gate=http.name))
    assert ([arguments(line) for line in new["calls"]], new["next"] > cursor) == ([{"number": 1}], True)


@pytest.mark.slow
def test_a_flood_of_reads_drops_only_its_own_lines_and_the_record_says_how_many(broker, puppet):
    api = broker.start(LANYARD_CALLS_MAX_MIB="1")
    api.switch(True)
    gate = McpGate(api, puppet)
    quiet, flooder = gate.agent(), gate.reader
    gate.call("change", flooder, token=gate.edit_token(), path="the edit")
    gate.call("look", quiet)
    for _ in range(100):
        gate.call("look", flooder, **{f"text{number}": "x" * 4000 for number in range(10)})
    page = ok(api.admin.get("/v1/calls", limit=1000))
    assert (len(page["calls"]) + page["dropped"], page["dropped"] > 70) == (102, True)
    assert [line["agent_id"] for line in page["calls"][-2:]] == [quiet.id, flooder.id]
    assert page["calls"][-1]["arguments"] == {"path": "the edit"}
