"""`lanyard gate import`: servers become gates, and their keys move into the vault unseen."""

import json

import pytest

from connect.computer import KEY, MISUSED, REFUSED, UNREACHABLE
from connect.proxy import proxy_to
from support.replies import ok
from support.terminal import Terminal

GITHUB = {"command": "npx", "args": ["-y", "server-github"], "env": {"GITHUB_TOKEN": KEY, "LOG_LEVEL": "debug"}}
GITHUB_ENV = {"GITHUB_TOKEN": "{{secret:github.GITHUB_TOKEN}}", "LOG_LEVEL": "debug"}
GITHUB_TOML = f"""\
[mcp_servers.github]
command = "npx"
args = ["-y", "server-github"]
disabled_tools = ["delete_repo"]

[mcp_servers.github.env]
GITHUB_TOKEN = "{KEY}"  # or {KEY}
LOG_LEVEL = "debug"
"""
URL = "https://mcp.example.com/mcp"
# These servers are made up, so none of them may be started.
FROM_CURSOR = ("gate", "import", "--from", "cursor", "--skip-trial")


def import_(computer, *arguments: str, **options) -> dict:
    untried = ["--skip-trial"] if "--from" in arguments else []
    output = computer.run("gate", "import", *arguments, *untried, "--yes", "--json", **options)
    assert KEY not in output.all + json.dumps(computer.gates())
    return output.json


def test_a_server_is_swapped_for_its_gate_and_the_plain_copies_are_named(computer):
    other = {"command": "uvx", "args": ["other"]}
    path = computer.write_servers("cursor", github=GITHUB | {"disabledTools": ["delete_repo"]}, other=other)
    editors_copy = path.with_name("mcp.json.bak")
    editors_copy.write_bytes(path.read_text().encode("utf-16"))
    twin = computer.write("codex", GITHUB_TOML)
    computer.write_servers("gemini", other=other)

    result = import_(computer, "--from", "cursor", "github", "--ask")

    (gate,) = computer.gates().values()
    assert (gate["command"], gate["env"], gate["ask"]) == (["npx", "-y", "server-github"], GITHUB_ENV, True)
    assert computer.secrets()["github.GITHUB_TOKEN"]["used_by"] == ["github"]
    assert computer.ceilings() == {"Cursor": ["read:gate/github:*"]}
    servers = computer.servers("cursor")
    assert (list(servers), servers["other"]) == (["github", "other"], other)
    assert servers["github"]["args"][:4] == ["mcp", "github", "--client", "cursor"]
    assert servers["github"]["disabledTools"] == ["delete_repo"]
    assert set(result["applied"]["plain_copies"]) == {str(editors_copy), str(twin)}

    computer.run("disconnect", "cursor", "--yes")
    assert computer.servers("cursor") == {"other": other}


def test_a_toml_server_is_swapped_where_it_stood(computer):
    head, tail = "# Mine\r\nmodel = 'o3'\r\n\r\n", "\r\n# Next\r\n[profiles.fast]\r\neffort = 1\r\n"
    path = computer.write("codex", head + GITHUB_TOML.replace("\n", "\r\n") + tail)
    lines = import_(computer, "--from", "codex")["change"]["lines"]
    ours = "".join(f"{line['text']}\r\n" for line in lines if line["sign"] == "added")
    assert path.read_bytes().decode() == head + ours.replace("(hidden)", "delete_repo") + tail
    assert computer.gates()["github"]["env"] == GITHUB_ENV


def test_a_person_sees_where_each_value_goes_and_where_keys_remain(computer):
    computer.write_servers("cursor", github=GITHUB, old={"type": "ws", "url": URL})
    twin = computer.write("codex", GITHUB_TOML)
    output = computer.run(*FROM_CURSOR, "--yes")
    assert output.stdout.splitlines()[:3] == [
        "Add the gate github for: npx -y server-github",
        "  Moved into the vault: github.GITHUB_TOKEN",
        "  Kept readable, as settings: LOG_LEVEL",
    ]
    assert '-     "GITHUB_TOKEN": "(hidden)",' in output.stdout
    assert "Leaving old as it is" in output.stderr
    assert str(twin) in output.stderr.split("plain text")[1]
    assert KEY not in output.all


def test_a_person_sees_each_word_of_a_command_and_its_folder(computer):
    computer.write_servers(
        "cursor", notes={"command": "node", "args": ["my notes", "", '"a', 'b"'], "cwd": "/srv/notes"}
    )
    assert computer.run(*FROM_CURSOR, "--yes").stdout.splitlines()[:2] == [
        r'Add the gate notes for: node "my notes" "" "\"a" "b\""',
        "  Started in: /srv/notes",
    ]


@pytest.mark.parametrize(
    "snippet",
    [
        json.dumps({"mcpServers": {"github": GITHUB}}),
        json.dumps({"mcp": {"inputs": [], "servers": {"github": GITHUB}}}),
        json.dumps({"github": GITHUB}).encode("utf-16"),
        f'// From the README\n"github": {json.dumps(GITHUB)},',
        f"```json\r\n{json.dumps(GITHUB)}\r\n```",
        GITHUB_TOML.replace("\n", "\r"),
    ],
    ids=["file", "settings", "list", "member", "fenced entry", "toml"],
)
def test_a_snippet_makes_a_gate_and_connects_nobody(computer, snippet):
    import_(computer, "--file", "-", "--as", "github", stdin=snippet)
    assert (computer.gates()["github"]["env"], computer.apps()) == (GITHUB_ENV, {})


@pytest.mark.parametrize(
    ("entry", "expected", "missing"),
    [
        (
            {"httpUrl": URL, "headers": {"Authorization": f"Bearer {KEY}", "X-Team": "blue"}},
            {"url": URL, "headers": {"Authorization": "Bearer {{secret:s.Authorization}}", "X-Team": "blue"}},
            [],
        ),
        (
            {"type": "http", "url": f"{URL}/{KEY}/v1?team=blue&api_key={KEY}"},
            {"url": URL + "/{{secret:s.url}}/v1?team=blue&api_key={{secret:s.api_key}}"},
            [],
        ),
        (
            {"url": URL, "bearer_token_env_var": "TOKEN"},
            {"headers": {"Authorization": "Bearer {{secret:s.TOKEN}}"}},
            ["s.TOKEN"],
        ),
        (
            {"command": "npx -y server", "env": {"DB": f"postgres://me:{KEY}@db/x", "PAT": "${input:pat}", "PORT": 80}},
            {
                "command": ["npx", "-y", "server"],
                "env": {"DB": "{{secret:s.DB}}", "PAT": "{{secret:s.PAT}}", "PORT": "80"},
            },
            ["s.PAT"],
        ),
    ],
    ids=["header", "url", "codex variable", "command line"],
)
def test_keys_are_found_wherever_they_sit(computer, entry, expected, missing):
    (imported,) = import_(computer, "--file", "-", "--as", "s", stdin=json.dumps(entry))["change"]["gates"]
    assert expected.items() <= computer.gates()["s"].items()
    assert (imported["missing"], imported["stored"]) == (missing, sorted(computer.secrets()))


@pytest.mark.parametrize(
    ("entry", "obstacle"),
    [
        ({"command": "server", "args": ["${command:pickPort}"]}, "${variable}"),
        ({"command": "server", "envFile": ".env"}, "whichever project"),
        ({"command": "", "args": ["x"]}, "either a command or a URL"),
        ({"command": "server", "args": KEY}, "not a list"),
        ({"command": "lanyard", "args": ["mcp", "x"]}, "Lanyard itself"),
        ({"url": f"https://me:{KEY}@example.com/mcp"}, "password"),
        ({"url": URL, "headers": {"X-Note": "{{secret:cloudflare}}"}}, "stored secret"),
        (KEY, "not an object"),
    ],
)
def test_a_server_that_would_leak_or_break_is_refused_with_the_reason(computer, entry, obstacle):
    computer.write_servers("cursor", github=GITHUB, bad=entry)
    assert obstacle in computer.refuses(*FROM_CURSOR, "github", "bad", "--yes")
    listed = computer.run(*FROM_CURSOR, "--list", "--json")
    assert [bool(server["obstacle"]) for server in listed.json["servers"]] == [False, True]
    assert KEY not in listed.all


def test_no_gate_and_no_secret_is_replaced(computer):
    computer.add_gate("github")
    ok(computer.api.admin.put("/v1/secrets/github-2.GITHUB_TOKEN", value="another key"))
    computer.write_servers("cursor", github=GITHUB, **{"../GitHub (work)": GITHUB})
    assert "another name" in computer.refuses(*FROM_CURSOR, "github", "--as", "github", "--yes")
    assert "one gate" in computer.refuses(*FROM_CURSOR, "--as", "x", "--yes", code=MISUSED)
    import_(computer, "--from", "cursor")
    assert [entry["args"][1] for entry in computer.servers("cursor").values()] == ["github-3", "GitHub-work"]
    assert computer.gates()["github"]["command"] == ["true"]
    assert f"{computer.file('cursor')} is left to import" in computer.refuses(*FROM_CURSOR, "--yes")
    refusal = computer.refuses("gate", "import", "--from", "claude-code", "--yes")
    assert f"no server in {computer.file('claude-code')}" in refusal


def test_a_name_taken_while_the_plan_was_shown_is_not_replaced(computer):
    computer.write_servers("cursor", github=GITHUB)
    with Terminal(*FROM_CURSOR, env=computer.env) as person:
        person.see_question()
        computer.add_gate("github")
        with computer.unchanged():
            person.answer("y")
            assert person.exit_code() == REFUSED


def test_a_snippet_that_does_not_parse_is_refused_with_its_line(computer):
    snippet = f'```json\n{{\n"env": {KEY}\n}}\n```'
    assert "line 3" in computer.refuses("gate", "import", "--file", "-", "--yes", stdin=snippet)


@pytest.mark.parametrize(
    ("snippet", "cause"),
    [
        ('[mcp_servers.a]\ncommand =\u00a0"npx"', "no-break"),
        ('[mcp_servers.a]\nargs = ["-y"]', "needs a `command` or a `url`"),
    ],
)
def test_a_snippet_that_only_looks_right_is_refused_with_its_cause(computer, snippet, cause):
    assert cause in computer.refuses("gate", "import", "--file", "-", "--yes", stdin=snippet)


def test_spaces_around_a_program_are_not_part_of_its_name(computer):
    import_(computer, "--file", "-", "--as", "s", stdin=json.dumps({"command": " npx ", "args": [" a "]}))
    assert computer.gates()["s"]["command"] == ["npx", " a "]


def test_a_gate_that_the_broker_refuses_takes_the_others_back(computer):
    computer.write_servers("cursor", github=GITHUB, bad={"url": URL, "headers": {"Not a name": "blue"}})
    assert "header" in computer.refuses(*FROM_CURSOR, "--yes")


@pytest.mark.parametrize("lost", ["PUT /v1/secrets", "PUT /v1/gates"])
def test_a_step_whose_reply_is_lost_is_taken_back_too(computer, lost):
    computer.write_servers("cursor", github=GITHUB)
    with proxy_to(computer.api.http) as proxy:
        proxy.replies_to_lose.append(lost)
        computer.refuses(*FROM_CURSOR, "--yes", code=UNREACHABLE, LANYARD_URL=proxy.url)


def test_what_cannot_be_taken_back_is_named(computer):
    computer.write_servers("cursor", github=GITHUB)
    with proxy_to(computer.api.http) as proxy:
        proxy.requests_to_lose += ["PUT /v1/gates", "DELETE /v1/secrets"]
        output = computer.run(*FROM_CURSOR, "--yes", code=REFUSED, LANYARD_URL=proxy.url)
    assert output.stderr.endswith("may remain: the secret github.GITHUB_TOKEN\n")
    assert computer.servers("cursor") == {"github": GITHUB}


def test_a_broker_that_cannot_seal_leaves_a_plain_backup_which_is_named_and_no_other_copy(computer):
    computer.write_servers("cursor", github=GITHUB)
    with proxy_to(computer.api.http) as proxy:
        proxy.missing_routes.append("POST /v1/file-keys")
        applied = import_(computer, "--from", "cursor", LANYARD_URL=proxy.url)["applied"]
    assert (applied["is_sealed"], applied["plain_copies"]) == (False, [applied["backup"]])
    assert "no earlier entry is kept" in computer.run("disconnect", "cursor", "--restore", "--dry-run").stdout
