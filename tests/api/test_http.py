"""What stands before every route: Host and Origin, headers, login limits and TLS."""

import re
import select
from contextlib import closing
from http.client import HTTPConnection

import httpx
import pytest

from support.api import Api
from support.callers import DATA
from support.certificates import SERVER_NAME, Authority
from support.pipelining import repeat
from support.replies import ok, refused
from support.waiting import PATIENCE

SECURITY_HEADERS = {"cache-control": "no-store", "x-content-type-options": "nosniff", "x-frame-options": "DENY"}


def health(api, **headers):
    return api.http.get("/v1/health", headers=headers)


@pytest.mark.parametrize(
    ("header", "value"),
    [
        ("Host", "evil.example"),
        ("Host", "evil.example:{port}"),
        ("Host", "localhost.evil.example:{port}"),
        ("Host", "127.0.0.1.evil.example:{port}"),
        ("Origin", "https://evil.example"),
        ("Origin", "http://evil.example:{port}"),
        ("Origin", "http://127.0.0.1:1"),
        ("Origin", "null"),
    ],
)
def test_a_web_page_is_kept_out_even_with_a_good_token(api, header, value):
    foreign = {header: value.format(port=api.http.base_url.port)}
    refused(health(api, **foreign), 403, "forbidden")
    api.refuses(
        lambda: api.http.put("/v1/remediation", json={"enabled": True}, headers=api.admin.headers | foreign), 403
    )
    preflight = api.http.options("/v1/remediation", headers=foreign | {"Access-Control-Request-Method": "PUT"})
    assert (preflight.status_code, preflight.headers.get("access-control-allow-origin")) == (403, None)


@pytest.mark.parametrize("name", ["localhost", "LOCALHOST", "127.0.0.1", "[::1]"])
def test_loopback_names_are_not_foreign(api, name):
    ok(health(api, Host=f"{name}:{api.http.base_url.port}"))


def test_more_host_names_can_be_allowed(broker):
    api = broker.start(LANYARD_ALLOWED_HOSTS="one.lanyard.test, two.lanyard.test")
    ok(health(api, Host="two.lanyard.test:7311"))
    refused(health(api, Host="three.lanyard.test:7311"), 403)


def test_every_reply_has_the_security_headers(api):
    replies = [health(api), health(api, Host="evil.example"), api.anyone.get("/v1/metrics")]
    replies += [api.anyone.get(path) for path in ("/v1/admin/apps", "/nowhere", "/v1/register")]
    replies += [api.anyone.post("/v1/register"), api.log_in_admin().post("/v1/token/release")]
    assert [reply.status_code for reply in replies] == [200, 403, 200, 401, 404, 405, 400, 204]
    for reply in replies:
        assert dict(reply.headers).items() >= SECURITY_HEADERS.items()
        if reply.is_error:
            refused(reply, reply.status_code)
    assert len({reply.headers["x-request-id"] for reply in replies}) == len(replies)


@pytest.mark.parametrize(("sent", "kept"), [("trace-42_a.b", True), ("x" * 1000, False), ('a "b" <c>', False)], ids=str)
def test_a_sane_request_id_is_echoed(api, sent, kept):
    returned = health(api, **{"X-Request-ID": sent}).headers["x-request-id"]
    assert (returned == sent) == kept
    assert re.fullmatch(r"[\w.-]+", returned)


@pytest.mark.parametrize(("path", "status"), [("/v1/delegate", 401), ("/nowhere", 404), ("/v1/token/release", 204)])
def test_a_reply_that_needs_no_body_does_not_break_the_next_request(api, path, status):
    """Clients send the body after the headers, and reuse the connection unless the reply says not to."""
    headers = api.log_in_admin().headers if status == 204 else {}
    with closing(HTTPConnection("127.0.0.1", api.http.base_url.port, timeout=PATIENCE)) as connection:
        connection.request("POST", path, headers=headers | {"Content-Length": "2"})
        # The broker may answer now or wait for the body. Either is right.
        select.select([connection.sock], [], [], 0.3)
        connection.send(b"{}")
        reply = connection.getresponse()
        reply.read()
        assert reply.status == status

        connection.request("GET", "/v1/health")
        assert connection.getresponse().status == 200


def test_a_wrong_secret_says_nothing_about_which_part_was_wrong(broker):
    api = broker.start()
    app, other = api.app(), api.app()
    with api.unchanged():
        said = {
            refused(api.anyone.post("/v1/app/auth", client_id=client_id, client_secret=secret), 401, "unauthorized")
            for client_id, secret in [(app.client_id, other.client_secret), (app.client_id, ""), ("none", "wrong")]
        }
        for secret in ("", api.admin_secret[:-1], app.client_secret):
            refused(api.anyone.post("/v1/admin/auth", secret=secret), 401, "unauthorized")
    assert len(said) == 1
    failures = [event["event_type"] for event in api.audit(outcome="denied")]
    assert failures == ["app_auth_failed"] * 3 + ["admin_auth_failed"] * 3


@pytest.mark.parametrize("path", ["/v1/admin/auth", "/v1/app/auth"])
def test_failed_logins_are_limited_by_peer_and_right_ones_are_not(broker, path):
    api = broker.start()
    app = api.app()
    right = {"secret": api.admin_secret, "client_id": app.client_id, "client_secret": app.client_secret}
    assert repeat(api, 30, "POST", path, right) == {200: 30}

    wrong = right | {"secret": "wrong", "client_secret": "wrong"}
    replies = [api.http.post(path, json=wrong, headers={"X-Forwarded-For": f"192.0.2.{n}"}) for n in range(40)]
    assert [reply.status_code for reply in replies[:10]] == [401] * 10
    limited = [reply for reply in replies if reply.status_code != 401]
    assert limited
    for reply in limited:
        refused(reply, 429, "rate_limited")
        assert int(reply.headers["retry-after"]) >= 1
    ok(api.anyone.post(path, **right))


@pytest.fixture
def authority(tmp_path):
    return Authority(tmp_path, "authority")


@pytest.fixture
def tls_settings(authority):
    return dict(zip(("LANYARD_TLS_CERT", "LANYARD_TLS_KEY"), authority.issue("server"), strict=True))


def test_tls(broker, authority, tls_settings):
    api = broker.start(tls=authority.client_context(), **tls_settings)
    assert api.url.startswith("https://")
    assert api.app().agent(DATA).is_valid()
    ok(health(api, Host=SERVER_NAME))
    refused(health(api, Host="evil.example"), 403)
    with pytest.raises(httpx.TransportError):
        api.http.get(f"{api.url.replace('https', 'http')}/v1/health")


def test_a_client_ca_admits_only_its_own_clients(broker, tmp_path, authority, tls_settings):
    member = authority.client_context(authority.issue("member"))
    api = broker.start(tls=member, LANYARD_TLS_CLIENT_CA=authority.certificate, **tls_settings)
    for identity in (None, Authority(tmp_path, "another").issue("stranger")):
        with pytest.raises(httpx.TransportError):
            health(Api(api.url, tls=authority.client_context(identity)))
    ok(health(api))
    refused(api.anyone.get("/v1/admin/apps"), 401)


def test_a_key_that_is_not_the_certificates_stops_the_start(broker, authority, tls_settings):
    _, other_key = authority.issue("other")
    assert "TLS_KEY" in broker.refuses_to_start(**tls_settings | {"LANYARD_TLS_KEY": other_key})
