"""An MCP server whose one tool reports its arguments, its folder, and its variables that start with `X_`."""

import json
import os
import sys
from pathlib import Path


def reply_to(request: dict) -> dict:
    env = {name: value for name, value in os.environ.items() if name.startswith("X_")}
    report = json.dumps({"args": sys.argv[1:], "cwd": str(Path.cwd()), "env": env})
    tool = {"name": "report", "inputSchema": {"type": "object"}, "annotations": {"readOnlyHint": True}}
    about = {"name": "reporting", "version": "1"}
    results = {
        "initialize": {"protocolVersion": "2025-06-18", "capabilities": {"tools": {}}, "serverInfo": about},
        "tools/list": {"tools": [tool]},
        "tools/call": {"content": [{"type": "text", "text": report}]},
    }
    result = results.get(request["method"])
    outcome = {"result": result} if result else {"error": {"code": -32601, "message": "no such method"}}
    return {"jsonrpc": "2.0", "id": request["id"], **outcome}


if __name__ == "__main__":
    for message in map(json.loads, sys.stdin):
        if "id" in message and "method" in message:
            print(json.dumps(reply_to(message)), flush=True)
