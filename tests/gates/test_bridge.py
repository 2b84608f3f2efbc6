"""`lanyard mcp <gate>` with LANYARD_URL and LANYARD_TOKEN."""

import json
import socket
import subprocess

import pytest

from gates.bridge import HANDSHAKE
from gates.client import run_client
from gates.gate import BRIDGE, McpGate
from support.broker import LANYARD, environment, run_lanyard
from support.mcp_clients import McpError
from support.waiting import PATIENCE, wait_for

MIB = 1 << 20


def test_it_exits_when_its_input_closes_and_its_calls_are_cancelled(bridge, puppet):
    bridge.send("tools/call", name="look", arguments={"do": "ignore"})
    wait_for(lambda: puppet.messages("tools/call"), "the call to arrive")
    bridge.process.stdin.close()
    assert bridge.process.wait(PATIENCE) == 0
    wait_for(lambda: puppet.messages("notifications/cancelled"), "the cancellation")


def test_it_outlives_lines_that_are_not_messages(bridge, puppet):
    too_long = json.dumps(bridge.gate.message("tools/call", name="look", arguments={"text": "x" * 17 * MIB}))
    bridge.write(b"\n\r\nnot JSON\n\xff\xfe\n[]\n" + too_long.encode() + b"\n")
    assert "16 MiB" in bridge.answer_to(json.loads(too_long)["id"])["error"]["message"]
    message = bridge.gate.message("tools/call", name="look")
    bridge.write(f"{json.dumps(message)}\r\n".encode())
    assert bridge.answer_to(message["id"])["result"]["content"][0]["text"] == "done"
    assert len(puppet.messages("tools/call")) == 1


def test_many_large_answers_do_not_run_into_each_other(bridge):
    sent = {
        bridge.send("tools/call", name="look", arguments={"text": text, "times": 100_000}): text for text in "ab\né"
    }
    answers = (json.loads(bridge.process.stdout.readline()) for _ in sent)
    assert {answer["id"]: answer["result"]["content"][0]["text"] for answer in answers} == {
        number: text * 100_000 for number, text in sent.items()
    }


def test_it_speaks_over_sockets_as_node_gives_them(mcp, tmp_path):
    (to_bridge, its_input), (from_bridge, its_output) = socket.socketpair(), socket.socketpair()
    env = environment(tmp_path, LANYARD_URL=mcp.api.url, LANYARD_TOKEN=mcp.reader.token)
    with (
        to_bridge,
        from_bridge,
        its_input,
        its_output,
        subprocess.Popen([LANYARD, "mcp", mcp.name], env=env, stdin=its_input, stdout=its_output) as process,
    ):
        try:
            from_bridge.settimeout(PATIENCE)
            # Each way, the id is more than a socket holds.
            hello = {**mcp.message("initialize", **HANDSHAKE), "id": "7" * 1_000_000}
            to_bridge.sendall(f"{json.dumps(hello)}\n".encode())
            with from_bridge.makefile() as answers:
                answer = json.loads(answers.readline())
            assert answer["id"] == hello["id"]
            assert "result" in answer
            to_bridge.shutdown(socket.SHUT_WR)
            assert process.wait(PATIENCE) == 0
        finally:
            process.kill()


def test_a_revoked_token_becomes_an_error_and_the_bridge_stays_up(api, mcp):
    with mcp.client(mcp.reader, BRIDGE) as client:
        client.call("look").ok()
        api.revoke("agent", mcp.reader.id)
        assert "Lanyard" in client.call("look").failed()
        with pytest.raises(McpError, match="Lanyard"):
            client.tools()
        assert len(mcp.received) == 1
        client.call("change", token=mcp.edit_token().token).ok()
        assert mcp.reader.token not in client.stderr


def test_a_broker_that_restarts_needs_no_reconnect(broker, puppet):
    gate = McpGate(broker.start(), puppet)
    with gate.client(gate.reader, BRIDGE) as client:
        held = client.start_call("look", do="hold")
        wait_for(lambda: held.progress, "the call to be held")
        broker.kill()
        held.result().failed()
        assert gate.api.url.removeprefix("http://") in client.call("look").failed()

        broker.flags[-1] = gate.api.url.removeprefix("http://")
        broker.start()
        assert client.call("look").ok() == "done"
    assert len(gate.received) == 2


@pytest.mark.parametrize("sessions", ["shared", "own"])
def test_a_client_that_starts_before_the_broker_gets_its_tools_when_that_is_up(broker, puppet, tmp_path, sessions):
    gate = McpGate(broker.start(), puppet, sessions=sessions)
    env = environment(tmp_path, LANYARD_URL=gate.api.url, LANYARD_TOKEN=gate.reader.token)
    broker.stop()
    with run_client([LANYARD, "mcp", gate.name], env, tmp_path) as client:
        assert client.handshake()["capabilities"]["tools"] == {"listChanged": True}
        assert client.result("tools/list") == {"tools": []}
        assert "start Lanyard" in client.call("look").failed()

        broker.flags[-1] = gate.api.url.removeprefix("http://")
        broker.start()
        client.wait_for("tools/list_changed")
        assert client.result("tools/list")["tools"][0]["name"] == "look"
        assert client.call("look").ok() == "done"
        # The bridge promised this list, and the server has none.
        assert client.result("prompts/list") == {"prompts": []}
    assert len(gate.received) == len(puppet.starts) == 1


def test_an_unknown_gate_fails_the_handshake(api, mcp):
    reader = mcp.reader
    api.admin.delete(mcp.path)
    with pytest.raises(McpError, match="no gate has this name"), mcp.client(reader, BRIDGE) as client:
        client.tools()


@pytest.mark.parametrize(
    ("gate", "variables", "complaint"),
    [
        ("files", {"LANYARD_TOKEN": None}, "LANYARD_TOKEN"),
        ("files", {"LANYARD_TOKEN": "a-token\nin-two-lines"}, "LANYARD_TOKEN"),
        ("files", {"LANYARD_URL": "not a URL"}, "URL"),
        ("../v1", {}, "name"),
    ],
    ids=["no token", "bad token", "bad URL", "bad gate"],
)
def test_a_bad_start_says_why_on_stderr(tmp_path, bystander, gate, variables, complaint):
    env = environment(tmp_path, **{"LANYARD_URL": bystander.url, "LANYARD_TOKEN": "a-token", **variables})
    result = run_lanyard("mcp", gate, env=env)
    assert (result.returncode != 0, result.stdout) == (True, "")
    assert complaint in result.stderr
    assert "a-token" not in result.stderr
