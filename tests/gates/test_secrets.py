"""Secrets go in, reach the upstream, and never come out."""

from base64 import b64encode

import pytest

from gates.gate import ALLOWED, HttpGate, McpGate
from gates.vault import Secret, store
from support.replies import ok, refused

LONGEST = 64 * 1024


def use_secret(gate, secret):
    gate.save(**{"env" if isinstance(gate, McpGate) else "headers": {"KEY": secret.reference}})


def test_no_route_returns_a_secret(api, http):
    value = "a-value-for-the-upstream-alone"
    saved = api.admin.put("/v1/secrets/key", value=value)
    assert ok(saved)["name"] == "key"
    assert value not in saved.text
    http.save(headers={"X-Key": "{{secret:key}}"})
    assert http.verdict(http.LOOK, http.reader) == ALLOWED

    (listed,) = ok(api.admin.get("/v1/secrets"))["secrets"]
    assert (listed["updated_at"], listed["used_by"]) == (ok(saved)["updated_at"], [http.name])
    assert http.status["headers"] == {"X-Key": "{{secret:key}}"}
    assert api.admin.get("/v1/secrets/key").status_code in (404, 405)
    for path in ("/v1/secrets/key", "/v1/gates", f"{http.path}/tools", "/v1/audit/events", "/v1/metrics"):
        assert value not in api.admin.get(path).text
    assert value not in api.admin.get("/v1/secrets").text + api.admin.get("/v1/secrets/key/credentials").text


def test_changes_are_audited_by_name(api, secret):
    ok(api.admin.delete(secret.path), 204)
    events = api.audit(order="desc", limit=2)
    assert [(event["event_type"], event["target"]) for event in events] == [
        ("secret_removed", secret.name),
        ("secret_saved", secret.name),
    ]
    api.refuses(lambda: api.admin.delete(secret.path), 404)


def test_secrets_and_gates_are_sealed_on_disk_and_survive_a_restart(broker, web, puppet):
    api = broker.start()
    secret, literal = store(api), "a-key-typed-into-the-definition"
    gates = [
        McpGate(api, puppet, env={"KEY": secret.reference, "OTHER": literal}),
        HttpGate(api, web, headers={"X-Key": secret.reference, "X-Other": literal}),
    ]
    before = [gate.status for gate in gates]
    broker.kill()

    on_disk = b"".join(broker.files().values()) + f"{broker.stdout}{broker.stderr}".encode()
    for text in (secret.value.encode(), literal.encode()):
        assert all(form not in on_disk for form in (text, text.hex().encode(), b64encode(text)[:-4]))

    api = broker.start()
    for gate, status in zip(gates, before, strict=True):
        gate.api = api
        assert gate.status == status
        assert gate.verdict(gate.LOOK, gate.reader) == ALLOWED
        assert secret.value in gate.upstream.journal


def test_a_secret_is_filled_into_the_url_and_headers(http, web, secret):
    http.save(url=f"{web.url}/bot{secret.reference}", headers={"X-Key": f"a={secret.reference};b={secret.reference}"})
    http.get("/me")
    (request,) = web.requests
    assert (request.path, request.headers["X-Key"]) == (f"/bot{secret.value}/me", f"a={secret.value};b={secret.value}")


def test_a_secrets_value_is_never_read_as_a_reference(api, mcp, puppet, secret):
    mcp.save(env={"KEY": store(api, f"line one\n$HOME {secret.reference} é").reference})
    mcp.call("look", mcp.reader)
    assert puppet.starts[0]["env"]["KEY"] == f"line one\n$HOME {secret.reference} é"


def test_a_new_value_is_used_on_the_next_call(api, gate, secret):
    use_secret(gate, secret)
    gate.call(gate.LOOK, gate.reader)
    rotated = store(api, name=secret.name)
    assert gate.verdict(gate.LOOK, gate.reader) == ALLOWED
    assert rotated.value in gate.upstream.journal


def test_a_gate_fails_while_its_secret_is_missing(api, gate):
    missing = Secret("not-yet", "")
    use_secret(gate, missing)
    assert gate.health["state"] == "failing"
    assert missing.name in gate.last_error()
    assert missing.name in gate.call(gate.LOOK, gate.reader).text
    assert gate.verdict(gate.CHANGE, gate.edit_token(max_uses=1)) == "upstream_failed"

    store(api, name=missing.name)
    assert gate.verdict(gate.LOOK, gate.reader) == ALLOWED
    assert gate.health["state"] == "ok"

    ok(api.admin.delete(missing.path), 204)
    assert gate.verdict(gate.LOOK, gate.reader) == "upstream_failed"


def test_a_secret_cannot_add_a_header(api, http, web):
    secret = store(api, "first-line\r\nX-Smuggled: yes")
    use_secret(http, secret)
    assert "first-line" not in refused(http.get(), 502, "upstream_failed") + http.last_error()
    assert web.requests == []


def test_the_longest_secret_is_stored_and_blanked(broker, puppet):
    mcp = McpGate(broker.start(), puppet)
    secret = store(mcp.api, "0123456789abcdef" * (LONGEST // 16))
    use_secret(mcp, secret)
    assert mcp.call("look", mcp.reader, text=f"<{secret.value}>").text == f"<{secret.blanked}>"


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("key", ""),
        ("key", None),
        ("key", 1234567890),
        ("key", "v" * (LONGEST + 1)),
        ("two words", "a-good-value"),
        ("a}}b", "a-good-value"),
        ("n" * 257, "a-good-value"),
    ],
    ids=["empty", "null", "number", "too long", "space in name", "braces in name", "long name"],
)
def test_a_bad_secret_is_not_stored_or_repeated(api, name, value):
    reply = api.admin.put(f"/v1/secrets/{name}", value=value)
    assert reply.status_code in (400, 413)
    assert not value or str(value) not in reply.text
    assert ok(api.admin.get("/v1/secrets")) == {"secrets": []}
