"""Checksums of multipart objects, and GetObjectAttributes."""

import hashlib
import random
import zlib
from base64 import b64encode

import pytest

from support.s3 import BUCKET, MIB, Workspace, fails

PARTS = [random.randbytes(5 * MIB), b"end"]
DIGESTS = {
    "CRC32": lambda body: zlib.crc32(body).to_bytes(4),
    "SHA1": lambda body: hashlib.sha1(body).digest(),
    "SHA256": lambda body: hashlib.sha256(body).digest(),
}
ATTRIBUTES = ["ETag", "Checksum", "ObjectParts", "ObjectSize", "StorageClass"]


def checksum(algorithm: str, body: bytes) -> str:
    return b64encode(DIGESTS[algorithm](body)).decode()


@pytest.fixture
def local(embedded_api):
    """moto does not join or check the checksums of parts."""
    return Workspace.on(embedded_api)


@pytest.mark.parametrize(
    ("algorithm", "kind"),
    [("CRC32", "FULL_OBJECT"), ("CRC32", "COMPOSITE"), ("SHA1", "COMPOSITE"), ("SHA256", "COMPOSITE")],
)
def test_a_multipart_checksum_is_checked_kept_and_given_back(local, algorithm, kind):
    fenced, field = local.fenced, f"Checksum{algorithm}"
    of_parts = [checksum(algorithm, part) for part in PARTS]
    composite = checksum(algorithm, b"".join(map(DIGESTS[algorithm], PARTS))) + "-2"
    whole = composite if kind == "COMPOSITE" else checksum(algorithm, b"".join(PARTS))
    upload = fenced.start_upload("ai/x", ChecksumAlgorithm=algorithm, ChecksumType=kind)
    one, two = (
        fenced.add_part(upload, number, part, ChecksumAlgorithm=algorithm) | {field: own}
        for number, part, own in zip((1, 2), PARTS, of_parts, strict=True)
    )
    assert [part[field] for part in fenced.list_parts(**upload)["Parts"]] == of_parts

    with local.owner.unchanged():
        with fails(400, "InvalidPart"):
            fenced.complete(upload, one, two | {field: of_parts[0]})
        with fails(400, "BadDigest"):
            fenced.complete(upload, one, two, **{field: of_parts[0]})
    for _ in range(2):
        assert fenced.complete(upload, one, two, **{field: whole})[field] == whole

    head = fenced.head_object(Key="ai/x", ChecksumMode="ENABLED")
    assert (head[field], head["ChecksumType"]) == (whole, kind)
    assert fenced.get("ai/x", ChecksumMode="ENABLED") == b"".join(PARTS)
    assert fenced.get_object(Key="ai/x", PartNumber=2, ChecksumMode="ENABLED")[field] == of_parts[1]

    found = fenced.get_object_attributes(Key="ai/x", ObjectAttributes=ATTRIBUTES)
    assert (found["Checksum"], f'"{found["ETag"]}"') == ({field: whole, "ChecksumType": kind}, head["ETag"])
    assert [(part["Size"], part[field]) for part in found["ObjectParts"]["Parts"]] == [
        *zip(map(len, PARTS), of_parts, strict=True)
    ]
    first = fenced.get_object_attributes(Key="ai/x", ObjectAttributes=["ObjectParts"], MaxParts=1)["ObjectParts"]
    assert (first["TotalPartsCount"], first["IsTruncated"], first["NextPartNumberMarker"]) == (2, True, 1)


def test_a_copied_part_gets_its_uploads_checksum(local):
    fenced = local.fenced
    fenced.put("ai/source", b"source")
    upload = fenced.start_upload("ai/x", ChecksumAlgorithm="SHA256")
    copied = fenced.upload_part_copy(**upload, PartNumber=1, CopySource=f"{BUCKET}/ai/source")["CopyPartResult"]
    assert copied["ChecksumSHA256"] == checksum("SHA256", b"source")


def test_a_type_that_the_algorithm_cannot_have_is_refused(fenced, owner):
    with owner.unchanged():
        for algorithm, kind in [("SHA256", "FULL_OBJECT"), ("CRC64NVME", "COMPOSITE")]:
            with fails(400, "InvalidRequest"):
                fenced.start_upload("ai/x", ChecksumAlgorithm=algorithm, ChecksumType=kind)


@pytest.mark.parametrize("kind", ["COMPOSITE", "FULL_OBJECT"])
def test_on_either_back_end_only_the_right_checksums_complete_an_upload(fenced, owner, kind):
    upload = fenced.start_upload("ai/x", ChecksumAlgorithm="CRC32", ChecksumType=kind)
    right, wrong = checksum("CRC32", b"part"), checksum("CRC32", b"other")
    part = fenced.add_part(upload, 1, b"part", ChecksumCRC32=right) | {"ChecksumCRC32": right}
    with owner.unchanged():
        with fails(400, "InvalidPart"):
            fenced.complete(upload, part | {"ChecksumCRC32": wrong})
        with fails(400, "BadDigest"):
            fenced.complete(upload, part, ChecksumCRC32=wrong)
    whole = right if kind == "FULL_OBJECT" else checksum("CRC32", DIGESTS["CRC32"](b"part")) + "-1"
    assert fenced.complete(upload, part, ChecksumCRC32=whole)["ChecksumCRC32"] == whole
    assert fenced.get("ai/x") == b"part"


def test_one_puts_checksum_is_among_its_attributes(fenced):
    etag = fenced.put("ai/x", ChecksumAlgorithm="SHA256")["ETag"]
    found = fenced.get_object_attributes(Key="ai/x", ObjectAttributes=ATTRIBUTES)
    assert (f'"{found["ETag"]}"', found["ObjectSize"], "ObjectParts" in found) == (etag, 4, False)
    assert found["Checksum"]["ChecksumSHA256"] == checksum("SHA256", b"data")
    assert "ETag" not in fenced.get_object_attributes(Key="ai/x", ObjectAttributes=["ObjectSize"])
    with fails(404, "NoSuchKey"):
        fenced.get_object_attributes(Key="ai/missing", ObjectAttributes=ATTRIBUTES)
