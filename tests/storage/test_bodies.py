"""A body is stored only if it is whole and is what the request promised, on both back ends."""

import hashlib
import random
import socket
import zlib
from base64 import b64encode

import pytest

from support.s3 import BUCKET, MIB, fails, last_refusal, read_reply

PATH = f"/{BUCKET}/ai/x"
BODY = random.randbytes(MIB + 5)


def crc32(body: bytes) -> str:
    return b64encode(zlib.crc32(body).to_bytes(4)).decode()


def chunked(body: bytes, trailer: str = "", extension: str = "") -> bytes:
    chunks = [body[start : start + 65_536] for start in range(0, len(body), 65_536)]
    framed = b"".join(f"{len(chunk):x}{extension}\r\n".encode() + chunk + b"\r\n" for chunk in chunks)
    return framed + f"0{extension}\r\n{trailer}\r\n".encode()


def trailing(length: int) -> dict:
    return {
        "Content-Encoding": "aws-chunked",
        "x-amz-content-sha256": "STREAMING-UNSIGNED-PAYLOAD-TRAILER",
        "x-amz-decoded-content-length": str(length),
        "x-amz-trailer": "x-amz-checksum-crc32",
    }


def test_each_checksum_is_verified(fenced):
    body = b"123456789"
    # The CRCs are the published check values for this text.
    for name, digest in {
        "x-amz-checksum-crc32": bytes.fromhex("cbf43926"),
        "x-amz-checksum-crc32c": bytes.fromhex("e3069283"),
        "x-amz-checksum-crc64nvme": bytes.fromhex("ae8b14860a799888"),
        "x-amz-checksum-sha1": hashlib.sha1(body).digest(),
        "x-amz-checksum-sha256": hashlib.sha256(body).digest(),
        "Content-MD5": hashlib.md5(body).digest(),
    }.items():
        headers = {name: b64encode(digest).decode()}
        assert fenced.send("PUT", PATH, body, headers) == (200, ""), name
        for other in (b"123456780", b"", BODY):
            assert fenced.send("PUT", PATH, other, headers) == (400, "BadDigest"), name
        assert fenced.get("ai/x") == body


def test_aws_chunked_bodies_are_decoded(fenced):
    assert (
        fenced.send("PUT", PATH, chunked(BODY, f"x-amz-checksum-crc32:{crc32(BODY)}\r\n"), trailing(len(BODY)))[0]
        == 200
    )
    reply = fenced.get_object(Key="ai/x")
    assert (reply["Body"].read(), "ContentEncoding" in reply) == (BODY, False)

    signed = {"x-amz-content-sha256": "STREAMING-AWS4-HMAC-SHA256-PAYLOAD", "x-amz-decoded-content-length": "70000"}
    assert fenced.send("PUT", PATH, chunked(BODY[:70_000], extension=f";chunk-signature={'0' * 64}"), signed)[0] == 200
    assert fenced.get("ai/x") == BODY[:70_000]


GOOD_TRAILER = f"x-amz-checksum-crc32:{crc32(BODY)}\r\n"
BAD_BODIES = {
    "wrong trailer": (chunked(BODY, "x-amz-checksum-crc32:AAAAAA==\r\n"), trailing(len(BODY)), 400, "BadDigest"),
    "no trailer": (chunked(BODY), trailing(len(BODY)), 400, "IncompleteBody"),
    "shorter than promised": (chunked(BODY, GOOD_TRAILER), trailing(len(BODY) + 1), 400, "IncompleteBody"),
    "longer than promised": (chunked(BODY, GOOD_TRAILER), trailing(65_536), 400, "IncompleteBody"),
    "cut in a chunk": (chunked(BODY)[:100_000], trailing(len(BODY)), 400, "IncompleteBody"),
    "not chunked": (b"plain text", trailing(10), 400, "IncompleteBody"),
    "wrong payload hash": (BODY, {"x-amz-content-sha256": "0" * 64}, 400, "XAmzContentSHA256Mismatch"),
    "unreadable MD5": (b"x", {"Content-MD5": "nonsense"}, 400, "InvalidDigest"),
    "unknown checksum": (b"x", {"x-amz-checksum-novel": "AAAA"}, 501, "NotImplemented"),
    "no length": (
        b"1\r\nx\r\n0\r\n\r\n",
        {"Content-Length": None, "Transfer-Encoding": "chunked"},
        411,
        "MissingContentLength",
    ),
    "over 5 GiB": (b"", {"Content-Length": 6 << 30}, 400, "EntityTooLarge"),
}


@pytest.mark.parametrize("case", BAD_BODIES)
def test_a_bad_body_leaves_the_old_object_and_the_old_part_whole(fenced, owner, case):
    body, headers, *refusal = BAD_BODIES[case]
    fenced.put("ai/x", b"old")
    upload = fenced.start_upload("ai/x")
    fenced.add_part(upload, 1, b"old")
    with owner.unchanged():
        for path in (PATH, f"{PATH}?partNumber=1&uploadId={upload['UploadId']}"):
            assert [*fenced.send("PUT", path, body, headers)] == refusal


def test_a_short_body_leaves_the_old_object_whole(fenced):
    fenced.put("ai/x", b"old")
    with fenced.send_head("PUT", PATH, {"Content-Length": len(BODY)}) as connection:
        connection.sendall(BODY[:-1])
        connection.shutdown(socket.SHUT_WR)
        assert read_reply(connection) == (400, "IncompleteBody")
    assert fenced.get("ai/x") == b"old"


def test_a_list_of_keys_to_delete_is_checked_like_any_body(fenced):
    fenced.put("ai/x")
    xml = b"<Delete><Object><Key>ai/x</Key></Object></Delete>"
    assert fenced.send("POST", f"/{BUCKET}?delete", xml, {"x-amz-checksum-crc32": crc32(b"other")}) == (
        400,
        "BadDigest",
    )
    assert fenced.send("POST", f"/{BUCKET}?delete", xml[:-3]) == (400, "MalformedXML")
    assert fenced.send("POST", f"/{BUCKET}?delete", xml + b" " * (5 * MIB)) == (400, "MaxMessageLengthExceeded")
    assert fenced.keys() == ["ai/x"]


def test_an_upload_under_way_does_not_outlast_a_revocation(either_api, workspace, fenced, owner):
    fenced.put("ai/x", b"old")
    with fenced.send_head("PUT", PATH, {"Content-Length": len(BODY), "Expect": "100-continue"}) as connection:
        assert connection.recv(1024).startswith(b"HTTP/1.1 100 ")
        connection.sendall(BODY[:-1])
        either_api.revoke("agent", workspace.agent.id)
        connection.sendall(BODY[-1:])
        assert read_reply(connection) == (403, "InvalidToken")
    assert (owner.get("ai/x"), last_refusal(either_api)) == (b"old", "token_revoked")


def test_boto3_hears_the_refusal_of_a_large_upload_and_goes_on(fenced):
    for _ in range(3):
        with fails(403, "AccessDenied"):
            fenced.put("private/x", BODY * 4)
        fenced.put("ai/x")
