"""The outside deny-list: while it cannot be had, fenced writes are refused and reads go on."""

import pytest

from support.broker import Broker
from support.replies import ok
from support.s3 import BUCKET, SECRET, Storage, Workspace, fails, last_refusal, status
from support.waiting import wait_for

pytestmark = pytest.mark.slow

ROUTE = "/v1/storage/deny-list"


def health(api) -> dict:
    return status(api)["deny_list"]["health"]


def is_refused(storage: Storage) -> bool:
    return storage.send("GET", f"/{BUCKET}") == (403, "InvalidToken")


def test_a_listed_token_is_refused_and_an_outage_pauses_only_fenced_writes(broker, feed):
    api = broker.start()
    workspace = Workspace.on(api)
    fenced, owner, listed = workspace.fenced, workspace.owner, Storage.mint(workspace.agent)
    assert status(api)["deny_list"] is None
    assert ok(api.admin.put(ROUTE, endpoint=feed.url, refresh_seconds=1))["deny_list"]["health"] == {"state": "healthy"}
    listed.put("ai/x")
    upload = fenced.start_upload("ai/y")

    feed.list(listed.jti, owner.jti)
    wait_for(lambda: is_refused(listed), "the next poll")
    assert last_refusal(api) == "token_revoked"

    feed.reply = (503, b"")
    wait_for(lambda: health(api)["state"] == "failing", "a poll to fail")
    with owner.unchanged():
        for write in [
            lambda: fenced.put("ai/x", b"changed"),
            lambda: fenced.delete_object(Key="ai/x"),
            lambda: fenced.delete_objects(Delete={"Objects": [{"Key": "ai/x"}]}),
            lambda: fenced.copy_object(Key="ai/z", CopySource=f"{BUCKET}/ai/x"),
            lambda: fenced.add_part(upload, 1, b"x"),
        ]:
            with fails(403, "AccessDenied"):
                write()
            assert last_refusal(api) == "deny_list_unreachable"
    assert (fenced.get("ai/x"), fenced.keys(), is_refused(listed)) == (b"data", ["ai/x"], True)
    owner.put("ai/x")

    feed.list(listed.jti)
    wait_for(lambda: health(api)["state"] == "healthy", "a poll to succeed")
    fenced.put("ai/x")
    turns = [event["outcome"] for event in api.audit(event_type="storage_health_changed")]
    assert turns == ["success", "denied", "success"]

    assert ok(api.admin.delete(ROUTE))["deny_list"] is None
    assert not is_refused(listed)


def test_only_a_list_of_jtis_is_a_success(api, feed):
    fenced = Workspace.on(api).fenced
    not_lists = [b"", b"<html>", b"{}", b"[[]]", b'{"jtis": null}', b'{"jtis": "a"}', b'{"jtis": [7]}']
    failures = [(200, body) for body in not_lists] + [(status, b'{"jtis": []}') for status in (302, 404, 500)]
    for feed.reply in [*failures, (200, b'{"jtis": []}' + b" " * (17 << 20)), None]:
        assert ok(api.admin.put(ROUTE, endpoint=feed.url))["deny_list"]["health"]["state"] == "failing"
        with fails(403, "AccessDenied"):
            fenced.put("ai/x")
    assert "5 s" in health(api)["cause"]

    feed.reply = (200, '\ufeff {"jtis": ["a"], "more": 1}\r\n'.encode())
    assert ok(api.admin.put(ROUTE, endpoint=feed.url))["deny_list"]["revoked"] == 1
    fenced.put("ai/x")
    ok(api.admin.delete(ROUTE))


def test_fulas_issuer_is_polled_with_a_header_from_the_vault(broker, feed):
    api = broker.start()
    listed, key = Workspace.on(api).fenced, "a-system-key-for-tests-only"
    feed.list(listed.jti, under="revoked")
    feed.needs = {"X-System-Key": key}
    assert "401" in ok(api.admin.put(ROUTE, endpoint=feed.url))["deny_list"]["health"]["cause"]

    ok(api.admin.put("/v1/secrets/system", value=key))
    # The last leaves them out, which keeps them.
    for headers in ({"X-System-Key": "{{secret:system}}"}, {"X-System-Key": key}, None):
        polled = ok(api.admin.put(ROUTE, endpoint=feed.url, headers=headers))["deny_list"]
        assert (polled["health"], polled["header_names"]) == ({"state": "healthy"}, ["X-System-Key"])
    assert is_refused(listed)
    assert key not in str([polled, api.audit(), broker.stderr])
    broker.stop()
    assert all(key.encode() not in content for content in broker.files().values())
    api = broker.start()
    wait_for(lambda: health(api)["state"] == "healthy", "the first poll")

    feed.needs = {"X-System-Key": None}
    moved = ok(api.admin.put(ROUTE, endpoint=f"{feed.url}/elsewhere"))["deny_list"]
    assert (moved["health"], "header_names" in moved) == ({"state": "healthy"}, False)


def test_a_bad_setting_is_refused(api, feed):
    for body, names in [
        ({"endpoint": "revoked.json"}, "endpoint"),
        ({"endpoint": feed.url.replace("//", "//me:secret@")}, "password"),
        ({"endpoint": feed.url, "refresh_seconds": 0}, "refresh_seconds"),
        ({"endpoint": feed.url, "headers": {"X-Key": "{{secret:missing}}"}}, "missing"),
        ({"endpoint": feed.url, "headers": {"X-Key": "a\nb"}}, "headers"),
        ({"endpoint": feed.url, "headers": {"Content-Length": "1"}}, "headers"),
    ]:
        assert names in api.refuses(lambda body=body: api.admin.put(ROUTE, **body), 400)
    assert status(api)["deny_list"] is None
    api.refuses(lambda: api.admin.delete(ROUTE), 404)


def test_the_setting_is_sealed_and_after_a_restart_writes_wait_for_the_first_poll(broker, feed):
    api = broker.start()
    fenced = Workspace.on(api).fenced
    fenced.put("ai/x")
    reply = ok(api.admin.put(ROUTE, endpoint=f"{feed.url}?key=hidden-in-the-query"))
    assert (reply["deny_list"]["endpoint"], reply["deny_list"]["refresh_seconds"]) == (feed.url, 30)
    broker.stop()
    assert all(b"hidden-in-the-query" not in content for content in broker.files().values())

    feed.reply = None
    fenced = Storage(status(broker.start())["gateway"]["endpoint"], fenced.token)
    assert fenced.get("ai/x") == b"data"
    with fails(403, "AccessDenied"):
        fenced.put("ai/x")


def test_one_lanyard_polls_anothers_feed_by_fulas_variables(embedded_api, tmp_path):
    workspace = Workspace.on(embedded_api)
    with Broker(tmp_path) as broker:
        api = broker.start(
            JWT_SECRET=SECRET,
            FULA_MCP_REVOCATION_ENABLED="true",
            FULA_MCP_REVOCATION_ENDPOINT=f"{embedded_api.url}/v1/storage/revoked",
            FULA_MCP_REVOCATION_REFRESH_SECS="1",
        )
        wait_for(lambda: health(api)["state"] == "healthy", "the first poll")
        abroad = Storage(status(api)["gateway"]["endpoint"], workspace.fenced.token)
        abroad.put("ai/x")
        embedded_api.revoke("agent", workspace.agent.id)
        wait_for(lambda: is_refused(abroad), "the revocation to arrive")

        assert status(api)["deny_list"]["from_environment"]
        assert "FULA_MCP_REVOCATION_ENABLED" in api.refuses(lambda: api.admin.delete(ROUTE), 409)


@pytest.mark.parametrize("enabled", [None, "0", "false"])
def test_an_endpoint_alone_turns_nothing_on(broker, feed, enabled):
    api = broker.start(FULA_MCP_REVOCATION_ENABLED=enabled, FULA_MCP_REVOCATION_ENDPOINT=feed.url)
    assert status(api)["deny_list"] is None
