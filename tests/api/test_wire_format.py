"""The fields, types and defaults that AgentWrit's clients rely on. A reply may hold more."""

import re
from datetime import datetime

from support.broker import ADMIN_SECRET
from support.callers import CUSTOMERS, DATA, LOGS, unique
from support.replies import ok, refused

HEX_32, HEX_64, HEX_128 = (re.compile(f"[0-9a-f]{{{digits}}}") for digits in (32, 64, 128))
JWT = re.compile(r"eyJ[\w-]+\.[\w-]+\.[\w-]+")
TIME = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z")
ADMIN_SCOPES = ["admin:launch-tokens:*", "admin:revoke:*", "admin:audit:*"]
APP_SCOPES = ["app:launch-tokens:*", "app:agents:*", "app:audit:read"]


def assert_fields(body: dict, **expected):
    """Each expectation is a type, a pattern or a value."""
    for name, wanted in expected.items():
        if isinstance(wanted, type):
            assert type(body[name]) is wanted, name
        elif isinstance(wanted, re.Pattern):
            assert wanted.fullmatch(body[name]), name
        else:
            assert body[name] == wanted, name


def test_health(api):
    assert_fields(
        ok(api.anyone.get("/v1/health")),
        status="ok",
        version=str,
        uptime=int,
        db_connected=True,
        audit_events_count=int,
    )


def test_challenge(api):
    first, second = (ok(api.anyone.get("/v1/challenge")) for _ in range(2))
    assert_fields(first, nonce=HEX_64, expires_in=30)
    assert first["nonce"] != second["nonce"]


def test_admin_login(api):
    body = ok(api.anyone.post("/v1/admin/auth", secret=ADMIN_SECRET))
    assert_fields(body, access_token=JWT, expires_in=300, token_type="Bearer")
    assert_fields(api.bearer(body["access_token"]).claims, sub="admin", scope=ADMIN_SCOPES)


def test_app_login(app):
    body = ok(app.ask_to_log_in())
    assert_fields(body, access_token=JWT, expires_in=1800, token_type="Bearer", scopes=APP_SCOPES)
    assert_fields(app.claims, sub=f"app:{app.id}", scope=APP_SCOPES)


def test_an_app_from_registration_to_deregistration(api):
    name = unique("app")
    made = ok(api.admin.post("/v1/admin/apps", name=name, scopes=[DATA, LOGS]), 201)
    assert_fields(made, app_id=str, name=name, client_id=str, scopes=[DATA, LOGS], token_ttl=1800, status="active")
    assert_fields(made, client_secret=HEX_64, created_at=TIME, updated_at=TIME)

    path, stored = f"/v1/admin/apps/{made['app_id']}", {k: v for k, v in made.items() if k != "client_secret"}
    listing = ok(api.admin.get("/v1/admin/apps"))
    assert stored in listing["apps"]
    assert listing["total"] == len(listing["apps"])
    assert ok(api.admin.get(path)) == stored

    assert_fields(ok(api.admin.put(path, token_ttl=900)), app_id=made["app_id"], token_ttl=900, scopes=[DATA, LOGS])
    assert_fields(ok(api.admin.delete(path)), app_id=made["app_id"], status="inactive", deregistered_at=TIME)


def test_launch_token(api, app):
    body = ok(app.ask_for_launch_token(DATA), 201)
    assert_fields(body, launch_token=HEX_64, expires_at=TIME, policy={"allowed_scope": [DATA], "max_ttl": 300})
    node = api.credential(body["id"])
    lifetime = datetime.fromisoformat(body["expires_at"]) - datetime.fromisoformat(node["created_at"])
    assert 29 <= lifetime.total_seconds() <= 30
    assert node["single_use"] is True


def test_registration_and_validation(api, app):
    body = ok(app.launch_token(DATA, max_ttl=120).ask_to_register(CUSTOMERS, task_id="q4-close"))
    agent_id = re.compile(r"spiffe://[a-z0-9._-]+/agent/orch/q4-close/[0-9a-f]{16}")
    assert_fields(body, agent_id=agent_id, access_token=JWT, expires_in=120)

    verdict = ok(api.anyone.post("/v1/token/validate", token=body["access_token"]))
    claims = api.bearer(body["access_token"]).claims
    assert verdict == {"valid": True, "claims": claims}
    assert_fields(claims, iss=re.compile(".+"), sub=body["agent_id"], jti=HEX_32, scope=[CUSTOMERS])
    assert_fields(claims, task_id="q4-close", orch_id="orch", iat=int, nbf=claims["iat"], exp=claims["iat"] + 120)


def test_delegation(api, app):
    lead, worker = app.agent(DATA, orch_id="finance", task_id="close"), app.agent(LOGS)
    body = ok(lead.ask_to_delegate(worker, CUSTOMERS))
    assert_fields(body, access_token=JWT, expires_in=60)
    (record,) = body["delegation_chain"]
    assert_fields(record, agent=lead.id, scope=[DATA], delegated_at=TIME, signature=HEX_128)

    claims = api.bearer(body["access_token"]).claims
    assert_fields(claims, sub=worker.id, scope=[CUSTOMERS], orch_id="finance", task_id="close")
    assert_fields(claims, delegation_chain=[record], chain_hash=HEX_64)


def test_renewal_and_release(api, app):
    body = ok(app.agent(DATA).post("/v1/token/renew"))
    assert_fields(body, access_token=JWT, expires_in=300)
    renewed = api.bearer(body["access_token"])
    assert ok(renewed.post("/v1/token/release"), 204) is None
    refused(renewed.post("/v1/token/release"), 401, "unauthorized")
    assert_fields(ok(api.anyone.post("/v1/token/validate", token=renewed.token)), valid=False, error=str)


def test_revocation(api, app):
    agent = app.agent(DATA)
    body = ok(api.admin.post("/v1/revoke", level="agent", target=agent.id))
    assert body == {"revoked": True, "level": "agent", "target": agent.id, "count": 1}


def test_audit_page(api):
    first = ok(api.admin.get("/v1/audit/events"))["events"][0]
    assert_fields(first, id="evt-000001", timestamp=TIME, event_type=str, detail=str, outcome="success")
    assert_fields(first, hash=HEX_64, prev_hash="0" * 64)
    empty = ok(api.admin.get("/v1/audit/events", event_type="none"))
    assert empty == {"events": [], "total": 0, "offset": 0, "limit": 100}


def test_the_openapi_document_keeps_names_that_the_code_has_dropped(api):
    document = ok(api.anyone.get("/v1/openapi.json"))
    assert document["paths"]["/v1/remediation"]["put"]["operationId"] == "flip"
    assert {"Flip", "Decision"} <= document["components"]["schemas"].keys()
