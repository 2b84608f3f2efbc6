"""The gateway's port keeps the API's rules, and the broker does not depend on it."""

import random
import socket

import pytest

from support.certificates import Authority
from support.replies import ok
from support.s3 import BUCKET, MIB, Storage, status


def test_a_taken_port_leaves_the_rest_running_and_says_so(broker):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        api = broker.start("--s3-listen", address)
    gateway = status(api)["gateway"]
    assert gateway["state"] == "not_listening"
    assert f"the port of {address} is already in use" in gateway["cause"]
    assert gateway["cause"] in broker.stderr
    assert ok(api.admin.post("/v1/storage-tokens", user="me"), 201)["endpoint"] is None


def test_serve_names_the_gateway_and_makes_no_store_until_it_is_used(broker):
    api = broker.start()
    assert f"The S3 gateway is listening on {status(api)['gateway']['endpoint']}\n" in broker.stderr
    assert not (broker.data_dir / "storage").exists()


def test_web_pages_are_kept_out(embedded_api):
    storage = Storage.mint(embedded_api.admin, user="pages")
    for foreign in ({"Host": "rebound.lanyard.test"}, {"Origin": "https://page.lanyard.test"}, {"Origin": "null"}):
        assert storage.send("PUT", f"/{BUCKET}/ai/x", b"x", foreign) == (403, "AccessDenied")
    assert storage.keys() == []
    assert storage.send("PUT", f"/{BUCKET}/ai/x", b"x", {"Host": "localhost"}) == (200, "")


def test_over_tls_boto3_sends_aws_chunked_with_a_checksum_trailer(broker, tmp_path):
    authority = Authority(tmp_path, "authority")
    certificate, key = authority.issue("server")
    api = broker.start(tls=authority.client_context(), LANYARD_TLS_CERT=certificate, LANYARD_TLS_KEY=key)
    made = ok(api.admin.post("/v1/storage-tokens", user="me"), 201)
    assert made["endpoint"].startswith("https://127.0.0.1:")
    storage, sent = Storage(made["endpoint"], made["token"], verify=str(authority.certificate)), []
    storage.s3.meta.events.register("before-send.s3.PutObject", lambda request, **_: sent.append(request.headers))

    for body in (b"", random.randbytes(3 * MIB)):
        checksum = storage.put("ai/x", body, ContentEncoding="gzip")["ChecksumCRC32"]
        assert sent.pop()["X-Amz-Trailer"] == b"x-amz-checksum-crc32"
        reply = storage.get_object(Key="ai/x")
        assert (reply["Body"].read(), reply["ChecksumCRC32"], reply["ContentEncoding"]) == (body, checksum, "gzip")


@pytest.mark.parametrize(
    ("variables", "says"),
    [
        ({"LANYARD_S3_LISTEN": "0.0.0.0:0"}, "LANYARD_S3_LISTEN is not a loopback address, so it needs TLS"),
        ({"LANYARD_S3_LISTEN": "7312"}, "LANYARD_S3_LISTEN must be"),
        ({"LANYARD_STORAGE_SECRET": " "}, "LANYARD_STORAGE_SECRET is empty"),
        ({"LANYARD_STORAGE_STRICT": "strict"}, "LANYARD_STORAGE_STRICT must be"),
        ({"FULA_MCP_REVOCATION_ENABLED": "ture"}, "FULA_MCP_REVOCATION_ENABLED must be"),
        ({"FULA_MCP_REVOCATION_ENABLED": "1"}, "FULA_MCP_REVOCATION_ENDPOINT is needed"),
        (
            {"FULA_MCP_REVOCATION_ENABLED": "1", "FULA_MCP_REVOCATION_ENDPOINT": "revoked.json"},
            "FULA_MCP_REVOCATION_ENDPOINT must be",
        ),
    ],
)
def test_a_bad_setting_stops_the_start_with_its_name(broker, variables, says):
    assert says in broker.refuses_to_start(**variables)
