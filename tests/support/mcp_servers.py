"""The published MCP servers, which `make test-needs` installs from tests/package.json."""

import re
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from support.waiting import wait_for

SUPPORT = Path(__file__).parent
PACKAGES = SUPPORT.parent / "node_modules" / "@modelcontextprotocol"
# For the packages that need it, the tests install a newer Node than the system may have.
NODE_22 = str(PACKAGES.parent / ".bin" / "node")


def filesystem(folder: Path) -> list[str]:
    """The command of a stdio server that reads and writes the files in `folder`."""
    return ["node", _script("server-filesystem"), str(folder)]


def everything() -> list[str]:
    """The command of a stdio server with progress, resources and prompts."""
    return ["node", _script("server-everything"), "stdio"]


def everything_over_http(transport: str = "streamableHttp", path: str = "/mcp"):
    """A context manager that runs the same server over HTTP, and gives its URL."""
    preload = (SUPPORT / "on_loopback.js").as_uri()
    return listening(["node", "--import", preload, _script("server-everything"), transport], path)


@contextmanager
def listening(command: list[str], path: str = "") -> Iterator[str]:
    """Runs a server that prints `port N` once it listens on loopback, and gives its URL."""
    with tempfile.NamedTemporaryFile() as output:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output)

        def port() -> re.Match | None:
            printed = Path(output.name).read_text()
            assert process.poll() is None, f"{command} stopped: {printed}"
            return re.search(r"^port (\d+)\n", printed, re.MULTILINE)

        try:
            yield f"http://127.0.0.1:{wait_for(port, 'a server to listen')[1]}{path}"
        finally:
            process.kill()
            process.wait()


def _script(package: str) -> str:
    script = PACKAGES / package / "dist" / "index.js"
    assert script.is_file(), f"{script} is missing: run `make test-needs`"
    return str(script)
