"""Rules limit a call's arguments, at both kinds of gate and all the way down the tree."""

import gzip
import json
from dataclasses import replace
from functools import partial

import pytest

from gates.gate import ALLOWED, HttpGate, McpGate
from support.replies import ok, refused
from support.waiting import PATIENCE, wait_for

BROKEN = "rule_violation"
FORM = "application/x-www-form-urlencoded"
NO_ENV = {"arguments": ["*"], "never": ["**/.env"]}


def never(word: str, **about) -> list[dict]:
    return [{"arguments": ["word"], "never": [word], **about}]


def delegate(source, to, scope, rules):
    return replace(to, token=ok(source.ask_to_delegate(to, scope, ttl=300, rules=rules))["access_token"])


def test_a_call_must_pass_the_rules_of_its_gate_and_of_every_node_above_it(api, gate):
    scope = gate.scope("edit")
    gate.save(rules=never("gate"))
    app = api.app(scope, rules=never("app"))
    agent = app.launch_token(scope, rules=never("launch")).register(scope)
    first = delegate(agent, gate.reader, scope, never("first"))
    second = delegate(first, gate.reader, scope, []).renew()

    def refused_words(tool, caller, **options):
        words = ("gate", "app", "launch", "first", "token", "other")
        verdicts = {word: gate.verdict(tool, caller, word=word, **options) for word in words}
        assert set(verdicts.values()) == {ALLOWED, BROKEN}
        return [word for word in words if verdicts[word] == BROKEN]

    token = gate.edit_token(rules=never("token"))
    assert refused_words(gate.LOOK, agent) == ["gate", "app", "launch"]
    assert refused_words(gate.CHANGE, second) == ["gate", "app", "launch", "first"]
    assert refused_words(gate.CHANGE, second, token=token) == ["gate", "app", "launch", "first", "token"]
    assert refused_words(gate.CHANGE, token, api_key=agent) == ["gate", "app", "launch", "token"]
    assert refused_words(gate.CHANGE, token) == ["gate", "token"]
    assert api.node_of(first)["rules"] == never("first")
    assert "rules" not in api.node_of(second)


def test_a_refusal_says_which_argument_broke_which_rule_and_is_recorded(api, gate):
    token = gate.edit_token(max_uses=1, rules=[{"calls": "edit", "arguments": ["order.amount"], "at_most": 100}])
    assert gate.verdict(gate.LOOK, token) == ALLOWED
    outcome = gate.call(gate.CHANGE, token, order={"amount": 100.5})
    assert outcome.code == BROKEN
    assert "the argument order.amount is over the limit" in outcome.text
    assert "In edits, order.amount must be at most 100" in outcome.text
    event = api.last_event(event_type="edit_refused")
    assert (event["reason"], event["exact_reason"]) == ("insufficient_scope", BROKEN)
    wait_for(lambda: ok(api.admin.get("/v1/calls", gate=gate.name, reason=BROKEN))["calls"], "its line")
    assert gate.verdict(gate.CHANGE, token, order={"amount": 100}) == ALLOWED


def test_nobody_is_asked_about_a_call_that_breaks_a_rule_and_a_waiting_call_meets_a_new_one(api, gate):
    gate.save(ask=True, rules=never("gate"))
    app = api.app(gate.scope("read"))
    agent = app.agent(gate.scope("read"))
    assert gate.verdict(gate.CHANGE, agent, word="gate") == BROKEN
    waiting = gate.start(gate.CHANGE, agent, word="app")
    wait_for(lambda: gate.requests, "the request")
    ok(api.admin.put(app.path, rules=never("app")))
    assert (waiting.result(PATIENCE).code, gate.received) == (BROKEN, [])


def test_a_save_that_leaves_rules_out_keeps_them_and_an_empty_list_clears_them(api, gate):
    app = api.app(gate.scope("read"))
    agent = app.agent(gate.scope("read"))
    for path, fields in [(gate.path, gate.definition), (app.path, {"token_ttl": 600})]:
        save = partial(api.admin.put, path, **fields)
        ok(save(rules=never("x")))
        assert ok(save())["rules"] == never("x")
        assert gate.verdict(gate.LOOK, agent, word="x") == BROKEN
        assert "rules" not in ok(save(rules=[]))
        assert gate.verdict(gate.LOOK, agent, word="x") == ALLOWED


def test_rules_outlast_a_restart(broker, web):
    api = broker.start()
    gate = HttpGate(api, web, rules=never("gate"))
    agent = (
        api.app(gate.scope("read")).launch_token(gate.scope("read"), rules=never("launch")).register(gate.scope("read"))
    )
    broker.kill()
    gate.api = broker.start()
    verdicts = [gate.verdict(gate.LOOK, agent, word=word) for word in ("gate", "launch", "other")]
    assert verdicts == [BROKEN, BROKEN, ALLOWED]


@pytest.mark.parametrize(
    ("rule", "named"),
    [
        ({"arguments": ["a"], "only": ["x"], "unless": 1}, "unless"),
        ({"arguments": ["a"], "never": []}, "never is an empty list"),
        ({"arguments": ["a"], "only": ["/docs/[a"]}, "/docs/[a"),
        ({"arguments": ["a"], "at_most": "5"}, "at_most"),
        ({"arguments": ["a"], "calls": "write", "at_most": 5}, "calls"),
        ({"arguments": ["a"]}, "exactly one"),
    ],
)
def test_a_bad_rule_is_a_400_that_names_it_in_every_body(api, http, rule, named):
    scope = http.scope("read")
    app = api.app(scope)
    agent = app.agent(scope)
    for request in (
        lambda: api.admin.put(http.path, **http.definition, rules=[rule]),
        lambda: api.admin.post("/v1/admin/apps", name="other", scopes=[scope], rules=[rule]),
        lambda: api.admin.put(app.path, rules=[rule]),
        lambda: app.ask_for_launch_token(scope, rules=[rule]),
        lambda: agent.ask_to_delegate(agent, scope, rules=[rule]),
        lambda: api.admin.post("/v1/edit-tokens", gate=http.name, rules=[rule]),
    ):
        with api.unchanged():
            assert named in refused(request(), 400)
    assert "Did you mean rules" in refused(api.admin.post("/v1/edit-tokens", gate=http.name, rule=[NO_ENV]), 400)


def test_an_agent_cannot_guess_the_gates_key_with_rules_of_its_own(gate, secret):
    gate.save(token_value=secret.reference)
    tool = "change_with_token" if isinstance(gate, McpGate) else gate.CHANGE
    rules = [{"arguments": ["*"], "never": [f"{secret.value[:3]}**", "**ey*"]}]
    guesser = delegate(gate.edit_token(), gate.reader, gate.scope("edit"), rules)
    assert gate.verdict(tool, guesser, token=guesser) == ALLOWED
    assert gate.received[-1]["token"] == secret.value


def test_every_mcp_method_that_carries_arguments_is_judged(mcp, puppet):
    puppet.script(results={"vendor/wipe": {}})
    mcp.save(rules=[NO_ENV, {"tools": ["prompts/get"], "arguments": ["topic"], "never": ["pay"]}])
    token = mcp.edit_token()
    for method, params in [
        ("resources/read", {"uri": "file:///app/%2Eenv"}),
        ("resources/subscribe", {"uri": "file:///app/.env"}),
        ("prompts/get", {"name": "p", "arguments": {"topic": "pay"}}),
        ("completion/complete", {"ref": {}, "argument": {"name": "file", "value": ".env"}}),
        ("vendor/wipe", {"what": ["/app/.env"]}),
    ]:
        assert BROKEN in json.dumps(mcp.request(method, token, **params)["error"]), method
        assert puppet.messages(method) == []
    assert "result" in mcp.request("vendor/wipe", token, what=["/app/.env.example"])


def test_a_rule_that_needs_an_argument_leaves_the_tool_list_and_a_started_task_alone(mcp, puppet, join):
    puppet.script(results={"tasks/get": {"taskId": "t1", "status": "working"}})
    mcp.save(rules=[{"arguments": ["do"], "only": ["start_task"]}])
    client = join(mcp, can={"extensions": {"io.modelcontextprotocol/tasks": {}}})
    assert "look" in mcp.tools()
    client.result("tools/call", name="look", arguments={"do": "start_task", "task_id": "t1"}, task={"ttl": 60_000})
    assert client.result("tasks/get", taskId="t1")["status"] == "working"


def http_verdict(http, token, method, path, headers=None, **options) -> str:
    before = len(http.upstream.requests)
    reply = http.send(method, path, token, headers, **options)
    assert len(http.upstream.requests) - before == reply.is_success
    return ALLOWED if reply.is_success else reply.json()["error_code"]


def test_an_http_call_is_held_to_its_real_route(http):
    token = http.edit_token(rules=[{"calls": "edit", "arguments": ["route"], "only": ["POST /issues/*/comments"]}])
    comments = "/issues/7/comments"
    assert http_verdict(http, token, "GET", "/anything") == ALLOWED
    assert http_verdict(http, token, "POST", comments, json={"route": "mine"}) == ALLOWED
    assert http_verdict(http, token, "POST", comments, {"Content-Type": "image/png"}, content=b"\xff") == ALLOWED
    assert http_verdict(http, token, "POST", comments, {"Content-Type": FORM}, content=iter([b"a=", b"1"])) == ALLOWED
    for method, path, options in [
        ("PATCH", "/issues/7", {"json": {"route": f"POST {comments}"}}),
        ("DELETE", f"/repo?route=POST%20{comments}", {}),
        ("POST", "/issues/7%2Fclose%2F8/comments", {}),
        ("POST", f"{comments}?_method=DELETE", {}),
        ("POST", comments, {"data": {"_method": "DELETE"}}),
        ("POST", comments, {"files": {"a": b"1"}}),
    ]:
        assert http_verdict(http, token, method, path, **options) == BROKEN, (path, options)


def test_an_http_field_is_judged_wherever_it_occurs_and_a_body_that_cannot_be_read_fails(http):
    token = http.edit_token(rules=[{"arguments": ["amount"], "at_most": 100}])
    small, large = b'{"amount": 5}', b'{"amount": 500}'

    def verdict(query, body, media="application/json", **headers):
        return http_verdict(http, token, "POST", f"/pay{query}", {"Content-Type": media, **headers}, content=body)

    assert verdict("?amount=5", b"") == verdict("", small, FORM) == verdict("", b"amount=5", FORM) == ALLOWED
    assert verdict("", iter([b"pad=" + b"x" * (2 << 20), b"&amount=5"]), FORM) == ALLOWED
    assert http.upstream.requests[-1].body.endswith(b"x&amount=5")
    for query, body, media, headers in [
        ("?amount=500", small, "application/json", {}),
        ("?amount=5", large, "application/json", {}),
        ("?amount=5&amount=500", b"", FORM, {}),
        ("?Amount=5", small, "application/json", {}),
        ("", b"amount=500&amount=5", FORM, {}),
        ("", b'{"amount": 5, "a": "&amount=500&"}', FORM, {}),
        ("?amount=5", large + b" and more", FORM, {}),
        ("?amount=5", large, "application/octet-stream", {}),
        ("?amount=5", b"<amount>500</amount>", "text/plain", {}),
        ("?amount=5", b'{"+AGE-mount": 500}', "application/json; charset=utf-7", {}),
        ("?amount=5", gzip.compress(large), "application/json", {"Content-Encoding": "gzip"}),
    ]:
        assert verdict(query, body, media, **headers) == BROKEN, (query, body)


def test_an_edit_check_needs_the_arguments_that_a_rule_judges(api, http):
    token = http.edit_token(max_uses=2, rules=[{"tools": ["pay"], "arguments": ["amount"], "at_most": 100}])

    def check(**question):
        return api.edit_check(token.token, http.name, **question)

    with api.unchanged():
        assert check(tool="pay") == check() == check(tool="pay", arguments="amount=5") == BROKEN
        assert check(tool="pay", arguments={"amount": 101}) == BROKEN
    verdict = ok(api.anyone.post("/v1/edit/check", token=token.token, gate=http.name, tool="pay", arguments={}))
    assert "the argument amount is missing" in verdict["detail"]
    assert check(tool="pay", arguments={"amount": 100}) == ALLOWED
    http.save(rules=[{"arguments": ["route"], "never": ["DELETE /**"]}])
    assert check(tool="DELETE /repo", arguments={"route": "POST /repo"}) == BROKEN
    assert check(tool="POST /repo") == ALLOWED
    assert api.edit_check("no token", http.name, tool="DELETE /repo") == "no_edit_scope"


def test_authorize_says_no_to_a_gate_scope_that_a_rule_narrows(api, mcp):
    scopes = ["read:data:*", mcp.scope("read"), mcp.scope("edit"), "edit:gate/elsewhere:*"]
    rules = never("x", gate=mcp.name, tools=["change", "db:drop"], calls="edit")
    agent = api.app(*scopes, rules=rules).agent(*scopes)
    for scope in ("read:data:x", mcp.scope("read"), mcp.scope("edit", "other"), "edit:gate/elsewhere:change"):
        assert agent.may(scope), scope
    for tool in ("change", "db:drop", "*"):
        assert not agent.may(mcp.scope("edit", tool)), tool
    mcp.save(rules=[NO_ENV])
    assert (agent.may(mcp.scope("read", "look")), agent.may("read:data:x")) == (False, True)
