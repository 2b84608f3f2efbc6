"""What the broker says about rules, without a call being made."""

from gates.gate import ALLOWED
from support.replies import ok, refused
from support.waiting import wait_for

NO_ENV = {"arguments": ["*"], "never": ["**/.env"]}
IN_DOCS = {"calls": "edit", "arguments": ["path"], "only": ["/docs/**"]}


def tried(gate, rules, count: int) -> dict:
    def attempt():
        page = ok(gate.api.admin.post("/v1/rules/try", rules=rules, gate=gate.name))
        return page if page["looked_at"] == count else None

    return wait_for(attempt, "the calls to be recorded")


def test_explain_names_the_node_and_the_rule_that_a_real_call_would_break(api, gate):
    gate.save(rules=[NO_ENV])
    app = api.app(gate.scope("edit"), rules=[IN_DOCS])
    agent = app.agent(gate.scope("edit"))
    path, scope = f"/v1/credentials/{api.node_of(agent)['id']}/explain", gate.scope("edit", gate.CHANGE)

    listed = ok(api.admin.post(path, scope=scope))
    assert [(rule["node_id"], rule["rule"]) for rule in listed["rules"]] == [(None, NO_ENV), (app.id, IN_DOCS)]
    assert ok(api.admin.post("/v1/inspect", token=agent.token))["gates"][0]["rules"] == listed["rules"]
    assert len(ok(api.admin.post(path, scope=gate.scope("read", gate.LOOK)))["rules"]) == 1

    for file, broken in {"/docs/a": None, "/docs/.env": listed["rules"][0], "/docs/../a": listed["rules"][1]}.items():
        answer = ok(api.admin.post(path, scope=scope, arguments={"path": file}))
        assert (answer["reason"] or ALLOWED) == gate.verdict(gate.CHANGE, agent, path=file)
        assert answer["allowed"] == (broken is None)
        assert not broken or answer["violation"].items() >= (broken | {"argument": "path"}).items()
    assert answer["violation"]["sentence"] == "In edits, path may only be /docs/**"
    assert "arguments" in refused(api.admin.post(path, scope=scope, arguments=["/docs/a"]), 400)


def test_rules_are_tried_on_recorded_calls_and_doubts_are_told(api, gate):
    token = gate.edit_token()
    gate.call(gate.LOOK, token, path="/etc/hosts")
    gate.call(gate.CHANGE, token, path="/docs/a", content="x" * 40_000)
    gate.call(gate.CHANGE, token, path="/etc/hosts")
    gate.save(record_arguments=False)
    gate.call(gate.CHANGE, token, path="/docs/b")

    def answers(rule):
        page = tried(gate, [rule], 4)
        return page["passed"], [((call["violation"] or {}).get("argument"), call["doubt"]) for call in page["calls"]]

    assert answers(IN_DOCS) == (1, [(None, "not_kept"), ("path", None)])
    assert answers(NO_ENV) == (2, [(None, "not_kept"), (None, "cut")])
    assert "rules" not in gate.status


def test_a_recorded_http_call_is_tried_by_its_route_query_and_form(http):
    token = http.edit_token()
    http.send("POST", "/pay?amount=500", token)
    http.send("POST", "/pay", token, data={"amount": 5})
    http.send("POST", "/pay?_method=DELETE", token, data={"amount": 5})
    for rule, cause in [
        ({"arguments": ["amount"], "at_most": 100}, "over the limit"),
        ({"arguments": ["route"], "only": ["POST /pay"]}, "override its method"),
    ]:
        page = tried(http, [rule], 3)
        assert (page["passed"], len(page["calls"])) == (2, 1)
        assert cause in page["calls"][0]["violation"]["cause"]


def test_a_recorded_graphql_call_is_tried_by_its_document(http):
    http.save(speaks="graphql")
    token = http.edit_token()
    for document in ("{ me }", "{ salary }"):
        http.send("POST", "/graphql", token, json={"query": document})
        http.send("POST", "/graphql", token, json=[{"query": "{ a }"}, {"query": document}])
        http.send("GET", f"/graphql?query={document}", token)
    page = tried(http, [{"arguments": ["query"], "never": ["*salary*"]}], 6)
    assert (page["passed"], [call.get("doubt") for call in page["calls"]]) == (3, [None] * 3)


def test_a_gate_lists_the_arguments_of_its_tools_but_not_the_one_that_it_fills_in(api, mcp, secret):
    mcp.save(token_value=secret.reference)
    tools = {tool["name"]: tool["arguments"] for tool in ok(api.admin.get(f"{mcp.path}/tools"))["tools"]}
    assert tools["change_with_token"] == [{"name": "zone", "type": "string", "is_list": False, "required": True}]
    assert tools["look"] == []
