"""`lanyard connect` and `lanyard disconnect`: the entry, the app, and the question before them."""

import json
import stat

import pytest

from connect.computer import CLIENTS, DONE, KEY, MISUSED, REFUSED, UNREACHABLE
from connect.proxy import proxy_to
from support.broker import LANYARD
from support.replies import ok
from support.terminal import Terminal

pytestmark = pytest.mark.usefixtures("gates")

FILES, MAIL = "read:gate/files:*", "read:gate/mail:*"
NEIGHBOUR = {"command": "npx", "env": {"API_KEY": KEY}}


def listing(computer, **variables) -> dict[str, dict]:
    return {status["client"]: status for status in computer.run("connect", "--json", **variables).json["clients"]}


@pytest.mark.parametrize("client", CLIENTS)
def test_each_client_gets_an_entry_and_a_read_only_app(computer, client):
    assert not listing(computer)[client]["found"]
    output = computer.run("connect", client, "files", "--yes")

    args = ["mcp", "files", "--client", client, "--data-dir", str(computer.data_dir)]
    transport = {"type": "stdio"} if client in ("claude-code", "vscode") else {}
    assert computer.servers(client) == {"files": {**transport, "command": str(LANYARD.resolve()), "args": args}}
    status = listing(computer)[client]
    assert (status["found"], status["gates"], status["outdated"]) == (True, ["files"], False)
    assert computer.ceilings() == {status["name"]: [FILES]}

    record = computer.data_dir / "clients" / f"{client}.json"
    assert [stat.S_IMODE(path.stat().st_mode) for path in (record, record.parent)] == [0o600, 0o700]
    assert json.loads(record.read_text())["client_secret"] not in output.all + computer.file(client).read_text()

    computer.run("disconnect", client, "--yes")
    assert (computer.file(client).exists(), record.exists(), computer.apps()) == (False, False, {})


@pytest.mark.parametrize(
    ("client", "variable", "file"),
    [
        ("claude-code", "CLAUDE_CONFIG_DIR", ".claude.json"),
        ("codex", "CODEX_HOME", "config.toml"),
        ("vscode", "XDG_CONFIG_HOME", "Code/User/mcp.json"),
    ],
)
def test_a_moved_config_folder_is_followed(computer, client, variable, file):
    computer.run("connect", client, "files", "--yes", **{variable: computer.home / "moved"})
    assert "--client" in (computer.home / "moved" / file).read_text()
    assert not computer.file(client).exists()
    assert listing(computer, **{variable: ""})[client]["file"] == str(computer.file(client))


def test_the_list_needs_no_broker_and_survives_a_broken_file(computer):
    computer.run("connect", "codex", "files", "mail", "--yes")
    computer.write("cursor", "{\n,")
    computer.write("gemini", "")
    output = computer.run("connect", LANYARD_ADMIN_SECRET="")
    assert output.stdout.replace(str(computer.home), "~").splitlines() == [
        "CLIENT          STATE       GATES        FILE",
        "claude-code     not found   -            ~/.claude.json",
        "claude-desktop  not found   -            ~/.config/Claude/claude_desktop_config.json",
        "cursor          unreadable  -            ~/.cursor/mcp.json",
        "vscode          not found   -            ~/.config/Code/User/mcp.json",
        "codex           connected   files, mail  ~/.codex/config.toml",
        "gemini          found       -            ~/.gemini/settings.json",
    ]
    assert "line 2" in output.stderr


def test_the_ceiling_follows_the_gates(computer):
    computer.run("connect", "cursor", "files", "--yes")
    computer.run("connect", "cursor", "mail", "--yes")
    assert computer.ceilings() == {"Cursor": [FILES, MAIL]}
    with computer.unchanged():
        assert "Nothing" in computer.run("connect", "cursor", "mail", "mail").stderr
        assert "Nothing" in computer.run("disconnect", "cursor", "other").stderr
    computer.run("disconnect", "cursor", "files", "--yes")
    assert (computer.ceilings(), list(computer.servers("cursor"))) == ({"Cursor": [MAIL]}, ["mail"])


def test_an_entry_deleted_by_hand_can_still_be_disconnected(computer):
    computer.run("connect", "cursor", "files", "--yes")
    computer.file("cursor").unlink()
    computer.run("disconnect", "cursor", "files", "--yes")
    assert (computer.apps(), computer.file("cursor").exists()) == ({}, False)


def test_an_app_of_the_same_name_is_not_taken_over(computer):
    computer.api.app("read:data:*", name="Cursor")
    computer.run("connect", "cursor", "files", "--yes")
    assert computer.ceilings() == {"Cursor": ["read:data:*"], "Cursor 2": [FILES]}
    computer.run("disconnect", "cursor", "--yes")
    assert computer.ceilings() == {"Cursor": ["read:data:*"]}


def test_after_its_app_is_deregistered_a_client_regains_only_the_gate_that_is_named(computer):
    computer.run("connect", "cursor", "files", "mail", "--yes")
    ok(computer.api.admin.delete(f"/v1/admin/apps/{computer.apps()['Cursor']['app_id']}"))
    computer.run("connect", "cursor", "mail", "--yes")
    assert computer.ceilings() == {"Cursor": [MAIL]}


def test_connecting_again_mends_a_rotated_secret(computer):
    computer.run("connect", "cursor", "files", "--yes")
    computer.run("rotate", "app-secret", "Cursor")
    with computer.unchanged():
        assert "Replace the secret" in computer.run("connect", "cursor", "mail", code=MISUSED).stdout
    computer.run("connect", "cursor", "mail", "--yes")

    kept = json.loads((computer.data_dir / "clients/cursor.json").read_text())
    ok(computer.api.anyone.post("/v1/app/auth", client_id=kept["client_id"], client_secret=kept["client_secret"]))
    assert computer.ceilings() == {"Cursor": [FILES, MAIL]}


def test_connecting_again_mends_a_moved_program_and_keeps_the_persons_settings(computer):
    computer.run("connect", "cursor", "files", "--yes")
    entry = computer.servers("cursor")["files"] | {"disabled": True, "env": {"API_KEY": KEY}}
    computer.write_servers("cursor", renamed=entry | {"command": "/old/lanyard"})
    assert listing(computer)["cursor"]["outdated"]
    assert KEY not in computer.run("connect", "cursor", "files", "--yes").all
    assert computer.servers("cursor") == {"renamed": entry}


def test_names_are_ones_that_the_client_takes(computer):
    computer.add_gate("my_db.prod")
    for client, name in [("gemini", "my-db-prod"), ("codex", "my_db-prod")]:
        computer.run("connect", client, "my_db.prod", "--yes")
        assert computer.servers(client)[name]["args"][1] == "my_db.prod"


@pytest.mark.parametrize(
    "entry",
    [
        NEIGHBOUR,
        {"command": "lanyard", "args": ["mcp", "files"], "env": {"LANYARD_TOKEN": KEY}},
        {"command": "other", "args": ["mcp", "files", "--client", "cursor"]},
    ],
)
def test_an_entry_that_is_not_ours_is_neither_replaced_nor_removed(computer, entry):
    computer.write_servers("cursor", files=entry)
    assert "another server named files" in computer.refuses("connect", "cursor", "mail", "files", "--yes")
    with computer.unchanged():
        computer.run("disconnect", "cursor", "files", "--yes")


def test_another_data_folders_entry_is_left_to_it(computer):
    computer.run("connect", "cursor", "files", "--yes", "--data-dir", "other")
    for command in ("connect", "disconnect"):
        assert f"--data-dir {computer.home / 'other'}" in computer.refuses(command, "cursor", "files", "--yes")
    computer.run("disconnect", "cursor", "--yes", LANYARD_DATA_DIR="other")
    assert computer.apps() == {}


def test_what_cannot_be_connected_is_refused(computer):
    computer.add_gate("api", kind="http", command=None, url=computer.api.url)
    assert "no gate" in computer.refuses("connect", "cursor", "files", "missing", "--yes")
    assert "/gate/api/" in computer.refuses("connect", "cursor", "api", "--yes")
    assert "claude-desktop" in computer.refuses("connect", "emacs", "files", "--yes", code=MISUSED)
    assert "GATE" in computer.refuses("connect", "cursor", "--yes", code=MISUSED)
    assert "secret" in computer.refuses("connect", "cursor", "files", "--yes", LANYARD_ADMIN_SECRET="a-wrong-guess")


def test_the_change_is_shown_without_its_neighbours_and_not_made_unasked(computer):
    computer.write("cursor", json.dumps({"mcpServers": {"other": NEIGHBOUR}}))
    with computer.unchanged():
        unasked = computer.run("connect", "cursor", "files", code=MISUSED, stdin="y\n")
        planned = computer.run("connect", "cursor", "files", "--dry-run", "--json")
    assert "--yes" in unasked.stderr
    assert unasked.stdout.replace(str(computer.home), "~").replace(str(LANYARD.resolve()), "lanyard").splitlines() == [
        'Register the app "Cursor", whose agents may hold read:gate/files:*.',
        "Keep its secret in ~/.local/share/lanyard/clients/cursor.json.",
        "Edit ~/.cursor/mcp.json:",
        '+ "files": {',
        '+   "command": "lanyard",',
        '+   "args": ["mcp", "files", "--client", "cursor", "--data-dir", "~/.local/share/lanyard"]',
        "+ }",
    ]
    assert (planned.json["applied"], len(planned.json["change"]["lines"])) == (None, 4)
    assert KEY not in planned.all


@pytest.mark.parametrize(("answer", "code"), [("y", DONE), ("n", REFUSED), ("", REFUSED)])
def test_a_terminal_is_asked(computer, answer, code):
    with Terminal("connect", "cursor", "files", env=computer.env) as person:
        person.answer(answer)
        assert person.exit_code() == code
    assert computer.file("cursor").exists() == bool(computer.apps()) == (code == DONE)


@pytest.mark.parametrize("meanwhile", ["file", "ceiling"])
def test_a_plan_that_went_stale_while_it_was_shown_is_refused(computer, meanwhile):
    computer.run("connect", "cursor", "files", "--yes")
    with Terminal("connect", "cursor", "mail", env=computer.env) as person:
        person.see_question()
        if meanwhile == "file":
            computer.write_servers("cursor", other=NEIGHBOUR)
        else:
            ok(
                computer.api.admin.put(
                    f"/v1/admin/apps/{computer.apps()['Cursor']['app_id']}", scopes=["read:gate/files:ls"]
                )
            )
        with computer.unchanged():
            person.answer("y")
            assert person.exit_code() == REFUSED
    assert "changed after" in person.screen


@pytest.mark.parametrize("is_first", [True, False], ids=["first gate", "second gate"])
def test_a_backup_that_cannot_be_written_takes_the_grant_back(computer, is_first):
    if is_first:
        computer.write_servers("cursor", other=NEIGHBOUR)
    else:
        computer.run("connect", "cursor", "files", "--yes")
    computer.data_dir.mkdir(parents=True, exist_ok=True)
    (computer.data_dir / "backups").write_text("in the way")
    assert "backups" in computer.refuses("connect", "cursor", "mail", "--yes")


@pytest.mark.parametrize(("gate", "lost"), [(["files"], "PUT /v1/admin/apps"), ([], "DELETE /v1/admin/apps")])
def test_a_disconnect_that_the_broker_never_hears_puts_the_files_back(computer, gate, lost):
    computer.run("connect", "cursor", "files", "mail", "--yes")
    with proxy_to(computer.api.http) as proxy:
        proxy.requests_to_lose.append(lost)
        computer.refuses("disconnect", "cursor", *gate, "--yes", code=UNREACHABLE, LANYARD_URL=proxy.url)
        assert proxy.requests_to_lose == []


def test_rule_flags_are_shown_and_go_on_the_clients_app(computer):
    def rules():
        return computer.apps()["Cursor"].get("rules", [])

    no_env, no_keys = ({"arguments": ["*"], "never": [glob]} for glob in ("**/.env", "**/*.key"))
    said = computer.run("connect", "cursor", "files", "--never", "*=**/.env", "--yes").all
    assert ("Add its rule: In any call, no argument may be **/.env" in said, rules()) == (True, [no_env])
    assert "Nothing needs" in computer.run("connect", "cursor", "files", "--never", "*=**/.env").all
    computer.run("connect", "cursor", "mail", "--yes")
    assert rules() == [no_env]

    replacing = ("connect", "cursor", "files", "--never", "*=**/*.key")
    assert "Drop its rule: In any call, no argument may be **/.env" in computer.run(*replacing, code=MISUSED).all
    assert rules() == [no_env]
    computer.run(*replacing, "--yes")
    assert (rules(), computer.ceilings()) == ([no_keys], {"Cursor": [FILES, MAIL]})
    computer.run("connect", "cursor", "files", "--rules", "-", "--yes", stdin="[]")
    assert rules() == []
    computer.run("connect", "--never", "*=**/.env", code=MISUSED)
