"""Setting an upstream, keeping its keys, and what clients see when it fails."""

import zlib
from base64 import b64encode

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


@pytest.fixture
def behind(api, upstream):
    """Sets a new bucket with this quirk as the upstream."""

    def behind(quirk: str = "real") -> tuple[Storage, dict]:
        definition = upstream.new_bucket(quirk)
        ok(api.admin.put(ROUTE, **definition))
        return Storage.mint(api.admin, user="me"), definition

    yield behind
    ok(api.admin.delete(ROUTE))


def test_one_objects_403_is_the_clients_and_leaves_the_store_healthy(api, behind):
    storage, _ = behind()
    for call in (storage.get, storage.put):
        with fails(403, "AccessDenied"):
            call("ai/closed")
    with fails(403):
        storage.head_object(Key="ai/closed")
    assert status(api)["health"] == {"state": "healthy"}


def test_a_checksum_reaches_the_upstream_in_a_header_or_a_trailer(behind, upstream):
    storage, definition = behind()
    crc = b64encode(zlib.crc32(b"data").to_bytes(4)).decode()
    storage.put("ai/header", ChecksumCRC32=crc)
    framed = f"4\r\ndata\r\n0\r\nx-amz-checksum-crc32:{crc}\r\n\r\n".encode()
    trailing = {
        "Content-Encoding": "aws-chunked",
        "x-amz-content-sha256": "STREAMING-UNSIGNED-PAYLOAD-TRAILER",
        "x-amz-decoded-content-length": "4",
        "x-amz-trailer": "x-amz-checksum-crc32",
    }
    assert storage.send("PUT", f"/{BUCKET}/ai/trailer", framed, trailing)[0] == 200
    keys = real_keys(upstream, definition)
    assert [key.rpartition("/")[2] for key in keys] == ["header", "trailer"], "and no scratch object"
    for key in keys:
        stored = upstream.s3.get_object(Bucket=definition["bucket"], Key=key, ChecksumMode="ENABLED")
        assert (stored["ChecksumCRC32"], stored["Body"].read()) == (crc, b"data")


def test_a_condition_that_the_upstream_would_ignore_is_refused(api, behind, upstream):
    storage, definition = behind("careless")
    storage.put("ai/x", b"old")
    upload = storage.start_upload("ai/x")
    part = storage.add_part(upload, 1, b"new")
    for condition in ({"IfNoneMatch": "*"}, {"IfMatch": '"other"'}):
        with fails(501, "NotImplemented"):
            storage.put("ai/x", b"new", **condition)
        with fails(501, "NotImplemented"):
            storage.complete(upload, part, **condition)
    assert (storage.get("ai/x"), len(real_keys(upstream, definition))) == (b"old", 1)
    assert status(api)["health"] == {"state": "healthy"}


def test_temporary_keys_work_and_their_session_token_is_sealed(broker, upstream):
    api, definition = broker.start(), upstream.new_bucket("temporary")
    assert "temporary keys" in refused(api.admin.put(ROUTE, **definition, session_token="expired"), 502)
    token = f"session-of-{definition['bucket']}"
    said = str([ok(api.admin.put(ROUTE, **definition, session_token=token)), api.audit(), broker.stderr])
    Storage.mint(api.admin, user="me").put("ai/x")
    broker.stop()
    assert token not in said
    assert all(token.encode() not in content for content in broker.files().values())
    assert Storage.mint(broker.start().admin, user="me").get("ai/x") == b"data"


def test_after_a_restart_a_completion_is_checked_against_the_upstreams_own_parts(broker, upstream):
    api = broker.start()
    ok(api.admin.put(ROUTE, **upstream.new_bucket("careless")))
    storage = Storage.mint(api.admin, user="me")
    upload = storage.start_upload("ai/x")
    part = storage.add_part(upload, 1, b"data")
    broker.stop()
    storage = Storage.mint(broker.start().admin, user="me")
    with fails(400, "InvalidRequest"):
        storage.complete(upload, part, MpuObjectSize=5)
    with fails(501, "NotImplemented"):
        storage.complete(upload, part, ChecksumCRC32="AAAAAA==")
    storage.complete(upload, part, MpuObjectSize=4)
    assert storage.get("ai/x") == b"data"
