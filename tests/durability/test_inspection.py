"""POST /v1/inspect says what any token is, however it was pasted, and spends nothing. Also: an app's usage."""

import json
import textwrap

import jwt
import pytest

from durability.helpers import STORAGE, inspect, storage_token
from gates.provider import Key, forge, from_now
from support.api import GATE
from support.broker import Broker
from support.callers import CUSTOMERS, DATA, LOGS, ORDERS
from support.replies import ok, refused
from support.waiting import wait_for

EDIT_SECRET = "an-edit-secret-from-the-environment"
STORAGE_SECRET = "a storage secret that another gateway knows too"
PROVIDER = Key()

PASTINGS = [
    lambda token: token,
    lambda token: f"  {token}\r\n",
    lambda token: f"Bearer {token}",
    lambda token: f"-H 'authorization: bearer {token}' \\",
    lambda token: f'"{token}",',
    lambda token: f"“{token}”",
    lambda token: f"\ufeff`{token}`",
    lambda token: f"export TOKEN='{token}';",
    lambda token: json.dumps({"token": f"{token}\n"}),
    lambda token: "\r\n    ".join(textwrap.wrap(token, 20)),
]


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    with Broker(tmp_path_factory.mktemp("shared")) as broker:
        api = broker.start(LANYARD_EDIT_SCOPE=EDIT_SECRET, LANYARD_STORAGE_SECRET=STORAGE_SECRET)
        ok(api.admin.put("/v1/issuers/idp", public_key_pem=PROVIDER.pem, gates=[GATE]))
        api.switch(True)
        yield api


def outside_storage_token(**claims) -> str:
    return jwt.encode({"sub": "a" * 64, "scope": "storage:read", **claims}, STORAGE_SECRET)


def at_gate(found: dict, gate: str = GATE) -> tuple[str | None, str | None]:
    (verdict,) = (verdict for verdict in found["gates"] if verdict["gate"] == gate)
    return verdict["read"]["refusal"], verdict["edit"]["refusal"]


# How to make one, and then its kind, its signature and its node's kind.
KINDS = {
    "admin token": (lambda api, _: api.admin.token, "lanyard", "valid", "admin_token"),
    "app token": (lambda _, app: app.token, "lanyard", "valid", "app_token"),
    "launch token": (lambda _, app: app.launch_token(DATA).token, "lanyard", "none", "launch_token"),
    "agent": (lambda _, app: app.agent(DATA).token, "lanyard", "valid", "agent"),
    "delegate": (lambda _, app: app.agent(DATA).delegate(app.agent(DATA), DATA).token, "lanyard", "valid", "delegate"),
    "edit token": (lambda api, _: api.edit_token(max_uses=1).token, "lanyard", "valid", "edit_token"),
    "opaque edit token": (lambda api, _: api.edit_token(format="opaque").token, "lanyard", "none", "edit_token"),
    "fenced": (lambda api, _: storage_token(api.admin, user="u")["token"], "storage", "valid", "storage_token"),
    "owner": (
        lambda api, _: storage_token(api.admin, user="u", owner=True)["token"],
        *("storage", "valid", "storage_token"),
    ),
    "outside storage token": (lambda *_: outside_storage_token(), "storage", "valid", None),
    "provider's token": (lambda *_: PROVIDER.sign(), "outside_jwt", "valid", None),
    "app secret": (lambda _, app: app.client_secret, "app_secret", "none", "app"),
    "admin secret": (lambda api, _: api.admin_secret, "admin_secret", "none", None),
    "edit secret": (lambda *_: EDIT_SECRET, "edit_secret", "none", None),
}


@pytest.mark.parametrize(("make", "kind", "signature", "node"), KINDS.values(), ids=KINDS)
def test_every_kind_is_known_however_it_was_pasted(api, app, make, kind, signature, node):
    token, last = make(api, app), api.last_event()
    with api.unchanged():
        found, *others = (inspect(api, paste(token)) for paste in PASTINGS)
    assert others == [found] * len(others)
    assert (found["kind"], found["signature"], found["fault"]) == (kind, signature, None)
    assert (found["credential"] and found["credential"]["kind"]) == node
    assert token.rsplit(".")[-1] not in json.dumps(found)
    assert api.last_event() == last


SURROUNDINGS = [
    "{} thanks",
    "my token is {}.",
    "it leaked:\n{}\nsorry",
    '{{"access_token":"{}","expires_in":300}}',
    'curl -H "Authorization: Bearer {}" http://127.0.0.1:7311/v1/credentials',
    "GET /data?token={}&page=2",
    "authorization=Bearer%20{}",
    "next=%2Fdata%3Ftoken%3D{}%26page%3D2",
    "token\\u003d{}\\u0026",
    "12:00\\t{}\\tfailed",
    "\\x22{}\\x22",
    "\x1b[01;31m{}\x1b[0m",
    "X-Amz-Credential=JWT%3A{}%2F20300101%2Fauto%2Fs3",
]


def test_a_live_token_is_found_among_other_text_and_dead_tokens(api, app):
    spent = app.launch_token(DATA)
    agent = spent.register(DATA)
    for token in [agent.token, app.launch_token(DATA).token, app.client_secret, PROVIDER.sign()]:
        alone, wrapped = inspect(api, token), "\n  ".join(textwrap.wrap(token, 30))
        assert alone["fault"] is None
        texts = [text.format(token) for text in SURROUNDINGS]
        for text in [*texts, f"it is {wrapped}, I think"]:
            assert inspect(api, text) == alone, text
        first = inspect(api, f"{spent.token} {forge()} {token} {spent.token}")
        assert [other["fault"] for other in first.pop("others")] == ["token_spent", "bad_signature"]
        assert first == alone
    assert inspect(api, f"{forge()} or {spent.token} maybe")["fault"] == "token_spent"


def test_tokens_beyond_32_are_counted_and_a_live_one_is_never_among_them(api, app):
    agent = app.agent(DATA)
    found = inspect(api, " ".join([*(forge({"n": number}) for number in range(40)), agent.token]))
    assert (found["credential"]["agent_id"], len(found["others"]), found["left_out"]) == (agent.id, 31, 9)


def test_inspecting_spends_no_use_and_shows_when_they_are_gone(api):
    edit = api.edit_token(max_uses=1)
    assert [at_gate(inspect(api, edit.token)) for _ in range(2)] == [(None, None)] * 2
    assert api.edit_check(edit.token) == "allowed"
    assert at_gate(inspect(api, edit.token)) == (None, "uses_exhausted")


def test_it_says_why_a_token_is_no_good(api, app):
    revoked, released, renewed, launch = app.agent(DATA), app.agent(DATA), app.agent(DATA), app.launch_token(DATA)
    stored, brief = storage_token(api.admin, user="u"), app.launch_token(DATA, ttl=1)
    api.revoke("agent", revoked.id)
    api.revoke("token", stored["jti"])
    released.release()
    renewed.renew()
    launch.register(DATA)
    wait_for(lambda: brief.id not in {node["id"] for node in api.credentials(current=True)}, "it to leave memory")
    header, _, signature = app.token.split(".")

    for token, fault in [
        (revoked.token, "token_revoked"),
        (released.token, "token_released"),
        (renewed.token, "token_renewed"),
        (launch.token, "token_spent"),
        (brief.token, "token_expired"),
        (stored["token"], "token_revoked"),
        (outside_storage_token(token_use="other"), "wrong_token_use"),
        (PROVIDER.sign({"exp": from_now(-600)}), "token_expired"),
        (Key().sign(), "bad_signature"),
        (forge(), "bad_signature"),
        (f"{header}.{api.admin.token.split('.')[1]}.{signature}", "bad_signature"),
        ("a.b.c", "token_malformed"),
        ("0" * 64, "token_unknown"),
        ("Bearer ", "token_missing"),
        ("€€€€ bearer\0", "token_unknown"),
    ]:
        found = inspect(api, token)
        assert found["fault"] == fault, token
        assert None not in at_gate(found)
    assert "64 KiB" in refused(api.admin.post("/v1/inspect", token="x" * 65_537), 400)


def test_what_it_offers_to_revoke_ends_the_token(api, app):
    outside = [PROVIDER.sign({"jti": "one"}), PROVIDER.sign({"jti": 2}), outside_storage_token(jti="three")]
    for token in [app.agent(DATA).token, app.launch_token(DATA).token, *outside]:
        api.revoke("token", inspect(api, token)["revoke_as"])
        assert inspect(api, token)["fault"] == "token_revoked"


def test_an_outside_storage_token_does_not_take_the_node_that_its_jti_names(api, app):
    assert inspect(api, outside_storage_token(jti=app.id))["credential"] is None


def test_a_forged_token_is_not_called_useless_where_a_gate_would_take_it(broker):
    api = broker.start()
    ok(api.admin.put("/v1/gates/lax", kind="http", url=api.url, trust_unsigned=True))
    found = inspect(api, forge())
    assert (found["signature"], found["fault"]) == ("unverified", None)
    assert at_gate(found, "lax") == (None, "remediation_disabled")


def test_usage_counts_what_an_apps_agents_and_storage_tokens_took(api):
    app, other = api.app(DATA, LOGS, STORAGE[0]), api.app()
    for scope in (CUSTOMERS, ORDERS, ORDERS):
        last = app.agent(scope)
    storage_token(api.admin, app_id=app.id, bucket="notes", perms=["read"])
    # None of these is a use of its logs.
    other.agent(LOGS)
    app.launch_token(LOGS)
    refused(app.launch_token(DATA).ask_to_register(LOGS), 403)

    data, logs, storage = ok(api.admin.get(f"{app.path}/usage"))["scopes"]
    assert (data["uses"], data["distinct"], data["used_as"]) == (3, 2, [ORDERS, CUSTOMERS])
    assert data["last_used_at"] == api.node_of(last)["created_at"]
    assert logs == {"scope": LOGS, "uses": 0, "last_used_at": None, "used_as": [], "distinct": 0}
    assert storage["used_as"] == ["read:storage:notes"]
    refused(api.admin.get("/v1/admin/apps/app-none/usage"), 404)


def test_usage_lists_at_most_20_parts(api, app):
    app.agent(*(f"read:data:{number}" for number in range(30)))
    data, _ = ok(api.admin.get(f"{app.path}/usage"))["scopes"]
    assert (data["uses"], data["distinct"], len(data["used_as"])) == (30, 30, 20)
