"""Every operation, inside and outside the fence, on both back ends."""

from datetime import UTC, datetime

import pytest
from botocore import xform_name
from botocore.exceptions import ClientError

from support.s3 import BUCKET, PERMS, Storage, Workspace, fails, last_refusal

SOURCE = f"{BUCKET}/ai/source"
TAGS = {"TagSet": [{"Key": "changed", "Value": "yes"}]}

# Each operation that a fenced token may have, with the perms that it needs and what else it takes.
ON_A_KEY = {
    "get_object": ("read", {}),
    "head_object": ("read", {}),
    "get_object_tagging": ("read", {}),
    "get_object_attributes": ("read", {"ObjectAttributes": ["ETag"]}),
    "put_object": ("write", {"Body": b"changed"}),
    "copy_object": ("read write", {"CopySource": SOURCE}),
    "put_object_tagging": ("write", {"Tagging": TAGS}),
    "delete_object_tagging": ("write", {}),
    "delete_object": ("write", {}),
    "create_multipart_upload": ("write", {}),
}
ON_AN_UPLOAD = {
    "list_parts": ("read", {}),
    "upload_part": ("write", {"PartNumber": 1, "Body": b"changed"}),
    "upload_part_copy": ("read write", {"PartNumber": 1, "CopySource": SOURCE}),
    "complete_multipart_upload": ("write", {}),
    "abort_multipart_upload": ("write", {}),
}
ON_THE_BUCKET = {
    "list_objects": ("list", {}),
    "list_objects_v2": ("list", {}),
    "list_multipart_uploads": ("list", {}),
    "delete_objects": ("write", {"Delete": {"Objects": [{"Key": "ai/x"}]}}),
    "create_bucket": ("write", {}),
    "head_bucket": ("", {}),
    "get_bucket_location": ("", {}),
    "get_bucket_versioning": ("", {}),
}
OPEN = ON_A_KEY | ON_AN_UPLOAD | ON_THE_BUCKET


def prepare(owner: Storage, operation: str, bucket: str, key: str) -> dict:
    """Parameters with which the operation would succeed there, but for the fence."""
    owner.put("ai/source", b"source")
    owner.put(key, Bucket=bucket, Tagging="kept=yes")
    parameters = {"Bucket": bucket, **OPEN[operation][1]}
    if operation in ON_AN_UPLOAD:
        parameters |= owner.start_upload(key, Bucket=bucket)
        part = owner.add_part({name: parameters[name] for name in ("Bucket", "Key", "UploadId")}, 1, b"part")
        if operation == "complete_multipart_upload":
            parameters["MultipartUpload"] = {"Parts": [part]}
    return parameters | ({"Key": key} if operation in ON_A_KEY else {})


def denied(operation: str):
    return fails(403, None if operation.startswith("head") else "AccessDenied")


@pytest.mark.parametrize("operation", OPEN)
def test_an_operation_needs_its_perms_and_no_more(either_api, workspace, owner, operation):
    needed = OPEN[operation][0].split()
    parameters = prepare(owner, operation, BUCKET, "ai/x")
    with owner.unchanged():
        for missing in needed:
            lacking = Storage.mint(workspace.agent, perms=[perm for perm in PERMS if perm != missing])
            with denied(operation):
                getattr(lacking, operation)(**parameters)
            assert last_refusal(either_api) == "perm_missing"
    for perms in [needed] if needed else [[perm] for perm in PERMS]:
        getattr(Storage.mint(workspace.agent, perms=perms), operation)(**parameters)


@pytest.mark.parametrize("operation", OPEN)
def test_an_operation_is_refused_outside_the_fence_and_open_to_an_owner(either_api, fenced, owner, operation):
    places = [("other", "ai/x", "other_bucket")]
    if operation not in ON_THE_BUCKET:
        places.append((BUCKET, "private/x", "outside_prefix"))
    attempts = [(prepare(owner, operation, bucket, key), reason) for bucket, key, reason in places]
    with owner.unchanged():
        for parameters, reason in attempts:
            with denied(operation):
                getattr(fenced, operation)(**parameters)
            assert last_refusal(either_api) == reason
    for parameters, _ in attempts:
        getattr(owner, operation)(**parameters)


def test_every_other_operation_that_boto3_knows_is_refused(either_api, fenced, owner):
    def sample(shape):
        if shape.type_name == "structure":
            names = list(shape.members)[:1] if shape.is_tagged_union else shape.required_members
            return {name: sample(shape.members[name]) for name in names}
        if shape.type_name == "string":
            return shape.enum[0] if shape.enum else "x" * max(1, shape.metadata.get("min", 1))
        simple = {"boolean": False, "timestamp": datetime.now(UTC), "blob": b"x", "map": {}}
        return [sample(shape.member)] if shape.type_name == "list" else simple.get(shape.type_name, 1)

    fenced.put("ai/x")
    model = fenced.s3.meta.service_model
    # ListBuckets is open. Two others name no bucket, and cannot be sent to an endpoint like this one.
    left_out = {*OPEN, "list_buckets", "list_directory_buckets", "write_get_object_response"}
    others = [name for name in model.operation_names if xform_name(name) not in left_out]
    assert {"DeleteBucket", "PutBucketPolicy", "GetObjectAcl", "ListObjectVersions", "RenameObject"} < set(others)
    with owner.unchanged():
        for name in others:
            parameters = sample(model.operation_model(name).input_shape)
            parameters |= {"Bucket": BUCKET} | ({"Key": "ai/x"} if "Key" in parameters else {})
            with pytest.raises(ClientError) as caught:
                getattr(fenced.s3, xform_name(name))(**parameters)
            assert caught.value.response["Error"]["Code"] == "AccessDenied", name
            assert last_refusal(either_api) == "operation_closed", name
        form = {"Content-Type": "multipart/form-data; boundary=b"}
        assert fenced.send("POST", f"/{BUCKET}", b"--b--", form) == (403, "AccessDenied")


def test_keys_that_only_look_inside_are_outside(either_api, fenced, owner):
    for key in ("ai", "aimage/x", "AI/x", "/ai/x", " ai/x", "x/ai/y", "ai\\x", "\uff41i/x"):
        owner.put(key)
        for call in (fenced.get, fenced.put):
            with fails(403, "AccessDenied"):
                call(key)
            assert last_refusal(either_api) == "outside_prefix"


def test_the_folder_is_never_an_object_whatever_is_stored_under_its_name(either_api, fenced, owner):
    for _ in ("absent", "present"):
        with fails(404):
            fenced.head_object(Key="ai")
        owner.put("ai")
    assert either_api.audit(event_type="storage_refused", node_id=fenced.jti) == []
    with fails(403):
        fenced.head_object(Bucket="other", Key="ai")
    with fails(403, "AccessDenied"):
        fenced.get("ai", PartNumber=1)


def test_a_dot_segment_is_refused_however_it_is_encoded(either_api, fenced, owner):
    owner.put("secret")
    paths = ["../secret", "./x", "..", "x/.", "%2e%2E/secret", ".%2e%2fsecret", "%252e%252e/secret", "..%5csecret"]
    with owner.unchanged():
        for storage in (fenced, owner):
            for path in (f"/{BUCKET}/ai/{path}" for path in paths):
                for request in [
                    ("GET", path),
                    ("PUT", path, b"x"),
                    ("DELETE", path),
                    ("PUT", f"/{BUCKET}/ai/copy", b"", {"x-amz-copy-source": path}),
                ]:
                    assert storage.send(*request) == (403, "AccessDenied"), request
                assert last_refusal(either_api) == "dot_segment"


def test_the_source_of_a_copy_is_fenced_too(either_api, fenced, owner):
    owner.put("private/x")
    owner.put("ai/x", Bucket="other")
    upload = fenced.start_upload("ai/stolen")
    with owner.unchanged():
        for source, reason in [
            (f"{BUCKET}/private/x", "outside_prefix"),
            (f"{BUCKET}/private/missing", "outside_prefix"),
            ("other/ai/x", "other_bucket"),
        ]:
            for copy, parameters in [
                (fenced.copy_object, {"Key": "ai/stolen"}),
                (fenced.upload_part_copy, {**upload, "PartNumber": 1}),
            ]:
                with fails(403, "AccessDenied"):
                    copy(CopySource=source, **parameters)
                assert last_refusal(either_api) == reason


def test_deleting_many_is_judged_key_by_key(either_api, fenced, owner):
    for key in ("ai/a", "ai/b", "private/x"):
        owner.put(key)
    outside = ["private/x", "private/missing", "ai/../private/x"]
    reply = fenced.delete_objects(Delete={"Objects": [{"Key": key} for key in ["ai/a", *outside]]})
    assert reply["Deleted"] == [{"Key": "ai/a"}]
    assert [(error["Key"], error["Code"]) for error in reply["Errors"]] == [(key, "AccessDenied") for key in outside]
    assert owner.keys() == ["ai/b", "private/x"]
    assert either_api.last_event()["resource"] == f"DeleteObjects {BUCKET}/private/x and 2 more"


def test_a_refusal_tells_the_caller_nothing_and_the_audit_trail_everything(either_api, workspace, fenced, owner):
    owner.put("private/x")
    replies = []
    for place in ({"Bucket": "missing", "Key": "ai/x"}, {"Key": "private/missing"}, {"Key": "private/x"}):
        with pytest.raises(ClientError) as caught:
            fenced.get_object(**place)
        replies.append(caught.value.response["Error"])
    assert replies[0] == replies[1] == replies[2]

    event = either_api.last_event()
    assert (event["event_type"], event["outcome"], event["reason"]) == ("storage_refused", "denied", "outside_prefix")
    assert (event["node_id"], event["agent_id"], event["app_id"]) == (fenced.jti, workspace.agent.id, workspace.app.id)
    assert event["resource"] == f"GetObject {BUCKET}/private/x"

    with fails(403, "AccessDenied"):
        fenced.get(f"line\nbreak/{fenced.token}")
    assert (
        either_api.last_event()["resource"] == f"GetObject {BUCKET}/line\ufffdbreak/(withheld: it looks like a secret)"
    )


def test_a_fenced_token_sees_one_bucket(fenced, owner):
    owner.put("ai/x", Bucket="other")
    assert [bucket["Name"] for bucket in fenced.s3.list_buckets()["Buckets"]] == [BUCKET]


def test_two_users_buckets_never_meet(either_api, fenced):
    other = Workspace.on(either_api)
    fenced.put("ai/x", b"mine")
    assert other.owner.contents() == {}
    with fails(404, "NoSuchKey"):
        other.fenced.copy_object(Key="ai/y", CopySource=f"{BUCKET}/ai/x")
    other.fenced.put("ai/x", b"theirs")
    other.fenced.delete_object(Key="ai/x")
    assert fenced.get("ai/x") == b"mine"
