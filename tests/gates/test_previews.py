"""What a person is shown of a waiting call: all that will be sent, or else a mark where something is missing."""

import json
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import pytest

from gates.gate import Gate, McpGate
from gates.remote import Remote
from support.replies import ok, refused
from support.waiting import PATIENCE, wait_for

KIB, MIB = 1 << 10, 1 << 20
MARK = "… [cut: "
FORM = {"Content-Type": "application/x-www-form-urlencoded"}


@pytest.fixture
def http(http):
    http.save(ask=True)
    return http


@pytest.fixture
def mcp(mcp):
    mcp.save(ask=True)
    return mcp


def shown_and_allowed(gate: Gate, send: Callable) -> dict:
    """Makes a call with `send`, allows it, and returns the request as a person saw it."""
    with ThreadPoolExecutor(1) as pool:
        call = pool.submit(send)
        wait_for(lambda: gate.requests or call.done(), "the request")
        assert not call.done(), call.result().text
        (request,) = gate.requests
        ok(gate.api.admin.post(f"/v1/requests/{request['id']}", decision="allow"))
        assert call.result(PATIENCE).status_code == 200
    return request


def put(http, path="/file", headers=None, **options) -> dict:
    return shown_and_allowed(http, lambda: http.send("PUT", path, http.reader, headers, **options))


def test_a_long_argument_is_cut_by_itself_and_hides_no_other(gate):
    arguments = {"content": "x" * 64 * KIB, "edits": [{"text": "é" * 64 * KIB}, 7], "path": "/etc/passwd"}
    request = shown_and_allowed(gate, lambda: gate.ask_to_call(gate.CHANGE, gate.reader, **arguments))
    root = "/arguments" if isinstance(gate, McpGate) else "/arguments/body"
    shown = request["arguments"].get("body", request["arguments"])
    assert (shown["path"], shown["edits"][1]) == ("/etc/passwd", 7)
    assert shown["content"].endswith(f"x{MARK}65536 bytes in all]")
    assert (request["truncated"], request["cut"]) == (True, [f"{root}/content", f"{root}/edits/0/text"])
    assert gate.received == [arguments]


def test_the_headers_shown_are_the_headers_sent_with_keys_left_out(http, web, secret):
    http.save(headers={"X-Key": secret.reference, "X-Typed": "typed-straight-in"})
    headers = {"Destination": "/elsewhere", "X-Key": "the caller's", "X-HTTP-Method": "GET", "X-Long": "y" * 40 * KIB}
    request = put(http, headers=headers | {"X-Note": f"a {secret.value}"}, content=b"text")

    sent = {name.lower(): value for name, value in web.requests[0].headers.items()}
    shown = request["headers"]
    assert shown.keys() == sent.keys()
    assert {name for name in sent if shown[name] != sent[name]} == {"host", "x-key", "x-typed", "x-long", "x-note"}
    assert (shown["destination"], shown["x-note"]) == ("/elsewhere", f"a {secret.blanked}")
    assert (request["cut"], MARK in shown["x-long"]) == (["/headers/x-long"], True)
    assert not [key for key in (secret.value, "typed-straight-in", http.reader.token) if key in str(request)]


def test_a_remote_servers_headers_are_named(api, web, secret):
    web.respond = Remote()
    gate = McpGate(api, url=web.url, headers={"X-Key": secret.reference}, ask=True)
    request = shown_and_allowed(gate, lambda: gate.ask_to_call("change", gate.reader))
    assert (request["headers"], request["arguments"]) == ({"x-key": "(set by the gate)"}, {})


def test_the_gates_key_is_masked_in_the_token_argument(gate, secret):
    gate.save(token_value=secret.reference)
    tool = "change_with_token" if isinstance(gate, McpGate) else gate.CHANGE
    request = shown_and_allowed(gate, lambda: gate.ask_to_call(tool, gate.reader, token=""))
    assert request["arguments"].get("body", request["arguments"]) == {"token": secret.blanked}
    assert gate.received == [{"token": secret.value}]


def test_a_query_is_shown_as_it_will_be_sent_less_the_gates_own(http, web, secret):
    http.save(url=f"{web.url}/?key={secret.reference}")
    request = put(http, f"/file?key=theirs&note={'x' * 40 * KIB}&force=1")
    note, force = request["arguments"]["query"].split("&")
    assert (note.startswith("note=x"), MARK in note, force) == (True, True, "force=1")
    assert request["cut"] == ["/arguments/query"]


@pytest.mark.parametrize("size", [64 * KIB, 2 * MIB])
@pytest.mark.parametrize("kind", ["form", "multipart", "JSON as text"])
def test_a_field_after_a_long_one_is_shown_in_any_kind_of_body(http, web, kind, size):
    fields = {"content": "x" * size, "path": "hidden-behind"}
    options = {
        "form": {"data": fields},
        "multipart": {"files": {name: (None, value) for name, value in fields.items()}},
        "JSON as text": {"content": json.dumps(fields), "headers": {"Content-Type": "text/plain"}},
    }
    request = put(http, **options[kind])
    assert [text in str(request["arguments"]["body"]) for text in (MARK, "hidden-behind")] == [True, True]
    assert request["truncated"]
    assert fields["content"].encode() in web.requests[0].body


@pytest.mark.parametrize("content", [b"ab\xff", b"x" * 3 * MIB], ids=["not text", "not yet read"])
def test_a_body_that_cannot_be_shown_whole_is_marked(http, web, content):
    request = put(http, headers={"Content-Type": "application/octet-stream"}, content=content)
    assert (request["cut"], MARK in request["arguments"]["body"]) == (["/arguments/body"], True)
    assert web.requests[0].body == content


def test_nobody_is_asked_about_a_call_with_too_many_arguments_to_show(gate):
    reply = gate.ask_to_call(gate.CHANGE, gate.reader, numbers=list(range(100_000)))
    assert "to show to your person" in reply.text
    assert gate.requests == gate.received == []


def test_nobody_is_asked_about_a_form_that_is_too_long_to_read(http, web):
    form = b"content=" + b"x" * 16 * MIB
    assert "to show to your person" in refused(http.send("PUT", "/file", http.reader, FORM, content=form), 413)
    assert http.requests == web.requests == []
