"""A tool is named in scopes and edit tokens as its gate lists it, and a route that nothing can match is pointed out."""

from urllib.parse import quote

import pytest

from gates.gate import ALLOWED
from gates.puppet import tool
from support.broker import environment, run_lanyard
from support.replies import ok
from support.waiting import PATIENCE, wait_for


@pytest.mark.parametrize("name", ["db:drop", "Create page", "GET /pets", "a\tb", "créer\u00a0page", " padded "])
def test_an_edit_token_takes_a_name_as_it_is_listed(mcp, puppet, name):
    puppet.script(tools=[tool(name), tool("change")])
    edit = mcp.edit_token(tools=[name])
    assert [mcp.verdict(called, edit) for called in (name, "change")] == [ALLOWED, "no_edit_scope"]
    question = {"token": edit.token, "gate": mcp.name, "tool": name}
    assert ok(mcp.api.http.post("/v1/edit/check", json=question))["allowed"]


@pytest.mark.parametrize("spell", [str, quote])
def test_a_scope_takes_it_as_listed_or_percent_encoded(api, mcp, puppet, spell):
    reads, edits = "db:list tables", "db:drop table"
    puppet.script(tools=[tool(reads), tool(edits), tool("look")])
    mcp.save(read_only=[reads, "look"])
    agent = mcp.agent(mcp.scope("read", spell(reads)), mcp.scope("edit", spell(edits)))
    assert [mcp.verdict(name, agent) for name in (reads, edits, "look")] == [ALLOWED, ALLOWED, "insufficient_scope"]
    assert mcp.verdict(edits, mcp.edit_token(tools=[spell(edits)])) == ALLOWED
    explain = f"/v1/credentials/{api.node_of(agent)['id']}/explain"
    assert ok(api.admin.post(explain, scope=mcp.scope("read", spell(reads))))["allowed"]


def test_an_approval_for_a_time_covers_that_name_alone(api, mcp, puppet):
    name, other = "db:drop\ttable", "db:drop table"
    puppet.script(tools=[tool(name), tool(other)])
    mcp.save(ask=True)
    for called, decision, code in [(name, "allow", ALLOWED), (other, "deny", "approval_denied")]:
        call = mcp.start(called, mcp.reader)
        (request,) = wait_for(lambda: mcp.requests, "the request")
        time = {"for_seconds": 60} if decision == "allow" else {}
        ok(api.admin.post(f"/v1/requests/{request['id']}", decision=decision, **time))
        assert call.result(PATIENCE).code == code
        assert mcp.verdict(name, mcp.reader) == ALLOWED


@pytest.mark.parametrize(
    ("route", "warning"), [("DELETE /invoices/*", "wildcard"), ("/invoices", "not a route"), ("POST /invoices", None)]
)
def test_the_command_warns_of_a_route_that_no_call_matches(api, http, tmp_path, route, warning):
    env = environment(tmp_path, LANYARD_URL=api.url, LANYARD_ADMIN_SECRET=api.admin_secret)
    result = run_lanyard("token", "edit", http.name, "--tool", route, env=env)
    assert result.returncode == 0
    assert (warning or "may call POST /invoices") in result.stderr
    assert ("warning" in result.stderr) == bool(warning)
