"""A restriction is never dropped in silence: not for a misspelling, and not for a repeated key."""

import json
from contextlib import contextmanager

import pytest

from support.callers import CUSTOMERS, DATA, unique
from support.replies import ok, refused

GATE = {"kind": "http", "url": "http://127.0.0.1:9"}


@contextmanager
def unchanged(api):
    """Also covers what is defined, and the keys."""

    def definitions():
        paths = ("/v1/gates", "/v1/issuers", "/v1/secrets", "/v1/storage", "/.well-known/jwks.json")
        return [ok(api.admin.get(path)) for path in paths]

    before = definitions()
    with api.unchanged():
        yield
    assert definitions() == before


@pytest.fixture
def requests(api, app):
    """For each type of body: who sends it, where, and a body that would be accepted."""
    agent, launch = app.agent(DATA), {"agent_name": "worker", "allowed_scope": [DATA]}
    issuer = {"jwks_url": "http://127.0.0.1:9/keys", "gates": ["files"]}
    return {
        "edit token": (api.admin, "POST", "/v1/edit-tokens", {"gate": "files"}),
        "switch": (api.admin, "PUT", "/v1/remediation", {"enabled": True}),
        "app": (api.admin, "POST", "/v1/admin/apps", {"name": unique("app"), "scopes": [DATA]}),
        "ceiling": (api.admin, "PUT", app.path, {"token_ttl": 600}),
        "launch token": (app, "POST", "/v1/app/launch-tokens", launch),
        "delegation": (agent, "POST", "/v1/delegate", {"delegate_to": agent.id, "scope": [DATA]}),
        "storage token": (api.admin, "POST", "/v1/storage-tokens", {"user": "me"}),
        "gate": (api.admin, "PUT", "/v1/gates/files", GATE),
        "issuer": (api.admin, "PUT", "/v1/issuers/idp", issuer),
        "rotation": (api.admin, "POST", "/v1/admin/signing-key", {}),
    }


@pytest.mark.parametrize(
    ("request_", "key", "value", "field"),
    [
        ("edit token", "tool", "write_file", "tools"),
        ("edit token", "maxUses", 1, "max_uses"),
        ("edit token", "max-uses", 1, "max_uses"),
        ("edit token", "TTL", 5, "ttl"),
        ("switch", "for_second", 5, "for_seconds"),
        ("app", "tokenTtl", 60, "token_ttl"),
        ("ceiling", "scope", [CUSTOMERS], "scopes"),
        ("launch token", "max_tll", 5, "max_ttl"),
        ("launch token", "allowedScopes", [CUSTOMERS], "allowed_scope"),
        ("delegation", "ttls", 5, "ttl"),
        ("storage token", "perm", ["read"], "perms"),
        ("gate", "readonly", [], "read_only"),
        ("issuer", "audiance", "lanyard", "audience"),
        ("rotation", "endTokens", True, "end_tokens"),
    ],
    ids=str,
)
def test_a_near_miss_of_a_restriction_is_refused_and_the_field_is_named(api, requests, request_, key, value, field):
    caller, method, path, body = requests[request_]
    with unchanged(api):
        said = refused(caller.send(method, path, body | {key: value}), 400, "invalid_request")
    assert f'"{key}"' in said
    assert f"Did you mean {field}?" in said


def test_a_near_miss_is_found_among_the_fields_of_a_flattened_body(api):
    body = {"endpoint": "http://127.0.0.1:9", "bucket": "b", "access_key_id": "a", "secret_access_key": "s"}
    with unchanged(api):
        assert "Did you mean region?" in refused(api.admin.put("/v1/storage/upstream", **body, Region="eu"), 400)


def test_an_unrelated_field_is_ignored_and_the_real_limits_hold(api):
    unrelated = {"ticket": "OPS-1", "date": "today", "labels": ["x"], "note": {"tool": 1e300}}
    node = api.credential(api.edit_token("files", tools=["write_file"], max_uses=2, **unrelated).id)
    assert (node["scope"][-1], node["max_uses"]) == ("edit:gate/files:write_file", 2)
    assert ok(api.admin.post("/v1/storage-tokens", user="me", **unrelated), 201)["bucket"] == "fula-ai-workspace"


def test_a_gate_can_be_read_and_sent_back_whole(api):
    path = f"/v1/gates/{unique('gate')}"
    saved = ok(api.admin.put(path, **GATE, ask=True))
    assert ok(api.admin.put(path, **saved)) == saved


@pytest.mark.parametrize(
    ("request_", "members"),
    [
        ("edit token", '"max_uses": 1, "max_uses": 9999'),
        ("edit token", r'"max_uses": 1, "max\u005fuses": null'),
        ("edit token", '"ticket": 1e999, "ticket": 2'),
        ("delegation", '"note": [{"deep": {"a": 1, "a": 2}}]'),
        ("gate", '"headers": {"X-Role": "reader", "X-Role": "admin"}'),
    ],
)
def test_a_repeated_key_is_refused_at_any_depth(api, requests, request_, members):
    caller, method, path, body = requests[request_]
    content = f"{json.dumps(body)[:-1]}, {members}}}"
    with unchanged(api):
        said = refused(api.http.request(method, path, content=content, headers=caller.headers), 400, "invalid_request")
    assert "twice" in said or "duplicate" in said


def test_a_body_may_have_256_fields(api):
    def send(fields):
        return api.anyone.post("/v1/token/validate", token="x", **{f"f{n}": n for n in range(fields - 1)})

    assert not ok(send(256))["valid"]
    assert "256" in refused(send(257), 400, "invalid_request")


def test_a_kind_or_state_that_the_broker_does_not_know_is_refused(api):
    with unchanged(api):
        assert "kind" in refused(api.admin.put("/v1/gates/files", **GATE | {"kind": "grpc"}), 400)
        for name in ("kind", "state"):
            assert name in refused(api.admin.get("/v1/credentials", **{name: "paused"}), 400)


def test_the_broker_lists_its_restrictions_to_anyone(api):
    listed = ok(api.anyone.get("/v1/restrictions"))["restrictions"]
    assert {"NewEditToken.max_uses", "GateDefinition.read_only", "NewUpstream.bucket"} <= set(listed)
    assert "NewEditToken.label" not in listed
