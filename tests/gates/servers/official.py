"""A server on the official Python SDK, which speaks 2026-07-28. usage: official.py stdio|http"""

import socket
import sys
from typing import Annotated

import anyio
import uvicorn
from mcp.server.mcpserver import Context, Elicit, MCPServer, Resolve
from pydantic import BaseModel

server = MCPServer("official")
events = []


@server.tool(annotations={"readOnlyHint": True})
def version(context: Context) -> str:
    return context.request_context.protocol_version


@server.tool(annotations={"readOnlyHint": True})
async def wait(name: str, context: Context) -> str:
    """Reports progress, then waits to be cancelled."""
    try:
        await context.report_progress(1, 2, "waiting")
        await anyio.sleep_forever()
    finally:
        events.append(f"cancelled {name}")


@server.tool(annotations={"readOnlyHint": True})
def history() -> str:
    return "\n".join(events)


@server.tool()
def record(text: str) -> str:
    events.append(text)
    return "recorded"


class Login(BaseModel):
    username: str


def ask_for_login() -> Elicit[Login]:
    return Elicit("Who are you?", Login)


@server.tool()
async def greet(login: Annotated[Login, Resolve(ask_for_login)], context: Context) -> str:
    """Asks in the way of its client's revision, and announces a change."""
    await context.notify_resource_updated("note://greeting")
    return f"Hello {login.username}"


@server.resource("note://greeting")
def greeting() -> str:
    return "hello"


@server.prompt()
def review(topic: str) -> str:
    return f"Review {topic}"


if sys.argv[1] == "stdio":
    server.run()
else:
    listener = socket.create_server(("127.0.0.1", 0))
    print(f"port {listener.getsockname()[1]}", flush=True)
    uvicorn.Server(uvicorn.Config(server.streamable_http_app(), log_level="warning")).run([listener])
