"""`lanyard connect` and `lanyard disconnect`: the entry, the app, and the question before them."""

import json
import stat

import pytest

from connect.desk import CLIENTS, DONE, KEY, MISUSED, REFUSED, UNREACHABLE
from connect.relay import relay_to
from support.broker import LANYARD
from support.replies import ok
from support.terminal import Terminal

pytestmark = pytest.mark.usefixtures("gates")

FILES, MAIL = "read:gate/files:*", "read:gate/mail:*"
NEIGHBOUR = {"command": "npx", "env": {"API_KEY": KEY}}


def listing(desk, **variables) -> dict[str, dict]:
    return {status["client"]: status for status in desk.run("connect", "--json", **variables).json["clients"]}


@pytest.mark.parametrize("client", CLIENTS)
def test_each_client_gets_an_entry_and_a_read_only_app(desk, client):
    assert not listing(desk)[client]["found"]
    output = desk.run("connect", client, "files", "--yes")

    args = ["mcp", "files", "--client", client, "--data-dir", str(desk.data_dir)]
    transport = {"type": "stdio"} if client in ("claude-code", "vscode") else {}
    assert desk.servers(client) == {"files": {**transport, "command": str(LANYARD.resolve()), "args": args}}
    status = listing(desk)[client]
    assert (status["found"], status["gates"], status["outdated"]) == (True, ["files"], False)
    assert desk.ceilings() == {status["name"]: [FILES]}

    record = desk.data_dir / "clients" / f"{client}.json"
    assert [stat.S_IMODE(path.stat().st_mode) for path in (record, record.parent)] == [0o600, 0o700]
    assert json.loads(record.read_text())["client_secret"] not in output.all + desk.file(client).read_text()

    desk.run("disconnect", client, "--yes")
    assert (desk.file(client).exists(), record.exists(), desk.apps()) == (False, False, {})


@pytest.mark.parametrize(
    ("client", "variable", "file"),
    [
        ("claude-code", "CLAUDE_CONFIG_DIR", ".claude.json"),
        ("codex", "CODEX_HOME", "config.toml"),
        ("vscode", "XDG_CONFIG_HOME", "Code/User/mcp.json"),
    ],
)
def test_a_moved_config_folder_is_followed(desk, client, variable, file):
    desk.run("connect", client, "files", "--yes", **{variable: desk.home / "moved"})
    assert "--client" in (desk.home / "moved" / file).read_text()
    assert not desk.file(client).exists()
    assert listing(desk, **{variable: ""})[client]["file"] == str(desk.file(client))


def test_the_list_needs_no_broker_and_survives_a_broken_file(desk):
    desk.run("connect", "codex", "files", "mail", "--yes")
    desk.write("cursor", "{\n,")
    desk.write("gemini", "")
    output = desk.run("connect", LANYARD_ADMIN_SECRET="")
    assert output.stdout.replace(str(desk.home), "~").splitlines() == [
        "CLIENT          STATE       GATES        FILE",
        "claude-code     not found   -            ~/.claude.json",
        "claude-desktop  not found   -            ~/.config/Claude/claude_desktop_config.json",
        "cursor          unreadable  -            ~/.cursor/mcp.json",
        "vscode          not found   -            ~/.config/Code/User/mcp.json",
        "codex           connected   files, mail  ~/.codex/config.toml",
        "gemini          found       -            ~/.gemini/settings.json",
    ]
    assert "line 2" in output.stderr


def test_the_ceiling_follows_the_gates(desk):
    desk.run("connect", "cursor", "files", "--yes")
    desk.run("connect", "cursor", "mail", "--yes")
    assert desk.ceilings() == {"Cursor": [FILES, MAIL]}
    with desk.unchanged():
        assert "Nothing" in desk.run("connect", "cursor", "mail", "mail").stderr
        assert "Nothing" in desk.run("disconnect", "cursor", "other").stderr
    desk.run("disconnect", "cursor", "files", "--yes")
    assert (desk.ceilings(), list(desk.servers("cursor"))) == ({"Cursor": [MAIL]}, ["mail"])


def test_an_entry_deleted_by_hand_can_still_be_disconnected(desk):
    desk.run("connect", "cursor", "files", "--yes")
    desk.file("cursor").unlink()
    desk.run("disconnect", "cursor", "files", "--yes")
    assert (desk.apps(), desk.file("cursor").exists()) == ({}, False)


def test_an_app_of_the_same_name_is_not_taken_over(desk):
    desk.api.app("read:data:*", name="Cursor")
    desk.run("connect", "cursor", "files", "--yes")
    assert desk.ceilings() == {"Cursor": ["read:data:*"], "Cursor 2": [FILES]}
    desk.run("disconnect", "cursor", "--yes")
    assert desk.ceilings() == {"Cursor": ["read:data:*"]}


def test_after_its_app_is_deregistered_a_client_regains_only_the_gate_that_is_named(desk):
    desk.run("connect", "cursor", "files", "mail", "--yes")
    ok(desk.api.admin.delete(f"/v1/admin/apps/{desk.apps()['Cursor']['app_id']}"))
    desk.run("connect", "cursor", "mail", "--yes")
    assert desk.ceilings() == {"Cursor": [MAIL]}


def test_connecting_again_mends_a_rotated_secret(desk):
    desk.run("connect", "cursor", "files", "--yes")
    desk.run("rotate", "app-secret", "Cursor")
    with desk.unchanged():
        assert "Replace the secret" in desk.run("connect", "cursor", "mail", code=MISUSED).stdout
    desk.run("connect", "cursor", "mail", "--yes")

    kept = json.loads((desk.data_dir / "clients/cursor.json").read_text())
    ok(desk.api.anyone.post("/v1/app/auth", client_id=kept["client_id"], client_secret=kept["client_secret"]))
    assert desk.ceilings() == {"Cursor": [FILES, MAIL]}


def test_connecting_again_mends_a_moved_program_and_keeps_the_persons_settings(desk):
    desk.run("connect", "cursor", "files", "--yes")
    entry = desk.servers("cursor")["files"] | {"disabled": True, "env": {"API_KEY": KEY}}
    desk.write_servers("cursor", renamed=entry | {"command": "/old/lanyard"})
    assert listing(desk)["cursor"]["outdated"]
    assert KEY not in desk.run("connect", "cursor", "files", "--yes").all
    assert desk.servers("cursor") == {"renamed": entry}


def test_names_are_ones_that_the_client_takes(desk):
    desk.add_gate("my_db.prod")
    for client, name in [("gemini", "my-db-prod"), ("codex", "my_db-prod")]:
        desk.run("connect", client, "my_db.prod", "--yes")
        assert desk.servers(client)[name]["args"][1] == "my_db.prod"


@pytest.mark.parametrize(
    "entry",
    [
        NEIGHBOUR,
        {"command": "lanyard", "args": ["mcp", "files"], "env": {"LANYARD_TOKEN": KEY}},
        {"command": "other", "args": ["mcp", "files", "--client", "cursor"]},
    ],
)
def test_an_entry_that_is_not_ours_is_neither_replaced_nor_removed(desk, entry):
    desk.write_servers("cursor", files=entry)
    assert "another server named files" in desk.refuses("connect", "cursor", "mail", "files", "--yes")
    with desk.unchanged():
        desk.run("disconnect", "cursor", "files", "--yes")


def test_another_data_folders_entry_is_left_to_it(desk):
    desk.run("connect", "cursor", "files", "--yes", "--data-dir", "other")
    for command in ("connect", "disconnect"):
        assert f"--data-dir {desk.home / 'other'}" in desk.refuses(command, "cursor", "files", "--yes")
    desk.run("disconnect", "cursor", "--yes", LANYARD_DATA_DIR="other")
    assert desk.apps() == {}


def test_what_cannot_be_connected_is_refused(desk):
    desk.add_gate("api", kind="http", command=None, url=desk.api.url)
    assert "no gate" in desk.refuses("connect", "cursor", "files", "missing", "--yes")
    assert "/gate/api/" in desk.refuses("connect", "cursor", "api", "--yes")
    assert "claude-desktop" in desk.refuses("connect", "emacs", "files", "--yes", code=MISUSED)
    assert "GATE" in desk.refuses("connect", "cursor", "--yes", code=MISUSED)
    assert "secret" in desk.refuses("connect", "cursor", "files", "--yes", LANYARD_ADMIN_SECRET="a-wrong-guess")


def test_the_change_is_shown_without_its_neighbours_and_not_made_unasked(desk):
    desk.write("cursor", json.dumps({"mcpServers": {"other": NEIGHBOUR}}))
    with desk.unchanged():
        unasked = desk.run("connect", "cursor", "files", code=MISUSED, stdin="y\n")
        planned = desk.run("connect", "cursor", "files", "--dry-run", "--json")
    assert "--yes" in unasked.stderr
    assert unasked.stdout.replace(str(desk.home), "~").replace(str(LANYARD.resolve()), "lanyard").splitlines() == [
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
def test_a_terminal_is_asked(desk, answer, code):
    with Terminal("connect", "cursor", "files", env=desk.env) as person:
        person.answer(answer)
        assert person.exit_code() == code
    assert desk.file("cursor").exists() == bool(desk.apps()) == (code == DONE)


@pytest.mark.parametrize("meanwhile", ["file", "ceiling"])
def test_a_plan_that_went_stale_while_it_was_shown_is_refused(desk, meanwhile):
    desk.run("connect", "cursor", "files", "--yes")
    with Terminal("connect", "cursor", "mail", env=desk.env) as person:
        person.see_question()
        if meanwhile == "file":
            desk.write_servers("cursor", other=NEIGHBOUR)
        else:
            ok(desk.api.admin.put(f"/v1/admin/apps/{desk.apps()['Cursor']['app_id']}", scopes=["read:gate/files:ls"]))
        with desk.unchanged():
            person.answer("y")
            assert person.exit_code() == REFUSED
    assert "changed after" in person.screen


@pytest.mark.parametrize("is_first", [True, False], ids=["first gate", "second gate"])
def test_a_backup_that_cannot_be_written_takes_the_grant_back(desk, is_first):
    if is_first:
        desk.write_servers("cursor", other=NEIGHBOUR)
    else:
        desk.run("connect", "cursor", "files", "--yes")
    desk.data_dir.mkdir(parents=True, exist_ok=True)
    (desk.data_dir / "backups").write_text("in the way")
    assert "backups" in desk.refuses("connect", "cursor", "mail", "--yes")


@pytest.mark.parametrize(("gate", "lost"), [(["files"], "PUT /v1/admin/apps"), ([], "DELETE /v1/admin/apps")])
def test_a_disconnect_that_the_broker_never_hears_puts_the_files_back(desk, gate, lost):
    desk.run("connect", "cursor", "files", "mail", "--yes")
    with relay_to(desk.api.http) as relay:
        relay.requests_to_lose.append(lost)
        desk.refuses("disconnect", "cursor", *gate, "--yes", code=UNREACHABLE, LANYARD_URL=relay.url)
        assert relay.requests_to_lose == []
