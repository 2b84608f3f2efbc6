"""A person's computer: a scratch home with clients' config files, and the `lanyard` command."""

import json
import subprocess
import tomllib
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from support.api import Api
from support.broker import ADMIN_SECRET, LANYARD, environment
from support.replies import ok
from support.waiting import PATIENCE

DONE, REFUSED, MISUSED, UNREACHABLE = range(4)
KEY = "sk-live-9f8E7d6C5b4A39281706"

# Each client's file, and the key that its servers are under.
CLIENTS = {
    "claude-code": (".claude.json", "mcpServers"),
    "claude-desktop": (".config/Claude/claude_desktop_config.json", "mcpServers"),
    "cursor": (".cursor/mcp.json", "mcpServers"),
    "vscode": (".config/Code/User/mcp.json", "servers"),
    "codex": (".codex/config.toml", "mcp_servers"),
    "gemini": (".gemini/settings.json", "mcpServers"),
}


@dataclass
class Output:
    stdout: str
    stderr: str

    @property
    def all(self) -> str:
        return self.stdout + self.stderr

    @property
    def json(self):
        return json.loads(self.stdout)


class Computer:
    def __init__(self, api: Api, home: Path):
        home.mkdir()
        self.api, self.home = api, home
        self.data_dir = home / ".local/share/lanyard"
        self.env = environment(home, LANYARD_URL=api.url, LANYARD_ADMIN_SECRET=ADMIN_SECRET)

    def run(self, *arguments, code: int = DONE, stdin: bytes | str = b"", **variables) -> Output:
        """Runs `lanyard` with no terminal, and insists on its exit code."""
        result = subprocess.run(
            [LANYARD, *arguments],
            env=self.env | {name: str(value) for name, value in variables.items()},
            cwd=self.home,
            input=stdin.encode() if isinstance(stdin, str) else stdin,
            capture_output=True,
            timeout=PATIENCE,
            start_new_session=True,
            umask=0,
            check=False,
        )
        output = Output(result.stdout.decode(), result.stderr.decode())
        assert result.returncode == code, output.all
        return output

    def refuses(self, *arguments, code: int = REFUSED, **options) -> str:
        """Runs a command that must fail, show no key and change nothing. Returns its complaint."""
        with self.unchanged():
            output = self.run(*arguments, code=code, **options)
        assert KEY not in output.all
        return output.stderr

    @contextmanager
    def unchanged(self):
        before = self._state()
        yield
        assert self._state() == before

    def file(self, client: str) -> Path:
        return self.home / CLIENTS[client][0]

    def write(self, client: str, content: bytes | str) -> Path:
        path = self.file(client)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def write_servers(self, client: str, **servers: dict) -> Path:
        return self.write(client, json.dumps({CLIENTS[client][1]: servers}, indent=2))

    def servers(self, client: str) -> dict[str, dict]:
        """As a parser other than Lanyard's reads them."""
        parse = tomllib.loads if client == "codex" else json.loads
        return parse(self.file(client).read_text())[CLIENTS[client][1]]

    def add_gate(self, name: str, **definition) -> None:
        ok(self.api.admin.put(f"/v1/gates/{name}", **{"kind": "mcp", "command": ["true"], **definition}))

    def gates(self) -> dict[str, dict]:
        return {gate["name"]: gate for gate in ok(self.api.admin.get("/v1/gates"))["gates"]}

    def secrets(self) -> dict[str, dict]:
        return {secret["name"]: secret for secret in ok(self.api.admin.get("/v1/secrets"))["secrets"]}

    def issuers(self) -> dict[str, dict]:
        return {issuer["name"]: issuer for issuer in ok(self.api.admin.get("/v1/issuers"))["issuers"]}

    def apps(self) -> dict[str, dict]:
        apps = ok(self.api.admin.get("/v1/admin/apps"))["apps"]
        return {app["name"]: app for app in apps if app["status"] == "active"}

    def ceilings(self) -> dict[str, list[str]]:
        return {name: app["scopes"] for name, app in self.apps().items()}

    def clear_broker(self) -> None:
        apps = [app["app_id"] for app in self.apps().values()]
        kinds = {"gates": self.gates(), "secrets": self.secrets(), "issuers": self.issuers(), "admin/apps": apps}
        for kind, names in kinds.items():
            for name in names:
                assert self.api.admin.delete(f"/v1/{kind}/{name}").is_success

    def _state(self) -> list:
        paths = (path for path in self.home.rglob("*") if path.is_file() and path.suffix != ".lock")
        files = {path: path.read_bytes() for path in paths}
        return [files, self.gates(), self.secrets(), self.issuers(), self.ceilings()]
