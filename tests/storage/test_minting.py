"""A storage token is a node in the tree: it holds no more than its parent, and ends with it."""

import uuid

import jwt
import pytest

from support.callers import DATA
from support.replies import ok, refused
from support.s3 import BUCKET, PERMS, SCOPES, SECRET, Storage, Workspace, fails, last_refusal, user_named
from support.waiting import wait_for

ROUTE = "/v1/storage-tokens"
READ = f"read:storage:{BUCKET}"


@pytest.fixture
def api(embedded_api):
    return embedded_api


@pytest.fixture
def workspace(api):
    return Workspace.on(api)


def feed_of(api) -> list[str]:
    return ok(api.anyone.get("/v1/storage/revoked"))["jtis"]


def test_a_token_has_fulas_shape(api, workspace):
    made = ok(workspace.agent.post(ROUTE, ttl=600), 201)
    assert jwt.get_unverified_header(made["token"]) == {"alg": "HS256", "typ": "mcp-s3+jwt"}
    claims = jwt.decode(made["token"], SECRET, ["HS256"], audience="fula-s3-gateway")
    issued = claims["iat"]
    assert claims == {
        **{"iss": "pinning-webui", "aud": "fula-s3-gateway", "sub": user_named(workspace.app.id), "jti": made["jti"]},
        **{"iat": issued, "nbf": issued, "exp": issued + 600, "token_use": "mcp_s3"},
        "mcp": {"v": 1, "scopes": [{"bucket": BUCKET, "prefix": "ai/", "perms": PERMS}]},
    }
    assert (uuid.UUID(made["jti"]).version, made["expires_in"]) == (4, 600)


def test_it_hangs_under_its_agent_and_is_audited(api, workspace):
    storage = Storage.mint(workspace.agent, perms=["read"], label="Notes")
    node = api.credential(storage.jti)
    assert [step["kind"] for step in node["ancestry"]] == ["app", "launch_token", "agent"]
    assert (node["kind"], node["name"], node["agent_id"]) == ("storage_token", "Notes", workspace.agent.id)
    assert (node["scope"], node["dropped"]) == ([READ], SCOPES[1:])
    assert node["storage"] == {"user": user_named(workspace.app.id), "user_name": workspace.app.id, "bucket": BUCKET}
    event = api.last_event()
    assert (event["event_type"], event["node_id"], event["scope"]) == ("storage_token_issued", storage.jti, [READ])


def test_an_agent_needs_the_scope_for_each_perm(api, workspace):
    reader = workspace.app.agent(READ)
    for body in ({}, {"perms": ["read", "list"]}, {"perms": ["read"], "bucket": "other"}):
        api.refuses(lambda body=body: reader.post(ROUTE, **body), 403, "scope_violation")
        assert api.last_event()["reason"] == "wider_than_agent"
    api.refuses(lambda: workspace.app.post(ROUTE), 403, "insufficient_scope")
    Storage.mint(reader, perms=["read"])
    Storage.mint(workspace.app.agent("write:storage:*"), perms=["write"], bucket="other").put("ai/x")


def test_an_agent_never_chooses_whose_buckets(api, workspace):
    agent = workspace.app.agent(*(f"{perm}:storage:*" for perm in PERMS))
    for body in ({"user": "someone"}, {"app_id": api.app().id}, {"owner": True}):
        api.refuses(lambda body=body: agent.post(ROUTE, **body), 403, "scope_violation")
    assert Storage.mint(agent, sub="0" * 64).claims["sub"] == user_named(workspace.app.id)


def test_a_delegate_gets_the_buckets_of_the_app_that_delegated(api, workspace):
    workspace.fenced.put("ai/x")
    storage = Storage.mint(workspace.agent.delegate(api.app().agent(DATA), READ), perms=["read"])
    assert storage.get("ai/x") == b"data"
    api.revoke("chain", workspace.agent.id)
    with fails(403, "InvalidToken"):
        storage.get("ai/x")


@pytest.mark.parametrize(
    ("body", "names"),
    [
        ({"perms": []}, "perms"),
        ({"perms": ["admin"]}, "perms"),
        ({"bucket": "Not/a bucket"}, "bucket"),
        ({"bucket": "*"}, "bucket"),
        ({"ttl": 0}, "ttl"),
        ({"user": None}, "user or app_id"),
        ({"app_id": "too"}, "user or app_id"),
        ({"owner": True, "bucket": BUCKET}, "bucket"),
        ({"owner": True, "perms": ["list"]}, "read"),
    ],
)
def test_a_bad_request_names_its_fault(api, body, names):
    assert names in api.refuses(lambda: api.admin.post(ROUTE, **{"user": "me"} | body), 400)


def test_it_never_outlives_its_agent_and_gets_no_allowance_for_skew(api, workspace):
    agent = workspace.app.agent(*SCOPES, max_ttl=100)
    assert Storage.mint(agent, ttl=3600).claims["exp"] == agent.claims["exp"]

    brief = Storage.mint(agent, ttl=1)
    current = {"current": "true", "app_id": workspace.app.id}
    wait_for(lambda: brief.jti not in [node["id"] for node in api.credentials(**current)], "it to leave memory")
    with fails(403, "InvalidToken"):
        brief.keys()
    assert (last_refusal(api), api.last_event()["node_id"]) == ("token_expired", brief.jti)


ENDINGS = {
    "its jti": lambda api, workspace: api.revoke("token", workspace.fenced.jti),
    "its jti, by its app": lambda _, space: ok(space.app.post("/v1/revoke", level="token", target=space.fenced.jti)),
    "its agent": lambda api, workspace: api.revoke("agent", workspace.agent.id),
    "its task": lambda api, workspace: api.revoke("task", workspace.agent.claims["task_id"]),
    "its app": lambda api, workspace: api.revoke("app", workspace.app.id),
    "a release": lambda _, workspace: workspace.agent.release(),
    "a release after renewal": lambda _, workspace: workspace.agent.renew().release(),
    "deregistering": lambda api, workspace: ok(api.admin.delete(workspace.app.path)),
    "a lower ceiling": lambda api, workspace: ok(api.admin.put(workspace.app.path, scopes=[READ])),
}


@pytest.mark.parametrize("ending", ENDINGS)
def test_its_next_request_is_refused_after(api, workspace, fenced, owner, ending):
    fenced.put("ai/x")
    assert fenced.jti not in feed_of(api)
    ENDINGS[ending](api, workspace)
    with owner.unchanged():
        for call in (fenced.get, fenced.put):
            with fails(403, "InvalidToken"):
                call("ai/x")
    assert (last_refusal(api), api.credential(fenced.jti)["state"]) == ("token_revoked", "revoked")
    assert fenced.jti in feed_of(api)


def test_renewing_the_agent_or_revoking_a_sibling_leaves_it_alone(api, workspace, fenced):
    assert api.revoke("token", Storage.mint(workspace.agent.renew()).jti) == 1
    fenced.put("ai/x")


def test_it_opens_nothing_at_the_api(api, workspace):
    for storage in (workspace.fenced, workspace.owner):
        for token in (storage.token, storage.jti):
            for route in (ROUTE, "/v1/token/renew", "/v1/delegate"):
                refused(api.bearer(token).post(route), 401)


def test_an_admin_names_a_user_by_hex_or_by_a_name_that_is_hashed(api):
    Storage.mint(api.admin, user="Zoë").put("ai/x")
    owner = Storage.mint(api.admin, user=user_named("Zoë").upper(), owner=True, perms=["read"])
    assert (owner.claims["scope"], owner.keys()) == ("storage:read", ["ai/x"])
    with fails(403, "AccessDenied"):
        owner.put("ai/x")
    api.revoke("token", owner.jti)
    with fails(403, "InvalidToken"):
        owner.keys()


def test_an_admins_fenced_token_for_an_app_obeys_its_ceiling(api):
    app = api.app(READ, DATA)
    assert "ceiling" in api.refuses(lambda: api.admin.post(ROUTE, app_id=app.id), 403, "forbidden")
    api.refuses(lambda: api.admin.post(ROUTE, app_id="app-unknown"), 404)
    storage = Storage.mint(api.admin, app_id=app.id, perms=["read"])
    storage.head_bucket()
    assert ok(api.admin.post(f"{app.path}/preview", scopes=[DATA]))["ids"] == [storage.jti]
    ok(api.admin.put(app.path, scopes=[DATA]))
    with fails(403):
        storage.head_bucket()


def test_tokens_revocations_and_objects_survive_a_restart_under_the_vaults_own_secret(broker):
    api = broker.start()
    workspace = Workspace.on(api)
    kept, ended = workspace.fenced, Storage.mint(workspace.agent)
    kept.put("ai/x")
    api.revoke("token", ended.jti)
    broker.kill()

    api = broker.start()
    endpoint = Storage.mint(api.admin, user="me").endpoint
    assert Storage(endpoint, kept.token).get("ai/x") == b"data"
    forged = jwt.encode(kept.claims, SECRET)
    for token in (ended.token, forged):
        with fails(403, "InvalidToken"):
            Storage(endpoint, token).get("ai/x")
    assert feed_of(api) == [ended.jti]
    assert all(kept.token.encode() not in content for content in broker.files().values())


def test_a_token_says_whose_buckets_it_opens(api):
    app = api.app(*SCOPES)
    for body, name in [
        ({"user": "Zoë"}, "Zoë"),
        ({"user": user_named("Zoë")}, None),
        ({"app_id": app.id}, app.id),
        ({"app_id": app.id, "owner": True}, app.id),
    ]:
        assert api.credential(Storage.mint(api.admin, **body).jti)["storage"].get("user_name") == name


def test_deregistering_warns_of_stored_objects_and_an_owner_still_reaches_them(broker):
    api = broker.start()
    workspace, idle = Workspace.on(api), api.app()

    def notes(app) -> list[str]:
        return ok(api.admin.post("/v1/revoke/preview", level="app", target=app.id)).get("notes", [])

    assert notes(workspace.app) == []
    assert not (broker.data_dir / "storage").exists()
    workspace.fenced.put("ai/report")
    (note,) = notes(workspace.app)
    assert (BUCKET in note, f"--owner --user {workspace.app.id}" in note, notes(idle)) == (True, True, [])

    ok(api.admin.delete(workspace.app.path))
    broker.stop()
    api = broker.start()
    for field in ("user", "app_id"):
        assert Storage.mint(api.admin, owner=True, **{field: workspace.app.id}).get("ai/report") == b"data"
    for body in ({"app_id": workspace.app.id}, {"app_id": "never-registered", "owner": True}):
        api.refuses(lambda body=body: api.admin.post(ROUTE, **body), 404)


def test_the_preview_of_revoking_all_says_which_tokens_from_elsewhere_go_on(embedded_api):
    (note,) = ok(embedded_api.admin.post("/v1/revoke/preview", level="all"))["notes"]
    assert "with no iat goes on working" in note
