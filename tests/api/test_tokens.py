"""Tokens as an outside service sees them, checked with other people's libraries."""

import hashlib
import json

import jwt
import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from jwt.utils import base64url_encode

from support.callers import CUSTOMERS, DATA
from support.replies import ok, refused


def compact(value, **options) -> bytes:
    return json.dumps(value, separators=(",", ":"), **options).encode()


@pytest.fixture
def jwk(api):
    (key,) = ok(api.anyone.get("/.well-known/jwks.json"))["keys"]
    return key


def test_the_published_key_is_public_and_named_by_its_thumbprint(jwk):
    assert (jwk["kty"], jwk["crv"]) == ("OKP", "Ed25519")
    assert "d" not in jwk
    thumbprint = hashlib.sha256(compact({name: jwk[name] for name in ("crv", "kty", "x")})).digest()
    assert jwk["kid"] == base64url_encode(thumbprint).decode()


def test_pyjwt_verifies_every_kind_of_token(api, app, jwk):
    agent = app.agent(DATA)
    for caller in (api.admin, app, agent, agent.delegate(app.agent(DATA), DATA), api.edit_token()):
        assert jwt.get_unverified_header(caller.token)["kid"] == jwk["kid"]
        required = {"require": ["iss", "sub", "exp", "nbf", "iat", "jti"], "verify_aud": False}
        assert jwt.decode(caller.token, jwt.PyJWK(jwk), algorithms=["EdDSA"], options=required) == caller.claims


def test_the_chain_is_signed_and_hashed(api, app, jwk):
    lead, worker, checker = app.agent(DATA, "write:logs:a"), app.agent(DATA), app.agent(DATA)
    claims = lead.delegate(worker, CUSTOMERS).delegate(checker, CUSTOMERS).claims
    chain = claims["delegation_chain"]

    assert [(step["agent"], step["scope"]) for step in chain] == [
        (lead.id, [DATA, "write:logs:a"]),
        (worker.id, [CUSTOMERS]),
    ]
    for step in chain:
        signed = f"{step['agent']}|{','.join(step['scope'])}|{step['delegated_at']}"
        jwt.PyJWK(jwk).key.verify(bytes.fromhex(step["signature"]), signed.encode())
    assert claims["chain_hash"] == hashlib.sha256(compact(chain)).hexdigest()
    event = api.last_event(event_type="delegation_created")
    assert (event["deleg_depth"], event["deleg_chain_hash"]) == (2, claims["chain_hash"])


def test_a_token_that_this_broker_did_not_sign_is_refused(api, jwk):
    api.switch(True)
    real = api.edit_token()
    header, payload, signature = real.token.split(".")
    longer_lived = base64url_encode(compact(real.claims | {"exp": real.claims["exp"] + 1})).decode()
    kid = {"kid": jwk["kid"]}

    for token in (
        jwt.encode(real.claims, None, "none", kid),
        jwt.encode(real.claims, jwk["x"], "HS256", kid),
        jwt.encode(real.claims, Ed25519PrivateKey.generate(), "EdDSA", kid),
        f"{header}.{longer_lived}.{signature}",
        f"{header}.{payload}.",
        f"{real.token}.",
    ):
        with api.unchanged():
            assert not api.bearer(token).is_valid()
            assert api.edit_check(token) == "no_edit_scope"
            refused(api.bearer(token).post("/v1/token/release"), 401, "unauthorized")
    assert api.edit_check(real.token) == "allowed"


def test_only_the_audit_trail_learns_why_a_token_is_bad(api, app):
    revoked, released, renewed = (app.agent(DATA) for _ in range(3))
    api.revoke("agent", revoked.id)
    released.release()
    renewed.renew()
    callers = {
        "token_revoked": revoked,
        "token_released": released,
        "token_renewed": renewed,
        "token_malformed": api.bearer("not.a.jwt"),
        "token_unknown": api.bearer("0" * 64),
    }

    refusals, verdicts = set(), set()
    for reason, caller in callers.items():
        refusals.add(refused(caller.post("/v1/token/release"), 401, "unauthorized"))
        event = api.last_event()
        assert (event["event_type"], event["outcome"], event["reason"]) == ("token_auth_failed", "denied", reason)
        verdicts.add(api.anyone.post("/v1/token/validate", token=caller.token).text)
    assert (len(refusals), len(verdicts)) == (1, 1)
