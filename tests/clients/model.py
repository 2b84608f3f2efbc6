"""A model API on loopback, in three vendors' dialects, that makes one scripted tool call and keeps its result."""

import json
import re
from dataclasses import dataclass

from gates.web import Exchange


@dataclass
class ScriptedModel:
    """Calls a server's tool, by the name that the client gave it, or with no server one of the client's own.

    `result` is what then comes back, as JSON.
    """

    server: str
    tool: str
    arguments: dict
    result: str | None = None

    def respond(self, exchange: Exchange) -> None:
        path = exchange.path.split("?")[0]
        if path.endswith("/messages"):
            events = self._anthropic(exchange.json)
        elif path.endswith("/responses"):
            events = self._openai(exchange.json)
        elif path.endswith(":streamGenerateContent"):
            events = self._gemini(exchange.json)
        else:
            exchange.reply({}, 404)
            return
        exchange.reply("".join(map(_as_event, events)), headers={"Content-Type": "text/event-stream"})

    def _next_call(self, tools: list[dict], results: list) -> dict | None:
        """None once there is a result, and for a request without the tool, such as one for a title."""
        if results:
            self.result = json.dumps(results[-1])
            return None
        wanted = re.compile(f"{self.server}_*{self.tool}$")
        return next((tool for tool in tools if wanted.search(tool.get("namespace", "") + tool["name"])), None)

    def _anthropic(self, request: dict) -> list[dict]:
        contents = [message["content"] for message in request["messages"]]
        blocks = [block for content in contents if isinstance(content, list) for block in content]
        results = [block["content"] for block in blocks if block["type"] == "tool_result"]
        if tool := self._next_call(request.get("tools", []), results):
            block = {"type": "tool_use", "id": "toolu_1", "name": tool["name"], "input": {}}
            delta = {"type": "input_json_delta", "partial_json": json.dumps(self.arguments)}
        else:
            block, delta = {"type": "text", "text": ""}, {"type": "text_delta", "text": "Done."}
        usage = {"input_tokens": 1, "output_tokens": 1}
        message = {"id": "msg_1", "type": "message", "role": "assistant", "model": request["model"], "content": []}
        return [
            {"type": "message_start", "message": message | {"usage": usage}},
            {"type": "content_block_start", "index": 0, "content_block": block},
            {"type": "content_block_delta", "index": 0, "delta": delta},
            {"type": "content_block_stop", "index": 0},
            {"type": "message_delta", "delta": {"stop_reason": "tool_use" if tool else "end_turn"}, "usage": usage},
            {"type": "message_stop"},
        ]

    def _openai(self, request: dict) -> list[dict]:
        # Codex puts each server's tools in a namespace.
        groups = request.get("tools", [])
        tools = [tool | {"namespace": group["name"]} for group in groups for tool in group.get("tools", [])]
        tools += [tool for tool in groups if tool["type"] == "function"]
        results = [item["output"] for item in request["input"] if item.get("type") == "function_call_output"]
        if tool := self._next_call(tools, results):
            item = {"type": "function_call", "call_id": "call_1", "arguments": json.dumps(self.arguments)}
            item |= {"name": tool["name"], "namespace": tool.get("namespace")}
        else:
            item = {"type": "message", "role": "assistant", "content": [{"type": "output_text", "text": "Done."}]}
        return [
            {"type": "response.created", "response": {"id": "resp_1"}},
            {"type": "response.output_item.done", "item": item},
            {"type": "response.completed", "response": {"id": "resp_1"}},
        ]

    def _gemini(self, request: dict) -> list[dict]:
        tools = [tool for group in request.get("tools", []) for tool in group.get("functionDeclarations", [])]
        parts = [part for content in request["contents"] for part in content["parts"]]
        results = [part["functionResponse"]["response"] for part in parts if "functionResponse" in part]
        tool = self._next_call(tools, results)
        part = {"functionCall": {"name": tool["name"], "args": self.arguments}} if tool else {"text": "Done."}
        return [{"candidates": [{"content": {"role": "model", "parts": [part]}, "finishReason": "STOP"}]}]


def _as_event(event: dict) -> str:
    name = f"event: {event['type']}\n" if "type" in event else ""
    return f"{name}data: {json.dumps(event)}\n\n"
