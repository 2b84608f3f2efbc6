"""The official Python client's own handling of questions and subscriptions, before official servers."""

import sys
from contextlib import asynccontextmanager

import anyio
import pytest

from gates.gate import McpGate
from gates.puppet import SERVERS
from support.broker import LANYARD
from support.mcp_servers import NODE_22, everything
from support.waiting import PATIENCE, wait_for

pytestmark = pytest.mark.slow

NEWER = [sys.executable, str(SERVERS / "official.py"), "stdio"]
OLDER = [NODE_22, str(SERVERS / "reference.js"), "stdio"]


@asynccontextmanager
async def sdk_client(gate: McpGate, mode: str = "auto"):
    # The import takes seconds.
    from mcp import Client, StdioServerParameters
    from mcp.types import ElicitResult

    async def person(_context, _question):
        return ElicitResult(action="accept", content={"username": "ann"})

    env = {"LANYARD_URL": gate.api.url, "LANYARD_TOKEN": gate.reader.token, "HOME": "/nonexistent"}
    bridge = StdioServerParameters(command=str(LANYARD), args=["mcp", gate.name], env=env)
    with anyio.fail_after(2 * PATIENCE):
        async with Client(bridge, mode=mode, elicitation_callback=person) as client:
            yield client


@pytest.mark.parametrize(
    ("mode", "command", "tool"),
    [("auto", NEWER, "greet"), ("legacy", NEWER, "greet"), ("auto", OLDER, "test_elicitation")],
    ids=["both stateless", "both older", "older server"],
)
def test_an_edit_asks_the_person_and_spends_one_use(api, mode, command, tool):
    gate = McpGate(api, command=command, sessions="own")

    async def call() -> str:
        async with sdk_client(gate, mode) as client:
            result = await client.call_tool(tool, {"message": "Who?", "token": gate.edit_token(max_uses=1).token})
        return result.content[0].text

    assert "ann" in anyio.run(call)


def test_a_listener_hears_of_a_resources_update(api):
    gate = McpGate(api, command=NEWER, sessions="own")

    async def listen() -> str:
        async with sdk_client(gate) as client, client.listen(resource_subscriptions=["note://greeting"]) as updates:
            await client.call_tool("greet", {"token": gate.edit_token().token})
            update = await anext(updates)
        return update.uri

    assert anyio.run(listen) == "note://greeting"


def test_a_task_of_the_published_server_runs_to_its_result(api, join):
    gate = McpGate(api, command=everything(), sessions="own")
    client = join(gate, gate.edit_token())
    call = {"name": "simulate-research-query", "arguments": {"topic": "lanyards"}, "task": {}}
    task_id = client.result("tools/call", **call)["task"]["taskId"]
    assert "lanyards" in client.result("tasks/result", taskId=task_id)["content"][0]["text"]
    wait_for(lambda: "completed" in [status["status"] for status in client.notices("tasks/status")], "its status")
