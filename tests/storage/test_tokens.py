"""The token table, row by row, with tokens made outside Lanyard under the shared secret."""

import time
import uuid

import pytest

from support.callers import unique
from support.people import add_member
from support.s3 import BUCKET, SECRET, Storage, fails, fenced_claims, last_refusal, signed, status, user_named

SCOPE = {"bucket": BUCKET, "prefix": "ai/", "perms": ["read", "write", "list"]}
HOUR = 3600


def mcp(**changes) -> dict:
    return {"v": 1, "scopes": [{name: value for name, value in (SCOPE | changes).items() if value is not ...}]}


class Outsider:
    """A new user, with an object on each side of the fence."""

    def __init__(self, api):
        self.api, self.user = api, user_named(unique("user"))
        self.endpoint = status(api)["gateway"]["endpoint"]
        self.owner = self.holding(signed({"sub": self.user, "scope": "storage:*"}, typ="JWT"))
        for key in ("ai/x", "private/x"):
            self.owner.put(key)

    def holding(self, token: str) -> Storage:
        return Storage(self.endpoint, token)

    def fenced(self, typ: str = "mcp-s3+jwt", **changes) -> Storage:
        return self.holding(signed(fenced_claims(self.user, **changes), typ=typ))

    def assert_fenced(self, storage: Storage) -> None:
        storage.put("ai/x")
        assert (storage.get("ai/x"), storage.keys()) == (b"data", ["ai/x"])
        with fails(403, "AccessDenied"):
            storage.get("private/x")

    def assert_refused(self, storage: Storage, reason: str) -> None:
        with self.owner.unchanged():
            for call in (lambda: storage.get("ai/x"), lambda: storage.put("private/x", b"changed")):
                with fails(403, "InvalidToken"):
                    call()
                assert last_refusal(self.api) == reason


@pytest.fixture(scope="module")
def outsider(embedded_api):
    return Outsider(embedded_api)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"scope": "storage:*"},
        {"typ": "JWT"},
        {"iss": "another", "aud": ..., "nbf": ..., "iat": ...},
        {"admin": True, "mcp": mcp(recursive=True, perms=["read", "admin", "write", 7, "list"]) | {"all": True}},
    ],
    ids=str,
)
def test_a_fenced_token_is_told_by_its_claims_whatever_else_it_says(outsider, changes):
    outsider.assert_fenced(outsider.fenced(**changes))


BAD_FENCES = [
    *(..., None, "ai/", [], {}),
    *({"v": version, "scopes": [SCOPE]} for version in (2, 0, "1", True, 1.5, None)),
    *({"v": 1, "scopes": scopes} for scopes in ([], [SCOPE, SCOPE], SCOPE, [None])),
    *(mcp(prefix=prefix) for prefix in (..., "", "ai", "AI/", "ai/x/", "/")),
    *(mcp(bucket=bucket) for bucket in (..., "", "*", "a/b", 7)),
    *(mcp(perms=perms) for perms in (..., "read")),
]
REFUSED = [
    *(({"mcp": fence}, "fence_malformed") for fence in BAD_FENCES),
    ({"exp": ...}, "fence_malformed"),
    ({"exp": None}, "fence_malformed"),
    ({"jti": ...}, "fence_malformed"),
    ({"token_use": ...}, "token_ambiguous"),
    ({"token_use": ..., "mcp": None}, "token_ambiguous"),
    ({"token_use": "access"}, "token_ambiguous"),
    ({"token_use": "MCP_S3"}, "token_ambiguous"),
    ({"token_use": "access", "mcp": ...}, "wrong_token_use"),
    ({"token_use": None, "mcp": ...}, "wrong_token_use"),
    *(({"sub": sub}, "token_malformed") for sub in (..., "", "me", "../" + "a" * 61, 7)),
    ({"exp": "never"}, "token_malformed"),
    ({"jti": ""}, "token_malformed"),
]


@pytest.mark.parametrize(("changes", "reason"), REFUSED, ids=lambda value: str(value)[:70])
def test_a_malformed_token_never_falls_back_to_an_owners_access(outsider, changes, reason):
    outsider.assert_refused(outsider.fenced(scope="storage:*", **changes), reason)


def test_unknown_perms_grant_nothing(outsider):
    storage = outsider.fenced(mcp=mcp(perms=["*", "READ", "admin"]))
    for call in (lambda: storage.get("ai/x"), storage.keys, storage.s3.list_buckets):
        with fails(403, "AccessDenied"):
            call()


@pytest.mark.parametrize(
    ("scope", "reads", "writes"),
    [
        ("storage:*", True, True),
        ("openid storage:read storage:write", True, True),
        ("storage:read", True, False),
        ("storage:write", False, True),
        ("storage:readwrite *", False, False),
        (None, False, False),
    ],
)
def test_an_owner_token_has_no_fence_and_what_its_scope_says(outsider, scope, reads, writes):
    storage = outsider.holding(signed({"sub": outsider.user, "scope": scope}))
    for call, is_allowed in [
        (lambda: storage.get("private/x"), reads),
        (storage.keys, reads),
        (lambda: storage.put("private/x"), writes),
    ]:
        if is_allowed:
            call()
        else:
            with fails(403, "AccessDenied"):
                call()


@pytest.mark.filterwarnings("ignore::jwt.warnings.InsecureKeyLengthWarning")
def test_only_hs256_under_the_shared_secret_is_taken(embedded_api, outsider):
    claims = fenced_claims(outsider.user)
    for token, reason in [
        (signed(claims, secret="x" + SECRET), "bad_signature"),
        (signed(claims, algorithm="HS512"), "bad_signature"),
        (signed(claims, secret=None, algorithm="none"), "token_malformed"),
        (embedded_api.admin.token, "bad_signature"),
        ("nonsense", "token_malformed"),
    ]:
        outsider.assert_refused(outsider.holding(token), reason)


def test_an_outside_issuers_clock_may_be_two_minutes_off(outsider):
    now = int(time.time())
    outsider.assert_fenced(outsider.fenced(exp=now - 30, nbf=now + 110))
    outsider.assert_refused(outsider.fenced(exp=now - 121), "token_expired")
    outsider.assert_refused(outsider.fenced(nbf=now + 240), "token_not_yet_valid")
    expired_owner = signed({"sub": outsider.user, "scope": "storage:*", "exp": now - 121})
    outsider.assert_refused(outsider.holding(expired_owner), "token_expired")


def test_a_token_comes_as_a_bearer_or_an_access_key_and_no_other_way(embedded_api, outsider):
    storage, path = outsider.fenced(), f"/{BUCKET}/ai/x"
    assert storage.send("GET", path) == (200, "data")
    presigned = storage.s3.generate_presigned_url("get_object", {"Bucket": BUCKET, "Key": "ai/x"})
    for request_path, authorization in [
        (path, None),
        (path, f"Basic {storage.token}"),
        (path, f"AWS4-HMAC-SHA256 Credential={storage.token}/20260101/us-east-1/s3/aws4_request"),
        (presigned.removeprefix(storage.endpoint), None),
    ]:
        assert storage.send("GET", request_path, headers={"Authorization": authorization}) == (403, "InvalidToken")
        assert last_refusal(embedded_api) == "token_missing"
    assert storage.token not in str(embedded_api.audit(order="desc", limit=10))


def test_an_outside_token_is_revoked_by_its_jti(embedded_api, outsider):
    owner = outsider.holding(signed({"sub": outsider.user, "scope": "storage:*", "jti": str(uuid.uuid4())}))
    for storage in (outsider.fenced(), owner):
        assert storage.get("ai/x") == b"data"
        embedded_api.revoke("token", storage.jti)
        outsider.assert_refused(storage, "token_revoked")
        assert embedded_api.last_event(event_type="storage_refused")["target"] == storage.jti
    outsider.assert_fenced(outsider.fenced())


def test_strict_mode_demands_the_whole_shape(broker):
    api = broker.start(JWT_SECRET=SECRET, LANYARD_STORAGE_STRICT="1", LANYARD_MAX_TTL=str(72 * HOUR))
    outsider, now = Outsider(api), int(time.time())
    outsider.assert_fenced(outsider.fenced(iat=now, exp=now + 24 * HOUR))
    outsider.assert_fenced(outsider.fenced(aud=["another", "fula-s3-gateway"]))
    outsider.assert_fenced(Storage.mint(api.admin, user=outsider.user, ttl=48 * HOUR))
    for changes in [
        {"typ": "JWT"},
        {"iss": "another"},
        {"aud": ...},
        {"iat": ...},
        {"iat": now, "exp": now + 24 * HOUR + 1},
        {"iat": now + 48 * HOUR, "exp": now + 49 * HOUR},
    ]:
        outsider.assert_refused(outsider.fenced(**changes), "not_strict_shape")


def test_revoking_all_ends_the_outside_tokens_that_were_issued_before(broker):
    outsider = Outsider(broker.start(LANYARD_STORAGE_SECRET=SECRET))
    dated_owner = signed({"sub": outsider.user, "scope": "storage:*", "iat": int(time.time())}, typ="JWT")
    earlier = [outsider.fenced(), outsider.holding(dated_owner)]
    add_member(outsider.api).revoke("all")
    assert [storage.get("ai/x") for storage in earlier] == [b"data"] * 2

    outsider.api.revoke("all")
    for storage in earlier:
        outsider.assert_refused(storage, "token_revoked")
    outsider.assert_fenced(outsider.fenced(iat=int(time.time()) + 1))
    assert outsider.owner.get("ai/x") == b"data", "with no iat, no later token could take its place"
