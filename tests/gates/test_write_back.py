"""An edit that would write a blanked secret's stars over the real value is refused."""

from itertools import count

import pytest

from gates.gate import ALLOWED, HttpGate
from gates.vault import store
from support.replies import refused

MIB = 1 << 20
# The broker remembers masks by their length, so each test has a length of its own.
LENGTHS = count(30)


@pytest.fixture
def secret(api):
    return store(api, ("q8Zr1Lx5" * 20)[: next(LENGTHS)])


@pytest.fixture
def http(http, web):
    web.respond = lambda exchange: exchange.reply(exchange.body)
    return http


def read(gate, text: str) -> str:
    return gate.call(gate.LOOK, gate.reader, text=text).text


def test_what_was_blanked_cannot_be_written_back(gate, secret):
    edit = gate.edit_token(max_uses=3)
    assert gate.verdict(gate.CHANGE, edit, text=secret.blanked) == ALLOWED
    seen = read(gate, f"KEY={secret.value}\n")

    assert gate.verdict(gate.CHANGE, edit, files=[{"text": f"{seen}PORT=1\n"}]) == "invalid_request"
    assert "destroy the real value" in gate.call(gate.CHANGE, edit, text=seen).text
    assert gate.verdict(gate.LOOK, gate.reader, text=seen) == ALLOWED
    assert gate.verdict(gate.CHANGE, edit, text=f"**bold** /{'*' * 200}/") == ALLOWED


def test_nor_through_another_gate_after_the_vault_has_changed(api, mcp, http, secret):
    seen = read(mcp, secret.value)
    store(api, name=secret.name)
    assert http.verdict(http.CHANGE, http.edit_token(), text=seen) == "invalid_request"


def test_a_file_with_another_gates_ordinary_password_goes_round_whole(api, mcp, web):
    database = HttpGate(api, web, headers={"X-Password": store(api, "postgres").reference})
    web.respond = lambda exchange: exchange.reply("postgres")
    assert database.get().text == "********"

    file = "image: postgres:16\npassword: ********\n"
    assert mcp.verdict(mcp.CHANGE, mcp.edit_token(), text=read(mcp, file)) == ALLOWED
    assert mcp.received[-1] == {"text": file}


def test_http_checks_a_query_a_form_and_a_file_before_it_sends_anything(api, http, web, secret):
    read(http, secret.value)
    edit, file = http.edit_token(max_uses=1), b"." * (MIB // 2) + secret.blanked.encode()
    with api.unchanged():
        refused(http.send("PUT", "/env", edit, params={"value": secret.blanked}), 400)
        refused(http.send("PUT", "/env", edit, data={"value": secret.blanked}), 400)
        refused(http.send("PUT", "/env", edit, {"Content-Type": "application/yaml"}, content=file), 400)
    assert len(web.requests) == 1
    assert (
        http.send("PUT", "/env", edit, {"Content-Type": "application/yaml"}, content=file[:-99]).content == file[:-99]
    )


def test_http_breaks_off_an_upload_before_its_mask_is_whole(http, web, secret):
    read(http, secret.value)
    arrived = []
    web.respond = lambda exchange: (arrived.extend(exchange.pieces()), exchange.reply())
    mask = secret.blanked.encode()
    reply = http.send("PUT", "/env", http.edit_token(), content=iter([b"KEY=", mask[:9], mask[9:]]))
    assert "destroy the real value" in refused(reply, 400)
    assert mask not in b"".join(arrived)
    assert http.health["state"] == "ok"
