"""A config file, however it was saved, comes back the same but for our entry."""

import os
import stat
from pathlib import Path

import pytest

from connect.computer import KEY

pytestmark = pytest.mark.usefixtures("gates")

JSON = f"""\
// Größe matters. Old key: {KEY}
{{
    "zoom": 1.50,
    "servers": {{
        /* first */
        "other": {{ "command": "npx", "env": {{ "API_KEY": "{KEY}" }}, }}, // stays here
    }},
    "inputs": ["\\u00e9"],
}}
"""
TOML = f"""\
# Größe matters.
model   = 'o3'  # stays here

[mcp_servers.other]
command = "npx"
env = {{ API_KEY = "{KEY}" }}

[profiles.fast]
effort = 1_0
"""
SAVED_AS = {
    "plain": ("", "utf-8", "\n"),
    "crlf": ("", "utf-8", "\r\n"),
    "mark": ("\ufeff", "utf-8", "\n"),
    "utf-16le": ("\ufeff", "utf-16-le", "\r\n"),
    "utf-16be": ("\ufeff", "utf-16-be", "\n"),
    "utf-16 unmarked": ("", "utf-16-le", "\n"),
}


def connect(computer, client: str, *gates: str) -> dict:
    output = computer.run("connect", client, *(gates or ["files"]), "--yes", "--json")
    assert KEY not in output.all
    return output.json


def disconnect(computer, client: str, *gates: str) -> None:
    assert KEY not in computer.run("disconnect", client, *gates, "--yes").all


@pytest.mark.parametrize("saved_as", SAVED_AS)
@pytest.mark.parametrize("client", ["vscode", "codex"])
def test_only_our_lines_come_and_go(computer, client, saved_as):
    mark, encoding, line_end = SAVED_AS[saved_as]

    def saved(text: str) -> bytes:
        return (mark + text.replace("\n", line_end)).encode(encoding)

    original = JSON if client == "vscode" else TOML
    path = computer.write(client, saved(original))
    result = connect(computer, client)

    shown = [line["text"] for line in result["change"]["lines"]]
    if client == "vscode":
        ours = "".join(f"\n        {line.replace('  ', '    ')}" for line in shown)
        expected = original.replace("// stays here", f"// stays here{ours},")
    else:
        expected = original + "\n" + "\n".join(shown) + "\n"
    assert path.read_bytes() == saved(expected)
    assert Path(result["applied"]["backup"]).read_bytes() == saved(original)

    disconnect(computer, client)
    assert path.read_bytes() == saved(original)


@pytest.mark.parametrize(
    ("client", "original"),
    [
        *(("cursor", text) for text in ["", " \n", "{}", '{"a":1}', '{\n\t"mcpServers": {}\n}', '{\n  "a": 1\n}\n']),
        *(("codex", text) for text in ["", "model = 'o3'", "[mcp_servers]\n"]),
    ],
)
def test_what_was_added_around_our_entries_goes_with_the_last(computer, client, original):
    path = computer.write(client, original)
    connect(computer, client, "files")
    connect(computer, client, "mail")
    assert list(computer.servers(client)) == ["files", "mail"]
    disconnect(computer, client, "files")
    assert list(computer.servers(client)) == ["mail"]
    disconnect(computer, client, "mail")
    assert path.read_text() == original


def test_what_the_person_changed_meanwhile_stays(computer):
    connect(computer, "cursor")
    path = computer.file("cursor")
    path.write_text(path.read_text().replace("{", '{\n  "theme": "dark",', 1))
    disconnect(computer, "cursor")
    assert path.read_text() == '{\n  "theme": "dark",\n  "mcpServers": {\n  }\n}\n'


@pytest.mark.parametrize("original", ['{"a": 1}', None], ids=["live", "dangling"])
def test_a_symlink_stays_and_its_target_changes(computer, original):
    target, link = computer.home / "dotfiles/claude.json", computer.file("claude-code")
    target.parent.mkdir()
    if original:
        target.write_text(original)
    (computer.home / "between").symlink_to(target)
    link.symlink_to("between")

    connect(computer, "claude-code")
    assert (link.readlink(), list(target.parent.iterdir())) == (Path("between"), [target])
    assert "files" in computer.servers("claude-code")
    disconnect(computer, "claude-code")
    assert link.is_symlink()
    assert (target.read_text() if target.exists() else None) == original


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_permissions_stay_and_the_backup_is_private(computer, mode):
    path = computer.write("vscode", JSON)
    path.chmod(mode)
    with path.open() as reader:
        backup = Path(connect(computer, "vscode")["applied"]["backup"])
        assert reader.read() == JSON, "the file was written in place, not replaced"
    assert [stat.S_IMODE(file.stat().st_mode) for file in (path, backup)] == [mode, 0o600]
    assert list(path.parent.iterdir()) == [path]


def test_only_the_newest_backups_are_kept(computer):
    computer.write("cursor", "{}")
    backups = []
    for _ in range(6):
        for command in ("connect", "disconnect"):
            backups.append(Path(computer.run(command, "cursor", "files", "--yes", "--json").json["applied"]["backup"]))
    assert sorted(backups[0].parent.iterdir()) == backups[2:]


@pytest.mark.parametrize(
    ("client", "content", "line"),
    [
        ("cursor", f'{{\n"a": "{KEY}"\n"b": 1}}', 2),
        ("cursor", f'{{\n\n"a": {KEY}\n}}', 3),
        ("cursor", f'{{\r\n"a": "{KEY}', 2),
        ("cursor", "\n[]", 2),
        ("cursor", "{}\n{}", 2),
        ("cursor", '{\n"mcpServers": []}', 2),
        ("cursor", '{"mcpServers": {},\n"mcpServers": {}}', 2),
        ("cursor", '{"mcpServers": {"a": {},\n"a": {}}}', 2),
        ("cursor", '{\n"name": "Größe"}'.encode("cp1252"), 2),
        ("cursor", "{\n}".encode("utf-16")[:-1], 2),
        ("cursor", "{}".encode("utf-32"), 1),
        pytest.param("cursor", '{"a":' * 100_000, 1, id="deep json"),
        ("codex", f'a = 1\nkey = "{KEY}\n', 2),
        ("codex", f"a = 1\nkey = {KEY}\n", 2),
        ("codex", "a = 1\nmcp_servers = 3\n", 2),
        ("codex", "a = 1\nmcp_servers = { a = { command = 'x' } }\n", 2),
        pytest.param("codex", "a = " + "[" * 100_000, 1, id="deep toml"),
    ],
)
def test_a_file_that_cannot_be_edited_is_left_alone_and_its_line_named(computer, client, content, line):
    path = computer.write(client, content)
    assert f"{path}, line {line}:" in computer.refuses("connect", client, "files", "--yes")


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (Path.mkdir, "not a regular file"),
        (os.mkfifo, "not a regular file"),
        (lambda path: path.symlink_to(path), "circle"),
        (lambda path: path.touch(0o444), "read-only"),
    ],
    ids=["folder", "pipe", "loop", "read-only"],
)
def test_what_is_no_writable_file_is_refused(computer, make, complaint):
    make(computer.file("claude-code"))
    assert complaint in computer.refuses("connect", "claude-code", "files", "--yes")
