"""JWTs from an identity provider as edit tokens."""

import socket

import pytest
from cryptography.hazmat.primitives.asymmetric import ec, rsa

from gates.gate import ALLOWED, HttpGate
from gates.provider import ALGORITHMS, EDIT, Key, forge, from_now
from gates.web import WebServer
from support.callers import unique
from support.replies import ok

REFUSED = "no_edit_scope"
CLAIMS_TABLE = [
    ({"permission": "edit"}, ALLOWED),
    ({"aud": "tag:edit"}, ALLOWED),
    ({"aud": ["tag:edit:flareinspect"]}, ALLOWED),
    ({"aud": ["other", "flareinspect:tag:edit"]}, ALLOWED),
    ({"aud": [7, "tag:edit"]}, ALLOWED),
    ({"scope": "edit"}, ALLOWED),
    ({"scope": "read profile email edit"}, ALLOWED),
    ({"scope": "read\tedit\n"}, ALLOWED),
    ({"permission": "read", "scope": "edit"}, ALLOWED),
    ({"permission": "read"}, REFUSED),
    ({"permission": "Edit"}, REFUSED),
    ({"permission": ["edit"]}, REFUSED),
    ({"aud": ["tag:read", "edit"]}, REFUSED),
    ({"aud": [["tag:edit"]]}, REFUSED),
    ({"scope": "editor"}, REFUSED),
    ({"scope": "no-edit"}, REFUSED),
    ({"scope": ["edit"]}, REFUSED),
    ({}, REFUSED),
]


@pytest.fixture
def key():
    return Key()


@pytest.fixture
def jwks():
    """Serves whatever its `keys` list holds."""
    with WebServer() as server:
        server.keys = []
        server.respond = lambda exchange: exchange.reply({"keys": server.keys})
        yield server


def trust(gate, name=None, **definition) -> str:
    path = f"/v1/issuers/{name or unique('issuer')}"
    ok(gate.api.admin.put(path, gates=[gate.name], **definition))
    return path


def write(gate, token: str) -> str:
    return gate.verdict(gate.CHANGE, gate.reader, token=token)


@pytest.mark.parametrize("source", ["pem", "jwks"])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_only_the_providers_own_signature_counts(http, jwks, algorithm, source):
    key, stranger = Key(algorithm), Key(algorithm)
    assert write(http, key.sign()) == REFUSED
    jwks.keys += [Key().jwk, key.jwk]
    trust(http, **{"public_key_pem": key.pem} if source == "pem" else {"jwks_url": jwks.url})

    assert write(http, key.sign()) == write(http, key.sign(kid=None)) == ALLOWED
    header, _, signature = key.sign({"permission": "read"}).split(".")
    forgeries = {
        "another key": stranger.sign(kid=key.id),
        "its own key in the header": stranger.sign(jwk=stranger.jwk),
        "changed claims": f"{header}.{key.sign().split('.')[1]}.{signature}",
        "no algorithm": forge(kid=key.id),
        "no signature": forge(algorithm=algorithm, kid=key.id),
        "the public key as an HMAC secret": forge(algorithm="HS256", hmac_key=key.pem, kid=key.id),
    }
    assert {name: write(http, token) for name, token in forgeries.items()} == dict.fromkeys(forgeries, REFUSED)


def test_the_key_fixes_the_algorithm(http):
    key = Key("RS256")
    trust(http, public_key_pem=key.pem)
    assert [write(http, key.sign(algorithm=name)) for name in ("RS256", "RS512", "PS256")] == [ALLOWED] + [REFUSED] * 2


def test_a_token_cannot_say_where_its_key_is(http, jwks, bystander, key):
    trust(http, jwks_url=jwks.url)
    assert write(http, key.sign(jku=bystander.url, x5u=bystander.url)) == REFUSED


@pytest.mark.parametrize("is_signed", [True, False], ids=["signed", "trust_unsigned"])
def test_every_row_of_the_claims_table(api, gate, key, is_signed):
    trust(gate, public_key_pem=key.pem) if is_signed else gate.save(trust_unsigned=True)
    make = key.sign if is_signed else forge
    assert [(claims, write(gate, make(claims))) for claims, _ in CLAIMS_TABLE] == CLAIMS_TABLE
    assert [(claims, api.edit_check(make(claims), gate.name)) for claims, _ in CLAIMS_TABLE] == CLAIMS_TABLE


def test_a_providers_token_is_a_credential_of_its_own_and_needs_the_switch(api, gate, key):
    trust(gate, public_key_pem=key.pem)
    token = key.sign()
    assert gate.verdict(gate.LOOK, token) == gate.verdict(gate.CHANGE, None, api_key=token) == ALLOWED
    assert gate.verdict(gate.LOOK, None, token=token) == ALLOWED
    assert gate.verdict(gate.LOOK, key.sign({"permission": "read"})) in ("unauthorized", "insufficient_scope")
    api.switch(False)
    assert gate.verdict(gate.CHANGE, token) == "remediation_disabled"
    assert token not in f"{gate.upstream.journal}{api.audit()}"


@pytest.mark.parametrize(
    ("claim", "seconds", "verdict"),
    [("exp", -20, ALLOWED), ("exp", -70, REFUSED), ("nbf", 50, ALLOWED), ("nbf", 100, REFUSED)],
)
def test_times_are_honoured_with_a_minute_of_skew(http, key, claim, seconds, verdict):
    trust(http, public_key_pem=key.pem)
    assert write(http, key.sign(EDIT | {claim: from_now(seconds)})) == verdict


@pytest.mark.parametrize("fault", [{"exp": None}, {"exp": "never"}, {"exp": -1}, {"nbf": "soon"}], ids=str)
def test_a_token_without_sound_times_is_refused(http, key, fault):
    trust(http, public_key_pem=key.pem)
    assert write(http, key.sign(EDIT | fault)) == REFUSED


def test_issuer_and_audience_are_checked_when_set(http, key):
    trust(http, public_key_pem=key.pem, issuer="the-provider", audience="lanyard")
    good = EDIT | {"iss": "the-provider", "aud": "lanyard"}
    assert write(http, key.sign(good)) == write(http, key.sign(good | {"aud": ["other", "lanyard"]})) == ALLOWED
    for fault in ({"iss": "another"}, {"iss": None}, {"aud": "lanyard-2"}, {"aud": []}, {"aud": None}):
        assert write(http, key.sign(good | fault)) == REFUSED, fault


def test_a_provider_is_trusted_at_its_own_gates_until_it_is_removed(api, http, mcp, key):
    path = trust(http, public_key_pem=key.pem)
    trust(http, public_key_pem=Key().pem)
    token = key.sign()
    assert [write(http, token), write(mcp, token)] == [ALLOWED, REFUSED]
    ok(api.admin.delete(path), 204)
    assert write(http, token) == REFUSED


def test_replacing_a_providers_key_ends_the_old_one(http, jwks, key):
    jwks.keys.append(key.jwk)
    trust(http, "provider", jwks_url=jwks.url)
    token, successor = key.sign(), Key()
    assert write(http, token) == ALLOWED
    trust(http, "provider", public_key_pem=successor.pem)
    assert [write(http, token), write(http, successor.sign())] == [REFUSED, ALLOWED]


def test_a_revoked_jti_and_the_provider_survive_a_restart(broker, web, key):
    gate = HttpGate(broker.start(LANYARD_ALLOW_REMEDIATION="true"), web)
    trust(gate, public_key_pem=key.pem)
    revoked, other = (key.sign(EDIT | {"jti": jti}) for jti in ("one", "two"))
    assert write(gate, revoked) == ALLOWED
    gate.api.revoke("token", "one")
    assert write(gate, revoked) == REFUSED
    broker.kill()
    assert not any(key.pem.splitlines()[1].encode() in content for content in broker.files().values())
    gate.api = broker.start(LANYARD_ALLOW_REMEDIATION="true")
    assert [write(gate, revoked), write(gate, other)] == [REFUSED, ALLOWED]


def test_keys_are_cached_and_a_rotation_is_picked_up(http, jwks):
    old, new = Key("ES256"), Key("RS256")
    jwks.keys.append(old.jwk)
    trust(http, jwks_url=jwks.url)
    assert write(http, old.sign()) == ALLOWED
    fetches = len(jwks.requests)
    assert write(http, old.sign()) == ALLOWED
    assert len(jwks.requests) == fetches

    jwks.keys[:] = [new.jwk]
    assert [write(http, new.sign()), write(http, old.sign())] == [ALLOWED, REFUSED]


def test_unknown_keys_do_not_make_lanyard_flood_the_provider(http, jwks, key):
    jwks.keys.append(key.jwk)
    trust(http, jwks_url=jwks.url)
    assert {http.call(http.CHANGE, Key().sign()).code for _ in range(40)} == {"unauthorized"}
    assert len(jwks.requests) < 10
    assert write(http, key.sign()) == ALLOWED


def test_keys_that_cannot_sign_are_passed_over(http, jwks, key):
    for_encryption = Key("RS256")
    shared = {"kty": "oct", "kid": "shared", "k": "c2hhcmVkLXNlY3JldA"}
    jwks.keys += [{"kty": "unheard-of"}, shared, for_encryption.jwk | {"use": "enc"}, key.jwk]
    trust(http, jwks_url=jwks.url)
    assert write(http, key.sign()) == ALLOWED
    assert write(http, forge(algorithm="HS256", hmac_key="shared-secret", kid="shared")) == REFUSED
    assert write(http, for_encryption.sign()) == REFUSED


@pytest.mark.parametrize("fault", ["down", "error", "junk", "endless", "redirect"])
def test_a_provider_that_gives_no_keys_grants_nothing(http, jwks, closed_port, bystander, key, fault):
    def endless(exchange):
        exchange.begin_stream()
        while True:
            exchange.chunk(" " * 65536)

    jwks.respond = {
        "error": lambda exchange: exchange.reply({"keys": [key.jwk]}, 500),
        "junk": lambda exchange: exchange.reply("<html>Sign in</html>"),
        "endless": endless,
        "redirect": lambda exchange: exchange.reply(status=302, headers={"Location": bystander.url}),
    }.get(fault)
    trust(http, jwks_url=closed_port if fault == "down" else jwks.url)
    assert write(http, key.sign()) == REFUSED
    assert write(http, http.edit_token().token) == ALLOWED


def test_trust_unsigned_believes_foreign_tokens_at_that_gate_alone(api, http, mcp):
    http.save(trust_unsigned=True)
    token = forge(EDIT | {"jti": "typed", "exp": None}, "HS256", "anything")
    assert [write(http, token), write(mcp, token)] == [ALLOWED, REFUSED]
    assert [write(http, junk) for junk in ("edit", "a.b.c", "e30.e30.")] == [REFUSED] * 3
    api.switch(False)
    assert write(http, token) == "remediation_disabled"
    api.switch(True)
    api.revoke("token", "typed")
    assert write(http, token) == REFUSED


def test_trust_unsigned_still_judges_lanyards_own_tokens_by_scope(api, http):
    http.save(trust_unsigned=True)
    revoked, spent = http.edit_token(), http.edit_token(max_uses=1)
    api.revoke("token", revoked.id)
    assert write(http, spent.token) == ALLOWED
    for holder in (api.edit_token("another"), http.edit_token(tools=[http.OTHER]), revoked, spent):
        assert holder.claims["permission"] == "edit"
        assert write(http, holder.token) == REFUSED


def test_providers_are_listed_and_their_changes_audited(api, key):
    definition = {"public_key_pem": key.pem, "gates": ["a", "b"], "issuer": "the-provider"}
    saved = ok(api.admin.put("/v1/issuers/work", **definition))
    assert saved == {"name": "work", "version": saved["version"], **definition}
    assert ok(api.admin.get("/v1/issuers")) == {"issuers": [saved]}
    ok(api.admin.delete("/v1/issuers/work"), 204)
    events = [(event["event_type"], event["target"]) for event in api.audit(order="desc", limit=2)]
    assert events == [("issuer_removed", "work"), ("issuer_saved", "work")]
    api.refuses(lambda: api.admin.delete("/v1/issuers/work"), 404)


def test_a_pem_reads_the_same_however_it_was_saved(http):
    key = Key("ES256")
    for pem in (key.pem.replace("\n", "\r\n"), f"\ufeff{key.pem}", f"\n  {key.pem.strip()}  "):
        trust(http, "provider", public_key_pem=pem)
        assert write(http, key.sign()) == ALLOWED


def test_a_bad_provider_is_not_saved(api, jwks, key):
    faults = {
        "no key": {},
        "two sources": {"public_key_pem": key.pem, "jwks_url": jwks.url},
        "not PEM": {"public_key_pem": "hello"},
        "cut short": {"public_key_pem": key.pem[:40] + key.pem[-26:]},
        "a private key": {"public_key_pem": key.private_pem},
        "another curve": {"public_key_pem": Key("ES384", ec.generate_private_key(ec.SECP384R1())).pem},
        "a short RSA key": {"public_key_pem": Key("RS256", rsa.generate_private_key(65537, 1024)).pem},
        "not a URL": {"jwks_url": "keys.json"},
        "not HTTP": {"jwks_url": f"ftp://{jwks.address}/keys"},
        "a bad gate name": {"public_key_pem": key.pem, "gates": ["a:b"]},
    }
    replies = {name: api.admin.put("/v1/issuers/bad", **{"gates": ["a"], **fault}) for name, fault in faults.items()}
    assert {name: reply.status_code for name, reply in replies.items()} == dict.fromkeys(faults, 400)
    assert key.private_pem.splitlines()[1] not in replies["a private key"].text
    assert ok(api.admin.get("/v1/issuers")) == {"issuers": []}


def test_keys_are_not_fetched_in_the_clear_from_off_loopback(api, own_address):
    with socket.socket() as held:
        held.bind((own_address, 0))
        url = f"http://{own_address}:{held.getsockname()[1]}/keys"
        assert "https" in api.refuses(lambda: api.admin.put("/v1/issuers/plain", jwks_url=url, gates=["a"]), 400)
