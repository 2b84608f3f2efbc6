"""Identity providers as they really are: shared with strangers, and each with claims and algorithms of its own."""

import time

import pytest
from cryptography.hazmat.primitives.asymmetric import rsa

from gates.gate import ALLOWED
from gates.provider import EDIT, Key, from_now
from support.replies import ok
from support.waiting import wait_for

PATH = "/v1/issuers/shared"
REFUSED = "no_edit_scope"


@pytest.fixture
def key():
    return Key()


def trust(gate, **definition) -> dict:
    return ok(gate.api.admin.put(PATH, gates=[gate.name], **definition))


def write(gate, token: str) -> str:
    return gate.verdict(gate.CHANGE, gate.reader, token=token)


def test_only_the_named_subjects_are_trusted(api, http, key):
    trust(http, public_key_pem=key.pem, subjects=["repo:acme/app:*", "exactly"], audience="lanyard:tag:edit")
    table = {
        "repo:acme/app:ref:refs/heads/main": ALLOWED,
        "exactly": ALLOWED,
        "repo:acme/app2:x": REFUSED,
        "x repo:acme/app:x": REFUSED,
        None: REFUSED,
    }
    tokens = {subject: key.sign({"aud": "lanyard:tag:edit", "sub": subject}) for subject in table}
    assert {subject: write(http, token) for subject, token in tokens.items()} == table
    found = ok(api.admin.post("/v1/inspect", token=tokens["repo:acme/app2:x"]))
    assert (found["fault"], found["exact_fault"]) == ("wrong_issuer", "wrong_subject")


def test_a_save_keeps_the_restrictions_that_it_leaves_out_and_empty_ones_clear(api, http, key):
    restrictions = {"subjects": ["a"], "edit_claim": "roles"}
    trust(http, public_key_pem=key.pem, **restrictions)
    assert restrictions.items() <= trust(http, public_key_pem=key.pem).items()
    for bad in ({"subjects": [""]}, {"subjects": "a"}, {"subject": ["a"]}, {"subjects": ["a\n"]}):
        api.refuses(lambda bad=bad: api.admin.put(PATH, gates=["a"], public_key_pem=key.pem, **bad), 400)
    assert not restrictions.keys() & trust(http, public_key_pem=key.pem, subjects=[], edit_claim="").keys()


@pytest.mark.parametrize(("claim", "value"), [("scp", "read edit"), ("roles", ["edit"]), ("permissions", ["edit"])])
def test_a_providers_own_claim_counts_once_it_is_named(http, key, claim, value):
    trust(http, public_key_pem=key.pem)
    assert write(http, key.sign({claim: value})) == REFUSED
    trust(http, public_key_pem=key.pem, edit_claim=claim)
    assert [write(http, key.sign(claims)) for claims in ({claim: value}, EDIT)] == [ALLOWED, REFUSED]


def test_entras_uti_revokes_a_token(api, http, key):
    trust(http, public_key_pem=key.pem)
    revoked, other = (key.sign(EDIT | {"uti": uti}) for uti in ("the-uti", "another"))
    api.revoke("token", ok(api.admin.post("/v1/inspect", token=revoked))["revoke_as"])
    assert [write(http, revoked), write(http, other)] == [REFUSED, ALLOWED]


@pytest.mark.parametrize("algorithm", ["PS256", "RS384"])
def test_a_jwks_alg_picks_the_algorithm(api, http, web, algorithm):
    key = Key(algorithm, rsa.generate_private_key(65537, 2048))
    web.respond = lambda exchange: exchange.reply({"keys": [key.jwk | {"alg": algorithm}]})
    trust(http, jwks_url=web.url)
    assert api.edit_check(key.sign(), http.name) == ALLOWED
    other = key.sign(algorithm="RS256")
    assert api.edit_check(other, http.name) == REFUSED
    assert ok(api.admin.post("/v1/inspect", token=other))["exact_fault"] == "wrong_algorithm"


def test_revoking_everything_ends_earlier_tokens_for_good_and_says_what_outlives_it(broker, key):
    secret = "a-shared-edit-secret-for-tests"
    settings = {"LANYARD_EDIT_SCOPE": secret, "LANYARD_ALLOW_REMEDIATION": "on"}
    api = broker.start(**settings)
    ok(api.admin.put(PATH, gates=["flareinspect"], public_key_pem=key.pem))
    earlier = [key.sign(EDIT | {"iat": from_now(0)}), key.sign()]
    assert [api.edit_check(token) for token in earlier] == [ALLOWED] * 2
    providers, shared_secret = ok(api.admin.post("/v1/revoke/preview", level="all"))["notes"]
    assert ("identity providers" in providers, "LANYARD_EDIT_SCOPE" in shared_secret) == (True, True)

    api.revoke("all")
    revoked_at = from_now(0)
    broker.kill()
    api = broker.start(**settings)
    wait_for(lambda: time.time() >= revoked_at + 1, "the next second")
    later = key.sign(EDIT | {"iat": from_now(0)})
    assert [api.edit_check(token) for token in (*earlier, later, secret)] == [REFUSED, REFUSED, ALLOWED, ALLOWED]
