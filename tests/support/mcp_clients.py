"""The official MCP clients behind one blocking interface, one for each generation of the protocol.

with connect(Stdio(command, args, env)) as client:
    assert client.call("echo", message="hello").ok() == "Echo: hello"
"""

import json
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import AsyncExitStack, asynccontextmanager, contextmanager
from dataclasses import asdict, dataclass, field
from itertools import count
from pathlib import Path
from threading import Thread

from support.waiting import PATIENCE

# The TypeScript SDK, which opens with `initialize`.
INITIALIZE = "initialize"
# The Python SDK, which opens with `server/discover`, and falls back to `initialize` if it must.
DISCOVER = "discover"
GENERATIONS = [INITIALIZE, DISCOVER]


@dataclass
class Stdio:
    """The SDKs add HOME, PATH and a few more of the test's own variables to `env`."""

    command: str
    args: list[str] = field(default_factory=list)
    env: dict[str, str] = field(default_factory=dict)


@dataclass
class Http:
    url: str
    headers: dict[str, str] = field(default_factory=dict)


class McpError(Exception):
    """A JSON-RPC error, or a failure of the transport."""

    def __init__(self, code: int | None, message: str):
        super().__init__(message)
        self.code = code


@dataclass
class ToolResult:
    raw: dict

    @property
    def is_error(self) -> bool:
        return self.raw.get("isError", False)

    @property
    def text(self) -> str:
        return "".join(part.get("text", "") for part in self.raw["content"])

    def ok(self) -> str:
        """The text of a call that must have succeeded."""
        assert not self.is_error, self.text
        return self.text

    def failed(self) -> str:
        assert self.is_error, f"the call succeeded: {self.text[:500]}"
        return self.text

    def refused(self, code: str) -> str:
        """The text of a call that Lanyard must have refused for this reason."""
        text = self.failed()
        assert text.startswith("Lanyard refused"), text
        assert f"[{code}]" in text, text
        return text


@dataclass
class Call:
    """A tool call that may still be running."""

    future: Future
    cancel: Callable[[], object]
    progress: list[dict]

    def result(self) -> ToolResult:
        return ToolResult(self.future.result(PATIENCE))


class McpClient:
    protocol_version: str

    def __init__(self, stderr: Path):
        self._stderr = stderr

    @property
    def stderr(self) -> str:
        """What a stdio server has printed so far."""
        return self._stderr.read_text()

    def request(self, method: str, /, **params) -> dict:
        """Lists or gets tools, resources or prompts. The result is as on the wire."""
        future, _ = self._start(method, params, None)
        return future.result(PATIENCE)

    def tools(self) -> dict[str, dict]:
        return {tool["name"]: tool for tool in self.request("tools/list")["tools"]}

    def call(self, tool: str, /, **arguments) -> ToolResult:
        return ToolResult(self.request("tools/call", name=tool, arguments=arguments))

    def start_call(self, tool: str, /, **arguments) -> Call:
        """Asks for progress too."""
        progress = []
        return Call(*self._start("tools/call", {"name": tool, "arguments": arguments}, progress), progress)

    def _start(self, method: str, params: dict, progress: list | None) -> tuple[Future, Callable[[], object]]:
        raise NotImplementedError


@contextmanager
def connect(server: Stdio | Http, generation: str = INITIALIZE) -> Iterator[McpClient]:
    """Raises McpError if the handshake fails. Leaving closes the client, and so a stdio server's input."""
    with tempfile.NamedTemporaryFile("w") as stderr:
        client = {INITIALIZE: _TypeScriptClient, DISCOVER: _PythonClient}[generation](Path(stderr.name))
        with client.connected(server, stderr):
            yield client


class _TypeScriptClient(McpClient):
    @contextmanager
    def connected(self, server: Stdio | Http, stderr) -> Iterator[None]:
        self._ids, self._waiting = count(), {}
        driver = ["node", Path(__file__).with_name("mcp_client.js")]
        self._process = subprocess.Popen(driver, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=stderr)
        Thread(target=self._read_reports, daemon=True).start()
        try:
            self.protocol_version = self.request("connect", **asdict(server))["protocolVersion"]
            yield
        finally:
            try:
                self._process.stdin.close()
                self._process.wait(PATIENCE)
            finally:
                self._process.kill()

    def _start(self, method, params, progress):
        number, future = next(self._ids), Future()
        self._waiting[number] = future, progress
        self._order(id=number, method=method, params=params, progress=progress is not None)
        return future, lambda: self._order(id=number, cancel=True)

    def _order(self, **order) -> None:
        self._process.stdin.write(f"{json.dumps(order)}\n".encode())
        self._process.stdin.flush()

    def _read_reports(self) -> None:
        with self._process.stdout as lines:
            for report in map(json.loads, lines):
                future, progress = self._waiting[report["id"]]
                if "progress" in report:
                    progress.append(report["progress"])
                elif "error" in report:
                    future.set_exception(McpError(**report["error"]))
                else:
                    future.set_result(report["result"])
        for future, _ in self._waiting.values():
            if not future.done():
                future.set_exception(McpError(None, "the SDK's client stopped: was `make test-needs` run?"))


class _PythonClient(McpClient):
    """Imports the SDK only when used, since that takes seconds."""

    @contextmanager
    def connected(self, server: Stdio | Http, stderr) -> Iterator[None]:
        from anyio.from_thread import start_blocking_portal

        with start_blocking_portal() as self._portal:
            session = self._portal.wrap_async_context_manager(self._session(server, stderr))
            with _as_mcp_error():
                self._client = session.__enter__()
            try:
                self.protocol_version = self._client.protocol_version
                yield
            finally:
                # Told of a test's failure, the SDK would bury it in exception groups.
                session.__exit__(None, None, None)

    @staticmethod
    @asynccontextmanager
    async def _session(server: Stdio | Http, stderr):
        import httpx2
        from mcp import Client, StdioServerParameters, stdio_client
        from mcp.client.streamable_http import streamable_http_client

        async with AsyncExitStack() as stack:
            if isinstance(server, Stdio):
                transport = stdio_client(StdioServerParameters(**asdict(server)), stderr)
            else:
                http = httpx2.AsyncClient(headers=server.headers, timeout=PATIENCE, trust_env=False)
                transport = streamable_http_client(server.url, http_client=await stack.enter_async_context(http))
            yield await stack.enter_async_context(Client(transport, cache=None))

    def _start(self, method, params, progress):
        async def note(step: float, total: float | None, message: str | None) -> None:
            fields = {"progress": step, "total": total, "message": message}
            progress.append({name: value for name, value in fields.items() if value is not None})

        async def run() -> dict:
            verb = {
                "tools/list": self._client.list_tools,
                "tools/call": self._client.call_tool,
                "resources/list": self._client.list_resources,
                "resources/templates/list": self._client.list_resource_templates,
                "resources/read": self._client.read_resource,
                "prompts/list": self._client.list_prompts,
                "prompts/get": self._client.get_prompt,
            }[method]
            with _as_mcp_error():
                result = await verb(**params, **{} if progress is None else {"progress_callback": note})
            return result.model_dump(mode="json", by_alias=True, exclude_none=True)

        future = self._portal.start_task_soon(run)
        return future, future.cancel


@contextmanager
def _as_mcp_error() -> Iterator[None]:
    from mcp import MCPError

    try:
        yield
    except* MCPError as group:
        error = group
        while isinstance(error, BaseExceptionGroup):
            error = error.exceptions[0]
        raise McpError(error.code, error.message) from None
