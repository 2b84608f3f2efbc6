"""Every client in the table can be connected, imported from and disconnected, in its own file and format."""

import json
import re
from pathlib import Path

import pytest

from connect.computer import KEY
from support.broker import ROOT

ENV = {"API_KEY": KEY}
PLAIN = {"command": "run-notes", "args": ["--fast"], "env": ENV}
SHAPES = {
    "zed": json.dumps({"theme": "One", "context_servers": {"notes": PLAIN}}),
    "amp": json.dumps({"amp.mcpServers": {"notes": PLAIN}}),
    "crush": json.dumps({"mcp": {"notes": {"type": "stdio", **PLAIN}}}),
    "opencode": json.dumps(
        {"mcp": {"notes": {"type": "local", "command": ["run-notes", "--fast"], "environment": ENV}}}
    ),
    "goose": f"extensions:\n  notes:\n    type: stdio\n    cmd: run-notes\n    args: [--fast]\n    envs: {ENV}\n",
    "continue": f"name: Mine\nmcpServers:\n- name: notes\n  command: run-notes\n  args:\n  - --fast\n  env: {ENV}\n",
    "hermes": f"mcp_servers:\n  notes: {json.dumps(PLAIN)}\n",
}


def listing(computer, **variables) -> dict[str, dict]:
    clients = computer.run("connect", "--all", "--json", **variables).json["clients"]
    return {status["client"]: status for status in clients}


def test_each_client_has_a_file_of_its_own_and_is_in_the_manual(computer, gates):
    files = {client: Path(status["file"]) for client, status in listing(computer).items()}
    manual = (ROOT / "docs/connecting.md").read_text()
    assert re.findall(r"`([a-z-]+)`", manual.split("## Clients")[1]) == list(files)
    assert len(set(files.values())) == len(files)
    for client in files:
        computer.run("connect", client, "files", "--yes")
    assert {(*status["gates"], status["outdated"]) for status in listing(computer).values()} == {("files", False)}
    for client, file in files.items():
        computer.run("disconnect", client, "--yes")
        assert not file.exists()


@pytest.mark.parametrize("client", SHAPES)
def test_each_shape_of_entry_is_imported_and_brought_back(computer, client):
    path = Path(listing(computer)[client]["file"])
    path.parent.mkdir(parents=True)
    path.write_text(SHAPES[client])
    for gate in ("notes", "notes-2"):
        computer.run("gate", "import", "--from", client, "--skip-trial", "--yes")
        made = computer.gates()[gate]
        assert (made["command"], list(made["env"])) == (["run-notes", "--fast"], ["API_KEY"])
        assert (KEY in path.read_text(), listing(computer)[client]["gates"]) == (False, [gate])
        computer.run("disconnect", client, "--restore", "--yes")


@pytest.mark.parametrize(
    ("client", "variable", "file"),
    [
        ("gemini", "GEMINI_CLI_HOME", ".gemini/settings.json"),
        ("qwen", "QWEN_HOME", "settings.json"),
        ("grok", "GROK_HOME", "config.toml"),
        ("kimi", "KIMI_CODE_HOME", "mcp.json"),
        ("crush", "CRUSH_GLOBAL_CONFIG", "crush.json"),
    ],
)
def test_a_clients_home_variable_is_followed(computer, client, variable, file):
    moved = computer.home / "moved"
    assert listing(computer, **{variable: moved})[client]["file"] == str(moved / file)
