"""An API's own SDK works through an HTTP gate: its way of sending a key, its paging, and the headers that it reads."""

from base64 import b64encode

import pytest

from gates.gate import HttpGate
from gates.provider import EDIT, forge
from support.certificates import Authority
from support.replies import refused


def basic(user: str, password: str) -> str:
    return f"Basic {b64encode(f'{user}:{password}'.encode()).decode()}"


PLACES = {
    "GitHub and Gitea": lambda token: {"Authorization": f"token {token}"},
    "Linear": lambda token: {"Authorization": token},
    "PagerDuty": lambda token: {"Authorization": f'Token token="{token}"'},
    "Jira": lambda token: {"Authorization": basic("somebody@example.com", token)},
    "Stripe": lambda token: {"Authorization": basic(token, "")},
    "Google": lambda token: {"X-Goog-Api-Key": token},
    "Azure": lambda token: {"api-key": token},
    "GitLab": lambda token: {"PRIVATE-TOKEN": token},
    "a header that the gate sets": lambda token: {"X-Account": token},
}


@pytest.mark.parametrize("place", PLACES)
def test_a_token_is_taken_where_an_sdk_puts_its_key(api, http, web, secret, place):
    http.save(headers={"X-Account": secret.reference})
    edit = http.edit_token()
    headers, body = PLACES[place](edit.token), {"assignee": "somebody@example.com"}
    assert http.send("POST", "/change", None, headers, json=body).status_code == 200
    (request,) = web.requests
    assert (request.headers["X-Account"], request.json) == (secret.value, body)
    assert not any(text in web.journal for text in (edit.token, *headers.values()))

    refused(http.send("POST", "/change", None, headers, json={"note": edit.token}), 400)
    refused(http.send("POST", "/change", None, PLACES[place](http.reader.token)), 403, "no_edit_scope")
    api.revoke("token", edit.id)
    refused(http.send("POST", "/change", None, headers), 401)
    assert len(web.requests) == 1


def test_a_key_that_is_not_lanyards_passes_on_and_opens_nothing(http, web):
    headers = {"Idempotency-Key": "0123456789abcdef" * 4, "PRIVATE-TOKEN": "the-callers-own-gitlab-token"}
    refused(http.send("GET", "/", None, headers), 401)
    assert http.send("POST", "/look", http.reader, headers, json=headers).status_code == 200
    assert {name: web.requests[0].headers[name] for name in headers} == headers


def test_an_outside_jwt_in_such_a_header_is_taken_only_if_it_says_edit(http, web):
    http.save(trust_unsigned=True)
    users, editors = forge({"permission": "read"}), forge(EDIT)
    assert http.send("POST", "/change", None, {"X-User-Token": users, "X-Auth-Token": editors}).status_code == 200
    assert web.requests[0].headers["X-User-Token"] == users
    assert editors not in web.journal


def test_pages_and_redirects_are_followed_through_the_gate(http, web, secret):
    base = f"/bot{secret.value}"
    http.save(url=f"{web.url}/bot{secret.reference}?key={secret.reference}")
    answers = {
        f"{base}/old?key={secret.value}": (301, {"Location": f"{base}/items"}),
        f"{base}/items?key={secret.value}": (
            200,
            {"Link": f'<{web.url}{base}/items?key={secret.value}&page=2>; rel="next"'},
        ),
        f"{base}/items?key={secret.value}&page=2": (200, {}),
    }
    web.respond = lambda exchange: exchange.reply(b"", *answers[exchange.path])
    next_page = http.get("/old", follow_redirects=True).links["next"]["url"]
    assert next_page == f"{http.api.url}{http.endpoint}/items?page=2"
    assert http.api.http.get(next_page, headers=http.reader.headers).status_code == 200
    assert [request.path for request in web.requests] == list(answers)


def test_a_relative_link_out_of_the_base_does_not_lead_to_the_broker(http, web):
    http.save(url=f"{web.url}/api")
    web.respond = lambda exchange: exchange.reply(status=307, headers={"Location": "/v1/token/release"})
    assert http.get().headers["Location"] == f"{web.url}/v1/token/release"


@pytest.mark.slow
def test_a_link_is_https_at_a_broker_that_serves_tls(broker, web, tmp_path):
    authority = Authority(tmp_path, "ca")
    certificate, key = authority.issue("broker")
    api = broker.start(tls=authority.client_context(), LANYARD_TLS_CERT=str(certificate), LANYARD_TLS_KEY=str(key))
    http = HttpGate(api, web)
    web.respond = lambda exchange: exchange.reply(status=201, headers={"Location": f"{web.url}/items/7"})
    assert http.get().headers["Location"] == f"{api.url}{http.endpoint}/items/7"
    assert api.url.startswith("https://")


def test_the_upstreams_request_id_and_caching_pass(http, web):
    plain = http.get().headers
    assert (plain["Cache-Control"], plain["X-Request-Id"]) == ("no-store", plain["Lanyard-Request-Id"])

    own = {"X-Request-Id": "req_42", "Cache-Control": "private, max-age=60"}
    web.respond = lambda exchange: exchange.reply(headers=own | {"Lanyard-Request-Id": "forged"})
    headers = http.get(headers={"X-Request-Id": "mine"}).headers
    assert {name: headers[name] for name in own} == own
    assert headers["Lanyard-Request-Id"] == "mine"


def test_a_headers_value_may_be_any_text(http, web):
    http.save(headers={"X-Author": "Zoë"})
    web.respond = lambda exchange: exchange.reply(headers={"X-Echo": exchange.headers["X-Author"]})
    assert http.get(headers={"X-Editor": "Zoë".encode()}).headers["X-Echo"] == "Zoë"
    assert web.requests[0].headers["X-Editor"].encode("latin-1").decode() == "Zoë"
