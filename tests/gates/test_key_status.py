"""Lanyard knows when a key was used, rejected or due to expire, and says no more than it knows."""

import json
import time
from base64 import urlsafe_b64encode
from datetime import UTC, datetime, timedelta
from threading import Event

import pytest

from gates.gate import ALLOWED, HttpGate, McpGate
from gates.keys import events, keyed_gate, listed
from gates.vault import store
from gates.web import WebServer
from support.replies import ok
from support.waiting import PATIENCE, wait_for


def in_days(days: int) -> str:
    return (datetime.now(UTC) + timedelta(days=days)).strftime("%Y-%m-%dT%H:%M:%SZ")


@pytest.mark.parametrize("kind", ["http", "mcp"])
def test_a_401_marks_a_key_until_a_call_with_it_succeeds_and_blocks_nothing(api, web, secret, kind):
    gate, checker = keyed_gate(api, web, secret, kind)
    assert (listed(api, secret)["status"], listed(api, secret)["last_used_at"]) == ("unused", None)
    for _ in range(3):
        assert gate.call(gate.LOOK, gate.reader).code == ALLOWED
        key = listed(api, secret)
        assert (key["status"], key["working"], key["attention"], gate.health["state"]) == ("ok", True, None, "ok")
        assert key["last_used_at"] > key["updated_at"]

        checker.accepted.clear()
        gate.ask_to_call(gate.LOOK, gate.reader)
        key = listed(api, secret)
        assert (key["status"], key["working"], key["attention"]) == ("rejected", False, "rejected")
        assert (key["rejection"]["gate"], gate.health["state"]) == (gate.name, "failing")
        assert "401" in gate.health["last_error"]
        checker.accepted.add(secret.value)
    assert len(events(api, secret, "secret_rejected")) == len(events(api, secret, "secret_recovered")) == 1

    store(api, name=secret.name)
    assert (listed(api, secret)["status"], gate.health["state"]) == ("unused", "idle")


def test_a_401_to_an_mcp_handshake_marks_the_key(api, web, secret):
    gate, checker = keyed_gate(api, web, secret, "mcp")
    checker.accepted.clear()
    gate.post("tools/list", gate.reader)
    assert listed(api, secret)["status"] == "rejected"


def test_a_401_marks_only_the_keys_that_its_call_carried(api, web, secret):
    in_body = store(api)
    gate, checker = keyed_gate(api, web, secret, token_value=in_body.reference, token_routes=["POST /look"])
    checker.accepted.clear()
    assert gate.get().status_code == 401
    assert [listed(api, key)["status"] for key in (secret, in_body)] == ["rejected", "unused"]
    gate.ask_to_call(gate.LOOK, gate.reader)
    assert listed(api, in_body)["status"] == "rejected"


def test_a_401_to_a_replaced_value_marks_nothing(api, web, secret):
    gate, _ = keyed_gate(api, web, secret)
    replaced = Event()
    web.respond = lambda exchange: replaced.wait(PATIENCE) and exchange.reply({"error_code": "unauthorized"}, 401)
    with gate.abandoned(gate.LOOK, gate.reader):
        wait_for(lambda: web.requests, "the call to arrive")
        store(api, name=secret.name)
        replaced.set()
        wait_for(lambda: ok(api.admin.get("/v1/calls", gate=gate.name, outcome="failed"))["calls"], "its 401")
    assert (listed(api, secret)["status"], events(api, secret, "secret_rejected")) == ("unused", [])


def test_a_refused_call_is_no_use_of_the_key(api, web, secret):
    gate, _ = keyed_gate(api, web, secret)
    assert gate.verdict(gate.CHANGE, gate.reader) == "no_edit_scope"
    assert listed(api, secret)["status"] == "unused"


def test_a_local_servers_errors_are_counted_and_its_key_is_never_called_working(api, puppet, secret):
    gate = McpGate(api, puppet, env={"KEY": secret.reference})
    for _ in range(2):
        gate.ask_to_call("look", gate.reader, do="error", text="401 Unauthorized")
    assert gate.call("look", gate.reader).code == ALLOWED
    key = listed(api, secret)
    assert (key["status"], key["working"], key["recent_calls"], key["recent_failures"]) == ("ok", False, 3, 2)


def test_a_rejection_and_the_last_use_outlast_a_restart(broker, web):
    api = broker.start()
    gate, checker = keyed_gate(api, web, secret := store(api))
    checker.accepted.clear()
    gate.get()
    before = listed(api, secret)
    broker.stop()
    assert listed(broker.start(), secret) == before | {"recent_calls": 0, "recent_failures": 0}


def test_a_webhook_tells_of_a_rejection_and_an_expiry_by_name(api, web, secret):
    gate, checker = keyed_gate(api, web, secret)
    checker.accepted.clear()
    with WebServer() as chat:
        ok(api.admin.put("/v1/webhooks/chat", url=chat.url, events=["secret_rejected", "secret_expiring"]))
        gate.get()
        ok(api.admin.put(secret.path, expires_at=in_days(3)))
        for told in ("a key was rejected", "a key expires within 14 days"):
            wait_for(lambda told=told: f"{told}: `{secret.name}`" in chat.journal, told)
        ok(api.admin.delete("/v1/webhooks/chat"), 204)
    assert secret.value not in chat.journal


@pytest.mark.parametrize(
    ("days", "status", "attention"), [(15, "unused", None), (13, "unused", "expiring"), (-1, "expired", "expired")]
)
def test_an_expiry_belongs_to_its_value_and_blocks_no_call(api, web, secret, days, status, attention):
    gate, _ = keyed_gate(api, web, secret)
    key = ok(api.admin.put(secret.path, value=secret.value, expires_at=(end := in_days(days)), note="Ask Ada"))
    assert (key["expires_at"], key["status"], key["attention"], key["note"]) == (end, status, attention, "Ask Ada")
    assert gate.get().status_code == 200
    key = ok(api.admin.put(secret.path, value="the-next-value"))
    assert (key["expires_at"], key["note"]) == (None, "Ask Ada")


def test_a_jwts_own_exp_fills_in_the_expiry(api, secret):
    exp = int(time.time()) + 40 * 86400
    parts = (urlsafe_b64encode(json.dumps(part).encode()).rstrip(b"=") for part in ({"alg": "RS256"}, {"exp": exp}, 1))
    key = ok(api.admin.put(secret.path, value=b".".join(parts).decode()))
    assert datetime.fromisoformat(key["expires_at"]).timestamp() == exp
    assert ok(api.admin.put(secret.path, expires_at=(end := in_days(20))))["expires_at"] == end
    assert ok(api.admin.put(secret.path, expires_at=None))["expires_at"] == key["expires_at"]


def test_a_key_leads_to_its_calls_and_to_the_live_credentials_that_can_use_it(api, web, secret):
    gate, _ = keyed_gate(api, web, secret)
    other = HttpGate(api, web, headers={"X-Key": store(api, name=f"{secret.name}2").reference})
    edit_token, revoked, holder = gate.edit_token(), gate.agent(), gate.agent(f"read:secret:{secret.name}")
    api.revoke("token", revoked.jti)
    gate.get("/mine"), other.get("/other")
    assert [call["tool"] for call in ok(api.admin.get("/v1/calls", secret=secret.name))["calls"]] == ["GET/mine"]

    def users() -> set[str]:
        return {node["id"] for node in ok(api.admin.get(f"{secret.path}/credentials"))["credentials"]}

    reader = api.node_of(gate.reader)
    assert {reader["id"], reader["app_id"], edit_token.id} <= users()
    assert not {api.node_of(caller)["id"] for caller in (revoked, holder, other.reader, api.admin)} & users()
    ok(api.admin.put(secret.path, value=secret.value, releasable=True))
    assert api.node_of(holder)["id"] in users()
    gate.save(trust_unsigned=True)
    assert ok(api.admin.get(f"{secret.path}/credentials"))["unprotected_gates"] == [gate.name]
