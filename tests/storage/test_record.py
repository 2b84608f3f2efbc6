"""Each request at the S3 gateway leaves a line in the record of calls."""

from support.replies import ok

STORAGE = [f"{perm}:storage:*" for perm in ("read", "write", "list")]


def test_requests_are_filed_under_the_agent_that_holds_the_token(embedded_api):
    api = embedded_api
    agent = api.app(*STORAGE).agent(*STORAGE)
    token = ok(agent.post("/v1/storage-tokens"), 201)
    bucket = f"{ok(api.admin.get('/v1/storage'))['gateway']['endpoint']}/{token['bucket']}"
    headers = {"Authorization": f"Bearer {token['token']}"}
    api.http.put(f"{bucket}/ai/notes", content=bytes(100_000), headers=headers)
    for path in ("/ai/notes", "/ai/missing", "/private", "?list-type=2&prefix=secrets/"):
        reply = api.http.get(bucket + path, headers=headers)

    lines = ok(api.admin.get("/v1/calls", agent_id=agent.id))["calls"][::-1]
    assert [(line["tool"], line["mutating"], line["outcome"], line["arguments"].get("key")) for line in lines] == [
        ("PutObject", True, "ok", "ai/notes"),
        ("GetObject", False, "ok", "ai/notes"),
        ("GetObject", False, "failed", "ai/missing"),
        ("GetObject", False, "refused", "private"),
        ("ListObjectsV2", False, "refused", None),
    ]
    put, got, missing, _, listing = lines
    assert (put["gate"], put["via"], put["allowed_by"]["node_id"]) == ("s3", "s3", token["jti"])
    assert (got["reply_bytes"], missing["status"], "NoSuchKey" in missing["error"]) == (100_000, 404, True)
    assert (listing["arguments"]["prefix"], listing["request_id"]) == ("secrets/", reply.headers["x-amz-request-id"])
    assert len(ok(api.admin.get("/v1/calls", node_id=token["jti"]))["calls"]) == 5


def test_a_request_with_no_good_token_leaves_no_arguments(embedded_api):
    endpoint = ok(embedded_api.admin.get("/v1/storage"))["gateway"]["endpoint"]
    embedded_api.http.get(f"{endpoint}/bucket/private")
    (line,) = ok(embedded_api.admin.get("/v1/calls", limit=1))["calls"]
    assert (line["outcome"], line["reason"], line["arguments"]) == ("refused", "token_missing", None)
