"""Objects and buckets behave as S3's do, on both back ends."""

import gzip
import hashlib
import random
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest

from support.s3 import BUCKET, MIB, fails, status

AWKWARD_KEYS = [
    "ai/",
    "ai/a",
    "ai/a/",
    "ai/a/b",
    "ai//double//slash",
    "ai/A",
    "ai/.env",
    "ai/...",
    "ai/ space and+plus ",
    "ai/100%",
    "ai/%41",
    'ai/<a>&"b"\'?#=;,',
    "ai/caf\u00e9",
    "ai/cafe\u0301",
    "ai/日本語/🙂",
    "ai/back\\slash:CON*",
    "ai/tab\there",
    "ai/" + "x" * 900,
]


@pytest.mark.parametrize("size", [0, 1, 32 << 10, (32 << 10) + 1, 2 * MIB + 3])
def test_an_object_comes_back_as_it_was_put(fenced, size):
    body = random.randbytes(size)
    etag = f'"{hashlib.md5(body).hexdigest()}"'
    assert fenced.put("ai/x", body)["ETag"] == etag
    assert fenced.get("ai/x") == body
    head = fenced.head_object(Key="ai/x")
    (listed,) = fenced.list_objects_v2()["Contents"]
    assert (head["ETag"], head["ContentLength"]) == (listed["ETag"], listed["Size"]) == (etag, size)
    assert head["LastModified"] == listed["LastModified"]


def test_any_key_is_its_own_object(fenced):
    for key in AWKWARD_KEYS:
        fenced.put(key, key.encode())
    assert fenced.keys() == sorted(AWKWARD_KEYS)
    for key in AWKWARD_KEYS:
        assert fenced.get(key) == key.encode()
        fenced.copy_object(Key="ai/copy", CopySource={"Bucket": BUCKET, "Key": key})
        assert fenced.get("ai/copy") == key.encode()
    fenced.delete_objects(Delete={"Objects": [{"Key": key} for key in AWKWARD_KEYS]})
    assert fenced.keys() == ["ai/copy"]


def test_a_key_past_the_limit_is_refused(fenced):
    with fails(400, "KeyTooLongError"):
        fenced.put("ai/" + "x" * 1022)


def test_headers_and_metadata_are_kept_and_replaced_with_the_object(fenced):
    body = gzip.compress(b"text")
    described = {
        "ContentType": "text/plain; charset=utf-8",
        "ContentEncoding": "gzip",
        "ContentLanguage": "en",
        "ContentDisposition": 'attachment; filename="a b.txt"',
        "CacheControl": "max-age=60",
        "Metadata": {"author": "an  agent", "step": "3"},
    }
    fenced.put("ai/x", body, **described)
    for reply in (fenced.head_object(Key="ai/x"), fenced.get_object(Key="ai/x")):
        assert {name: reply[name] for name in described} == described
    assert fenced.get("ai/x") == body
    assert fenced.get_object(Key="ai/x", ResponseContentType="text/csv")["ContentType"] == "text/csv"
    assert fenced.head_object(Key="ai/x", ResponseCacheControl="no-store")["CacheControl"] == "no-store"

    with fails(400, "MetadataTooLarge"):
        fenced.put("ai/x", Metadata={"long": "x" * 2048})
    fenced.put("ai/x")
    head = fenced.head_object(Key="ai/x")
    assert (head["Metadata"], head["ContentType"]) == ({}, "binary/octet-stream")


@pytest.mark.parametrize("size", [100, MIB])
def test_ranges(fenced, size):
    body = random.randbytes(size)
    fenced.put("ai/x", body)
    for asked, start, end in [("0-0", 0, 1), ("10-19", 10, 20), ("90-", 90, size), ("-7", size - 7, size)]:
        reply = fenced.get_object(Key="ai/x", Range=f"bytes={asked}")
        assert (reply["ResponseMetadata"]["HTTPStatusCode"], reply["Body"].read()) == (206, body[start:end])
        assert reply["ContentRange"] == f"bytes {start}-{end - 1}/{size}"
    assert fenced.get("ai/x", Range=f"bytes=5-{size * 2}") == body[5:]
    with fails(416, "InvalidRange"):
        fenced.get("ai/x", Range=f"bytes={size}-")


def test_conditional_reads(fenced):
    etag = fenced.put("ai/x")["ETag"]
    modified = fenced.head_object(Key="ai/x")["LastModified"]
    earlier = modified - timedelta(seconds=1)
    for holds in [{"IfMatch": etag}, {"IfNoneMatch": '"other"'}, {"IfModifiedSince": earlier}]:
        assert fenced.get("ai/x", **holds) == b"data"
    assert fenced.get("ai/x", IfMatch=etag, IfUnmodifiedSince=earlier) == b"data"
    for known in [{"IfNoneMatch": etag}, {"IfModifiedSince": modified}]:
        with fails(304):
            fenced.get("ai/x", **known)
    for changed in [{"IfMatch": '"other"'}, {"IfUnmodifiedSince": earlier}]:
        with fails(412, "PreconditionFailed"):
            fenced.get("ai/x", **changed)
        with fails(412):
            fenced.head_object(Key="ai/x", **changed)


def test_conditional_writes(fenced):
    etag = fenced.put("ai/x", b"first", IfNoneMatch="*")["ETag"]
    for condition in [{"IfNoneMatch": "*"}, {"IfMatch": '"other"'}]:
        with fails(412, "PreconditionFailed"):
            fenced.put("ai/x", b"second", **condition)
    assert fenced.get("ai/x") == b"first"
    fenced.put("ai/x", b"third", IfMatch=etag)
    assert fenced.get("ai/x") == b"third"


def test_a_missing_key(fenced):
    with fails(404, "NoSuchKey"):
        fenced.get("ai/x")
    with fails(404):
        fenced.head_object(Key="ai/x")
    with fails(404, "NoSuchKey"):
        fenced.copy_object(Key="ai/y", CopySource=f"{BUCKET}/ai/x")
    fenced.delete_object(Key="ai/x")


def test_a_copy_keeps_or_replaces_metadata_and_tags_and_outlives_its_source(fenced):
    body, source = random.randbytes(MIB), f"{BUCKET}/ai/source"
    etag = fenced.put("ai/source", body, Metadata={"a": "1"}, ContentType="text/plain", Tagging="t=1")["ETag"]
    assert (
        fenced.copy_object(Key="ai/kept", CopySource=source, CopySourceIfMatch=etag)["CopyObjectResult"]["ETag"] == etag
    )
    replacing = {"MetadataDirective": "REPLACE", "TaggingDirective": "REPLACE"}
    fenced.copy_object(Key="ai/replaced", CopySource=source, Metadata={"b": "2"}, Tagging="u=2", **replacing)
    with fails(412, "PreconditionFailed"):
        fenced.copy_object(Key="ai/refused", CopySource=source, CopySourceIfNoneMatch=etag)
    fenced.delete_object(Key="ai/source")

    assert fenced.keys() == ["ai/kept", "ai/replaced"]
    for key, metadata, tag in [("ai/kept", {"a": "1"}, ("t", "1")), ("ai/replaced", {"b": "2"}, ("u", "2"))]:
        assert (fenced.get(key), fenced.head_object(Key=key)["Metadata"]) == (body, metadata)
        assert fenced.get_object_tagging(Key=key)["TagSet"] == [{"Key": tag[0], "Value": tag[1]}]


def test_a_copy_onto_itself_must_change_something(fenced, owner):
    fenced.put("ai/x")
    onto_itself = {"Key": "ai/x", "CopySource": f"{BUCKET}/ai/x"}
    with owner.unchanged(), fails(400, "InvalidRequest"):
        fenced.copy_object(**onto_itself)
    fenced.copy_object(**onto_itself, MetadataDirective="REPLACE", Metadata={"a": "1"})
    assert (fenced.get("ai/x"), fenced.head_object(Key="ai/x")["Metadata"]) == (b"data", {"a": "1"})


def test_metadata_that_is_not_ascii_is_kept_and_copied(either_api, fenced):
    described = {"x-amz-meta-place": "café", "content-disposition": 'attachment; filename="日本.txt"'}
    assert fenced.send("PUT", f"/{BUCKET}/ai/x", b"x", described)[0] == 200
    fenced.copy_object(Key="ai/copy", CopySource=f"{BUCKET}/ai/x")
    if status(either_api)["upstream"]:
        described["x-amz-meta-place"] = "=?UTF-8?B?Y2Fmw6k=?="
    for key in ("ai/x", "ai/copy"):
        with fenced.send_head("HEAD", f"/{BUCKET}/{key}", {}) as connection:
            lines = connection.makefile("rb").read().decode().split("\r\n")
        assert {f"{name}: {value}" for name, value in described.items()} <= set(lines)


def test_an_object_that_looks_like_a_reply_is_not_corrected_like_one(fenced):
    body = b'<Error>\r\n<ETag>"x"</ETag></Error>'
    fenced.put("ai/x", body)
    assert fenced.get("ai/x") == body


def test_an_error_names_its_request(fenced):
    with fenced.send_head("GET", f"/{BUCKET}/private/x", {}) as connection:
        head, _, body = connection.makefile("rb").read().decode().partition("\r\n\r\n")
    request_id = body.partition("<RequestId>")[2].partition("</RequestId>")[0]
    assert f"x-amz-request-id: {request_id}\r\n" in f"{head}\r\n"


def test_tags(fenced):
    fenced.put("ai/x")
    tags = [{"Key": "a b", "Value": "é+="}, {"Key": "c", "Value": "d"}]
    fenced.put_object_tagging(Key="ai/x", Tagging={"TagSet": tags})
    for bad in ([{"Key": str(n), "Value": ""} for n in range(11)], [tags[0], tags[0]]):
        with fails(400, "InvalidTag"):
            fenced.put_object_tagging(Key="ai/x", Tagging={"TagSet": bad})
    assert fenced.get_object_tagging(Key="ai/x")["TagSet"] == tags
    assert fenced.get_object(Key="ai/x")["TagCount"] == 2
    fenced.delete_object_tagging(Key="ai/x")
    assert fenced.get_object_tagging(Key="ai/x")["TagSet"] == []


def test_racing_writers_leave_one_whole_object(fenced):
    bodies = [bytes([n]) * 200_000 for n in range(8)]
    with ThreadPoolExecutor(len(bodies)) as pool:
        list(pool.map(lambda body: fenced.put("ai/x", body), bodies))
    assert fenced.get("ai/x") in bodies


def test_a_fenced_tokens_bucket_needs_no_making(fenced):
    fenced.head_bucket()
    assert fenced.get_bucket_location()["LocationConstraint"] is None
    assert "Status" not in fenced.get_bucket_versioning()
    assert fenced.keys() == []
    for _ in range(2):
        fenced.create_bucket()
    assert fenced.keys() == []


def test_an_owner_makes_lists_and_deletes_buckets(owner):
    def names():
        return [bucket["Name"] for bucket in owner.s3.list_buckets()["Buckets"]]

    for missing in (owner.keys, lambda: owner.get("x")):
        with fails(404, "NoSuchBucket"):
            missing()
    owner.create_bucket(Bucket="photos")
    owner.put("x", Bucket="notes")
    assert (names(), owner.keys(Bucket="photos")) == (["notes", "photos"], [])
    with fails(409, "BucketNotEmpty"):
        owner.delete_bucket(Bucket="notes")
    owner.delete_bucket(Bucket="photos")
    assert names() == ["notes"]
    with fails(404):
        owner.head_bucket(Bucket="photos")


def test_what_is_not_offered_is_refused_and_not_ignored(fenced, owner):
    etag = fenced.put("ai/x", b"old")["ETag"]
    options = [
        {"ACL": "public-read"},
        {"GrantRead": "id=someone"},
        {"ServerSideEncryption": "AES256"},
        {"ObjectLockLegalHoldStatus": "ON"},
        {"WriteOffsetBytes": 3},
    ]
    calls = [lambda option=option: fenced.put("ai/x", b"new", **option) for option in options] + [
        lambda: fenced.delete_object(Key="ai/x", VersionId="older"),
        lambda: fenced.delete_object(Key="ai/x", IfMatch=etag),
        lambda: fenced.delete_objects(Delete={"Objects": [{"Key": "ai/x", "VersionId": "older"}]}),
        lambda: owner.rename_object(Key="ai/x", RenameSource="ai/y"),
        lambda: owner.put_bucket_policy(Policy="{}"),
    ]
    with owner.unchanged():
        for call in calls:
            with fails(501, "NotImplemented"):
                call()
