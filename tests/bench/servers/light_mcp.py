"""An MCP server that does as little as it can, so that its own time hides nothing."""

import json
import sys

TOOLS = [{"name": name, "inputSchema": {"type": "object"}} for name in ("echo", "slow", "release")]


def answer(request: dict, **outcome) -> None:
    print(json.dumps({"jsonrpc": "2.0", "id": request["id"], **outcome}), flush=True)


def say(request: dict, text: str) -> None:
    answer(request, result={"content": [{"type": "text", "text": text}]})


held = []
for request in map(json.loads, sys.stdin):
    params = request.get("params", {})
    match request["method"], params.get("name"):
        case "tools/call", "echo":
            say(request, params["arguments"]["text"])
        case "tools/call", "slow":
            held.append(request)
        case "tools/call", "release":
            say(request, str(len(held)))
            while held:
                say(held.pop(), "released")
        case "tools/list", _:
            answer(request, result={"tools": TOOLS})
        case "initialize", _:
            about = {"capabilities": {"tools": {}}, "serverInfo": {"name": "light", "version": "1"}}
            answer(request, result={"protocolVersion": "2025-11-25", **about})
        case _ if "id" in request:
            answer(request, error={"code": -32601, "message": "Method not found"})
