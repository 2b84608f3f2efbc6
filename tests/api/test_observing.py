"""Reading the broker: the tree, the event stream, metrics and the OpenAPI document."""

import pytest
from openapi_spec_validator import validate
from prometheus_client.parser import text_string_to_metric_families

from support.callers import CUSTOMERS, DATA, unique
from support.events import subscribe
from support.replies import ok, refused
from support.waiting import wait_for


def is_flip(event):
    return event.name == "remediation"


def is_audit(event_type):
    return lambda event: event.name == "audit" and event.data["event_type"] == event_type


def test_the_tree_is_paged_with_parents_first(api, app):
    app.agent(DATA).delegate(app.agent(DATA), CUSTOMERS)
    nodes = api.credentials(app_id=app.id)
    assert [node["kind"] for node in nodes] == ["app", "app_token", *["launch_token", "agent"] * 2, "delegate"]
    assert api.credentials(app_id=app.id, limit=2) == nodes
    assert api.credentials(app_id=app.id, limit=3, order="desc") == nodes[::-1]
    page = ok(api.admin.get("/v1/credentials", app_id=app.id, limit=2))
    assert (page["credentials"], page["total"]) == (nodes[:2], 7)


def test_the_tree_is_filtered(api, app):
    task = unique("task")
    kept, released = app.agent(DATA, task_id=task), app.agent(DATA)
    released.release()

    def agents(**query):
        return [node["agent_id"] for node in api.credentials(app_id=app.id, kind="agent", **query)]

    assert agents(state="live") == agents(task_id=task) == [kept.id]
    assert agents(state="released") == agents(agent_id=released.id) == [released.id]
    assert "kind" in refused(api.admin.get("/v1/credentials", kind="robot"), 400, "invalid_request")


def test_current_means_yet_to_expire_or_above_something_that_is(api, app):
    kept, released = app.agent(DATA), app.agent(DATA)
    released.release()
    expired = app.launch_token(DATA, ttl=1)
    wait_for(lambda: api.credentials(app_id=app.id, current=False), "the launch token to expire")
    current, rest = ({node["id"] for node in api.credentials(app_id=app.id, current=flag)} for flag in (True, False))
    assert {api.node_of(kept)["id"], api.node_of(kept)["parent_id"]} <= current - rest
    assert api.node_of(released)["id"] in current - rest
    assert rest == {expired.id}


def test_a_node_comes_with_its_ancestry(api, app):
    lead = app.agent(DATA)
    node = api.credential(api.node_of(lead.delegate(app.agent(DATA), CUSTOMERS))["id"])
    line = [*node["ancestry"], node]
    assert (line[0]["id"], line[-2]["agent_id"]) == (app.id, lead.id)
    assert [step["parent_id"] for step in line] == [None, *(step["id"] for step in line[:-1])]
    refused(api.admin.get("/v1/credentials/none"), 404, "not_found")


def test_changes_are_pushed(api, app):
    api.switch(False)
    with subscribe(api.admin) as stream:
        first = stream.next()
        assert (first.name, first.data["enabled"]) == ("remediation", False)
        agent = app.agent(DATA)
        api.revoke("agent", agent.id)
        api.switch(True)
        events = stream.until(is_flip)

    assert events[-1].data["enabled"]
    nodes = [event.data for event in events if event.name == "credential"]
    assert [node["state"] for node in nodes if node["agent_id"] == agent.id] == ["live", "revoked"]
    assert {"agent_registered", "token_revoked"} <= {event.data.get("event_type") for event in events}
    assert agent.token not in str(events)


@pytest.mark.parametrize("by_header", [True, False], ids=["Last-Event-ID", "after"])
def test_a_stream_resumes_with_nothing_lost_or_repeated(api, app, by_header):
    with subscribe(api.admin) as stream:
        agent = app.agent(DATA)
        last = stream.until(is_audit("token_issued"))[-1]
    agent.renew().release()

    resume = {"headers": {"Last-Event-ID": last.id}} if by_header else {"after": last.id}
    with subscribe(api.admin, **resume) as stream:
        api.edit_token()
        events = stream.until(is_audit("edit_token_issued"))

    audited = [event.data["event_type"] for event in events if event.name == "audit"]
    assert audited == ["token_renewed", "token_released", "edit_token_issued"]
    nodes = [event.data for event in events if event.name == "credential" and event.data["agent_id"] == agent.id]
    assert nodes[-1]["state"] == "released"


def test_a_stream_ends_with_the_token_that_opened_it(api):
    watcher, name = api.log_in_admin(), unique("later")
    with subscribe(watcher) as stream:
        stream.next()
        api.revoke("token", watcher.jti)
        api.app(name=name)
        assert name not in str(stream.rest())


def samples(api):
    reply = api.anyone.get("/v1/metrics")
    assert reply.headers["content-type"].startswith("text/plain")
    families = text_string_to_metric_families(reply.text)
    return {(sample.name, *sample.labels.values()): sample.value for family in families for sample in family.samples}


def test_each_check_is_counted_by_its_kind_and_its_answer(api):
    agent, before = api.app().agent(CUSTOMERS), samples(api)

    assert [agent.is_valid(), agent.is_valid(), agent.may(CUSTOMERS), agent.may(DATA)] == [True, True, True, False]
    api.edit_check(None)

    counted = {key[1:]: value - before[key] for key, value in samples(api).items() if key[0] == "lanyard_checks_total"}
    assert {labels: count for labels, count in counted.items() if count} == {
        ("validate", "success"): 2,
        ("authorize", "success"): 1,
        ("authorize", "denied"): 1,
        ("edit", "denied"): 1,
    }


def test_metrics_count_and_take_no_label_from_a_caller(api):
    before, marker = samples(api), "marker"
    app = api.app(f"read:{marker}:*", name=marker)
    app.agent(f"read:{marker}:*", task_id=marker, orch_id=marker)
    api.edit_check(marker, gate=marker, tool=marker)
    for method, path in [("GET", f"/{marker}"), ("GET", f"/v1/credentials/{marker}"), (marker, "/v1/health")]:
        assert api.admin.send(method, path).is_client_error

    after = samples(api)
    assert marker not in str(after).lower()
    assert any(key[0].endswith("_total") and value > before.get(key, 0) for key, value in after.items())


def test_the_openapi_document_is_valid(api):
    document = ok(api.anyone.get("/v1/openapi.json"))
    validate(document)
    assert document["info"]["version"] == ok(api.anyone.get("/v1/health"))["version"]
