"""A malformed or oversized request gets an error that names the fault, and changes nothing."""

import json
from dataclasses import replace

import pytest

from support.callers import DATA, unique
from support.pipelining import repeat
from support.replies import ok, refused

KIB, MIB = 1024, 1024 * 1024
NONCE_POOL = 50_000


def longest_scopes(filler: str = "x") -> list[str]:
    return [f"read:data:{number:02}".ljust(256, filler) for number in range(64)]


@pytest.mark.parametrize(
    ("scopes", "named"),
    [
        (["read:data"], "three"),
        (["read"], "three"),
        (["read::x"], "empty"),
        ([":data:x"], "empty"),
        (["read:data:"], "empty"),
        (["read:data:a:b"], "a/b"),
        (["read:data:a b"], "whitespace"),
        (["read:data:a\u00a0"], "whitespace"),
        (["read:data:a\x00"], "control"),
        ([], "empty"),
        ([DATA, 7], "string"),
        (["read:data:".ljust(257, "x")], "256"),
        (["read:data:" + "é" * 124], "256"),
        ([f"read:data:{number}" for number in range(65)], "64"),
    ],
    ids=lambda value: ascii(value)[:24],
)
def test_a_bad_scope_is_named_on_every_route(api, app, scopes, named):
    agent, launch = app.agent(DATA), app.launch_token(DATA)
    with api.unchanged():
        for reply in (
            api.admin.post("/v1/admin/apps", name=unique("app"), scopes=scopes),
            api.admin.put(app.path, scopes=scopes),
            app.ask_for_launch_token(*scopes),
            launch.ask_to_register(*scopes),
            agent.ask_to_delegate(agent, *scopes),
            api.anyone.post("/v1/authorize", token=agent.token, scope=scopes),
        ):
            assert named in refused(reply, 400, "invalid_request")


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (b"", "JSON"),
        (b'{"name": "a", "scopes": ["a:b:c"]', "JSON"),
        (b'{"name": "a", "scopes": ["a:b:c"]} trailing', "JSON"),
        (b'{"name": "\xff", "scopes": ["a:b:c"]}', "UTF-8"),
        (b'{"scopes": ["a:b:c"]}', "name"),
        (b'{"name": "", "scopes": ["a:b:c"]}', "name"),
        (b'{"name": "a\\nb", "scopes": ["a:b:c"]}', "name"),
        (b'{"name": "' + b"x" * 257 + b'", "scopes": ["a:b:c"]}', "256"),
        (b'{"name": "a", "scopes": "a:b:c"}', "scopes"),
        (b'{"name": "a", "scopes": ["a:b:c"], "scopes": ["d:e:f"]}', "scopes"),
        (b'{"name": "a", "scopes": ["a:b:c"], "token_ttl": "1h"}', "token_ttl"),
        (b'{"name": "a", "scopes": ["a:b:c"], "token_ttl": 1e99}', "token_ttl"),
        (b'{"name": "a", "scopes": ' + b"[" * 100_000, "scopes"),
    ],
    ids=lambda value: ascii(value)[-32:],
)
def test_a_bad_body_is_named(api, content, named):
    def send():
        return api.http.post("/v1/admin/apps", content=content, headers=api.admin.headers)

    assert named in api.refuses(send, 400, "invalid_request")


@pytest.mark.parametrize("content_type", ["application/x-www-form-urlencoded", "text/plain", None])
def test_a_body_is_json_whatever_it_says_it_is(api, content_type):
    content = ("\ufeff" + json.dumps({"secret": api.admin_secret, "unknown": [{}]})).encode()
    headers = {"Content-Type": content_type} if content_type else {}
    assert ok(api.http.post("/v1/admin/auth", content=content, headers=headers))["token_type"] == "Bearer"


@pytest.mark.parametrize("chunked", [False, True], ids=["with a length", "chunked"])
def test_a_body_may_be_one_mebibyte(api, chunked):
    def send(size):
        content = b'{"token": "x"}'.ljust(size)
        return api.http.post("/v1/token/validate", content=iter([content]) if chunked else content)

    assert not ok(send(MIB))["valid"]
    assert "1 MiB" in refused(send(MIB + 1), 413)


def test_a_token_may_be_64_kibibytes(api):
    assert not api.bearer("x" * 64 * KIB).is_valid()
    token = "x" * (64 * KIB + 1)
    for reply in (
        api.anyone.post("/v1/token/validate", token=token),
        api.anyone.post("/v1/authorize", token=token, scope=[DATA]),
        api.anyone.post("/v1/edit/check", token=token, gate="g"),
        api.bearer(token).post("/v1/token/renew"),
    ):
        assert "64 KiB" in refused(reply, 400, "invalid_request")


@pytest.mark.parametrize("filler", ["x", '"'], ids=["plain", "doubled by JSON"])
@pytest.mark.slow
def test_no_token_is_issued_that_the_limits_would_refuse(api, filler):
    scopes = longest_scopes(filler)
    app = api.app(*scopes)
    holder, other = app.agent(*scopes), app.agent(*scopes)
    # Each link carries its delegator's scopes, so the chain outgrows a token before it is five deep.
    for _ in range(5):
        holder = holder.renew()
        assert holder.may(*scopes)
        reply = holder.ask_to_delegate(other, *scopes)
        if not reply.is_success:
            break
        holder = replace(other, token=reply.json()["access_token"])
    assert "64 KiB" in api.refuses(lambda: holder.ask_to_delegate(other, *scopes), 400)


@pytest.mark.slow
def test_the_pool_of_nonces_is_bounded_and_keeps_those_it_gave(broker):
    api = broker.start()
    waiting = api.app().launch_token(DATA).registration(DATA)
    assert repeat(api, NONCE_POOL, "GET", "/v1/challenge") == {200: NONCE_POOL - 1, 429: 1}
    reply = api.anyone.get("/v1/challenge")
    assert "50000" in refused(reply, 429, "rate_limited").replace(",", "")
    ok(api.anyone.post("/v1/register", **waiting))


def test_no_body_will_do_where_every_field_has_a_default(api):
    scopes = [f"{perm}:storage:fula-ai-workspace" for perm in ("read", "write", "list")]
    assert ok(api.app(*scopes).agent(*scopes).send("POST", "/v1/storage-tokens"), 201)["token"]


@pytest.mark.parametrize(
    ("name", "value", "must"), [("since", "yesterday", "a time"), ("limit", "-1", "a whole number")]
)
def test_a_bad_query_says_what_it_must_be(api, name, value, must):
    assert f"{name}: must be {must}" in refused(api.admin.get("/v1/audit/events", **{name: value}), 400)
