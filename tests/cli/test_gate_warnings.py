"""What the command line says of a gate or a provider that is likely set up wrongly, and read-only tokens."""

import json

import pytest

from cli.shell import REFUSED, rows
from gates.provider import Key
from gates.web import WebServer
from support.callers import unique
from support.replies import ok, refused


@pytest.fixture
def web():
    with WebServer() as web:
        yield web


@pytest.fixture
def gate(lanyard, web):
    name = unique("shop")
    lanyard("gate", "add", name, "--http", "--url", web.url, "--read-only", "POST /search", "--ask")
    return name


def test_a_read_only_token_reads_and_never_edits(api, lanyard, web, gate):
    made = lanyard("token", "read", gate)
    assert f"/gate/{gate}/ as `Authorization: Bearer TOKEN`" in made.stderr
    reader = api.bearer(made.stdout.strip())
    api.switch(True)
    assert [reader.get(f"/gate/{gate}/a").status_code, reader.post(f"/gate/{gate}/search").status_code] == [200, 200]
    refused(reader.post(f"/gate/{gate}/orders"), 403)
    assert len(web.requests) == 2
    assert api.edit_check(reader.token, gate) == "no_edit_scope"
    assert "edit" not in str([reader.claims.get(claim) for claim in ("permission", "aud", "scope")])

    for more in [{"tools": ["POST /orders"]}, {"max_uses": 1}]:
        with api.unchanged():
            refused(api.admin.post("/v1/edit-tokens", gate=gate, read_only=True, **more), 400)
    assert "no gate has this name" in lanyard("token", "read", "mistyped", code=REFUSED).stderr


def test_a_key_in_the_clear_is_named_until_a_person_says_that_it_is_none(lanyard, web):
    add = ["gate", "add", name := unique("shop"), "--replace", "--http", "--url", f"{web.url}/?api_key=word"]
    warned = lanyard(*add).stderr
    assert "?api_key looks like a key" in warned
    assert "word" not in warned
    assert "warning" not in lanyard(*add, "--not-secret", "?api_key").stderr
    assert "warning" not in lanyard(*add).stderr
    assert rows(lanyard("gate", "show", name).stdout)["Not a secret"] == "?api_key"


def test_a_review_that_is_given_to_another_server_is_pointed_out(lanyard):
    add = ["gate", "add", unique("files"), "--replace", "--read-only", "read_file", "--"]
    assert "warning" not in lanyard(*add, "first").stderr + lanyard(*add, "first").stderr
    assert "its server has changed" in lanyard(*add, "second").stderr


def test_a_provider_at_a_mistyped_gate_or_with_no_keys_gets_a_warning(api, lanyard, web, gate):
    def add(at: str) -> str:
        keys = f"{web.url}/keys"
        return lanyard("issuer", "add", "sso", "--replace", "--subject", "me", "--gate", at, "--jwks-url", keys).stderr

    web.respond = lambda exchange: exchange.reply({"keys": [Key().jwk]})
    assert "no gate is named shpo" in add("shpo")
    assert "warning" not in add(gate)
    assert ok(api.admin.get("/v1/issuers/sso/health")) == {"error": None}
    assert rows(lanyard("gate", "show", gate).stdout)["Trusts issuer"] == "sso"

    web.respond = lambda exchange: exchange.reply({"keys": []})
    assert "lists no key" in add(gate)
    web.respond = lambda exchange: exchange.reply(status=401)
    assert "answered 401" in add(gate)
    with lanyard.start("doctor", "--json") as doctor:
        (check,) = (one for one in json.loads(doctor.communicate()[0])["checks"] if one["name"] == "issuer sso")
    assert (check["status"], "answered 401" in check["detail"]) == ("warning", True)
    refused(api.admin.get("/v1/issuers/other/health"), 404)
