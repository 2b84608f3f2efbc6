"""Multipart uploads, on both back ends."""

import hashlib
import io
import random

from support.s3 import BUCKET, MIB, Workspace, fails

PART = random.randbytes(5 * MIB)


def test_boto3_uploads_copies_and_downloads_a_large_file(fenced):
    body = PART + PART[:-7]
    fenced.s3.upload_fileobj(io.BytesIO(body), BUCKET, "ai/large", {"ContentType": "video/mp4"})
    head = fenced.head_object(Key="ai/large")
    digests = b"".join(hashlib.md5(part).digest() for part in (body[: 8 * MIB], body[8 * MIB :]))
    assert (head["ETag"], head["ContentType"]) == (f'"{hashlib.md5(digests).hexdigest()}-2"', "video/mp4")

    fenced.s3.copy({"Bucket": BUCKET, "Key": "ai/large"}, BUCKET, "ai/copy")
    fenced.s3.download_fileobj(BUCKET, "ai/copy", downloaded := io.BytesIO())
    assert downloaded.getvalue() == body
    assert "Uploads" not in fenced.list_multipart_uploads()


def test_parts_come_in_any_order_and_the_old_object_stands_until_the_end(fenced):
    fenced.put("ai/x", b"old")
    upload = fenced.start_upload("ai/x", Metadata={"a": "1"})
    fenced.add_part(upload, 7, b"replaced")
    last, unused, first = (fenced.add_part(upload, *part) for part in [(7, b"end"), (9, b"unused"), (2, PART)])
    listed = fenced.list_parts(**upload)["Parts"]
    assert [{name: part[name] for name in first} for part in listed] == [first, last, unused]
    assert fenced.get("ai/x") == b"old"

    fenced.complete(upload, first, last)
    assert fenced.get("ai/x") == PART + b"end"
    assert fenced.get("ai/x", Range=f"bytes={len(PART) - 2}-{len(PART) + 1}") == PART[-2:] + b"en"
    assert fenced.head_object(Key="ai/x")["Metadata"] == {"a": "1"}


def test_a_refused_completion_changes_nothing(fenced, owner):
    fenced.put("ai/x", b"old")
    upload = fenced.start_upload("ai/x")
    one, two = fenced.add_part(upload, 1, b"small"), fenced.add_part(upload, 2, b"end")
    with owner.unchanged():
        for parts, code in [
            ([one, two], "EntityTooSmall"),
            ([two, one], "InvalidPartOrder"),
            ([one, one], "InvalidPartOrder"),
            ([one | {"ETag": two["ETag"]}], "InvalidPart"),
            ([one | {"PartNumber": 3}], "InvalidPart"),
            ([], "MalformedXML"),
        ]:
            with fails(400, code):
                fenced.complete(upload, *parts)
        with fails(412, "PreconditionFailed"):
            fenced.complete(upload, one, IfNoneMatch="*")
        with fails(400, "InvalidRequest"):
            fenced.complete(upload, one, MpuObjectSize=4)
        with fails(400, "InvalidArgument"):
            fenced.add_part(upload, 10_001, b"x")


def test_a_repeated_completion_has_the_same_answer_until_the_object_is_replaced(fenced):
    upload = fenced.start_upload("ai/x")
    part = fenced.add_part(upload, 1, b"whole")
    first, again = (fenced.complete(upload, part, MpuObjectSize=5)["ETag"] for _ in range(2))
    assert first == again
    fenced.put("ai/x", b"newer")
    with fails(404, "NoSuchUpload"):
        fenced.complete(upload, part, MpuObjectSize=5)
    assert fenced.get("ai/x") == b"newer"


def test_a_part_is_not_copied_from_past_its_sources_end(fenced, owner):
    fenced.put("ai/source", b"12345")
    upload = fenced.start_upload("ai/x") | {"PartNumber": 1, "CopySource": f"{BUCKET}/ai/source"}
    with owner.unchanged():
        for span in ("0-5", "5-9"):
            with fails(400, "InvalidRange"):
                fenced.upload_part_copy(**upload, CopySourceRange=f"bytes={span}")
    copied = fenced.upload_part_copy(**upload, CopySourceRange="bytes=1-4")["CopyPartResult"]
    assert copied["ETag"] == f'"{hashlib.md5(b"2345").hexdigest()}"'


def test_an_object_is_read_by_part_number(fenced):
    upload = fenced.start_upload("ai/x")
    fenced.complete(upload, fenced.add_part(upload, 1, PART), fenced.add_part(upload, 2, b"end"))
    assert [fenced.get("ai/x", PartNumber=number) for number in (1, 2)] == [PART, b"end"]
    head = fenced.head_object(Key="ai/x", PartNumber=2)
    assert (head["ContentLength"], head["PartsCount"]) == (3, 2)
    with fails(400, "InvalidPart"):
        fenced.get("ai/x", PartNumber=3)
    with fails(400, "InvalidRequest"):
        fenced.get("ai/x", PartNumber=1, Range="bytes=0-1")

    fenced.put("ai/plain")
    assert fenced.get("ai/plain", PartNumber=1) == b"data"
    with fails(400, "InvalidPart"):
        fenced.get("ai/plain", PartNumber=2)


def test_parts_are_listed_in_pages(fenced):
    upload = fenced.start_upload("ai/x")
    for number in range(1, 6):
        fenced.add_part(upload, number, b"x")
    pages = fenced.s3.get_paginator("list_parts").paginate(Bucket=BUCKET, **upload, PaginationConfig={"PageSize": 2})
    assert [[part["PartNumber"] for part in page["Parts"]] for page in pages] == [[1, 2], [3, 4], [5]]


def test_an_aborted_upload_is_gone(fenced):
    upload = fenced.start_upload("ai/x")
    fenced.add_part(upload, 1, b"x")
    fenced.abort_multipart_upload(**upload)
    with fails(404, "NoSuchUpload"):
        fenced.list_parts(**upload)
    assert ("Uploads" in fenced.list_multipart_uploads(), fenced.keys()) == (False, [])


def test_an_upload_id_works_only_for_its_own_user_bucket_and_key(either_api, fenced, owner):
    fenced.put("ai/source")
    stranger = Workspace.on(either_api).fenced
    stranger.put("ai/source")
    cases = [
        (fenced, owner.start_upload("private/x"), {}),
        (fenced, owner.start_upload("ai/y"), {}),
        (fenced, owner.start_upload("ai/x", Bucket="other"), {"Bucket": "other"}),
        (stranger, owner.start_upload("ai/x"), {}),
    ]
    for thief, upload, where in cases:
        part = owner.add_part(upload | where, 1, b"secret")
        stolen = upload | {"Key": "ai/x"}
        with owner.unchanged():
            for operation, parameters in [
                (thief.list_parts, {}),
                (thief.upload_part, {"PartNumber": 1, "Body": b"x"}),
                (thief.upload_part_copy, {"PartNumber": 1, "CopySource": f"{BUCKET}/ai/source"}),
                (thief.complete_multipart_upload, {"MultipartUpload": {"Parts": [part]}}),
                (thief.abort_multipart_upload, {}),
            ]:
                with fails(404, "NoSuchUpload"):
                    operation(**stolen, **parameters)
