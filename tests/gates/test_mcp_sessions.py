"""`sessions`: whether a gate's callers share one server, and how long a client's own lasts."""

import os
import signal

import pytest

from gates.client import INFO, OLDER
from gates.gate import MCP_HEADERS, McpGate, messages
from gates.puppet import STATELESS, is_running
from gates.remote import Remote
from support.callers import DATA
from support.replies import ok, refused
from support.waiting import wait_for

SESSIONS_FOR_ONE_APP = 32


def initialize(gate, caller):
    return gate.post("initialize", caller, protocolVersion=OLDER, capabilities={}, clientInfo=INFO)


def open_session(gate, caller) -> str:
    return initialize(gate, caller).headers["Mcp-Session-Id"]


def call_in(gate, session: str, caller, tool: str = "look", **arguments):
    headers = MCP_HEADERS | caller.headers | {"Mcp-Session-Id": session}
    return gate.api.http.post(gate.endpoint, json=gate.request_for(tool, arguments)[1], headers=headers)


def pid_of(client) -> int:
    return int(client.call("look", do="pid").ok())


@pytest.mark.parametrize("version", [OLDER, STATELESS])
@pytest.mark.parametrize(("sessions", "servers"), [("shared", 1), ("own", 3)])
def test_each_client_keeps_its_own_server_or_all_share_one(api, puppet, join, version, sessions, servers):
    gate = McpGate(api, puppet, sessions=sessions)
    clients = [join(gate, caller, version=version) for caller in (gate.reader, gate.reader, gate.agent())]
    pids = [pid_of(client) for client in clients]
    assert [pid_of(client) for client in clients] == pids
    assert len(set(pids)) == len(puppet.starts) == servers


def test_a_client_gets_its_own_session_at_a_remote_server_and_ends_it(api, web, join):
    web.respond = Remote()
    gate = McpGate(api, url=web.url, sessions="own")
    leaving, _ = join(gate), join(gate)
    hellos = [seen.json["params"] for seen in web.requests if b'"initialize"' in seen.body]
    assert [hello["clientInfo"] for hello in hellos] == [INFO, INFO]
    leaving.process.stdin.close()
    assert len(wait_for(lambda: [seen for seen in web.requests if seen.command == "DELETE"], "its end")) == 1


@pytest.mark.parametrize("ending", ["revoked", "released", "input closed", "SIGTERM", "gate removed"])
def test_a_server_ends_with_its_client_and_is_let_save_first(api, own, puppet, join, ending):
    puppet.script(saves_for=0.2)
    agent = own.agent()
    client, bystander = join(own, agent), join(own)
    pid, other = pid_of(client), pid_of(bystander)
    {
        "revoked": lambda: api.revoke("agent", agent.id),
        "released": agent.release,
        "input closed": client.process.stdin.close,
        "SIGTERM": client.process.terminate,
        "gate removed": lambda: ok(api.admin.delete(own.path), 204),
    }[ending]()
    wait_for(lambda: not is_running(pid), "its server to end")
    assert f'"pid": {pid}, "has_saved": true' in puppet.journal
    assert ending == "gate removed" or pid_of(bystander) == other


@pytest.mark.slow
def test_a_session_outlasts_a_renewal_and_ends_when_its_agent_expires(own, puppet):
    agent = own.agent(max_ttl=8)
    session = open_session(own, agent)
    assert "result" in messages(call_in(own, session, agent.renew()))[-1]
    (start,) = puppet.starts
    wait_for(lambda: not is_running(start["pid"]), "its server to end")


def test_a_session_grants_nothing_and_is_nobody_elses(api, own):
    edit = own.edit_token()
    session = open_session(own, edit)
    for tool in ("look", "change"):
        refused(call_in(own, session, own.reader, tool), 404)
    ending = api.http.delete(own.endpoint, headers=own.reader.headers | {"Mcp-Session-Id": session})
    refused(ending, 404)
    api.switch(False)
    assert "[remediation_disabled]" in call_in(own, session, edit, "change").text
    assert own.received == []
    assert "done" in call_in(own, session, edit).text


def test_no_server_is_started_for_a_caller_with_no_scope_on_the_gate(api, own, puppet):
    outsider = api.app().agent(DATA)
    refused(initialize(own, outsider), 403)
    refused(api.http.get(own.endpoint, headers=outsider.headers | MCP_HEADERS), 403)
    assert own.call("look", outsider).code == "insufficient_scope"
    assert puppet.starts == []


def test_at_the_limit_an_app_loses_its_own_idlest_session_and_no_other(api, web):
    web.respond = Remote()
    gate = McpGate(api, url=web.url, sessions="own")
    other = gate.agent()
    others = open_session(gate, other)
    first, second, *_ = (open_session(gate, gate.reader) for _ in range(SESSIONS_FOR_ONE_APP + 1))
    refused(call_in(gate, first, gate.reader), 404)
    assert "done" in call_in(gate, second, gate.reader).text
    assert "done" in call_in(gate, others, other).text


def test_a_crash_costs_one_client_its_server_and_it_is_told_to_list_again(own, puppet, join):
    puppet.script(capabilities={"tools": {"listChanged": True}})
    client, bystander = join(own), join(own)
    pid, other = pid_of(client), pid_of(bystander)
    client.call("look", do="notify", notices=[("ready", {})], is_late=True).ok()
    puppet.release()
    client.wait_for("ready")
    os.kill(pid, signal.SIGKILL)
    wait_for(lambda: own.health["state"] == "failing", "the gate to notice")
    assert pid_of(client) != pid
    client.wait_for("tools/list_changed")
    assert (pid_of(bystander), bystander.heard) == (other, [])


def test_the_bridge_opens_its_session_again_after_a_restart(broker, puppet, join):
    puppet.script(results={"logging/setLevel": {}, "resources/subscribe": {}})
    gate = McpGate(broker.start(), puppet, sessions="own")
    client = join(gate)
    client.result("logging/setLevel", level="error")
    client.result("resources/subscribe", uri="puppet://note")
    broker.stop()
    broker.flags[-1] = gate.api.url.removeprefix("http://")
    api = broker.start()
    client.call("look").ok()
    assert [call["outcome"] for call in ok(api.admin.get("/v1/calls", tool="look"))["calls"]] == ["ok"]
    for method in ("initialize", "logging/setLevel", "resources/subscribe"):
        before, after = (message["params"] | {"_meta": None} for message in puppet.messages(method))
        assert before == after


def test_a_review_leaves_no_server_running(api, own, puppet):
    assert ok(api.admin.get(f"{own.path}/tools"))["tools"]
    wait_for(lambda: not is_running(puppet.starts[0]["pid"]), "the server to end")


@pytest.mark.parametrize(
    ("started_in", "folders", "expected"),
    [
        ("projects/a", ["notes", "projects"], "projects/a"),
        ("projects2", ["notes", "projects"], "notes"),
        ("projects/link", ["projects"], "projects"),
        ("projects/a", [], None),
    ],
)
def test_a_server_starts_in_its_clients_folder_only_inside_the_gates(
    shared_broker, own, puppet, join, tmp_path, started_in, folders, expected
):
    for folder in ("projects/a", "projects2", "notes"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "projects/link").symlink_to(tmp_path / "projects2")
    own.save(folders=[str(tmp_path / folder) for folder in folders])
    join(own, cwd=tmp_path / started_in)
    assert puppet.starts[0]["cwd"] == str(tmp_path / expected if expected else shared_broker.home)
