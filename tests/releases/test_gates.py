"""The commands for gates, requests and agents' clients, against a broker of the other version."""

import json

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from gates.gate import ALLOWED, HttpGate
from gates.web import WebServer
from support import mcp_servers
from support.mcp_clients import Stdio, connect
from support.replies import ok, refused
from support.waiting import PATIENCE, wait_for

KEY = "the-real-key-of-the-billing-api"


@pytest.fixture
def web():
    with WebServer() as web:
        yield web


@pytest.fixture
def gate(api, web):
    api.switch(True)
    return HttpGate(api, web, ask=True)


def test_a_gate_is_defined_with_a_secret_and_removed(api, web, lanyard):
    lanyard("secret set billing", stdin=KEY)
    header = "X-Key: {{secret:billing}}"
    lanyard(f"gate add billing --http --url {web.url} --header '{header}' --read-only 'POST /search'")
    assert "billing" in lanyard("secret list")
    assert "billing" in lanyard("gate list")
    assert "/search" in lanyard("gate show billing")

    reader = api.app("read:gate/billing:*").agent("read:gate/billing:*")
    assert reader.post("/gate/billing/search").status_code == 200
    refused(reader.post("/gate/billing/invoices"), 403)
    assert [(request.path, request.headers["X-Key"]) for request in web.requests] == [("/search", KEY)]

    lanyard("gate remove billing")
    lanyard("secret remove billing")
    assert ok(api.admin.get("/v1/gates"))["gates"] == ok(api.admin.get("/v1/secrets"))["secrets"] == []


def test_a_review_changes_the_read_only_list_and_nothing_else(gate, lanyard):
    gate.save(timeout=7, token_argument="edit_token", headers={"X-Team": "billing"})
    before = gate.status
    lanyard(f"gate review {gate.name} --read-only 'POST /other'")
    assert gate.status | {"version": None} == before | {"read_only": ["POST /other"], "version": None}


def test_a_request_is_shown_denied_and_allowed(gate, lanyard):
    for answer, is_sent in [("deny", False), ("allow", True), ("allow --for 5m", True)]:
        call = gate.start(gate.CHANGE, gate.reader, payee="acme")
        (request,) = wait_for(lambda: lanyard.json("request list")["requests"], "the request")
        assert "acme" in lanyard(f"request show {request['id']}")
        lanyard(f"request {answer} {request['id']}")
        assert (call.result(PATIENCE).code == ALLOWED) == is_sent
    assert gate.verdict(gate.CHANGE, gate.reader) == ALLOWED
    assert gate.name in lanyard("inspect", stdin=gate.reader.token)


def test_what_removing_a_gate_leaves_behind_can_be_read(api, gate, lanyard):
    key = Ed25519PrivateKey.generate().public_key().public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo)
    lanyard(f"issuer add ci --gate {gate.name} --gate elsewhere --public-key - --audience lanyard", stdin=key.decode())
    (issuer,) = lanyard.json("issuer list")["issuers"]
    assert (set(issuer["gates"]), issuer["audience"]) == ({gate.name, "elsewhere"}, "lanyard")
    token = gate.edit_token(label="for-the-old-gate")
    call = gate.start(gate.CHANGE, gate.reader)
    wait_for(lambda: gate.requests, "the request")

    lanyard(f"gate remove {gate.name}")
    assert call.result(PATIENCE).code != ALLOWED
    assert "for-the-old-gate" in lanyard("chain --all")
    state = api.credential(token.id)["state"]
    assert lanyard.json("inspect", stdin=token.token, code=0 if state == "live" else 1)["credential"]["state"] == state
    stored = {event["hash"] for event in api.audit()}
    assert stored <= {json.loads(line)["hash"] for line in lanyard("audit export").splitlines()}
    lanyard("issuer remove ci")
    assert lanyard.json("issuer list")["issuers"] == []


def test_an_imported_server_is_reached_through_the_bridge(api, broker, lanyard):
    notes, config = broker.home / "notes", broker.home / ".claude.json"
    notes.mkdir()
    command, *arguments = mcp_servers.filesystem(notes)
    config.write_text(json.dumps({"mcpServers": {"files": {"command": command, "args": arguments}}}))
    lanyard("gate import --from claude-code --yes")
    assert "write_file" in lanyard("gate tools files")
    lanyard("disconnect claude-code --yes")
    lanyard("connect claude-code files --yes")
    lanyard("remediation on")

    entry = json.loads(config.read_text())["mcpServers"]["files"]
    assert lanyard.binary.samefile(entry["command"])
    with connect(Stdio(entry["command"], entry["args"], {"HOME": str(broker.home)})) as client:
        plan = {"path": str(notes / "plan"), "content": "Ship it"}
        client.call("write_file", **plan).failed()
        assert list(notes.iterdir()) == []
        client.call("write_file", **plan, token=lanyard("token edit files --tool write_file")).ok()
        assert client.call("read_text_file", path=plan["path"]).ok() == "Ship it"
