"""A remote MCP server, as the `respond` of a WebServer."""

from gates.puppet import TOOLS
from gates.web import Exchange
from support.callers import unique


class Remote:
    """Streamable HTTP with sessions, as before 2026-07-28. `on_call` answers tool calls."""

    def __init__(self):
        self.session, self.calls, self.cancellations = unique("session"), [], []
        self.tools = TOOLS
        self.on_call = lambda exchange: exchange.reply(result(exchange, "done"))

    def __call__(self, exchange: Exchange) -> None:
        message = exchange.json if exchange.command == "POST" else {}
        response = {"jsonrpc": "2.0", "id": message.get("id")}
        if not message:
            exchange.reply(status=405)
        elif message["method"] == "initialize":
            about = {"capabilities": {"tools": {}}, "serverInfo": {"name": "remote", "version": "1"}}
            response["result"] = {"protocolVersion": "2025-06-18", **about}
            exchange.reply(response, headers={"Mcp-Session-Id": self.session})
        elif exchange.headers["Mcp-Session-Id"] != self.session:
            exchange.reply(status=404 if "Mcp-Session-Id" in exchange.headers else 400)
        elif "id" not in message:
            if message["method"] == "notifications/cancelled":
                self.cancellations.append(message["params"])
            exchange.reply(status=202)
        elif message["method"] == "tools/call":
            self.calls.append(exchange)
            self.on_call(exchange)
        else:
            exchange.reply(response | {"result": {"tools": self.tools} if message["method"] == "tools/list" else {}})


def result(exchange: Exchange, text: str) -> dict:
    return {"jsonrpc": "2.0", "id": exchange.json["id"], "result": {"content": [{"type": "text", "text": text}]}}
