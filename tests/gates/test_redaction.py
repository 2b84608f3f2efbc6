"""A secret that an upstream gives back is blanked, wherever and however it appears."""

import gzip
import json
import re
import secrets
from base64 import b64decode, b64encode, urlsafe_b64encode
from queue import Queue
from urllib.parse import quote, quote_plus

import pytest

from gates.gate import ALLOWED, messages
from gates.puppet import is_running, tool
from gates.vault import store
from support.replies import ok, refused
from support.waiting import PATIENCE, wait_for

AWKWARD = 'pa/ss+w0rd "quoted" \\ & é?>>>~~~'
LATER = "q8Zr1Lx5Nw2J"
ENCODINGS = {
    "plain": lambda text: text,
    "JSON": lambda text: json.dumps(text, ensure_ascii=False)[1:-1],
    "JSON in ASCII": lambda text: json.dumps(text)[1:-1],
    "JSON with escaped slashes": lambda text: json.dumps(text)[1:-1].replace("/", "\\/"),
    "JSON from Go": lambda text: re.sub("[<>&]", lambda c: f"\\u{ord(c[0]):04x}", ENCODINGS["JSON"](text)),
    "JSON from .NET": lambda text: re.sub("[\"&'+<>`é]", lambda c: f"\\u{ord(c[0]):04X}", text.replace("\\", "\\\\")),
    "percent in small letters": lambda text: re.sub("%..", lambda c: c[0].lower(), quote(text, safe="")),
    "percent": lambda text: quote(text, safe=""),
    "percent in a path": quote,
    "percent in a form": quote_plus,
    "base64": lambda text: b64encode(text.encode()).decode(),
    "base64 after one byte": lambda text: b64encode(f":{text}!".encode()).decode(),
    "base64 after two bytes": lambda text: b64encode(f"u:{text}!".encode()).decode(),
    "base64 for URLs": lambda text: urlsafe_b64encode(text.encode()).decode(),
}


@pytest.fixture
def mcp(mcp, secret):
    mcp.save(env={"KEY": secret.reference})
    return mcp


@pytest.fixture
def http(http, web, secret):
    http.save(headers={"X-Key": secret.reference})
    web.respond = lambda exchange: exchange.reply(exchange.json["text"])
    return http


def echo(gate, text: str) -> str:
    return gate.call(gate.LOOK, gate.reader, text=text).text


def assert_kept_nowhere(secret, gate, broker):
    assert secret.value not in f"{gate.status}{gate.api.audit()}{broker.stdout}{broker.stderr}"


def test_every_byte_of_a_secret_is_blanked_and_nothing_else(gate, secret):
    value, blank = secret.value, secret.blanked
    assert echo(gate, f"{value}é{value}{value} {value[:-1]}") == f"{blank}é{blank}{blank} {value[:-1]}"


def test_an_encoded_secret_is_blanked(api, gate):
    gate.save(token_value=store(api, AWKWARD).reference)
    echoed = {name: echo(gate, f"<{encode(AWKWARD)}>") for name, encode in ENCODINGS.items()}
    # Base64 gets the letters of stars. A few characters at each end also hold what is beside the secret.
    masks = {name: set("Kioq" if "base64" in name else "*") for name in ENCODINGS}
    assert {name: text for name, text in echoed.items() if set(text[5:-7]) != masks[name]} == {}


@pytest.mark.parametrize("added", ["", "B", "BC"])
def test_a_file_that_is_decoded_changed_and_encoded_again_cannot_lose_its_key(gate, secret, added):
    """As with the contents of a file at Gitea or GitHub."""
    encode, token = ENCODINGS["base64"], gate.edit_token()
    seen = b64decode(echo(gate, encode(f"A=1\nKEY={secret.value}\nZ=2\n"))).decode()
    assert seen.startswith("A=1\nKEY=")
    assert secret.blanked[2:] in seen
    for edit in (added + seen, encode(added + seen)):
        assert gate.call(gate.CHANGE, token, text=edit).code == "invalid_request"
    assert gate.call(gate.CHANGE, token, text=encode(added + "A=2\n# ****\n")).code == ALLOWED


def test_an_ordinary_word_is_blanked_at_its_own_gate_alone(api, gate):
    own, _ = store(api, "letmein"), store(api, "postgres")
    store(api, "x7#Kp2$v")
    gate.save(token_value=own.reference)
    assert echo(gate, "letmein postgres x7#Kp2$v") == "******* postgres ********"


@pytest.mark.parametrize(
    "whole",
    [
        "postgres://app:hunter%2F2@db:5432/app",
        "Server=db;User Id=app;Password=hunter/2",
        '{"user": "app", "password": "hunter/2"}',
    ],
)
def test_the_password_inside_a_secret_is_blanked_too(api, gate, whole):
    gate.save(token_value=store(api, whole).reference)
    assert echo(gate, "app cannot sign in with hunter/2") == "app cannot sign in with ********"


def test_overlapping_secrets_are_both_blanked(api, gate):
    for value in ("a1b2c3d4e5", "d4e5f6g7h8", "a1b2c3d4e5f6"):
        store(api, value)
    assert echo(gate, "<a1b2c3d4e5f6g7h8>") == f"<{'*' * 16}>"


def test_a_secret_stored_later_is_blanked_at_once(api, gate):
    assert echo(gate, LATER) == LATER
    store(api, LATER)
    assert echo(gate, LATER) == "*" * 12


def test_mcp_results_progress_and_errors(mcp, secret):
    def call(do):
        arguments = {"do": do, "text": f"<{secret.value}>"}
        return mcp.post("tools/call", mcp.reader, name="look", arguments=arguments, _meta={"progressToken": 1})

    reply = call("say_everywhere")
    assert secret.value not in reply.text
    assert messages(reply)[-1]["result"]["structuredContent"] == {
        "deep": [{f"<{secret.blanked}>": f"<{secret.blanked}>"}]
    }
    reply = call("error")
    assert secret.value not in reply.text
    assert f"<{secret.blanked}>" in reply.text


def test_mcp_instructions_tools_resources_and_prompts(api, mcp, puppet, secret):
    puppet.script(instructions=secret.value, tools=[tool("look") | {"description": secret.value}])
    handshake = {"protocolVersion": "2025-11-25", "capabilities": {}, "clientInfo": {"name": "test", "version": "1"}}
    assert secret.value not in mcp.post("initialize", mcp.reader, **handshake).text
    for reply in (
        mcp.post("tools/list", mcp.reader),
        mcp.post("resources/read", mcp.reader, uri="puppet://note"),
        mcp.post("prompts/get", mcp.reader, name="any"),
        api.admin.get(f"{mcp.path}/tools"),
    ):
        assert secret.value not in reply.text
        assert secret.blanked in reply.text


def test_a_secret_that_looks_like_json_leaves_the_message_whole(api, mcp):
    mcp.save(env={"A": store(api, '"content":[{"type"').reference, "B": store(api, "1234567890").reference})
    mcp.save(token_value=store(api, "2.0").reference)
    response = mcp.request("tools/call", mcp.reader, name="look", arguments={"text": "1234567890"})
    assert (response["jsonrpc"], response["result"]["content"][0]["text"]) == ("2.0", "*" * 10)


def test_a_servers_last_words_on_stderr(shared_broker, mcp, secret):
    outcome = mcp.call("look", mcp.reader, do="crash", text=f"bad key <{secret.value}>")
    assert secret.value not in outcome.text
    wait_for(lambda: f"bad key <{secret.blanked}>" in mcp.last_error(), "the last words in the gate's health")
    assert_kept_nowhere(secret, mcp, shared_broker)


def test_a_secret_of_several_lines_on_stderr(api, shared_broker, mcp):
    secret = store(api, "first-line-of-a-key\nsecond-line-of-a-key")
    mcp.save(env={"KEY": secret.reference})
    outcome = mcp.call("look", mcp.reader, do="crash", text=f"bad key {secret.value}")
    assert "line-of-a-key" not in f"{outcome.text}{mcp.last_error()}{api.audit()}{shared_broker.stderr}"


def test_junk_on_stdout_even_where_it_is_cut_short(api, shared_broker, mcp):
    secret = store(api, f"Zq9-start-{secrets.token_hex(1500)}")
    mcp.call("look", mcp.reader, do="junk", text=f"key={secret.value}")
    assert "Zq9-start" not in f"{mcp.last_error()}{api.audit()}{shared_broker.stderr}"


def test_the_old_value_is_blanked_from_a_call_that_outlasts_its_rotation(api, http, web, secret):
    def rotate_then_echo(exchange):
        store(api, name=secret.name)
        exchange.reply(exchange.headers["X-Key"])

    web.respond = rotate_then_echo
    assert http.get().text == secret.blanked


@pytest.mark.parametrize("change", ["replaced", "removed"])
def test_a_slow_echo_of_the_token_value_outlasts_a_change_of_its_secret(api, mcp, puppet, change):
    key = store(api)
    mcp.save(token_value=key.reference)
    call = mcp.start("look_with_token", mcp.reader, do="hold")
    wait_for(lambda: mcp.received, "the call to be held")
    if change == "replaced":
        store(api, name=key.name)
    else:
        ok(api.admin.delete(key.path), 204)
    mcp.call("look", mcp.reader)
    puppet.release()
    assert call.result(PATIENCE).text == key.blanked


def test_a_server_that_was_sent_the_old_token_value_gets_no_more_calls(api, mcp, puppet):
    key = store(api)
    mcp.save(token_value=key.reference)
    mcp.call("look_with_token", mcp.reader)
    store(api, name=key.name)
    mcp.call("look_with_token", mcp.reader)
    assert len(puppet.starts) == 2
    wait_for(lambda: not is_running(puppet.starts[0]["pid"]), "the old server to end")


def test_a_reply_is_searched_for_secrets_removed_and_stored_during_its_call(api, mcp, puppet):
    removed = store(api)
    call = mcp.start("look", mcp.reader, do="hold", token=f"{removed.value} {LATER}")
    wait_for(lambda: mcp.received, "the call to be held")
    ok(api.admin.delete(removed.path), 204)
    store(api, LATER)
    mcp.call("look", mcp.reader)
    puppet.release()
    assert call.result(PATIENCE).text == f"{removed.blanked} {'*' * 12}"


def test_mcp_no_json_escapes_hide_a_secret(mcp, secret):
    escaped = "".join(f"\\u{ord(c):04x}" if index % 2 else c for index, c in enumerate(secret.value))
    result = f'{{"content": [{{"type": "text", "text": "\\ud83d{escaped}"}}], "{escaped}": 1.10}}'
    reply = mcp.ask_to_call("look", mcp.reader, do="say_raw", result=result)
    assert reply.json()["result"]["content"][0]["text"].endswith(secret.blanked)
    assert f'"{secret.blanked}":1.10' in reply.text


@pytest.mark.parametrize("status", [200, 302, 401, 500])
def test_http_headers_and_bodies_of_any_status(http, web, secret, status):
    headers = {"X-Echo": f"key {secret.value}", "Location": f"/next?key={secret.value}", f"X-{secret.value}": "1"}
    web.respond = lambda exchange: exchange.reply(b"\xff\x00" + secret.value.encode(), status, headers)
    reply = http.get()
    assert (reply.status_code, reply.content) == (status, b"\xff\x00" + secret.blanked.encode())
    assert reply.headers["X-Echo"] == f"key {secret.blanked}"
    assert secret.value not in str(reply.headers.multi_items())


def test_http_status_line(http, web, secret):
    answer = f"HTTP/1.1 401 Bad key {secret.value}\r\nContent-Length: 0\r\n\r\n".encode()
    web.respond = lambda exchange: exchange.wfile.write(answer)
    reply = http.get()
    assert reply.status_code == 401
    assert secret.value not in reply.reason_phrase


def test_http_a_secret_cut_at_every_place_between_two_chunks(http, web, secret):
    cuts, seen = range(1, len(secret.value)), Queue()

    def respond(exchange):
        exchange.begin_stream()
        for cut in cuts:
            # The caller has had this line before the rest of the secret is sent, so the gate saw two pieces.
            exchange.chunk(f"|\n{secret.value[:cut]}")
            seen.get(timeout=PATIENCE)
            exchange.chunk(secret.value[cut:])
        exchange.chunk(f"|\n{secret.value[:5]}")
        exchange.chunk("")

    web.respond, lines = respond, []
    with http.stream() as reply:
        for line in reply.iter_lines():
            lines.append(line)
            seen.put(None)
    assert lines == ["|", *[f"{secret.blanked}|"] * len(cuts), secret.value[:5]]


def test_http_what_is_held_back_does_not_tell_a_right_guess_from_a_wrong_one(http, web, secret):
    def first_piece(guess):
        def respond(exchange):
            exchange.begin_stream()
            exchange.chunk(f"guess: {guess}")
            exchange.wait_for_hang_up()

        web.respond = respond
        with http.stream() as reply:
            return next(reply.iter_raw())

    known = secret.value[:8]
    assert first_piece(known + secret.value[8]) == first_piece(f"{known}!") == b"guess: "


def test_http_a_stored_pem_key_holds_back_no_event(api, http, web):
    store(
        api, f"-----BEGIN PRIVATE KEY-----\n{b64encode(secrets.token_bytes(1200)).decode()}\n-----END PRIVATE KEY-----"
    )
    events, seen = [f"data: {number} |----|" for number in range(30)], Queue()

    def respond(exchange):
        exchange.begin_stream()
        for event in events:
            exchange.chunk(f"{event}\n")
            seen.get(timeout=PATIENCE)
        exchange.chunk("")

    web.respond, lines = respond, []
    with http.stream() as reply:
        for line in reply.iter_lines():
            lines.append(line)
            seen.put(None)
    assert lines == events


def test_http_a_large_body_full_of_secrets(http, web, secret):
    web.respond = lambda exchange: exchange.reply(f"{secret.value}.." * 30_000)
    assert set(http.get().text.split("..")) == {secret.blanked, ""}


def test_http_a_secret_cannot_be_fetched_compressed(http, web, secret):
    compressed = gzip.compress(secret.value.encode())
    web.respond = lambda exchange: exchange.reply(compressed, headers={"Content-Encoding": "gzip"})
    refused(http.get(headers={"Accept-Encoding": "gzip, br"}), 502, "upstream_failed")
    (request,) = web.requests
    assert request.headers["Accept-Encoding"] == "identity"


def test_http_a_secret_in_the_url_of_an_upstream_that_is_down(shared_broker, http, closed_port, secret):
    http.save(url=f"{closed_port}/bot{secret.reference}")
    assert secret.value not in refused(http.get(), 502, "upstream_failed") + http.last_error()
    assert_kept_nowhere(secret, http, shared_broker)


def test_a_secret_that_a_caller_sends_is_not_audited(shared_broker, http, web, secret):
    web.respond = lambda exchange: exchange.reply()
    for bearer in (http.reader, http.edit_token()):
        http.send("POST", f"/keys/{secret.value}", bearer)
    assert_kept_nowhere(secret, http, shared_broker)
