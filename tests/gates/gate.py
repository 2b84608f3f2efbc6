"""A gate on a running broker, with an upstream of the test's own. The two kinds answer to the same methods."""

import json
import re
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cached_property
from http.client import HTTPConnection
from itertools import count

import httpx

from gates.puppet import Puppet
from gates.web import WebServer
from support import broker
from support.api import Api
from support.callers import Caller, Holder, unique
from support.mcp_clients import INITIALIZE, Http, Stdio, ToolResult, connect
from support.replies import ok, refused
from support.waiting import wait_for

ALLOWED = "allowed"
# Seconds that a request waits for a person.
LONGEST_WAIT = 50
STATUSES = {
    "invalid_request": 400,
    "unauthorized": 401,
    "not_found": 404,
    "conflict": 409,
    "rate_limited": 429,
    "upstream_failed": 502,
    "upstream_silent": 504,
}
MCP_HEADERS = {"Accept": "application/json, text/event-stream", "MCP-Protocol-Version": "2025-11-25"}
# How an MCP client reaches a gate.
DIRECT, BRIDGE = "direct", "bridge"

Token = Caller | str | None


@dataclass
class Outcome:
    # `allowed`, or why not.
    code: str
    text: str


class Gate:
    """LOOK is a read-only tool; CHANGE and OTHER are mutating."""

    LOOK: str
    CHANGE: str
    OTHER: str

    def __init__(self, api: Api, **definition):
        self.api, self.name, self.definition = api, unique("gate"), {}
        self.path = f"/v1/gates/{self.name}"
        self.save(**definition)

    def save(self, **changes) -> dict:
        """A field given as None is left out."""
        self.definition = {name: value for name, value in (self.definition | changes).items() if value is not None}
        return ok(self.api.admin.put(self.path, **self.definition))

    @property
    def status(self) -> dict:
        return ok(self.api.admin.get(self.path))

    @property
    def health(self) -> dict:
        return self.status["health"]

    def last_error(self) -> str:
        return wait_for(lambda: self.health["last_error"], "the gate's health to show an error")

    def scope(self, action: str, tool: str = "*") -> str:
        return f"{action}:gate/{self.name}:{tool}"

    def agent(self, *scope: str, **options) -> Holder:
        """By default, one that may read."""
        scope = scope or [self.scope("read")]
        return self.api.app(*scope).agent(*scope, **options)

    @cached_property
    def reader(self) -> Holder:
        return self.agent()

    def edit_token(self, **options) -> Holder:
        return self.api.edit_token(self.name, **options)

    def ask_to_call(self, tool: str, bearer: Token, /, api_key: Token = None, **arguments) -> httpx.Response:
        """A Caller among the arguments stands for its token."""
        path, body = self.request_for(tool, {name: _text(value) for name, value in arguments.items()})
        return self.api.http.post(path, json=body, headers=MCP_HEADERS | credentials(bearer, api_key))

    def call(self, tool: str, bearer: Token, /, **options) -> Outcome:
        return self._outcome(self.ask_to_call(tool, bearer, **options))

    def verdict(self, tool: str, bearer: Token, /, **options) -> str:
        """The code of a call, once it is shown that it ran exactly once, or else reached nothing and spent nothing."""
        calls, state = len(self.received), self.api.state()
        code = self.call(tool, bearer, **options).code
        assert len(self.received) - calls == (code == ALLOWED), code
        assert code == ALLOWED or self.api.state() == state
        return code

    def start(self, tool: str, bearer: Token, /, **options) -> Future[Outcome]:
        pool = ThreadPoolExecutor(1)
        future = pool.submit(self.call, tool, bearer, **options)
        pool.shutdown(wait=False)
        return future

    @contextmanager
    def abandoned(self, tool: str, bearer: Token, /, **arguments) -> Iterator[None]:
        """Sends a call, and on leaving hangs up without its answer."""
        path, body = self.request_for(tool, arguments)
        headers = MCP_HEADERS | credentials(bearer) | {"Content-Type": "application/json"}
        connection = HTTPConnection(self.api.http.base_url.netloc.decode())
        try:
            connection.request("POST", path, json.dumps(body), headers)
            yield
        finally:
            connection.close()

    @contextmanager
    def given_up(self, tool: str, bearer: Token, /, content: bytes | None = None, **arguments) -> Iterator[None]:
        """Like `abandoned`, with the very bytes that `call` sends, or else with `content` for a body."""
        path, body = self.request_for(tool, arguments)
        headers = MCP_HEADERS | credentials(bearer) | ({"Content-Type": "application/octet-stream"} if content else {})
        request = self.api.http.build_request("POST", path, json=body, content=content, headers=headers)
        with closing(HTTPConnection(self.api.http.base_url.netloc.decode())) as connection:
            connection.request("POST", path, request.content, dict(request.headers))
            yield

    @property
    def requests(self) -> list[dict]:
        """The calls that wait for a person's answer."""
        waiting = ok(self.api.admin.get("/v1/requests"))["requests"]
        return [request for request in waiting if request["gate"] == self.name]

    @property
    def received(self) -> list[dict]:
        """The arguments of each call that reached the upstream."""
        raise NotImplementedError

    def request_for(self, tool: str, arguments: dict) -> tuple[str, dict]:
        """The path and the JSON body of a call."""
        raise NotImplementedError

    def _outcome(self, reply: httpx.Response) -> Outcome:
        if reply.is_success:
            return Outcome(ALLOWED, reply.text)
        code = reply.json()["error_code"]
        return Outcome(code, refused(reply, STATUSES.get(code, 403)))


class McpGate(Gate):
    LOOK, CHANGE, OTHER = "look", "change", "other"
    _ids = count(1)

    def __init__(self, api: Api, upstream: Puppet | None = None, **definition):
        self.upstream = upstream
        defaults = {"command": upstream.command, "read_only": ["look", "look_with_token"]} if upstream else {}
        super().__init__(api, kind="mcp", **defaults | definition)
        self.endpoint = f"/mcp/{self.name}"

    @property
    def received(self) -> list[dict]:
        return [call["params"].get("arguments", {}) for call in self.upstream.messages("tools/call")]

    def post(self, method: str, bearer: Token, /, **params) -> httpx.Response:
        message = self.message(method, **params)
        return self.api.http.post(self.endpoint, json=message, headers=MCP_HEADERS | credentials(bearer))

    def request(self, method: str, bearer: Token, /, **params) -> dict:
        """The JSON-RPC response, with its `result` or `error`."""
        return messages(self.post(method, bearer, **params))[-1]

    def tools(self) -> dict[str, dict]:
        """As an agent sees them."""
        tools, page = [], {}
        while True:
            result = self.request("tools/list", self.reader, **page)["result"]
            tools += result["tools"]
            if "nextCursor" not in result:
                return {tool["name"]: tool for tool in tools}
            page = {"cursor": result["nextCursor"]}

    def client(self, bearer: Token, way: str = DIRECT, generation: str = INITIALIZE):
        """A context manager that gives an official client."""
        if way == DIRECT:
            return connect(Http(self.api.url + self.endpoint, credentials(bearer)), generation)
        env = {"LANYARD_URL": self.api.url, "LANYARD_TOKEN": _text(bearer), "HOME": "/nonexistent"}
        return connect(Stdio(str(broker.LANYARD), ["mcp", self.name], env), generation)

    def message(self, method: str, /, **params) -> dict:
        return {"jsonrpc": "2.0", "id": next(self._ids), "method": method, "params": params}

    def request_for(self, tool, arguments):
        return self.endpoint, self.message("tools/call", name=tool, arguments=arguments)

    def _outcome(self, reply):
        if not reply.is_success:
            return super()._outcome(reply)
        response = messages(reply)[-1]
        assert "result" in response, response
        result = ToolResult(response["result"])
        if not result.is_error:
            return Outcome(ALLOWED, result.text)
        code = re.match(r"Lanyard [a-z ]+\[(\w+)\]", result.text)
        assert code, result.text
        return Outcome(code[1], result.text)


class HttpGate(Gate):
    LOOK, CHANGE, OTHER = "POST/look", "POST/change", "POST/other"

    def __init__(self, api: Api, upstream: WebServer, **definition):
        self.upstream = upstream
        super().__init__(api, **{"kind": "http", "url": upstream.url, "read_only": ["POST /look"], **definition})
        self.endpoint = f"/gate/{self.name}"

    @property
    def received(self) -> list[dict]:
        return [request.json for request in self.upstream.requests]

    def send(self, method: str, path: str, bearer: Token, headers: dict | None = None, **options) -> httpx.Response:
        headers = credentials(bearer) | (headers or {})
        return self.api.http.request(method, self.endpoint + path, headers=headers, **options)

    def get(self, path: str = "/", **options) -> httpx.Response:
        return self.send("GET", path, self.reader, **options)

    def stream(self, path: str = "/"):
        return self.api.http.stream("GET", self.endpoint + path, headers=self.reader.headers)

    def request_for(self, tool, arguments):
        return self.endpoint + tool.removeprefix("POST"), arguments


def credentials(bearer: Token, api_key: Token = None) -> dict[str, str]:
    headers = {"Authorization": bearer and f"Bearer {_text(bearer)}", "X-API-Key": _text(api_key)}
    return {name: value for name, value in headers.items() if value}


def messages(reply: httpx.Response) -> list[dict]:
    """The JSON-RPC messages of a reply, in either of the two forms that Streamable HTTP allows."""
    assert reply.status_code == 200, f"{reply.status_code}: {reply.text[:500]}"
    if reply.headers["content-type"].startswith("application/json"):
        return [reply.json()]
    return [json.loads(data) for data in re.findall(r"^data: ?(\S.*)$", reply.text, re.MULTILINE)]


def _text(token):
    return token.token if isinstance(token, Caller) else token
