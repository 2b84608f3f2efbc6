"""Fula's second feed, which revokes every token of a connection."""

from contextlib import closing

import pytest

from support.broker import environment, run_lanyard
from support.replies import ok
from support.s3 import BUCKET, SECRET, DenyListServer, Storage, fails, fenced_claims, signed, status, user_named
from support.waiting import wait_for

pytestmark = pytest.mark.slow

PREFIX = "FULA_MCP_CONNECTION_REVOCATION"
KEY = "q83vEjRWeJCrze8SNFZ4kKvN7xI0VniQq83vEjRWe+A="
USER = user_named("me")


def start(broker, feed, **variables: str):
    settings = {f"{PREFIX}_ENABLED": "1", f"{PREFIX}_ENDPOINT": feed.url, f"{PREFIX}_REFRESH_SECS": "1"}
    return broker.start(JWT_SECRET=SECRET, **settings | variables)


def bound(api, key: object = KEY) -> Storage:
    return Storage(status(api)["gateway"]["endpoint"], signed(fenced_claims(USER, cnf={"mcp_pub_b64": key})))


def becomes(api, state: str, part: str = "connection_list") -> None:
    wait_for(lambda: status(api)[part]["health"]["state"] == state, f"the feed to be {state}")


def is_refused(storage: Storage) -> bool:
    return storage.send("GET", f"/{BUCKET}") == (403, "InvalidToken")


def test_a_listed_connection_is_refused_for_every_verb_and_stays_so_in_an_outage(broker, feed):
    feed.list(under="revoked_pubkeys")
    api = start(broker, feed)
    becomes(api, "healthy")
    listed, alike = bound(api), bound(api, KEY.rstrip("="))
    owner_claims = {"sub": USER, "scope": "storage:*", "cnf": {"mcp_pub_b64": KEY}}
    owner = Storage(listed.endpoint, signed(owner_claims))
    listed.put("ai/x")

    feed.list(KEY, under="revoked_pubkeys")
    wait_for(lambda: is_refused(listed), "the next poll")
    assert ok(api.admin.post("/v1/inspect", token=listed.token))["fault"] == "token_revoked"
    # A reply with no list is an outage too, and not an empty list.
    feed.reply = (200, b"{}")
    becomes(api, "failing")
    with owner.unchanged():
        for method in ("GET", "PUT", "DELETE"):
            assert bound(api).send(method, f"/{BUCKET}/ai/x") == (403, "InvalidToken")
    alike.put("ai/y")

    feed.list(under="revoked_pubkeys")
    wait_for(lambda: not is_refused(listed), "the connection to be restored")
    assert is_refused(bound(api, [KEY]))


def test_until_the_feed_has_answered_once_only_a_connections_writes_wait(broker, feed):
    feed.reply = (503, b"")
    api = start(broker, feed)
    Storage.mint(api.admin, user="me").put("ai/x")
    assert bound(api).get("ai/x") == b"data"
    with fails(403, "AccessDenied"):
        bound(api).put("ai/x")


def test_the_internal_token_goes_to_this_feed_alone(broker, feed):
    token = "an-internal-token-for-tests-only"
    feed.list(under="revoked_pubkeys")
    feed.needs = {"Authorization": f"Bearer {token}"}
    with closing(DenyListServer()) as jtis:
        jtis.needs = {"Authorization": None}
        other = {"FULA_MCP_REVOCATION_ENABLED": "1", "FULA_MCP_REVOCATION_ENDPOINT": jtis.url}
        api = start(broker, feed, FULA_MCP_REVOCATION_INTERNAL_TOKEN=token, **other)
        becomes(api, "healthy")
        becomes(api, "healthy", "deny_list")
    assert token not in str([status(api), api.audit(), broker.stderr])


def test_an_endpoint_alone_turns_nothing_on(broker, feed):
    assert "connection_list" not in status(start(broker, feed, **{f"{PREFIX}_ENABLED": "0"}))


def test_the_switch_with_no_endpoint_stops_the_start(broker, tmp_path):
    done = run_lanyard("serve", *broker.flags, env=environment(tmp_path, **{f"{PREFIX}_ENABLED": "1"}))
    assert (done.returncode != 0, f"{PREFIX}_ENDPOINT" in done.stderr) == (True, True)
