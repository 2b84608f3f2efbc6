"""Rules about paths, before the published filesystem server and a real disk."""

from dataclasses import replace

import pytest

from gates.gate import BRIDGE, McpGate
from support.mcp_servers import filesystem
from support.replies import ok
from support.waiting import PATIENCE, wait_for

BROKEN = "rule_violation"
NO_ENV = {"arguments": ["*"], "never": ["**/.env"]}


@pytest.fixture
def project(tmp_path):
    project = tmp_path / "app"
    for folder in ("docs/api", "docs-old", "src/deep"):
        (project / folder).mkdir(parents=True)
    (project / ".env").write_text("KEY=1")
    (project / ".env.example").write_text("KEY=")
    for link, target in {"out": "../src", "deep": "../src/deep", "new": "../src/new", "keys": "../.env"}.items():
        (project / "docs" / link).symlink_to(target)
    return project


@pytest.mark.slow
def test_a_grant_writes_under_docs_and_nowhere_else_and_its_delegate_under_docs_api(api, project):
    gate = McpGate(api, command=filesystem(project), rules=[NO_ENV])
    agent, docs = gate.agent(), project / "docs"
    in_docs = {"calls": "edit", "arguments": ["path", "source", "destination"], "only": [f"{docs}/**"]}
    ok(api.admin.post("/v1/grants", to=agent.id, gate=gate.name, rules=[in_docs]), 201)

    with gate.client(agent, BRIDGE) as client:
        client.call("write_file", path=f"{docs}/plan.md", content="Copy .env.example to .env").ok()
        before = sorted(project.rglob("*"))
        outside = ["src/a", "docs/../a", "docs//.././a", "docs-old/a", "docs/out/a", "docs/deep/../a", "docs/new"]
        for path in [*(f"{project}/{path}" for path in outside), "src/a", "~/a", f"file://{docs}/a", f"{docs}/a\0"]:
            assert "the argument path" in client.call("write_file", path=path, content="x").refused(BROKEN), path
        client.call("move_file", source=f"{docs}/plan.md", destination=f"{project}/plan.md").refused(BROKEN)
        client.call("move_file", source=str(docs), destination=f"{docs}/api/all").refused(BROKEN)
        client.call("write_file", path=f"{docs}/.env", content="x").refused(BROKEN)
        assert sorted(project.rglob("*")) == before

        assert client.call("read_text_file", path=f"{project}/.env.example").ok() == "KEY="
        for path in [".env", f"{project}/.env", f"{project}/src/../.ENV/", f"{docs}/keys", "docs/keys"]:
            client.call("read_text_file", path=path).refused(BROKEN)
            client.call("read_multiple_files", paths=[f"{docs}/plan.md", path]).refused(BROKEN)

    # Its own rule also names src/, which it cannot gain.
    narrower = {"arguments": ["path"], "only": [f"{docs}/api/**", f"{project}/src/**"]}
    made = ok(agent.ask_to_delegate(gate.reader, gate.scope("edit"), rules=[narrower]))
    with gate.client(replace(gate.reader, token=made["access_token"]), BRIDGE) as client:
        client.call("write_file", path=f"{docs}/api/index.md", content="API").ok()
        assert "index.md" in client.call("list_directory", path=f"{docs}/api").ok()
        for path in (f"{docs}/more.md", f"{project}/src/a"):
            client.call("write_file", path=path, content="x").refused(BROKEN)
    assert sorted(project.rglob("*")) == sorted([*before, docs / "api" / "index.md"])


@pytest.mark.slow
def test_another_unicode_form_of_a_name_gets_round_no_rule(api, project):
    """The server opens the file whose name is equivalent to one that is missing."""
    docs = project / "docs"
    for name in ("priv\u00e9", "docs/r\u00e9sum\u00e9s"):
        (project / name).mkdir()
        (project / name / "a").write_text("text")
    for link, target in {
        "caf\u00e9": "../src",
        "cle\u0301": "../.env",
        "Key": "../.env",
        "\u212aept": "../.env",
    }.items():
        (docs / link).symlink_to(target)
    private = {"arguments": ["path"], "never": [f"{project}/priv\u00e9/**"]}
    gate = McpGate(api, command=filesystem(project), rules=[NO_ENV, private])
    token = gate.edit_token(rules=[{"calls": "edit", "arguments": ["path"], "only": [f"{docs}/**"]}])
    unbound = McpGate(api, command=filesystem(project))
    hidden = ["prive\u0301/a", "docs/cl\u00e9", "docs/\u212aey", "docs/Kept"]

    with unbound.client(unbound.reader, BRIDGE) as client:
        for path in hidden:
            client.call("read_text_file", path=f"{project}/{path}").ok()
    with gate.client(token, BRIDGE) as client:
        for path in hidden:
            client.call("read_text_file", path=f"{project}/{path}").refused(BROKEN)
            client.call("read_text_file", path=path).refused(BROKEN)
        client.call("write_file", path=f"{docs}/cafe\u0301/a", content="x").refused(BROKEN)
        assert not (project / "src/a").exists()
        assert client.call("read_text_file", path=f"{docs}/re\u0301sume\u0301s/a").ok() == "text"
        client.call("write_file", path=f"{docs}/K\u00f6ln.md", content="K\u00f6ln; Bonn").ok()


def test_relative_text_is_followed_from_the_clients_own_folder(own, join, project):
    own.save(folders=[str(project)], rules=[NO_ENV])
    client = join(own, cwd=project / "docs")
    client.call("look", item="api").ok()
    client.call("look", item="keys").refused(BROKEN)


def test_relative_text_is_followed_from_each_root_that_the_client_gave(own, join, project):
    own.save(folders=[str(project)], rules=[NO_ENV])
    client, other = join(own, cwd=project), join(own, cwd=project)
    client.call("look", item="keys").ok()
    client.answer = lambda _: {"roots": [{"uri": (project / "docs").as_uri()}]}
    client.call("look", do="ask", method="roots/list", params={}).ok()
    assert "names something forbidden" in client.call("look", item="keys").refused(BROKEN)
    client.call("look", item="api").ok()
    other.call("look", item="keys").ok()


@pytest.mark.parametrize(("rule", "name"), [(NO_ENV, "file_path"), (NO_ENV | {"arguments": ["item"]}, "item")])
def test_a_path_must_be_absolute_where_a_client_can_change_its_root(own, join, project, rule, name):
    own.save(folders=[str(project)], rules=[rule])
    client = join(own, cwd=project)
    for path in ("keys", "a://../keys"):
        assert "not an absolute path" in client.call("look", **{name: path}).refused(BROKEN)
    client.call("look", **{name: f"{project}/docs/api"}, note="Some text").ok()


def test_a_link_that_changes_while_a_person_thinks_is_seen(api, mcp, project):
    mcp.save(ask=True, rules=[{"arguments": ["path"], "only": [f"{project}/docs/**"]}])
    waiting = mcp.start(mcp.CHANGE, mcp.reader, path=f"{project}/docs/later")
    (request,) = wait_for(lambda: mcp.requests, "the request")
    (project / "docs" / "later").symlink_to("../src")
    ok(api.admin.post(f"/v1/requests/{request['id']}", decision="allow"))
    assert (waiting.result(PATIENCE).code, mcp.received) == (BROKEN, [])
