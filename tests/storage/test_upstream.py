"""Setting an upstream, keeping its keys, and what clients see when it fails."""

import pytest
from botocore.exceptions import ClientError

from support.replies import ok, refused
from support.s3 import BUCKET, UPSTREAM_KEYS, MotoUpstream, Storage, fails, status, user_named

pytestmark = pytest.mark.slow

ROUTE = "/v1/storage/upstream"


def real_keys(upstream: MotoUpstream, definition: dict) -> list[str]:
    return [entry["Key"] for entry in upstream.s3.list_objects_v2(Bucket=definition["bucket"]).get("Contents", [])]


def test_objects_go_to_the_upstream_while_it_is_set_and_its_keys_stay_in_the_vault(broker, upstream):
    api, definition = broker.start(), upstream.new_bucket()
    storage = Storage.mint(api.admin, user="me")
    storage.put("ai/local")
    pasted = {name: f" {value}\n" for name, value in definition.items()}
    reply = ok(api.admin.put(ROUTE, **pasted))
    assert reply["upstream"] == {name: definition[name] for name in ("endpoint", "region", "bucket")}
    assert reply["health"] == {"state": "healthy"}
    storage.put("ai/remote")
    upload = storage.start_upload("ai/later")
    assert storage.keys() == ["ai/remote"]
    assert real_keys(upstream, definition) == [f"{user_named('me')}/{BUCKET}/ai/remote"]
    ok(api.admin.put(ROUTE, **definition))
    said = str([reply, api.audit(), broker.stderr])
    broker.stop()
    for key in UPSTREAM_KEYS.values():
        assert key not in said
        assert all(key.encode() not in content for content in broker.files().values())

    api = broker.start()
    storage = Storage.mint(api.admin, user="me")
    storage.complete(upload, storage.add_part(upload, 1, b"x"))
    assert storage.keys() == ["ai/later", "ai/remote"]
    assert ok(api.admin.delete(ROUTE))["upstream"] is None
    assert (storage.keys(), len(real_keys(upstream, definition))) == (["ai/local"], 2)
    assert len(api.audit(event_type="storage_configured")) == 3


def test_an_upstream_that_does_not_answer_to_the_keys_is_not_saved(upstream_api, upstream, feed):
    before, good = status(upstream_api), upstream.new_bucket()
    feed.close()
    for changes, code, names in [
        ({"secret_access_key": "wrong"}, 502, "refused the keys"),
        ({"region": "us-east-1"}, 502, "refused the keys"),
        ({"bucket": "missing"}, 502, "no such bucket"),
        ({"endpoint": feed.url}, 502, "refused"),
        ({"endpoint": "s3"}, 400, "endpoint"),
        ({"endpoint": upstream.url.replace("//", "//me:secret@")}, 400, "endpoint"),
        ({"bucket": "a/.."}, 400, "bucket"),
        ({"access_key_id": " "}, 400, "access_key_id"),
    ]:
        assert names in refused(upstream_api.admin.put(ROUTE, **good | changes), code)
    assert status(upstream_api)["upstream"] == before["upstream"]


def test_an_upstream_that_fails_gives_a_503_that_names_nothing_of_it(api, feed):
    """The stand-in for a deny-list answers as it is told, so it serves as an upstream that misbehaves."""
    ok(api.admin.put(ROUTE, endpoint=feed.url, bucket="real-name", **UPSTREAM_KEYS))
    storage = Storage.mint(api.admin, user="me")
    named = b"<Error><Code>%s</Code><Message>real-name</Message></Error>"
    for feed.reply in [(500, b""), (403, named % b"InvalidAccessKeyId"), (404, named % b"NoSuchBucket"), (200, b"<a")]:
        with pytest.raises(ClientError) as caught:
            storage.keys()
        reply = caught.value.response
        assert (reply["ResponseMetadata"]["HTTPStatusCode"], reply["Error"]["Code"]) == (503, "ServiceUnavailable")
        assert "real-name" not in str(reply)
        assert status(api)["health"]["state"] == "failing"

    inside, outside = (f"{user_named('me')}/{BUCKET}/{key}" for key in ("ai/x", "private/x"))
    entry = "<Contents><Key>{}</Key><Size>1</Size><LastModified>2026-01-01T00:00:00Z</LastModified></Contents>"
    listing = "".join(entry.format(key) for key in (inside, outside, f"{user_named('you')}/{BUCKET}/ai/y"))
    feed.reply = (200, f"<ListBucketResult><IsTruncated>false</IsTruncated>{listing}</ListBucketResult>".encode())
    assert (storage.keys(), status(api)["health"]) == (["ai/x"], {"state": "healthy"})

    feed.reply = (200, b"<html><body>A sign-in page</body></html>")
    with fails(503, "ServiceUnavailable"):
        storage.keys()

    feed.reply = None
    with fails(503, "ServiceUnavailable"):
        storage.get("ai/x")
    feed.close()
    for call in (storage.get, storage.put, storage.start_upload):
        with fails(503, "ServiceUnavailable"):
            call("ai/x")
