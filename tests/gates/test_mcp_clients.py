"""Each generation of official client against each generation of official server, local and remote."""

import sys

import pytest

from gates.gate import BRIDGE, DIRECT, McpGate
from gates.puppet import SERVERS, STATELESS
from support.callers import unique
from support.mcp_clients import DISCOVER, GENERATIONS, INITIALIZE, McpError
from support.mcp_servers import everything, everything_over_http, listening
from support.waiting import wait_for

OFFICIAL = [sys.executable, str(SERVERS / "official.py")]
VERSIONS = {INITIALIZE: "2025-11-25", DISCOVER: STATELESS}

pytestmark = [
    pytest.mark.slow,
    pytest.mark.parametrize("generation", GENERATIONS),
    pytest.mark.parametrize("way", [DIRECT, BRIDGE]),
]


@pytest.fixture(scope="module", params=["stdio", "remote"])
def older(request, shared_broker):
    """A gate before the published server that has everything, on the TypeScript SDK."""
    if request.param == "stdio":
        yield McpGate(shared_broker.api, command=everything())
    else:
        with everything_over_http() as url:
            yield McpGate(shared_broker.api, url=url)


@pytest.fixture(scope="module", params=["stdio", "remote"])
def newer(request, shared_broker):
    if request.param == "stdio":
        yield McpGate(shared_broker.api, command=[*OFFICIAL, "stdio"])
    else:
        with listening([*OFFICIAL, "http"], "/mcp") as url:
            yield McpGate(shared_broker.api, url=url)


def test_a_server_that_needs_initialize(older, way, generation):
    with older.client(older.reader, way, generation) as client:
        assert client.protocol_version == VERSIONS[generation]
        assert client.tools()["echo"]["annotations"]["readOnlyHint"]
        assert client.call("echo", message="Zoë 🎗").ok() == "Echo: Zoë 🎗"
        assert "temperature" in client.call("get-structured-content", location="Chicago").raw["structuredContent"]
        assert "image" in [part["type"] for part in client.call("get-tiny-image").raw["content"]]
        assert "validation" in client.call("get-sum", a="one", b=2).failed()

        call = client.start_call("trigger-long-running-operation", duration=50, steps=1000)
        wait_for(lambda: len(call.progress) >= 3, "progress")
        assert call.progress[:3] == [{"progress": step, "total": 1000} for step in (1, 2, 3)]
        call.cancel()

        uri = client.request("resources/list")["resources"][0]["uri"]
        assert client.request("resources/read", uri=uri)["contents"][0]["text"]
        assert client.request("resources/templates/list")["resourceTemplates"]
        assert "args-prompt" in [prompt["name"] for prompt in client.request("prompts/list")["prompts"]]
        assert "Oslo" in str(client.request("prompts/get", name="args-prompt", arguments={"city": "Oslo"}))
        with pytest.raises(McpError, match="not found") as raised:
            client.request("prompts/get", name="missing")
        assert raised.value.code == -32602


def test_a_server_that_needs_no_handshake(newer, way, generation):
    newer.api.switch(True)
    name = unique("call")
    with newer.client(newer.reader, way, generation) as client:
        assert client.protocol_version == VERSIONS[generation]
        assert client.tools().keys() == {"version", "wait", "history", "record", "greet"}
        assert client.call("version").ok() in VERSIONS.values()

        client.call("record", text=f"refused {name}").refused("no_edit_scope")
        client.call("record", text=f"allowed {name}", token=newer.edit_token().token).ok()

        call = client.start_call("wait", name=name)
        assert wait_for(lambda: call.progress, "progress") == [{"progress": 1, "total": 2, "message": "waiting"}]
        call.cancel()
        wait_for(lambda: f"cancelled {name}" in client.call("history").ok(), "the server to hear of the cancellation")
        history = client.call("history").ok().splitlines()
        assert [line for line in history if name in line] == [f"allowed {name}", f"cancelled {name}"]

        assert client.request("resources/read", uri="note://greeting")["contents"][0]["text"] == "hello"
        assert "Review DNS" in str(client.request("prompts/get", name="review", arguments={"topic": "DNS"}))
