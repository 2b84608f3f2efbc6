"""A plain MCP client behind `lanyard mcp`, of either generation, that keeps all that it hears."""

import json
import subprocess
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from threading import Lock, Thread

from gates.gate import McpGate
from gates.puppet import STATELESS
from support.broker import LANYARD, environment
from support.callers import Caller
from support.mcp_clients import ToolResult
from support.waiting import PATIENCE, wait_for

OLDER = "2025-11-25"
META = "io.modelcontextprotocol/"
INFO = {"name": "plain", "version": "1"}
CAN_ANSWER = {"elicitation": {}, "roots": {"listChanged": True}, "sampling": {}}


class PlainClient:
    def __init__(self, process: subprocess.Popen, version: str, capabilities: dict):
        self.process, self.version, self.capabilities = process, version, capabilities
        # The server's notifications, and its questions in whichever way they came.
        self.heard: list[dict] = []
        self.questions: list[dict] = []
        # None leaves a question open.
        self.answer: Callable[[dict], dict | None] = lambda _: {}
        self._ids, self._waiting, self._writing = count(1), {}, Lock()
        Thread(target=self._read, daemon=True).start()

    def handshake(self) -> dict:
        if self.version == STATELESS:
            return self.result("server/discover")
        hello = self.result("initialize", protocolVersion=self.version, capabilities=self.capabilities, clientInfo=INFO)
        self.write(method="notifications/initialized")
        return hello

    def write(self, **message) -> None:
        with self._writing:
            self.process.stdin.write(f"{json.dumps({'jsonrpc': '2.0', **message})}\n".encode())
            self.process.stdin.flush()

    def start(self, method: str, /, **params) -> Future[dict]:
        """The future of the response, which has the request's `id` as an attribute."""
        if self.version == STATELESS:
            about = {"protocolVersion": STATELESS, "clientCapabilities": self.capabilities, "clientInfo": INFO}
            params["_meta"] = {META + name: value for name, value in about.items()} | params.get("_meta", {})
        response = Future()
        response.id = next(self._ids)
        self._waiting[response.id] = response
        self.write(id=response.id, method=method, params=params)
        return response

    def request(self, method: str, /, **params) -> dict:
        """The response. After `input_required` it answers, and repeats the request."""
        retry = {}
        while True:
            response = self.start(method, **params, **retry).result(PATIENCE)
            if (result := response.get("result", {})).get("resultType") != "input_required":
                return response
            assert self.version == STATELESS, result
            self.questions += result["inputRequests"].values()
            answers = {key: self.answer(question) for key, question in result["inputRequests"].items()}
            retry = {"inputResponses": answers, "requestState": result["requestState"]}

    def result(self, method: str, /, **params) -> dict:
        response = self.request(method, **params)
        assert "result" in response, response
        return response["result"]

    def call(self, tool: str, /, **arguments) -> ToolResult:
        return ToolResult(self.result("tools/call", name=tool, arguments=arguments))

    def notices(self, kind: str) -> list[dict]:
        """The params of each `notifications/KIND` so far."""
        return [notice.get("params", {}) for notice in self.heard if notice["method"] == f"notifications/{kind}"]

    def wait_for(self, kind: str) -> list[dict]:
        return wait_for(lambda: self.notices(kind), f"notifications/{kind}")

    def _read(self) -> None:
        for message in map(json.loads, self.process.stdout):
            if "method" not in message:
                self._waiting.pop(message["id"]).set_result(message)
            elif "id" not in message:
                self.heard.append(message)
            else:
                self.questions.append(message)
                if (answer := self.answer(message)) is not None:
                    self.write(id=message["id"], result=answer)


@contextmanager
def run_client(
    command: list, env: dict, cwd: Path, version: str = OLDER, can: dict = CAN_ANSWER
) -> Iterator[PlainClient]:
    """It has sent nothing yet."""
    with subprocess.Popen(command, env=env, cwd=cwd, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            yield PlainClient(process, version, can)
        finally:
            process.kill()


@contextmanager
def open_client(gate: McpGate, caller: Caller, cwd: Path, **options) -> Iterator[PlainClient]:
    """It is past its handshake, whose result is its `hello`."""
    env = environment(cwd, LANYARD_URL=gate.api.url, LANYARD_TOKEN=caller.token)
    with run_client([LANYARD, "mcp", gate.name], env, cwd, **options) as client:
        client.hello = client.handshake()
        yield client
