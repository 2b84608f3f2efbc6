"""Listings show all that is under `ai/` and nothing else, on both back ends."""

import random

import pytest

from support.s3 import BUCKET, Workspace, fails, last_refusal

INSIDE = ["ai/", "ai/a", "ai/a-b", "ai/a/1", "ai/a/2", "ai/a/b/3", "ai/a0", "ai/b c/4", "ai/b+c/5", "ai/i/ai/6", "ai/é"]
OUTSIDE = ["AI/x", "a", "a/i", "ah/x", "ai", "ai.", "ai0", "aimage/x", "private/ai/x", "z"]


@pytest.fixture
def stocked(either_api, fenced, owner):
    """Keys on every side of the fence: in its bucket, in the buckets next to it, and in another user's."""
    for key in INSIDE + OUTSIDE:
        owner.put(key)
    for bucket in (BUCKET[:-1], f"{BUCKET}-2"):
        owner.put("ai/other-bucket", Bucket=bucket)
    Workspace.on(either_api).fenced.put("ai/other-user")
    return fenced


def entries(storage, operation: str, page_size: int = 1000, **parameters) -> list[str]:
    """Keys and common prefixes, over all pages. No part of any page names an outside key."""
    found = []
    paginator = storage.s3.get_paginator(operation)
    for page in paginator.paginate(Bucket=BUCKET, PaginationConfig={"PageSize": page_size}, **parameters):
        names = [entry["Key"] for entry in page.get("Contents", []) + page.get("Uploads", [])]
        names += [entry["Prefix"] for entry in page.get("CommonPrefixes", [])]
        assert len(names) <= page_size
        assert all(page[marker] in names for marker in ("NextMarker", "NextKeyMarker") if marker in page)
        found += sorted(names)
    return found


def expected(keys: list[str], prefix: str, delimiter: str, after: str) -> list[str]:
    def entry(key: str) -> str:
        rest = key.removeprefix(prefix)
        return prefix + "".join(rest.partition(delimiter)[:2]) if delimiter else key

    return sorted({entry(key) for key in keys if key.startswith(prefix) and entry(key) > after})


def test_no_prefix_delimiter_or_marker_reaches_outside(stocked):
    choose = random.Random(0).choice
    for _ in range(60):
        prefix = choose(["", "a", "ai", "ai/", "ai/a", "ai/a/", "ai/b ", "ai/.", "ai/none"])
        delimiter = choose(["", "/", "/", "a", "i", "ai/", "+", "/b"])
        after = choose(["", "", "", "../", "ai/../", "ai/a/", "ai/a/1", "zz", *INSIDE, *OUTSIDE])
        operation, marker = choose([("list_objects", "Marker"), ("list_objects_v2", "StartAfter")])
        parameters = {"Prefix": prefix, "Delimiter": delimiter, marker: after}
        narrowed = prefix if prefix.startswith("ai/") else "ai/"
        listed = entries(stocked, operation, choose([1, 2, 3, 1000]), **parameters)
        assert listed == expected(INSIDE, narrowed, delimiter, after), (operation, parameters)


def test_an_owner_lists_everything_in_the_bucket(stocked, owner):
    for delimiter in ("", "/"):
        assert entries(owner, "list_objects_v2", 4, Delimiter=delimiter) == expected(
            INSIDE + OUTSIDE, "", delimiter, ""
        )


def test_a_continuation_token_carries_no_authority(stocked, owner):
    token = owner.list_objects_v2(MaxKeys=1)["NextContinuationToken"]
    assert stocked.keys(ContinuationToken=token) == INSIDE
    with fails(400, "InvalidArgument"):
        stocked.keys(ContinuationToken="not a token")


def test_a_full_last_page_does_not_hint_at_keys_beyond_the_fence(stocked):
    page = stocked.list_objects_v2(MaxKeys=len(INSIDE))
    assert (page["KeyCount"], page["IsTruncated"], page["Prefix"]) == (len(INSIDE), False, "ai/")
    assert stocked.list_objects_v2(MaxKeys=0)["KeyCount"] == 0


def test_a_prefix_elsewhere_is_refused(either_api, fenced):
    outside = [(prefix, "outside_prefix") for prefix in ("b", "A", "AI/", "aim", "/", "/ai/", "private/ai/")]
    for prefix, reason in [*outside, ("ai/../", "dot_segment")]:
        for operation in (fenced.list_objects, fenced.list_objects_v2, fenced.list_multipart_uploads):
            with fails(403, "AccessDenied"):
                operation(Prefix=prefix)
            assert last_refusal(either_api) == reason


def test_unfinished_uploads_are_fenced_and_paged_like_objects(fenced, owner):
    inside = ["ai/a", "ai/a", "ai/b/1", "ai/b/2", "ai/c d+e"]
    for key in [*inside, "ai", "aimage/x", "z"]:
        owner.start_upload(key)
    owner.start_upload("ai/other-bucket", Bucket="other")
    for page_size in (1, 1000):
        assert entries(fenced, "list_multipart_uploads", page_size) == inside
        folded = entries(fenced, "list_multipart_uploads", page_size, Prefix="a", Delimiter="/")
        assert folded == ["ai/a", "ai/a", "ai/b/", "ai/c d+e"]
