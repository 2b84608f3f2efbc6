"""Saving, listing and removing gates."""

import secrets

import pytest

from gates.gate import ALLOWED
from gates.provider import Key
from support.api import Api
from support.replies import ok, refused

MCP = {"kind": "mcp", "command": ["true"]}
# URL stands for a server of the test's own, ADDRESS for its host and port.
HTTP = {"kind": "http", "url": "URL"}
FAULTS = {
    "no kind": ({"command": ["true"]}, "kind"),
    "unknown kind": (MCP | {"kind": "grpc"}, "kind"),
    "no upstream": ({"kind": "mcp"}, "command"),
    "two upstreams": (MCP | {"url": "URL"}, "url"),
    "HTTP without a URL": ({"kind": "http"}, "url"),
    "HTTP with a command": (HTTP | {"command": ["true"]}, "command"),
    "HTTP with an environment": (HTTP | {"env": {"A": "b"}}, "env"),
    "a command with headers": (MCP | {"headers": {"A": "b"}}, "headers"),
    "empty command": (MCP | {"command": []}, "command"),
    "empty program": (MCP | {"command": [""]}, "command"),
    "command as a string": (MCP | {"command": "node server.js"}, "command"),
    "NUL in an argument": (MCP | {"command": ["true", "a\0b"]}, "command"),
    "secret as the program": (MCP | {"command": ["{{secret:a}}"]}, "command"),
    "secret in the folder": (MCP | {"cwd": "/tmp/{{secret:a}}"}, "cwd"),
    "bad variable name": (MCP | {"env": {"A=B": "c"}}, "env"),
    "unclosed reference": (MCP | {"env": {"A": "{{secret:a"}}, "secret"),
    "bad secret name": (MCP | {"token_value": "{{secret:a b}}"}, "secret"),
    "not a URL": (HTTP | {"url": "/api"}, "url"),
    "not HTTP": (HTTP | {"url": "ftp://ADDRESS/"}, "url"),
    "bad header name": (HTTP | {"headers": {"X Key": "a"}}, "header"),
    "line break in a header": (HTTP | {"headers": {"X-Key": "a\r\nX-More: b"}}, "header"),
    "route without a method": (HTTP | {"read_only": ["/look"]}, "read_only"),
    "empty token argument": (MCP | {"token_argument": ""}, "token_argument"),
    "no timeout": (MCP | {"timeout": 0}, "timeout"),
    "long timeout": (MCP | {"timeout": 3601}, "timeout"),
    "ask as a string": (MCP | {"ask": "false"}, "ask"),
}


def test_a_gate_is_saved_listed_replaced_and_removed(api, web):
    definition = {"kind": "http", "url": web.url, "headers": {"X-Team": "blue"}, "read_only": ["POST /a"], "timeout": 9}
    health = {"state": "idle", "last_error": None, "last_error_at": None}
    defaults = {"name": "team", "ask": False, "trust_unsigned": False, "needs_review": False, "health": health}
    saved = ok(api.admin.put("/v1/gates/team", **definition))
    assert saved == definition | defaults | {"version": saved["version"]} == ok(api.admin.get("/v1/gates/team"))
    assert ok(api.admin.get("/v1/gates")) == {"gates": [saved]}
    assert ok(api.admin.put("/v1/gates/team", **saved)) == saved
    assert ok(api.admin.get("/v1/gates/team/tools")) == {"tools": []}

    replaced = ok(api.admin.put("/v1/gates/team", **MCP))
    assert replaced.pop("version") != saved["version"]
    assert replaced == MCP | defaults
    ok(api.admin.delete("/v1/gates/team"), 204)
    events = [(event["event_type"], event["target"]) for event in api.audit(order="desc", limit=2)]
    assert events == [("gate_removed", "team"), ("gate_saved", "team")]
    for method, path in [("GET", "team"), ("GET", "team/tools"), ("DELETE", "team")]:
        refused(api.admin.send(method, f"/v1/gates/{path}"), 404, "not_found")
    assert web.requests == []


@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_definition_is_named_and_leaves_the_old_one(api, http, web, fault):
    definition, field = FAULTS[fault]
    if "url" in definition:
        definition = definition | {"url": definition["url"].replace("URL", web.url).replace("ADDRESS", web.address)}
    before = http.status
    assert field in refused(api.admin.put(http.path, **definition), 400, "invalid_request").lower()
    assert http.status == before


@pytest.mark.parametrize("name", ["a:b", "*", ".hidden", "a%2Fb", "n" * 65])
def test_a_bad_name_is_refused(api, name):
    assert api.admin.put(f"/v1/gates/{name}", **MCP).status_code == 400
    assert ok(api.admin.get("/v1/gates")) == {"gates": []}


def test_only_an_admin_reads_or_changes_gates_secrets_and_providers(api, http, secret):
    issuer = {"public_key_pem": Key().pem, "gates": [http.name]}
    ok(api.admin.put("/v1/issuers/kept", **issuer))
    lists = ["/v1/gates", "/v1/secrets", "/v1/issuers"]
    changes = {http.path: MCP, secret.path: {"value": "planted-value"}, "/v1/issuers/kept": issuer | {"gates": ["a"]}}
    before = [ok(api.admin.get(path)) for path in lists]

    for caller, status in [(api.anyone, 401), (http.reader, 403), (http.edit_token(), 403), (api.app(), 403)]:
        for path in [*lists, http.path, f"{http.path}/tools"]:
            refused(caller.get(path), status)
        for path, body in changes.items():
            refused(caller.put(path, **body), status)
            refused(caller.delete(path), status)
    assert [ok(api.admin.get(path)) for path in lists] == before


def test_a_change_holds_from_the_next_call(gate):
    assert gate.verdict(gate.LOOK, gate.reader) == ALLOWED
    gate.save(read_only=[])
    assert gate.verdict(gate.LOOK, gate.reader) == "no_edit_scope"


def test_a_gate_that_cannot_be_stored_is_not_served(broker, web):
    api = broker.start()
    admin = api.admin
    with broker.failing_disk():
        refused(admin.put("/v1/gates/lost", kind="http", url=web.url), 500)
    refused(api.edit_token("lost").get("/gate/lost/"), 404)


def test_a_command_can_be_defined_only_from_loopback(broker, own_address, puppet, web):
    broker.flags[-1] = "0.0.0.0:0"
    # For a moment this broker can be reached from the network, so its secret is not the tests' usual one.
    started = broker.start("--insecure-http", LANYARD_ADMIN_SECRET=secrets.token_hex(32))
    port = started.http.base_url.port
    near, far = (Api(f"http://{host}:{port}", started.admin_secret) for host in ("127.0.0.1", own_address))
    definition = {"kind": "mcp", "command": puppet.command}

    for headers in ({}, {"X-Forwarded-For": "127.0.0.1", "Host": f"127.0.0.1:{port}"}):
        reply = far.http.put("/v1/gates/run", json=definition, headers=far.admin.headers | headers)
        assert "own computer" in refused(reply, 403)
    assert ok(near.admin.get("/v1/gates")) == {"gates": []}

    ok(far.admin.put("/v1/gates/web", kind="http", url=web.url))
    ok(near.admin.put("/v1/gates/run", **definition))
    refused(far.admin.put("/v1/gates/run", **definition, env={"NODE_OPTIONS": "--require=planted"}), 403)
    assert puppet.starts == []
