"""The S3 gateway's clients, its upstream and its outside deny-list. Each stays on loopback."""

import hashlib
import json
import os
import socket
import sys
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from ipaddress import ip_address
from pathlib import Path
from urllib.parse import urlsplit

import boto3
import jwt
import pytest
from botocore.config import Config
from botocore.exceptions import ClientError

from support.api import Api
from support.callers import App, Caller, Holder, unique
from support.mcp_servers import listening
from support.replies import ok
from support.waiting import PATIENCE

BUCKET = "fula-ai-workspace"
PERMS = ["read", "write", "list"]
SCOPES = [f"{perm}:storage:{BUCKET}" for perm in PERMS]
SECRET = "a-storage-secret-for-tests-only-" + "5e" * 16
UPSTREAM_KEYS = {"access_key_id": "AKIAFORTESTSONLY", "secret_access_key": "an/upstream+key-for-tests-only"}
UPSTREAM_REGION = "eu-west-1"
MIB = 1 << 20

# No AWS client may look for settings or credentials of this machine's.
AWS_ISOLATION = {
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_CONFIG_FILE": os.devnull,
    "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
}


@cache
def _session() -> boto3.Session:
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        del os.environ[name]
    os.environ.update(AWS_ISOLATION)
    return boto3.Session()


def on_loopback(endpoint: str | None) -> str:
    """The endpoint, for any S3 client of the tests. One that is given none falls back to Amazon."""
    host = urlsplit(endpoint or "").hostname or ""
    try:
        is_loopback = ip_address(host).is_loopback
    except ValueError:
        is_loopback = host == "localhost"
    if not is_loopback:
        raise ValueError(f"an S3 client of the tests stays on loopback, which {endpoint!r} is not")
    return endpoint


def client(endpoint: str, access_key: str, secret_key: str = "unused", region: str = "us-east-1", verify=None):
    """boto3 with its default checksums. It does not retry, so that each failure is seen."""
    on_loopback(endpoint)
    config = Config(retries={"total_max_attempts": 1}, proxies={}, inject_host_prefix=False, read_timeout=PATIENCE)
    keys = {"aws_access_key_id": access_key, "aws_secret_access_key": secret_key}
    s3 = _session().client("s3", endpoint_url=endpoint, region_name=region, verify=verify, config=config, **keys)

    def stay_at_the_endpoint(request, **_) -> None:
        assert request.url.startswith(f"{endpoint}/"), request.url

    s3.meta.events.register("before-send", stay_at_the_endpoint)
    return s3


class Storage:
    """One storage token, with boto3. Any of boto3's operations can be called on it, on its bucket by default."""

    def __init__(self, endpoint: str, token: str, bucket: str = BUCKET, **options):
        self.endpoint, self.token, self.bucket = endpoint, token, bucket
        self.s3 = client(endpoint, f"JWT:{token}", **options)

    @classmethod
    def mint(cls, caller: Caller, **body) -> "Storage":
        made = ok(caller.post("/v1/storage-tokens", **body), 201)
        return cls(made["endpoint"], made["token"], made["bucket"] or BUCKET)

    def __getattr__(self, operation: str):
        return lambda **parameters: getattr(self.s3, operation)(**{"Bucket": self.bucket, **parameters})

    @property
    def claims(self) -> dict:
        return jwt.decode(self.token, options={"verify_signature": False})

    @property
    def jti(self) -> str:
        return self.claims["jti"]

    def put(self, key: str, body: bytes = b"data", **parameters) -> dict:
        return self.put_object(Key=key, Body=body, **parameters)

    def get(self, key: str, **parameters) -> bytes:
        return self.get_object(Key=key, **parameters)["Body"].read()

    def keys(self, **parameters) -> list[str]:
        return [entry["Key"] for entry in self.list_objects_v2(**parameters).get("Contents", [])]

    def start_upload(self, key: str, **parameters) -> dict:
        """The parameters that name the new upload."""
        return {"Key": key, "UploadId": self.create_multipart_upload(Key=key, **parameters)["UploadId"]}

    def add_part(self, upload: dict, number: int, body: bytes, **parameters) -> dict:
        reply = self.upload_part(**upload, PartNumber=number, Body=body, **parameters)
        return {"PartNumber": number, "ETag": reply["ETag"]}

    def complete(self, upload: dict, *parts: dict, **parameters) -> dict:
        return self.complete_multipart_upload(**upload, MultipartUpload={"Parts": parts}, **parameters)

    def contents(self) -> dict:
        """All that an owner can find in its buckets, to show that a refusal changed nothing."""
        found = {}
        for bucket in (entry["Name"] for entry in self.s3.list_buckets()["Buckets"]):
            found[bucket] = [
                (key, self.get(key, Bucket=bucket), self.get_object_tagging(Bucket=bucket, Key=key)["TagSet"])
                for key in self.keys(Bucket=bucket)
            ]
            for upload in self.list_multipart_uploads(Bucket=bucket).get("Uploads", []):
                parts = self.list_parts(Bucket=bucket, Key=upload["Key"], UploadId=upload["UploadId"]).get("Parts", [])
                found[bucket].append((upload["UploadId"], [part["ETag"] for part in parts]))
        return found

    @contextmanager
    def unchanged(self):
        before = self.contents()
        yield
        assert self.contents() == before

    def send_head(self, method: str, path: str, headers: dict[str, object]) -> socket.socket:
        """Starts a request by hand, with a bearer token. The caller sends the body, or does not."""
        url = urlsplit(self.endpoint)
        headers = {"Host": url.netloc, "Authorization": f"Bearer {self.token}", "Connection": "close", **headers}
        connection = socket.create_connection((url.hostname, url.port), PATIENCE)
        lines = [f"{method} {path} HTTP/1.1", *(f"{name}: {value}" for name, value in headers.items() if value)]
        connection.sendall("\r\n".join([*lines, "", ""]).encode())
        return connection

    def send(self, method: str, path: str, body: bytes = b"", headers: dict | None = None) -> tuple[int, str]:
        """A request exactly as given, where boto3 would tidy or refuse it."""
        with self.send_head(method, path, {"Content-Length": str(len(body)), **(headers or {})}) as connection:
            connection.sendall(body)
            return read_reply(connection)


def read_reply(connection: socket.socket) -> tuple[int, str]:
    """The status, with the error's code if there is one and the body if not."""
    head, _, body = connection.makefile("rb").read().decode().partition("\r\n\r\n")
    return int(head.split()[1]), body.partition("<Code>")[2].partition("</Code>")[0] or body


@contextmanager
def fails(status: int, code: str | None = None) -> Iterator[None]:
    """The call inside gets this S3 error. The reply to a HEAD has a status and no code."""
    with pytest.raises(ClientError) as caught:
        yield
    reply = caught.value.response
    assert (reply["ResponseMetadata"]["HTTPStatusCode"], reply["Error"]["Code"]) == (status, code or str(status))


@dataclass
class Workspace:
    """A new app's buckets, with an agent's fenced token and an admin's owner token."""

    app: App
    agent: Holder
    fenced: Storage
    owner: Storage

    @classmethod
    def on(cls, api: Api) -> "Workspace":
        app = api.app(*(f"{perm}:storage:*" for perm in PERMS))
        agent = app.agent(*SCOPES, max_ttl=3600)
        return cls(app, agent, Storage.mint(agent), Storage.mint(api.admin, app_id=app.id, owner=True))


def status(api: Api) -> dict:
    return ok(api.admin.get("/v1/storage"))


def last_refusal(api: Api) -> str:
    return api.last_event(event_type="storage_refused")["reason"]


def user_named(name: str) -> str:
    return hashlib.sha256(name.encode()).hexdigest()


def fenced_claims(user: str, **changes) -> dict:
    """What Fula's issuer puts in a fenced token. A claim given as `...` is left out."""
    now = int(time.time())
    claims = {
        **{"iss": "pinning-webui", "aud": "fula-s3-gateway", "sub": user, "jti": str(uuid.uuid4())},
        **{"iat": now, "nbf": now, "exp": now + 3600, "token_use": "mcp_s3"},
        "mcp": {"v": 1, "scopes": [{"bucket": BUCKET, "prefix": "ai/", "perms": PERMS}]},
    }
    return {name: value for name, value in (claims | changes).items() if value is not ...}


def signed(claims: dict, secret: str | None = SECRET, algorithm: str = "HS256", typ: str = "mcp-s3+jwt") -> str:
    """A token made outside Lanyard, whatever its claims hold."""
    return jwt.api_jws.encode(json.dumps(claims).encode(), secret, algorithm, headers={"typ": typ})


@dataclass
class MotoUpstream:
    url: str

    @property
    def s3(self):
        return client(self.url, *UPSTREAM_KEYS.values(), UPSTREAM_REGION)

    def new_bucket(self, quirk: str = "real") -> dict:
        """The body for PUT /v1/storage/upstream. signed_moto.py lists the quirks."""
        bucket = unique(quirk)
        self.s3.create_bucket(Bucket=bucket, CreateBucketConfiguration={"LocationConstraint": UPSTREAM_REGION})
        return {"endpoint": self.url, "region": UPSTREAM_REGION, "bucket": bucket, **UPSTREAM_KEYS}


@contextmanager
def moto_upstream() -> Iterator[MotoUpstream]:
    _session()
    script = Path(__file__).with_name("signed_moto.py")
    with listening([sys.executable, "-P", str(script), *UPSTREAM_KEYS.values(), UPSTREAM_REGION]) as url:
        yield MotoUpstream(url)


class DenyListServer:
    """An outside deny-list that answers as `reply` says: a status and a body, or None for silence."""

    def __init__(self):
        self.reply: tuple[int, bytes] | None = None
        self.list()
        self.needs: dict[str, str | None] = {}
        """Headers without which it answers 401. None stands for one that must not be sent."""
        self._closed, feed = threading.Event(), self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self) -> None:
                if not (reply := feed.reply):
                    feed._closed.wait()
                    return
                if any(self.headers.get(name) != value for name, value in feed.needs.items()):
                    reply = (401, b"")
                self.send_response(reply[0])
                self.send_header("Content-Length", str(len(reply[1])))
                self.end_headers()
                self.wfile.write(reply[1])

            do_HEAD = do_GET

            def log_message(self, *_) -> None:
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}/revoked"
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()

    def list(self, *entries: str, under: str = "jtis") -> None:
        self.reply = (200, json.dumps({under: entries}).encode())

    def close(self) -> None:
        self._closed.set()
        self._server.shutdown()
        self._server.server_close()
