"""What the fence costs, and what a large object or a full bucket costs the store in the data folder."""

import os
import random
import shutil
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

from bench import GIB, MIB, Figure, MeasuredBroker, mebibytes, medians, milliseconds
from support.replies import ok

ROUNDS = 3000
LARGE = GIB
FEW, MANY = 1000, 100_000
# The store syncs once for all the writes that are waiting.
WRITERS = 32
# A whole GiB is synced before the upload is answered.
PATIENCE = 300


def measure(broker: MeasuredBroker) -> Iterator[Figure]:
    admin = broker.start().admin
    fenced, owner, full = (
        ok(admin.post("/v1/storage-tokens", user="bench", ttl=86_400, **kind), 201)
        for kind in ({}, {"owner": True}, {"bucket": "full"})
    )
    yield from small_objects(fenced, owner | {"bucket": fenced["bucket"]})
    yield from large_objects(broker, fenced)
    yield from listings(fenced, full)


def small_objects(fenced_token: dict, owner_token: dict) -> Iterator[Figure]:
    with closing(LightS3Client(fenced_token)) as fenced, closing(LightS3Client(owner_token)) as owner:
        for method, body in [("PUT", random.randbytes(1024)), ("GET", None)]:
            calls = (partial(client.call, method, "/ai/small", body) for client in (fenced, owner))
            with_fence, without = medians(*calls, rounds=ROUNDS)
            beside = f"{milliseconds(with_fence)} against {milliseconds(without)}"
            yield Figure(f"Rate of 1 KiB {method}s, fenced over owner", f"{without / with_fence:.2f}", beside)


def large_objects(broker: MeasuredBroker, token: dict) -> Iterator[Figure]:
    original, copy, block = broker.home / "original", broker.home / "copy", random.randbytes(MIB)
    with original.open("wb") as file:
        file.writelines(block for _ in range(LARGE // MIB))
    sync(original)

    def copy_durably() -> None:
        shutil.copyfile(original, copy)
        sync(copy)

    with closing(LightS3Client(token)) as client:
        for way, move, plainly, plain in [
            ("upload", client.upload, copy_durably, "a synced file copy"),
            ("download", client.download, partial(shutil.copyfile, original, copy), "a file copy"),
        ]:
            start = time.perf_counter()
            added = broker.memory_added_by(partial(move, original))
            moved = time.perf_counter()
            plainly()
            rates = [mebibytes(LARGE / seconds) for seconds in (moved - start, time.perf_counter() - moved)]
            copy.unlink()
            beside = f"at {rates[0]}/s, against {rates[1]}/s for {plain}"
            yield Figure(f"Memory added by a {LARGE / GIB:g} GiB {way}", mebibytes(added), beside)


def listings(sparse_token: dict, full_token: dict) -> Iterator[Figure]:
    for token, count in [(sparse_token, FEW), (full_token, MANY)]:
        with ThreadPoolExecutor(WRITERS) as pool:
            list(pool.map(partial(fill, token), (range(first, count, WRITERS) for first in range(WRITERS))))

    with closing(LightS3Client(sparse_token)) as sparse, closing(LightS3Client(full_token)) as full:
        for page, query, tag, length in [
            ("500 keys", "start-after=ai/many/50/&max-keys=500", b"<Contents>", 500),
            ("100 folders", "delimiter=/", b"<CommonPrefixes>", 100),
        ]:
            calls = [partial(client.call, "GET", f"?list-type=2&prefix=ai/many/&{query}") for client in (sparse, full)]
            assert [call().count(tag) for call in calls] == [length, length]
            among_few, among_many = medians(*calls, rounds=ROUNDS // 10)
            what = f"Time to list {page}, among {MANY:,} objects over {FEW:,}"
            yield Figure(
                what, f"{among_many / among_few:.2f}", f"{milliseconds(among_many)} against {milliseconds(among_few)}"
            )


def fill(token: dict, numbers: range) -> None:
    with closing(LightS3Client(token)) as client:
        for number in numbers:
            client.call("PUT", f"/ai/many/{number % 100:02}/{number:06}", b"x")


def sync(path: Path) -> None:
    with path.open("rb") as file:
        os.fsync(file.fileno())


class LightS3Client:
    """One connection and a bearer token. boto3's own work would be many times what is being measured."""

    def __init__(self, token: dict):
        self._connection = HTTPConnection(urlsplit(token["endpoint"]).netloc, timeout=PATIENCE, blocksize=MIB)
        self._bucket, self._headers = token["bucket"], {"Authorization": f"Bearer {token['token']}"}

    def call(self, method: str, path: str, body: bytes | None = None) -> bytes:
        return self._send(method, path, body).read()

    def upload(self, source: Path) -> None:
        with source.open("rb") as file:
            self._send("PUT", "/ai/large", file, {"Content-Length": str(source.stat().st_size)}).read()

    def download(self, expected: Path) -> None:
        # The file copy in between may have outlasted an idle connection.
        self.close()
        reply, buffer, received = self._send("GET", "/ai/large"), bytearray(MIB), 0
        while length := reply.readinto(buffer):
            received += length
        assert received == expected.stat().st_size

    def close(self) -> None:
        self._connection.close()

    def _send(self, method: str, path: str, body=None, headers: dict[str, str] | None = None):
        self._connection.request(method, f"/{self._bucket}{path}", body, self._headers | (headers or {}))
        reply = self._connection.getresponse()
        assert reply.status == 200, reply.read()
        return reply
