"""A grant lets an agent edit with the token that it already has."""

import pytest

from gates.gate import ALLOWED, BRIDGE, HttpGate, McpGate
from support.mcp_servers import filesystem
from support.racing import race
from support.replies import ok, refused
from support.waiting import PATIENCE, wait_for

NO_EDIT, BROKEN = "no_edit_scope", "rule_violation"


def ask_to_grant(gate, to, **options):
    return gate.api.admin.post("/v1/grants", **{"to": getattr(to, "id", to), "gate": gate.name, **options})


def grant(gate, to, **options) -> str:
    return ok(ask_to_grant(gate, to, **options), 201)["id"]


def under(folder: str) -> list[dict]:
    return [{"calls": "edit", "arguments": ["path"], "only": [f"{folder}/**"]}]


@pytest.fixture
def app(gate):
    return gate.api.app(gate.scope("read"))


@pytest.fixture
def agent(gate, app):
    return app.agent(gate.scope("read"))


@pytest.fixture
def helper(gate):
    """An agent of another app, to delegate to."""
    return gate.agent()


def test_an_agent_edits_with_its_own_token_while_the_switch_is_on(api, gate, app, agent):
    sibling = app.agent(gate.scope("read"))
    assert gate.verdict(gate.CHANGE, agent) == NO_EDIT
    made = ok(ask_to_grant(gate, agent, tools=[gate.CHANGE], label="fixes"), 201)
    assert made == {"id": made["id"], "expires_in": 900}

    assert gate.verdict(gate.CHANGE, agent) == ALLOWED
    assert gate.verdict(gate.OTHER, agent) == NO_EDIT
    assert gate.verdict(gate.CHANGE, sibling) == NO_EDIT
    assert gate.verdict(gate.CHANGE, made["id"]) == "unauthorized"
    agent = agent.renew()
    assert api.edit_check(agent.token, gate.name, tool=gate.CHANGE) == ALLOWED
    assert api.edit_check(agent.token, "elsewhere", tool=gate.CHANGE) == NO_EDIT
    api.switch(False)
    assert gate.verdict(gate.CHANGE, agent) == "remediation_disabled"
    assert gate.verdict(gate.LOOK, agent) == ALLOWED

    node = api.credential(made["id"])
    assert (node["kind"], node["exact_kind"], node["name"], node["uses"]) == ("approval", "grant", "fixes", 2)
    assert (node["parent_id"], node["jti"], node["granted_to"]) == (None, None, api.node_of(agent)["id"])
    for kind in ("grant", "approval"):
        assert made["id"] in [node["id"] for node in api.credentials(kind=kind)]
    (issued,) = api.audit(node_id=made["id"], event_type="grant_issued")
    assert (issued["agent_id"], issued["app_id"]) == (agent.id, app.id)
    calls = wait_for(lambda: ok(api.admin.get("/v1/calls", node_id=made["id"]))["calls"], "its calls")
    assert {(call["allowed_by"]["kind"], call["agent_id"]) for call in calls} == {("grant", agent.id)}


def test_an_apps_grant_is_for_each_of_its_agents_at_the_tools_that_it_may_read(gate, app, agent, helper):
    grant(gate, app)
    narrow = app.agent(gate.scope("read", gate.CHANGE))
    assert [gate.verdict(gate.OTHER, caller) for caller in (agent, narrow, helper)] == [ALLOWED, NO_EDIT, NO_EDIT]
    assert gate.verdict(gate.CHANGE, narrow) == ALLOWED
    assert gate.verdict(gate.LOOK, narrow) == "insufficient_scope"
    assert gate.verdict(gate.CHANGE, app) != ALLOWED


def test_racing_holders_and_delegates_share_its_uses(api, gate, app, agent, helper):
    made = grant(gate, app, max_uses=3)
    callers = [agent, app.agent(gate.scope("read")), agent.delegate(helper, gate.scope("edit"))] * 3
    codes = race([lambda caller=caller: gate.call(gate.CHANGE, caller).code for caller in callers])
    assert (sorted(codes), len(gate.received)) == ([ALLOWED] * 3 + [NO_EDIT] * 6, 3)
    assert api.credential(made)["uses"] == 3
    api.refuses(lambda: agent.ask_to_delegate(helper, gate.scope("edit")), 403)

    grant(gate, app, max_uses=1)
    assert [gate.verdict(gate.CHANGE, agent) for _ in range(2)] == [ALLOWED, NO_EDIT]


def test_a_bad_grant_is_refused(api, http):
    agent = http.reader
    delegate = agent.delegate(http.agent(), http.scope("read"))
    gone = http.agent()
    gone.release()
    for to in ("", "app-nobody", gone, f"spiffe://elsewhere/{api.node_of(agent)['id']}", agent.token):
        assert agent.token not in api.refuses(lambda to=to: ask_to_grant(http, to), 404)
    for to in (api.node_of(delegate)["id"], http.edit_token().id):
        assert "only an app or" in api.refuses(lambda to=to: ask_to_grant(http, to), 400)
    for name, value in [
        ("tools", []),
        ("max_uses", 0),
        ("ttl", -1),
        ("read_only", True),
        ("maxUses", 1),
        ("rules", [{}]),
    ]:
        assert name in api.refuses(lambda bad={name: value}: ask_to_grant(http, agent, **bad), 400)


def test_a_delegate_inherits_no_grant(api, gate, app, agent, helper):
    for to in (app, agent, helper):
        grant(gate, to)
    for holder in (helper, app.agent(gate.scope("read"))):
        delegate = agent.delegate(holder, gate.scope("read"))
        assert gate.verdict(gate.CHANGE, delegate) == NO_EDIT
        api.refuses(lambda delegate=delegate: delegate.ask_to_delegate(helper, gate.scope("edit")), 403)


def test_a_holder_delegates_no_more_than_both_the_grant_and_its_own_reads_cover(api, http):
    app = api.app(http.scope("read"), "read:data:*")
    agent = app.agent(http.scope("read", http.CHANGE), http.scope("read", http.LOOK), "read:data:*")
    helper, edit = http.agent(), http.scope("edit", http.CHANGE)
    made = grant(http, agent, tools=[http.CHANGE, http.OTHER], ttl=100)
    for scope in (
        [http.scope("edit")],
        [http.scope("edit", http.OTHER)],
        [http.scope("edit", http.LOOK)],
        [http.scope("read")],
        [edit, http.scope("read")],
        [edit, "read:data:x"],
    ):
        api.refuses(lambda scope=scope: agent.ask_to_delegate(helper, *scope), 403)

    delegate = agent.delegate(helper, edit, http.scope("read", http.LOOK))
    assert [http.verdict(tool, delegate) for tool in (http.CHANGE, http.LOOK, http.OTHER)] == [
        ALLOWED,
        ALLOWED,
        NO_EDIT,
    ]
    assert [record["agent"] for record in delegate.claims["delegation_chain"]] == [agent.id]
    node = api.node_of(delegate.renew())
    assert (node["parent_id"], node["delegator_id"], node["app_id"]) == (made, api.node_of(agent)["id"], app.id)
    assert node["expires_at"] == api.credential(made)["expires_at"]


# What happens, and whether an app's grant is left afterwards.
ENDINGS = {
    "grant revoked": (lambda gate, app, agent, made: gate.api.revoke("token", made), False),
    "agent revoked": (lambda gate, app, agent, made: gate.api.revoke("agent", agent.id), True),
    "its token revoked": (lambda gate, app, agent, made: gate.api.revoke("token", agent.jti), True),
    "by its app": (lambda gate, app, agent, made: ok(app.post("/v1/revoke", level="agent", target=agent.id)), True),
    "task revoked": (lambda gate, app, agent, made: gate.api.revoke("task", agent.claims["task_id"]), True),
    "agent released": (lambda gate, app, agent, made: agent.release(), True),
    "ceiling lowered": (lambda gate, app, agent, made: ok(gate.api.admin.put(app.path, scopes=["read:a:b"])), True),
    "app revoked": (lambda gate, app, agent, made: gate.api.revoke("app", app.id), False),
    "app deregistered": (lambda gate, app, agent, made: ok(gate.api.admin.delete(app.path)), False),
    "gate removed": (lambda gate, app, agent, made: (ok(gate.api.admin.delete(gate.path), 204), gate.save()), False),
}


@pytest.mark.parametrize("is_for_app", [False, True], ids=["agent's", "app's"])
@pytest.mark.parametrize(("end", "spares_apps_grant"), ENDINGS.values(), ids=ENDINGS.keys())
def test_a_delegate_ends_with_the_grant_or_with_its_delegator(api, http, end, spares_apps_grant, is_for_app):
    app, helper, edit = api.app(http.scope("read")), http.agent(), http.scope("edit")
    agent = app.agent(http.scope("read"))
    made = grant(http, app if is_for_app else agent)
    first = agent.delegate(helper, edit)
    second = first.delegate(helper, edit)
    assert http.verdict(http.CHANGE, second) == ALLOWED

    end(http, app, agent, made)
    assert [first.is_valid(), second.is_valid(), helper.is_valid()] == [False, False, True]
    assert http.verdict(http.CHANGE, agent) != ALLOWED
    assert api.credential(made)["state"] == ("live" if is_for_app and spares_apps_grant else "revoked")


def test_revoking_a_chain_ends_the_delegate_and_leaves_the_grant(api, http):
    grant(http, http.reader)
    delegate = http.reader.delegate(http.agent(), http.scope("edit"))
    assert api.revoke("chain", http.reader.id) == 1
    assert (delegate.is_valid(), http.verdict(http.CHANGE, http.reader)) == (False, ALLOWED)


def test_a_grant_and_its_delegate_run_out_with_the_agent(api, http):
    helper, agent = http.agent(), http.agent(max_ttl=4)
    made = grant(http, agent)
    delegate = agent.delegate(helper, http.scope("edit"))
    assert delegate.claims["exp"] == agent.claims["exp"]
    wait_for(lambda: api.audit(node_id=made, event_type="grant_lapsed"), "the grant to lapse")
    assert (api.credential(made)["state"], delegate.is_valid()) == ("expired", False)


def test_a_delegate_keeps_the_pause_and_the_rate_limit_of_the_delegators_app(api, gate, app, agent, helper):
    grant(gate, app)
    delegate = agent.delegate(helper, gate.scope("edit")).delegate(helper, gate.scope("edit"))
    ok(api.admin.put(app.path, paused=True))
    assert gate.verdict(gate.CHANGE, delegate) == "unauthorized"
    ok(api.admin.put(app.path, paused=False))
    gate.save(calls_per_minute=2)
    assert [gate.verdict(gate.CHANGE, caller) for caller in (agent, delegate, delegate)] == [
        ALLOWED,
        ALLOWED,
        "rate_limited",
    ]


def test_a_call_passes_the_rules_of_the_grant_of_the_agent_and_of_its_app(api, gate, helper):
    never = lambda name: [{"arguments": ["path"], "never": [f"**/{name}"]}]  # noqa: E731
    app = api.app(gate.scope("read"), rules=never("by-app"))
    agent = app.launch_token(gate.scope("read"), rules=never("by-launch")).register(gate.scope("read"))
    grant(gate, agent, rules=under("/srv/docs"))
    made = ok(agent.ask_to_delegate(helper, gate.scope("edit"), rules=under("/srv/docs/api")))
    delegate = api.bearer(made["access_token"])
    for path, expected in {
        "/srv/docs/api/a": [ALLOWED, ALLOWED],
        "/srv/docs/a": [ALLOWED, BROKEN],
        "/srv/a": [BROKEN, BROKEN],
        "/srv/docs/api/by-app": [BROKEN, BROKEN],
        "/srv/docs/api/by-launch": [BROKEN, BROKEN],
    }.items():
        assert [gate.verdict(gate.CHANGE, caller, path=path) for caller in (agent, delegate)] == expected, path
    plain = agent.delegate(helper, gate.scope("edit"))
    assert gate.verdict(gate.CHANGE, plain, path="/srv/a") == BROKEN


def test_a_call_uses_the_grant_whose_rules_it_passes(api, gate, agent):
    docs, tests = (grant(gate, agent, rules=under(folder)) for folder in ("/srv/docs", "/srv/tests"))
    paths = ["/srv/docs/a", "/srv/tests/a", "/srv/tests/b", "/srv/src/a"]
    assert [gate.verdict(gate.CHANGE, agent, path=path) for path in paths] == [ALLOWED] * 3 + [BROKEN]
    assert [api.credential(made)["uses"] for made in (docs, tests)] == [1, 2]


def test_a_new_grant_covers_a_call_that_waits(api, gate, agent):
    gate.save(ask=True)
    call = gate.start(gate.CHANGE, agent)
    wait_for(lambda: gate.requests, "the request")
    made = grant(gate, agent)
    assert call.result(PATIENCE).code == ALLOWED
    ended = ok(api.admin.get("/v1/ended-requests"))["requests"][0]
    assert (ended["end"], ended["cause"]) == ("covered", f"the grant {made}")


def test_a_call_in_flight_outlasts_the_last_use_but_not_the_grant(api, http, web):
    web.respond = lambda exchange: exchange.wait_for_hang_up()
    made = grant(http, http.reader, max_uses=1)
    call = http.start(http.CHANGE, http.reader)
    wait_for(lambda: web.requests, "the call to arrive")
    api.revoke("token", made)
    assert "its grant ended" in call.result(PATIENCE).text
    wait_for(lambda: web.requests[0].hung_up, "the gate to hang up")


def test_a_grant_and_both_parents_of_its_delegate_survive_a_restart(broker, web):
    http = HttpGate(broker.start(), web)
    agent, helper = http.reader, http.agent()
    made = grant(http, agent, max_uses=2)
    delegate = agent.delegate(helper, http.scope("edit"))
    http.api.switch(True)
    assert http.verdict(http.CHANGE, delegate) == ALLOWED

    broker.stop()
    http.api = api = broker.start()
    api.switch(True)
    assert [http.verdict(http.CHANGE, agent) for _ in range(2)] == [ALLOWED, NO_EDIT]
    api.revoke("chain", agent.id)
    assert (api.credential(made)["state"], api.bearer(delegate.token).is_valid()) == ("live", False)


def test_a_bridged_client_writes_to_the_filesystem_server_with_no_token_pasted(api, tmp_path):
    (docs := tmp_path / "docs").mkdir()
    gate = McpGate(api, command=filesystem(tmp_path))
    with gate.client(gate.reader, BRIDGE) as client:
        assert client.call("write_file", path=str(docs / "a"), content="a").is_error
        grant(gate, api.node_of(gate.reader)["app_id"], rules=under(str(docs)))
        assert not client.call("write_file", path=str(docs / "a"), content="a").is_error
        assert BROKEN in client.call("write_file", path=str(tmp_path / "b"), content="b").text
    assert ((docs / "a").read_text(), (tmp_path / "b").exists()) == ("a", False)


def test_an_app_cannot_make_or_end_a_grant(api, http):
    app = api.app(http.scope("read"))
    refused(app.post("/v1/grants", to=app.id, gate=http.name), 403)
    made = grant(http, app)
    api.refuses(lambda: app.post("/v1/revoke", level="token", target=made), 403)
