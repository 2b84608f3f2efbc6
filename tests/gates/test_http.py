"""What an HTTP gate passes on, and what it does not."""

import random
import time
from contextlib import closing
from http.client import HTTPConnection
from queue import Queue
from threading import Event

import httpx
import pytest

from gates.gate import ALLOWED, HttpGate
from support.replies import refused
from support.waiting import PATIENCE, wait_for

MIB = 1 << 20
JSON = {"Content-Type": "application/json"}


def send_as_written(gate, method: str, path: str, bearer) -> int:
    """httpx would tidy the path."""
    with closing(HTTPConnection(gate.api.http.base_url.netloc.decode(), timeout=PATIENCE)) as connection:
        connection.request(method, gate.endpoint + path, headers=bearer.headers)
        return connection.getresponse().status


def test_a_request_and_its_reply_pass_whole(http, web):
    http.save(url=f"{web.url}/api/v2/")
    body = random.randbytes(3 * MIB)
    headers = {"Content-Type": "image/png", "ETag": '"v1"'}
    web.respond = lambda exchange: exchange.reply(exchange.body, 201, headers)
    target = "/files/caf%C3%A9%20menu/?b=2&a=%2F..%2F&a"
    reply = http.send("PUT", target, http.edit_token(), {"If-Match": '"v0"'}, content=body)

    (request,) = web.requests
    assert (request.command, request.path) == ("PUT", f"/api/v2{target}")
    assert (request.headers["Host"], request.headers["If-Match"]) == (web.address, '"v0"')
    assert (reply.status_code, reply.headers["Content-Type"], reply.headers["ETag"]) == (201, "image/png", '"v1"')
    assert reply.content == body


@pytest.mark.parametrize("status", [204, 304, 401, 404, 503])
def test_the_upstreams_own_status_passes(http, web, status):
    web.respond = lambda exchange: exchange.reply(status=status)
    reply = http.get()
    assert (reply.status_code, reply.content) == (status, b"")


def test_get_head_and_options_read_and_every_other_method_writes(http, web):
    assert http.get().text == "done"
    assert "Transfer-Encoding" not in web.requests[0].headers
    assert http.send("HEAD", "/", http.reader).headers["Content-Length"] == "4"
    assert http.send("OPTIONS", "/zones", http.reader).status_code == 200
    for method in ("POST", "PUT", "PATCH", "DELETE", "PURGE"):
        refused(http.send(method, "/zones", http.reader), 403, "no_edit_scope")
    assert send_as_written(http, "get", "/zones", http.reader) in (400, 403, 405)
    assert [request.command for request in web.requests] == ["GET", "HEAD", "OPTIONS"]


def test_a_read_only_route_is_matched_exactly(http, web):
    assert http.send("POST", "/look?page=2", http.reader).status_code == 200
    for path in ("/looks", "/look/../change", "/look%2F..%2Fchange", "/look;/change"):
        assert send_as_written(http, "POST", path, http.reader) in (400, 403), path
    assert [request.path for request in web.requests] == ["/look?page=2"]


def test_a_star_in_a_read_only_route_stands_for_one_id_where_patterns_are_on(http, web):
    http.save(read_only=["POST /databases/*/query"])
    assert http.send("POST", "/databases/d9824bdc/query", http.reader).status_code == 200
    for path in ("/databases/a/b/query", "/databases/a%2Fdrop%3F/query", "/databases/a/query/drop"):
        assert send_as_written(http, "POST", path, http.reader) == 403
    http.save(patterns=False)
    refused(http.send("POST", "/databases/d9824bdc/query", http.reader), 403, "no_edit_scope")
    refused(http.send("OPTIONS", "/databases", http.reader), 403, "no_edit_scope")
    assert len(web.requests) == 1


@pytest.mark.parametrize(("base", "paths"), [("/hook", ["/hook", "/hook/"]), ("/hook/", ["/hook/", "/hook/"])])
def test_the_gates_own_path_leads_to_its_url_as_written(http, web, base, paths):
    http.save(url=web.url + base)
    edit = http.edit_token(tools=["POST /"])
    assert [http.send("POST", path, edit).status_code for path in ("?n=1", "/?n=1")] == [200, 200]
    assert [request.path for request in web.requests] == [f"{path}?n=1" for path in paths]


def test_a_tool_is_named_by_method_and_path(http, web):
    edit = http.edit_token(tools=["POST/jobs/7%3Acancel"])
    assert http.send("POST", "/jobs/7:cancel?now=1", edit).status_code == 200
    refused(http.send("DELETE", "/jobs/7:cancel", edit), 403, "no_edit_scope")
    assert [request.path for request in web.requests] == ["/jobs/7:cancel?now=1"]


def test_a_path_too_long_for_a_scope_needs_the_whole_gate(http, web):
    path = f"/{'long/' * 100}"
    assert http.get(path).status_code == http.send("POST", path, http.edit_token()).status_code == 200
    refused(http.send("POST", path, http.edit_token(tools=[http.CHANGE])), 403)
    assert len(web.requests) == 2


@pytest.mark.parametrize(
    "path",
    [
        "/..",
        "/../admin",
        "/a/../../admin",
        "/%2e%2e/admin",
        "/.%2E/admin",
        "/..%2fadmin",
        "/%252e%252e/admin",
        "/..\\admin",
        "/..%5cadmin",
        "/..;/admin",
        "/.%09./admin",
    ],
)
def test_a_path_cannot_climb_out_of_the_base(api, http, web, path):
    http.save(url=f"{web.url}/base")
    edit = http.edit_token(max_uses=1)
    with api.unchanged():
        assert [send_as_written(http, method, path, edit) for method in ("GET", "POST")] == [400, 400]
    assert web.requests == []


@pytest.mark.parametrize("path", ["//{}/", "///{}/", "/\\{}/", "/%2f{}/", "/http://{}/", "/@{}/", "@{}/"])
def test_a_path_cannot_name_another_host(http, web, bystander, path):
    status = send_as_written(http, "GET", path.format(bystander.address), http.reader)
    assert (status, len(web.requests)) in [(400, 0), (404, 0), (200, 1)]
    assert not any(request.path.startswith(("//", "/\\")) for request in web.requests)


def test_dots_in_a_name_are_ordinary(http, web):
    paths = ["/compare/main...topic", "/.well-known/x", "/a..b/..c", "/projects/group%2Fname"]
    assert [send_as_written(http, "GET", path, http.reader) for path in paths] == [200] * len(paths)
    assert [request.path for request in web.requests] == paths


@pytest.mark.parametrize("status", [301, 302, 307, 308])
def test_a_redirect_is_returned_and_not_followed(http, web, bystander, status):
    web.respond = lambda exchange: exchange.reply(status=status, headers={"Location": bystander.url})
    reply = http.get()
    assert (reply.status_code, reply.headers["Location"], len(web.requests)) == (status, bystander.url, 1)


def test_a_proxy_in_the_brokers_environment_sees_no_call_to_loopback(broker, web, bystander):
    gate = HttpGate(broker.start(HTTP_PROXY=bystander.url, http_proxy=bystander.url, ALL_PROXY=bystander.url), web)
    assert gate.verdict(gate.LOOK, gate.reader) == ALLOWED


def test_headers_that_would_change_the_call_are_dropped(http, web):
    dropped = {
        **dict.fromkeys(["X-HTTP-Method-Override", "X-HTTP-Method", "X-Method-Override"], "DELETE"),
        **dict.fromkeys(["X-Original-URL", "X-Rewrite-URL"], "/admin"),
        **dict.fromkeys(["X-Forwarded-For", "X-Forwarded-Host", "X-Real-IP"], "127.0.0.1"),
        "Forwarded": "for=127.0.0.1",
        "Proxy-Authorization": "Basic eDp5",
        "X-API-Key": http.reader.token,
        "Upgrade": "websocket",
        "X-Hop": "named by Connection",
    }
    assert http.get(headers=dropped | {"Connection": "X-Hop, Upgrade"}).status_code == 200
    (request,) = web.requests
    assert [name for name in [*dropped, "Authorization"] if name in request.headers] == []


def test_a_caller_cannot_replace_or_strip_the_gates_headers(http, web):
    http.save(headers={"X-Account": "ours"})
    http.get(headers={"x-account": "theirs"})
    http.get(headers={"Connection": "X-Account"})
    assert [request.headers.get_all("X-Account") for request in web.requests] == [["ours"]] * 2


@pytest.mark.parametrize("query", ["_method=DELETE", "a=1&_method=delete", "%5Fmethod=DELETE"])
def test_a_method_in_the_query_makes_a_call_mutating(http, web, query):
    refused(http.get(f"/zones?{query}"), 403, "no_edit_scope")
    refused(http.send("POST", f"/look?{query}", http.reader), 403, "no_edit_scope")
    assert web.requests == []


def test_a_method_in_a_form_makes_a_call_mutating(http, web):
    """Rails and Laravel read it from the body of a POST."""
    refused(http.send("POST", "/look", http.reader, data={"a": "1", "_method": "DELETE"}), 403, "no_edit_scope")
    assert web.requests == []


def test_a_caller_cannot_override_the_query_of_the_base_url(http, web, secret):
    http.save(url=f"{web.url}/api?key={secret.reference}")
    http.get("/zones?key=theirs&%6Bey=theirs&page=2")
    assert [request.path for request in web.requests] == [f"/api/zones?key={secret.value}&page=2"]


def test_a_cookie_that_the_real_key_earned_is_neither_handed_out_nor_kept(http, web):
    web.respond = lambda exchange: exchange.reply(headers={"Set-Cookie": "session=as-good-as-the-key"})
    assert "Set-Cookie" not in http.get().headers
    http.get()
    assert "Cookie" not in web.requests[-1].headers


def test_with_nothing_to_blank_ranges_and_compression_pass(http, web):
    http.get(headers={"Accept-Encoding": "gzip", "Range": "bytes=0-3"})
    (request,) = web.requests
    assert (request.headers["Accept-Encoding"], request.headers["Range"]) == ("gzip", "bytes=0-3")


def test_a_reply_streams(http, web, secret):
    http.save(headers={"X-Key": secret.reference})
    seen = Queue()

    def respond(exchange):
        exchange.begin_stream()
        for number in range(3):
            exchange.chunk(f"event {number}\n")
            seen.get(timeout=PATIENCE)
        exchange.wait_for_hang_up()

    web.respond = respond
    with http.stream() as reply:
        for number, line in zip(range(3), reply.iter_lines(), strict=False):
            assert line == f"event {number}"
            seen.put(None)
    wait_for(lambda: web.requests[0].hung_up, "the gate to hang up on the upstream too")


def test_a_request_streams(http, web):
    arrived = Queue()

    def respond(exchange):
        for piece in exchange.pieces():
            arrived.put(piece)
        exchange.begin(204, {})

    def body():
        for piece in (b"one", b"two", b"three"):
            yield piece
            assert arrived.get(timeout=PATIENCE) == piece

    web.respond = respond
    assert http.send("PUT", "/file", http.edit_token(), content=body()).status_code == 204


def test_json_is_limited_to_16_mib_and_other_bodies_are_not(api, http, web):
    edit, body = http.edit_token(), b'"%s"' % (b"x" * (16 * MIB - 2))
    assert http.send("PUT", "/file", edit, JSON, content=body).status_code == 200
    with api.unchanged():
        assert "16 MiB" in refused(http.send("PUT", "/file", edit, JSON, content=body + b" "), 413)
    assert http.send("PUT", "/file", edit, content=body + b" ").status_code == 200
    assert [len(request.body) for request in web.requests] == [16 * MIB, 16 * MIB + 1]


def test_an_upstream_that_is_down_gives_502_until_it_is_back(api, http, web, closed_port):
    http.save(url=closed_port)
    refused(http.get(), 502, "upstream_failed")
    assert http.health["state"] == "failing"
    wait_for(lambda: api.audit(event_type="gate_failed", since=http.health["last_error_at"]), "the audit event")
    http.save(url=web.url)
    assert http.verdict(http.LOOK, http.reader) == ALLOWED
    assert http.health["state"] == "ok"


@pytest.mark.parametrize("answer", [b"", b"this is not HTTP\r\n\r\n"], ids=["nothing", "junk"])
def test_a_write_that_gets_no_proper_answer_is_not_retried(http, web, answer):
    web.respond = lambda exchange: exchange.body and exchange.wfile.write(answer)
    assert http.call(http.CHANGE, http.edit_token()).code == "upstream_failed"
    assert len(web.requests) == 1


def test_a_silent_upstream_gives_504(http, web):
    http.save(timeout=1)
    web.respond = lambda exchange: exchange.wait_for_hang_up()
    refused(http.get(), 504, "upstream_silent")
    assert http.health["state"] == "failing"
    wait_for(lambda: web.requests[0].hung_up, "the gate to hang up")


@pytest.mark.parametrize("fault", ["cut", "silent"])
@pytest.mark.slow
def test_a_reply_that_stops_halfway_does_not_look_whole(http, web, fault):
    def respond(exchange):
        exchange.begin_stream()
        exchange.chunk("half")
        if fault == "silent":
            exchange.wait_for_hang_up()

    http.save(timeout=1)
    web.respond = respond
    with pytest.raises((httpx.RemoteProtocolError, httpx.ReadError)):
        http.get()


def test_an_upload_may_take_longer_than_the_timeout_while_it_moves(http, web):
    def body():
        for _ in range(12):
            yield b"x"
            time.sleep(0.25)

    http.save(timeout=2)
    assert http.send("PUT", "/file", http.edit_token(), content=body()).status_code == 200
    assert web.requests[0].body == b"x" * 12


def test_slow_calls_hold_up_no_other(http, web):
    release = Event()
    web.respond = lambda exchange: (exchange.json.get("slow") and release.wait(PATIENCE), exchange.reply())
    edit = http.edit_token()
    slow = [http.start(tool, edit, slow=True) for tool in [http.LOOK, http.CHANGE] * 5]
    wait_for(lambda: len(web.requests) == len(slow), "the slow calls to arrive")
    assert [http.call(tool, edit).code for tool in (http.LOOK, http.CHANGE)] == [ALLOWED] * 2
    assert not any(call.done() for call in slow)
    release.set()
    assert {call.result(PATIENCE).code for call in slow} == {ALLOWED}
