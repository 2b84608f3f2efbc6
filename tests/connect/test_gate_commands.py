"""`lanyard gate`, other than import."""

import json
import sys

import pytest

from connect.computer import KEY, MISUSED, REFUSED
from support.mcp_servers import filesystem

URL = "https://api.example.com/v1"
DEFINITION = {"kind": "mcp", "command": ["server", "Größe"], "env": {"KEY": "{{secret:k}}"}, "read_only": ["ls"]}
# Sets the window's title, clears the screen in two ways, and turns the text around.
ESCAPES = "\x1b]0;owned\x07\x1b[2J\x9b2J\u202e\r"

# An MCP server whose one tool, and whose standard error, are made of its argument.
SERVER = """
import json, sys
print(sys.argv[1], file=sys.stderr, flush=True)
for request in map(json.loads, sys.stdin):
    tool = {"name": "ls" + sys.argv[1], "description": sys.argv[1] + "x", "inputSchema": {"type": "object"}}
    info = {"name": "odd", "version": "1"}
    hello = {"protocolVersion": "2025-06-18", "capabilities": {"tools": {}}, "serverInfo": info}
    result = {"initialize": hello, "tools/list": {"tools": [tool]}}.get(request["method"])
    reply = {"result": result} if result else {"error": {"code": -32601, "message": "no such method"}}
    if "id" in request:
        print(json.dumps({"jsonrpc": "2.0", "id": request["id"], **reply}), flush=True)
"""


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (
            ["--ask", "--env", "A=b=c", "--timeout", "2m", "--", "npx", "-y", "two words", "--json"],
            {"command": ["npx", "-y", "two words", "--json"], "env": {"A": "b=c"}, "ask": True, "timeout": 120},
        ),
        (
            ["--url", URL, "--header", "Authorization: Bearer {{secret:k}}"],
            {"kind": "mcp", "url": URL, "headers": {"Authorization": "Bearer {{secret:k}}"}, "ask": False},
        ),
        (
            ["--http", "--url", URL, "--read-only", "POST /a", "--read-only", "POST /b", "--token-argument", "t"],
            {"kind": "http", "read_only": ["POST /a", "POST /b"], "token_argument": "t"},
        ),
        (
            ["--preset", "flareinspect-mcp", "--cwd", "/opt/flareinspect"],
            {"command": ["node", "mcp/server.mjs"], "cwd": "/opt/flareinspect", "token_value": "{{secret:cloudflare}}"},
        ),
        (
            ["--preset", "flareinspect-http", "--url", URL],
            {
                "kind": "http",
                "url": URL,
                "read_only": ["POST /api/assess", "POST /api/diff", "POST /api/remediate/plan"],
            },
        ),
    ],
    ids=["command", "remote", "http", "mcp preset", "http preset"],
)
def test_a_gate_is_added_from_flags(computer, arguments, expected):
    printed = computer.run("gate", "add", "g", "--json", *arguments).json
    assert printed == computer.gates()["g"]
    assert expected.items() <= printed.items()


def test_paths_mean_what_they_do_in_the_shell(computer):
    assert computer.run("gate", "add", "a", "--json", "--", "./run").json["command"] == [str(computer.home / "run")]
    assert computer.run("gate", "add", "b", "--json", "--cwd", "src", "--", "run").json["cwd"] == str(
        computer.home / "src"
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_gate_is_added_from_a_file_and_from_its_own_output(computer, encoding):
    text = "// Mine\r\n" + json.dumps(DEFINITION, ensure_ascii=False).replace("]}", "],}")
    (computer.home / "gate.json").write_bytes(text.encode(encoding))
    computer.run("gate", "add", "first", "--file", "gate.json")
    computer.run("gate", "add", "second", "--file", "-", stdin=computer.run("gate", "show", "first", "--json").stdout)
    assert [DEFINITION.items() <= gate.items() for gate in computer.gates().values()] == [True, True]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (f'{{\n"kind": {KEY}}}', "standard input, line 2"),
        (json.dumps(DEFINITION | {"readonly": []}), '"readonly": a gate has no such field'),
        (json.dumps(DEFINITION | {"env": KEY}), '"env": it must be an object'),
        (json.dumps(DEFINITION | {"keep_requests": "1h"}), "a whole number of seconds"),
        (json.dumps(DEFINITION | {"record_arguments": "off"}), "true or false"),
        (json.dumps(DEFINITION | {"rules": [{"nevr": [KEY]}]}), '"rules": it must be a list of rules'),
        ('{"kind": "mcp", "command": ["a"], "read_only": [],\n"read_only": null}', "line 2: this field is there twice"),
        ('{"kind": "mcp", "command": ["a"], "rules": [{"arguments": ["a"], "never": ["b"], "never": ["c"]}]}', "twice"),
        (json.dumps({"mcpServers": {}}), "lanyard gate import"),
        ("", '"kind"'),
        pytest.param(" " * (2 << 20), "1 MiB", id="huge"),
    ],
)
def test_a_bad_file_is_refused_and_not_quoted(computer, text, complaint):
    assert complaint in computer.refuses("gate", "add", "g", "--file", "-", stdin=text)


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        ([], MISUSED),
        (["--url", URL, "--", "server"], MISUSED),
        (["--preset", "flareinspect-mcp"], MISUSED),
        (["--env", KEY, "--", "server"], MISUSED),
        (["--keep-requests", "25h", "--", "server"], MISUSED),
        (["--keep-requests=-1", "--", "server"], MISUSED),
        (["--record-arguments", "no", "--", "server"], MISUSED),
        (["--file", "missing.json"], REFUSED),
        (["--", "{{secret:k}}"], REFUSED),
    ],
)
def test_a_bad_definition_adds_nothing(computer, arguments, code):
    assert computer.refuses("gate", "add", "g", *arguments, code=code)


def test_keeping_requests_and_recording_arguments_last_until_they_are_changed(computer):
    def save(*flags: str, stdin: str = "") -> tuple[int, bool]:
        upstream = [] if stdin else ["--", "server"]
        gate = computer.run("gate", "add", "g", "--ask", "--replace", "--json", *flags, *upstream, stdin=stdin).json
        return gate.get("keep_requests", 0), gate.get("record_arguments", True)

    def shown() -> list[str]:
        lines = computer.run("gate", "show", "g").stdout.splitlines()
        return [" ".join(line.split()) for line in lines if line.startswith(("Keeps", "Arguments"))]

    assert (save(), shown()) == ((0, True), [])
    assert save("--keep-requests", "8h", "--record-arguments", "off") == save() == (8 * 3600, False)
    assert shown() == ["Keeps requests 8h", "Arguments not recorded"]
    as_a_file = computer.run("gate", "show", "g", "--json").stdout
    assert save("--keep-requests", "0") == (0, False)
    assert (save("--record-arguments", "on"), shown()) == ((0, True), [])
    assert save("--file", "-", stdin=as_a_file) == (8 * 3600, False)
    assert "--ask" in computer.run("gate", "add", "silent", "--keep-requests", "1h", "--", "server").stderr


def test_a_gate_is_replaced_only_on_request(computer):
    computer.add_gate("g")
    assert "--replace" in computer.refuses("gate", "add", "g", "--", "other")
    assert computer.run("gate", "add", "g", "--replace", "--json", "--", "other").json["command"] == ["other"]


def test_a_plain_key_an_open_gate_and_a_missing_secret_are_warned_of(computer):
    variables = ["--env", f"API_KEY={KEY}", "--env", "MODE=fast", "--env", "OTHER_KEY={{secret:absent}}"]
    output = computer.run("gate", "add", "g", *variables, "--trust-unsigned", "--", "server")
    warnings = [line for line in output.stderr.splitlines() if line.startswith("warning")]
    assert all(word in line for word, line in zip(["API_KEY", "unprotected", "absent"], warnings, strict=True))
    assert KEY not in output.all


def test_gates_are_listed_shown_and_removed(computer):
    assert computer.run("gate", "list").stdout == ""
    computer.add_gate("files", command=["server", "my notes"], env={"MODE": "fast"}, read_only=["ls", "cat"], ask=True)
    computer.add_gate("billing", kind="http", command=None, url=URL, trust_unsigned=True)
    assert computer.run("gate", "list").stdout.splitlines() == [
        "NAME     KIND  HEALTH  NOTES        UPSTREAM",
        "billing  http  idle    unprotected  https://api.example.com/v1",
        'files    mcp   idle    asks         server "my notes"',
    ]
    assert computer.run("gate", "show", "files").stdout.splitlines() == [
        "Name            files",
        "Kind            mcp",
        'Upstream        server "my notes"',
        "Variable        MODE=fast",
        "Token argument  token",
        "Read-only       ls, cat",
        "Notes           asks",
        "Health          idle",
    ]
    assert computer.run("gate", "list", "--json").json == {"gates": list(computer.gates().values())}

    computer.run("connect", "cursor", "files", "--yes")
    assert '"Cursor"' in computer.run("gate", "remove", "files").stderr
    assert list(computer.gates()) == ["billing"]
    for action in ("remove", "show", "tools", "review"):
        assert "no gate" in computer.refuses("gate", action, "files")


def test_a_servers_hints_are_listed_and_then_accepted_or_changed(computer):
    computer.run("gate", "add", "files", "--", *filesystem(computer.home))
    assert "gate tools" in computer.refuses("gate", "review", "files")
    output = computer.run("gate", "tools", "files")
    treated = dict(line.split()[:2] for line in output.stdout.splitlines())
    assert (treated["read_text_file"], treated["write_file"]) == ("read-only", "mutating")
    assert "gate review files" in output.stderr

    accepted = computer.run("gate", "review", "files", "--json").json
    assert ("read_text_file" in accepted["read_only"], accepted["needs_review"]) == (True, False)
    computer.run("gate", "review", "files", "--read-only")
    assert not any(tool["read_only"] for tool in computer.run("gate", "tools", "files", "--json").json["tools"])


def test_text_from_a_server_or_a_file_never_commands_the_terminal(computer):
    computer.add_gate("odd", command=[sys.executable, "-c", SERVER, ESCAPES])
    computer.add_gate("broken", command=[sys.executable, "-c", "import sys; sys.exit(sys.argv[1])", ESCAPES])
    computer.write_servers("cursor", **{ESCAPES: {"command": "server", "args": [ESCAPES], ESCAPES: True}})
    commands = ["tools odd", "show odd", "show broken", "list", "import --from cursor --list"]
    outputs = [computer.run("gate", "tools", "broken", code=REFUSED)]
    for command in [*commands, "import --from cursor --dry-run"]:
        outputs += [computer.run("gate", *command.split()), computer.run("gate", *command.split(), "--json")]
    for output in outputs:
        assert "owned" in output.all
        assert output.all.replace("\n", "").isprintable()
    assert outputs[2].json["tools"][0]["name"] == "ls" + ESCAPES


@pytest.mark.parametrize("command", ["gate", "gate add", "gate import", "secret", "issuer", "connect", "disconnect"])
def test_help_has_examples(computer, command):
    assert f"Examples:\n  lanyard {command} " in computer.run(*command.split(), "--help").stdout
