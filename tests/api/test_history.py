"""Searching the tree, what ended each node, and finding a revocation under all that it reached."""

from support.callers import CUSTOMERS, DATA, LOGS, unique
from support.replies import ok, refused


def search(api, text: str, **options) -> list[dict]:
    return ok(api.admin.post("/v1/search", text=text, **options))["found"]


def revocations(caller, **query) -> list[dict]:
    page = ok(caller.get("/v1/audit/events", event_type="token_revoked", **query))
    assert page["total"] == len(page["events"])
    return page["events"]


def test_search_takes_an_apps_name_with_an_agents_and_finds_what_has_ended(api):
    name, task = unique("Reports"), unique("task")
    app = api.app(name=name)
    agent = app.launch_token(DATA, agent_name="Analyst").register(CUSTOMERS, task_id=task)
    api.app().launch_token(DATA, agent_name="Analyst")
    agent.release()

    found = search(api, f"{name.upper()} analyst")
    assert [(node["kind"], node["state"]) for node in found] == [("agent", "released"), ("launch_token", "spent")]
    assert found[0]["ancestry"][0]["id"] == app.id
    assert search(api, task) == search(api, agent.jti) == found[:1]
    assert [node["id"] for node in search(api, name)] == [app.id]
    assert search(api, f"{name} %") == []
    for text in (" ", "x" * 2049):
        refused(api.admin.post("/v1/search", text=text), 400)


def test_search_pages_without_a_gap(api, app):
    task, launch = unique("task"), app.launch_token(DATA, single_use=False)
    agents = [launch.register(DATA, task_id=task).id for _ in range(203)]
    first = ok(api.admin.post("/v1/search", text=task))
    rest = ok(api.admin.post("/v1/search", text=task, after=first["next"]))
    assert [node["agent_id"] for node in first["found"] + rest["found"]] == agents[::-1]
    assert rest["next"] is None


def test_a_tasks_revocation_is_under_each_agent_and_app_that_it_reached(broker):
    api, task = broker.start(), "q4"
    apps = [api.app(name="reports"), api.app(name="billing")]
    agents = [app.agent(DATA, task_id=task) for app in apps]
    spared = apps[1].agent(LOGS)
    agents[0].delegate(spared, CUSTOMERS)
    groups = ok(api.admin.post("/v1/revoke/preview", level="task", target=task))["groups"]
    assert sorted((one["app"], one["kind"], one["held_in"] or "", one["count"]) for one in groups) == [
        ("billing", "agent", "", 1),
        ("reports", "agent", "", 1),
        ("reports", "delegate", "billing", 1),
    ]
    api.revoke("task", task)
    broker.kill()

    api = broker.start()
    (event,) = revocations(api.admin)
    for app, agent in zip(apps, agents, strict=True):
        node = api.node_of(agent)
        assert node["ended_by"] == {
            "event_type": "token_revoked",
            "level": "task",
            "actor": "admin",
            "node_id": None,
            "target": task,
            "revocation_id": event["revocation_id"],
        }
        for query in [{"app_id": app.id}, {"agent_id": agent.id}, {"agent": agent.id}, {"node_id": node["id"]}]:
            assert revocations(api.admin, **query) == [event], query
        # It names another app, which an app is not told of.
        assert revocations(api.bearer(app.token)) == []
    assert revocations(api.admin, node_id=api.node_of(spared)["id"]) == []
    assert ok(api.admin.get("/v1/audit/verify"))["intact"]


def test_an_app_that_revokes_is_named_on_all_that_it_ended(api, app):
    agent = app.agent(DATA)
    delegate = agent.delegate(app.agent(LOGS), CUSTOMERS)
    ok(app.post("/v1/revoke", level="chain", target=agent.id))
    cause = api.node_of(delegate)["ended_by"]
    assert (cause["actor"], cause["level"], cause["node_id"]) == (app.id, "chain", api.node_of(agent)["id"])
    assert "ended_by" not in api.node_of(agent)


def test_events_are_filtered_by_an_agents_name_and_by_gate_and_tool(api, app):
    name, gate = unique("analyst"), unique("gate")
    agents = [app.launch_token(DATA, agent_name=each).register(DATA) for each in (name, name, f"{name}-two")]
    page = ok(api.admin.get("/v1/audit/events", agent=name.upper(), event_type="agent_registered", names=True))
    assert [event["agent_id"] for event in page["events"]] == [agent.id for agent in agents[:2]]
    assert list(page["names"].values()) == [name, name]

    api.switch(True)
    token = api.edit_token(gate).token
    api.edit_check(api.edit_token(f"{gate}-two").token, f"{gate}-two", tool="write")
    for tool in ("write", "write_more"):
        assert api.edit_check(token, gate, tool=tool) == "allowed"
    assert [event["event_type"] for event in api.audit(gate=gate)] == ["edit_token_issued", *["edit_allowed"] * 2]
    assert [event["scope"] for event in api.audit(gate=gate, tool="write")] == [[f"edit:gate/{gate}:write"]]
    assert len(api.audit(tool="write")) == 2
    for tool in ("db:drop /all", "POST /orders"):
        api.edit_token(gate, tools=[tool])
        assert len(api.audit(gate=gate, tool=tool)) == 1, tool


def test_a_large_revocation_is_named_on_every_node_and_in_every_history_across_a_crash(broker):
    api = broker.start()
    launch = api.app().launch_token(DATA, single_use=False)
    agents = [launch.register(DATA, task_id="wide") for _ in range(300)]
    api.revoke("task", "wide")

    def check(api) -> None:
        (event,) = revocations(api.admin)
        causes = [node["ended_by"]["revocation_id"] for node in api.credentials(kind="agent")]
        assert causes == [event["revocation_id"]] * len(agents)
        assert revocations(api.admin, agent=agents[-1].id) == [event]

    check(api)
    broker.kill()
    check(broker.start())


def test_an_app_finds_no_event_of_another_apps_agent_by_its_name(api, app):
    name = unique("analyst")
    api.app().launch_token(DATA, agent_name=name).register(DATA)
    assert api.audit(agent=name)
    page = ok(app.get("/v1/audit/events", agent=name, names=True))
    assert (page["events"], page["total"], page["names"]) == ([], 0, {})
