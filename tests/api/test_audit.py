"""The audit trail: what it records, how it is read, and what it never holds."""

import json
from itertools import pairwise

import pytest

from support.broker import ADMIN_SECRET, PASSPHRASE
from support.callers import CUSTOMERS, DATA, LOGS, unique
from support.pipelining import repeat
from support.replies import ok, refused
from support.waiting import wait_for


def test_an_apps_life_is_recorded_in_order_and_linked(api):
    app = api.app()
    ok(api.admin.put(app.path, token_ttl=900))
    lead, worker = app.agent(DATA), app.agent(LOGS)
    lead.delegate(worker, CUSTOMERS)
    lead.renew().release()
    ok(api.admin.delete(app.path))

    registration = ["launch_token_issued", "agent_registered", "token_issued"]
    assert [event["event_type"] for event in api.audit(app_id=app.id)] == [
        *["app_registered", "app_authenticated", "app_updated", *registration, *registration],
        *["delegation_created", "token_renewed", "token_released", "app_deregistered"],
    ]
    trail = api.audit()
    assert [event["id"] for event in trail] == [f"evt-{number:06}" for number in range(1, len(trail) + 1)]
    assert all(later["prev_hash"] == earlier["hash"] for earlier, later in pairwise(trail))
    assert len({event["hash"] for event in trail}) == len(trail)
    assert ok(api.anyone.get("/v1/health"))["audit_events_count"] == len(trail)


def test_scopes_and_nodes_are_structured_fields(api, app):
    launch = app.launch_token(DATA)
    agent = launch.register(CUSTOMERS, task_id="close")
    expected = {"agent_id": agent.id, "task_id": "close", "orch_id": "orch", "app_id": app.id, "outcome": "success"}
    expected |= {"node_id": api.node_of(agent)["id"], "parent_id": launch.id, "scope": [CUSTOMERS]}
    assert api.last_event(event_type="agent_registered").items() >= expected.items()


def test_filters_and_pages(api, app):
    task = unique("task")
    first, second = app.agent(DATA, task_id=task), app.agent(DATA, task_id=task)
    refused(first.ask_to_delegate(second, LOGS), 403)
    events = api.audit(task_id=task)

    assert [event["agent_id"] for event in events] == [first.id, first.id, second.id, second.id, first.id]
    assert api.audit(agent_id=second.id) == events[2:4]
    assert api.audit(task_id=task, outcome="denied") == events[4:]
    assert api.audit(task_id=task, event_type="agent_registered") == [events[0], events[2]]
    assert api.audit(task_id=task, since=events[2]["timestamp"]) == events[2:]
    assert api.audit(task_id=task, until=events[1]["timestamp"]) == events[:2]
    assert api.audit(task_id=task, order="desc") == events[::-1]
    assert api.audit(task_id="' OR ''='") == []
    page = ok(api.admin.get("/v1/audit/events", task_id=task, limit=2, offset=1))
    assert page == {"events": events[1:3], "total": 5, "offset": 1, "limit": 2}
    assert ok(api.admin.get("/v1/audit/events", limit=5000))["limit"] == 1000


@pytest.mark.parametrize(("name", "value"), [("since", "yesterday"), ("limit", "-1"), ("offset", "x"), ("order", "up")])
def test_a_bad_filter_is_named(api, name, value):
    assert name in refused(api.admin.get("/v1/audit/events", **{name: value}), 400, "invalid_request")


def test_a_flood_of_failures_is_summed_up_and_none_is_lost(broker):
    api, flood = broker.start(), 3000
    assert repeat(api, flood, "POST", "/v1/token/release") == {401: flood}
    single = ok(api.admin.get("/v1/audit/events", event_type="token_auth_failed"))["total"]
    assert 0 < single < flood

    def summed():
        return sum(event["count"] for event in api.audit(event_type="failures_summarized"))

    wait_for(lambda: single + summed() == flood, "the summary")


def test_an_anonymous_flood_does_not_hide_a_known_callers_refusals(broker):
    api, rounds = broker.start(), 3
    api.switch(True)
    agent = api.app().agent(DATA)
    for _ in range(rounds):
        repeat(api, 300, "POST", "/v1/token/release")
        refused(agent.post("/v1/revoke", level="all"), 403)
        refused(agent.ask_to_delegate(agent, LOGS), 403)
        assert api.edit_check(agent.token) == "no_edit_scope"

    recorded = [event["event_type"] for event in api.audit(agent_id=agent.id, outcome="denied")]
    assert recorded == ["scope_violation", "delegation_attenuation_violation", "edit_refused"] * rounds


@pytest.mark.parametrize("task", ["surveyJob", "5f" * 32], ids=["with eyJ in it", "a SHA-256"])
def test_a_revocation_is_found_under_ids_that_resemble_a_secret(api, app, task):
    agent = app.agent(DATA, task_id=task)
    api.revoke("agent", agent.id)
    api.revoke("task", task)
    assert [event["level"] for event in api.audit(event_type="token_revoked", agent_id=agent.id)] == ["agent"]
    assert [event["level"] for event in api.audit(event_type="token_revoked", task_id=task)] == ["agent", "task"]


def test_no_secret_reaches_the_trail_the_logs_an_error_or_the_disk(broker):
    shared, guess = "a-shared-edit-secret", "a-wrong-secret-that-is-nearly-right"
    api = broker.start(LANYARD_EDIT_SCOPE=shared)
    api.switch(True)
    app = api.app()
    launch = app.launch_token(DATA, single_use=False)
    agent = launch.register(DATA)
    holders = [agent.delegate(app.agent(DATA), DATA), agent.renew(), api.edit_token(), api.edit_token(format="opaque")]
    secrets = [ADMIN_SECRET, PASSPHRASE, shared, guess, app.client_secret]
    secrets += [holder.token for holder in (api.admin, app, launch, agent, *holders)]

    # Each secret, pasted where another belongs.
    replies = []
    for secret in secrets:
        api.edit_check(secret)
        replies += [
            api.bearer(secret).get("/v1/admin/broker"),
            api.anyone.post("/v1/admin/auth", secret=f"{secret} "),
            api.anyone.post("/v1/app/auth", client_id=secret, client_secret=secret),
            api.anyone.post("/v1/authorize", token=secret, scope=secret),
            api.anyone.post("/v1/authorize", token=secret, scope=[secret]),
            api.anyone.send("POST", "/v1/token/validate", secret),
            launch.ask_to_register(LOGS, launch_token=secret),
        ]
    seen = [reply.text for reply in replies]
    seen += [json.dumps([api.audit(), api.state()]), api.anyone.get("/v1/metrics").text]
    broker.kill()

    places = {"replies": "".join(seen).encode(), "logs": (broker.stdout + broker.stderr).encode(), **broker.files()}
    assert "lanyard.db" in places
    for secret in secrets:
        # A JWT's header and claims are no secret. Its signature is.
        needle = secret.rpartition(".")[2].encode()
        assert [place for place, content in places.items() if needle in content] == [], secret


@pytest.mark.parametrize("form", ["jwt", "opaque"])
def test_a_token_pasted_as_a_revocations_target_is_not_recorded(broker, form):
    api = broker.start()
    token = api.edit_token(format=form).token
    assert api.admin.post("/v1/revoke", level="token", target=token).status_code in (200, 400)
    assert token.encode() not in json.dumps(api.audit()).encode() + b"".join(broker.files().values())


def test_a_key_that_was_given_as_a_secrets_name_is_withheld_when_it_is_removed_too(api):
    key = "5ec2e7" * 11
    ok(api.admin.put(f"/v1/secrets/{key}", value="its-name"))
    ok(api.admin.delete(f"/v1/secrets/{key}"), 204)
    for event_type in ("secret_saved", "secret_removed"):
        assert key not in str(api.last_event(event_type=event_type))


def test_a_secret_that_holds_another_is_masked_whole(api):
    ok(api.admin.put("/v1/secrets/account", value="account-name"))
    ok(api.admin.put("/v1/secrets/login", value="account-name.password"))
    api.edit_token(tools=["account-name.password"])
    assert "password" not in str(api.last_event(event_type="edit_token_issued"))


def test_the_trail_says_that_a_token_is_read_only(api):
    for read_only in (True, False):
        api.edit_token(read_only=read_only)
        assert ("read-only token" in api.last_event(event_type="edit_token_issued")["detail"]) == read_only
