"""Listings show all that is under `ai/` and nothing else, on both back ends."""

import random
from xml.etree import ElementTree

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
        listed = entries(stocked, operation, choose([1, 2, 3, 1000]), **parameters)
        assert listed == expected(INSIDE, prefix, delimiter, after), (operation, parameters)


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
    assert (page["KeyCount"], page["IsTruncated"], page["Prefix"]) == (len(INSIDE), False, "")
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
        folded = entries(fenced, "list_multipart_uploads", page_size, Prefix="ai/", Delimiter="/")
        assert folded == ["ai/a", "ai/a", "ai/b/", "ai/c d+e"]
        assert entries(fenced, "list_multipart_uploads", page_size, Prefix="a", Delimiter="/") == ["ai/"]


def test_the_root_holds_the_folder_only_while_something_is_in_it(fenced, owner):
    owner.put("private/x")
    assert entries(fenced, "list_objects_v2", Delimiter="/") == []
    fenced.put("ai/deep/x")
    assert entries(fenced, "list_objects_v2", Delimiter="/") == ["ai/"]


def test_a_listing_has_an_owner_and_a_delimiter_only_where_s3s_does(fenced):
    fenced.put("ai/x")
    plain = fenced.list_objects_v2(Delimiter="")
    assert ("Delimiter" in plain, "Owner" in plain["Contents"][0]) == (False, False)
    for page in (fenced.list_objects_v2(FetchOwner=True), fenced.list_objects()):
        assert page["Contents"][0]["Owner"]["ID"] == fenced.claims["sub"]


def test_a_carriage_return_in_a_key_survives_a_listing_that_is_not_escaped(fenced):
    fenced.put("ai/Icon\r")
    status, xml = fenced.send("GET", f"/{BUCKET}?list-type=2")
    assert (status, ElementTree.fromstring(xml).findtext(".//{*}Key")) == (200, "ai/Icon\r")
