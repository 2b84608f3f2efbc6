"""The test's side of servers/puppet.py."""

import json
import sys
from pathlib import Path

SERVERS = Path(__file__).parent / "servers"
STATELESS = "2026-07-28"


def tool(name: str, *required: str, read_only_hint: bool | None = None) -> dict:
    schema = {"type": "object", "properties": {name: {"type": "string"} for name in required}, "required": required}
    hints = {} if read_only_hint is None else {"annotations": {"readOnlyHint": read_only_hint}}
    return {"name": name, "description": f"The tool {name}", "inputSchema": schema, **hints}


TOOLS = [
    tool("look", read_only_hint=True),
    tool("change", read_only_hint=False),
    tool("other"),
    tool("look_with_token", "zone", "token", read_only_hint=True),
    tool("change_with_token", "zone", "token"),
]


class Puppet:
    def __init__(self, folder: Path):
        folder.mkdir()
        self.folder = folder
        self.command = [sys.executable, "-I", "-S", str(SERVERS / "puppet.py"), str(folder)]
        self._script = {}
        self.script(version="2025-11-25", tools=TOOLS, instructions="Be careful.", banner="", deaf_to=[])
        self.script(capabilities={"tools": {}, "resources": {}, "prompts": {}}, results={})
        (folder / "journal").touch()

    def script(self, **changes) -> None:
        """`tools` holds at once, the rest from the server's next start. `results` has fixed ones, by method."""
        self._script |= changes
        (self.folder / "script.json").write_text(json.dumps(self._script))

    def release(self) -> None:
        """Lets every held call finish."""
        (self.folder / "release").touch()

    @property
    def journal(self) -> str:
        return (self.folder / "journal").read_text()

    @property
    def starts(self) -> list[dict]:
        """For each start: `pid`, `env`, `cwd` and `arguments`."""
        return [{"pid": entry["pid"], **entry["started"]} for entry in self._entries() if "started" in entry]

    @property
    def lines(self) -> list[str]:
        """The start of each message, as it was written."""
        return [entry["line"] for entry in self._entries() if "line" in entry]

    def messages(self, method: str | None) -> list[dict]:
        """None gives the answers to the puppet's own requests."""
        messages = (entry["message"] for entry in self._entries() if "message" in entry)
        return [message for message in messages if message.get("method") == method]

    def _entries(self) -> list[dict]:
        *whole_lines, _ = self.journal.split("\n")
        return [json.loads(line) for line in whole_lines]


def is_running(pid: int) -> bool:
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False
