"""An imported server does what it did before, or its entry is left alone. These servers are really started."""

import json
import sys
from pathlib import Path

import pytest

from connect.computer import DONE, KEY, MISUSED, REFUSED
from connect.reporting_server import reply_to
from gates.oauth import browse, oauth_server
from gates.web import WebServer
from support.mcp_clients import Stdio, connect
from support.replies import ok
from support.terminal import Terminal

SERVER = [sys.executable, str(Path(__file__).with_name("reporting_server.py"))]
BLANKED = "*" * len(KEY)


def entry(*args: str, **fields) -> dict:
    return {"command": SERVER[0], "args": [SERVER[1], *args], **fields}


def report(bridge: dict) -> dict:
    """What the server behind a bridge's entry was started with."""
    with connect(Stdio(bridge["command"], bridge["args"])) as client:
        return json.loads(client.call("report").ok())


def import_from(computer, client: str, *arguments, **options):
    output = computer.run("gate", "import", "--from", client, *arguments, "--yes", **options)
    assert KEY not in output.all + json.dumps(computer.gates())
    return output


def files_with_the_key(computer) -> list[Path]:
    return [path for path in computer.home.rglob("*") if path.is_file() and KEY.encode() in path.read_bytes()]


def test_a_server_that_fails_its_trial_is_left_alone_and_the_others_are_swapped(computer):
    broken = {"command": "false", "env": {"API_KEY": KEY}}
    computer.write_servers("cursor", broken=broken, good=entry())
    assert "Leaving broken as it is" in computer.refuses("gate", "import", "--from", "cursor", "broken", "--yes")

    (left,) = import_from(computer, "cursor", "--json").json["applied"]["left"]
    assert (left["server"], computer.servers("cursor")["broken"]) == ("broken", broken)
    assert (list(computer.gates()), computer.secrets()) == (["good"], {})
    assert computer.ceilings() == {"Cursor": ["read:gate/good:*"]}
    assert computer.gates()["good"]["sessions"] == "own"


def test_a_server_that_wants_a_sign_in_keeps_its_entry_until_its_gate_works(computer):
    with WebServer() as web:
        web.respond = lambda exchange: exchange.reply({}, 401, {"WWW-Authenticate": "Bearer"})
        path = computer.write_servers("cursor", tracker={"url": f"{web.url}/mcp", "headers": {"Accept": "text/x-odd"}})
        before = path.read_bytes()
        for _ in range(2):
            assert "lanyard gate login tracker" in import_from(computer, "cursor", code=REFUSED).stderr
            assert (path.read_bytes(), list(computer.gates()), computer.apps()) == (before, ["tracker"], {})
        assert "x-odd" not in web.journal

        def answer(exchange):
            message = exchange.json if exchange.command == "POST" else {}
            exchange.reply(*([reply_to(message)] if "id" in message else [b"", 202 if message else 405]))

        web.respond = answer
        assert "Use the gate tracker" in import_from(computer, "cursor").stdout
    assert computer.servers("cursor")["tracker"]["args"][:2] == ["mcp", "tracker"]


@pytest.mark.slow
def test_an_oauth_server_is_swapped_after_its_sign_in_even_if_its_name_was_taken(computer):
    computer.add_gate("tracker")
    login, callback = "/v1/gates/tracker-2/login", "http://127.0.0.1:9/callback"
    with oauth_server() as server:
        computer.write_servers("cursor", tracker={"url": server.url})
        assert "lanyard gate login tracker-2" in import_from(computer, "cursor", code=REFUSED).stderr
        page = ok(computer.api.admin.post(login, redirect_uri=callback))["authorization_url"]
        ok(computer.api.admin.put(login, callback_query=browse(page, until=callback).partition("?")[2]))

        import_from(computer, "cursor")
        bridge = computer.servers("cursor")["tracker"]
        with connect(Stdio(bridge["command"], bridge["args"])) as client:
            client.call("look").ok()
        assert (list(computer.gates()), server.seen["calls"]) == (["tracker", "tracker-2"], 1)


def test_a_server_that_refuses_its_key_is_not_taken_for_one_that_signs_in(computer):
    with WebServer() as web:
        web.respond = lambda exchange: exchange.reply({}, 401, {"WWW-Authenticate": "Bearer"})
        computer.write_servers("cursor", s={"url": web.url, "headers": {"Authorization": f"Bearer {KEY}"}})
        assert "check the key" in computer.refuses("gate", "import", "--from", "cursor", "--yes")


def test_two_entries_of_one_gate_each_get_their_own_original_back(computer):
    url = "http://127.0.0.1:9/mcp"
    config = {
        "mcpServers": {"s": {"type": "http", "url": url}},
        "projects": {"/shop": {"mcpServers": {"s": {"type": "sse", "url": url}}}},
    }
    path = computer.write("claude-code", json.dumps(config))
    for _ in range(2):
        import_from(computer, "claude-code", "s", "--skip-trial")
    assert (list(computer.gates()), url in path.read_text()) == (["s"], False)
    computer.run("disconnect", "claude-code", "--restore", "--yes")
    assert json.loads(path.read_text()) == config


def test_a_key_on_a_command_line_reaches_the_server_with_a_warning(computer):
    computer.write_servers("cursor", s=entry("--api-key", KEY, "--auth", "none"))
    assert "Other processes can still read it" in import_from(computer, "cursor").stdout
    seen = report(computer.servers("cursor")["s"])
    assert seen["args"] == ["--api-key", BLANKED, "--auth", "none"]
    assert computer.secrets()["s.api-key"]["used_by"] == ["s"]


def test_variables_and_defaults_are_filled_in_as_the_client_would(computer):
    env = {"X_TOKEN": "$MY_TOKEN", "X_ZONE": "${ZONE:-north}"}
    computer.write_servers("gemini", s=entry("~/notes", env=env, timeout=90_000, excludeTools=["drop"], odd="field"))
    assert "Not carried over: odd." in import_from(computer, "gemini", MY_TOKEN=KEY).stdout
    bridge = computer.servers("gemini")["s"]
    assert (set(bridge), computer.gates()["s"]["timeout"]) == ({"command", "args", "timeout", "excludeTools"}, 90)
    seen = report(bridge)
    assert (seen["args"], seen["env"]) == ([str(computer.home / "notes")], {"X_TOKEN": BLANKED, "X_ZONE": "north"})


@pytest.mark.parametrize("source", ["file", "terminal"])
def test_a_placeholder_is_asked_for_and_never_stored(computer, source, tmp_path):
    computer.write_servers("cursor", s=entry(env={"X_KEY": "<YOUR_API_KEY>"}))
    assert "needs a value for X_KEY" in computer.refuses("gate", "import", "--from", "cursor", "s", "--yes")
    if source == "file":
        (tmp_path / "values").write_text(f"s.X_KEY={KEY}\n")
        import_from(computer, "cursor", "--values", tmp_path / "values")
    else:
        with Terminal("gate", "import", "--from", "cursor", env=computer.env) as person:
            person.answer_hidden("needs X_KEY", KEY)
            person.answer("y")
            assert person.exit_code() == DONE
        assert KEY not in person.screen
    assert report(computer.servers("cursor")["s"])["env"] == {"X_KEY": BLANKED}


def test_ordinary_entries_in_a_snippet_have_no_obstacle(computer):
    servers = {
        "container": {"command": "docker", "args": ["run", "-e", f"WIKI_TOKEN={KEY}", "wiki"]},
        "flag": {"command": "wiki", "args": ["--token", KEY]},
        "project": {"command": "wiki", "args": ["${workspaceFolder}/docs"]},
        "scheme": {"url": "http://127.0.0.1:1/mcp", "headers": {"Authorization": "Wiki-Key ${WIKI_TOKEN}"}},
    }
    listed = computer.run("gate", "import", "--file", "-", "--list", "--json", stdin=json.dumps(servers))
    assert [server["obstacle"] for server in listed.json["servers"]] == [None] * 4
    assert KEY not in listed.all


@pytest.mark.parametrize("kept_in", ["the user's file", "the project's file", "a snippet"])
def test_a_projects_relative_path_keeps_meaning_that_project(computer, kept_in):
    project, servers = computer.home / "shop", {"mcpServers": {"s": entry(".")}}
    project.mkdir()
    own_file = project / ".mcp.json"
    if kept_in == "the user's file":
        path = computer.write("claude-code", json.dumps({"projects": {str(project): servers}}))
        import_from(computer, "claude-code", "s")
        bridge = json.loads(path.read_text())["projects"][str(project)]["mcpServers"]["s"]
    elif kept_in == "the project's file":
        own_file.write_text(json.dumps(servers))
        assert "no server" in computer.refuses("gate", "import", "--from", "claude-code", "--yes")
        import_from(computer, "claude-code", "--project", project)
        bridge = json.loads(own_file.read_text())["mcpServers"]["s"]
    else:
        own_file.write_text(json.dumps(servers))
        computer.run("gate", "import", "--file", own_file, "--yes")
        computer.run("connect", "cursor", "s", "--yes")
        bridge = computer.servers("cursor")["s"]
    assert report(bridge)["cwd"] == str(project)

    if kept_in == "the project's file":
        computer.run("disconnect", "claude-code", "--restore", "--yes")
        assert json.loads(own_file.read_text()) == servers


def test_a_relative_path_of_no_one_project_waits_for_a_folder(computer):
    computer.write_servers("cursor", s=entry("."))
    said = computer.refuses("gate", "import", "--from", "cursor", "s", "--yes")
    assert "the folder of your projects" in said
    assert "Pass --folder," in said
    assert "workspaceFolder" not in said
    code = computer.home / "code"
    code.mkdir()
    import_from(computer, "cursor", "--folder", code)
    assert computer.gates()["s"]["folders"] == [str(code)]


def test_no_file_of_lanyards_keeps_an_imported_key_and_only_an_admin_opens_a_backup(computer):
    path = computer.write_servers("cursor", s=entry(env={"X_KEY": KEY}))
    computer.add_gate("other")
    computer.run("connect", "cursor", "other", "--yes")
    before = path.read_text()
    assert len(files_with_the_key(computer)) == 2

    applied = import_from(computer, "cursor", "--json").json["applied"]
    assert (files_with_the_key(computer), applied["plain_copies"], applied["is_sealed"]) == ([], [], True)

    computer.refuses("connect", "--open-backup", applied["backup"], LANYARD_ADMIN_SECRET="a-wrong-guess")
    opened = len(computer.api.audit(event_type="sealed_file_opened"))
    assert computer.run("connect", "--open-backup", applied["backup"]).stdout == before
    assert len(computer.api.audit(event_type="sealed_file_opened")) == opened + 1

    twin = computer.write_servers("gemini", s=entry(env={"X_KEY": KEY}))
    computer.run("connect", "gemini", "other", "--yes")
    assert files_with_the_key(computer) == [twin]

    backup = Path(applied["backup"])
    backup.write_bytes(backup.read_bytes()[:-1])
    assert "damaged" in computer.refuses("connect", "--open-backup", backup)


def test_disconnect_offers_the_original_and_warns_before_it_writes_a_key(computer):
    original = entry(env={"X_KEY": KEY}, odd="field")
    computer.write_servers("cursor", s=original)
    import_from(computer, "cursor")
    with computer.unchanged():
        assert "--restore" in computer.run("disconnect", "cursor", "--dry-run").stdout
        unasked = computer.run("disconnect", "cursor", "--restore", code=MISUSED)
    assert ("in plain text" in unasked.stdout, KEY in unasked.all) == (True, False)
    computer.run("disconnect", "cursor", "--restore", "--yes")
    assert (computer.servers("cursor"), computer.apps()) == ({"s": original}, {})


def test_removing_a_gate_offers_to_disconnect_its_clients(computer):
    computer.write_servers("cursor", one=entry(), two=entry(), three=entry())
    import_from(computer, "cursor", "--skip-trial")
    assert "--yes" in computer.refuses("gate", "remove", "one", "--disconnect", code=MISUSED)
    assert computer.run("gate", "remove", "one", "--disconnect", "--restore", "--yes", "--json").json == {
        "removed": "one"
    }
    for gate, answer in [("two", "y"), ("three", "n")]:
        with Terminal("gate", "remove", gate, env=computer.env) as person:
            person.answer("y")
            person.expect(r"(?s)Cursor still has an entry.*\[y/N\]")
            person.answer(answer)
            assert person.exit_code() == DONE
    servers = computer.servers("cursor")
    assert (list(servers), servers["one"], computer.gates()) == (["one", "three"], entry(), {})
