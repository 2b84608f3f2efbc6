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


def test_a_relative_path_is_followed_from_the_clients_own_folder(own, join, project):
    own.save(folders=[str(project)], rules=[NO_ENV])
    client = join(own, cwd=project / "docs")
    client.call("look", path="api").ok()
    client.call("look", path="keys").refused(BROKEN)


def test_a_link_that_changes_while_a_person_thinks_is_seen(api, mcp, project):
    mcp.save(ask=True, rules=[{"arguments": ["path"], "only": [f"{project}/docs/**"]}])
    waiting = mcp.start(mcp.CHANGE, mcp.reader, path=f"{project}/docs/later")
    (request,) = wait_for(lambda: mcp.requests, "the request")
    (project / "docs" / "later").symlink_to("../src")
    ok(api.admin.post(f"/v1/requests/{request['id']}", decision="allow"))
    assert (waiting.result(PATIENCE).code, mcp.received) == (BROKEN, [])
