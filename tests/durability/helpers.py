"""What the tests of this folder share: commands, storage tokens, the database, and killing a busy broker."""

import random
import sqlite3
import subprocess
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import httpx

from support.api import Api
from support.broker import Broker, run_lanyard
from support.callers import Caller
from support.replies import ok
from support.waiting import PATIENCE, wait_for

BACKUP_PASSPHRASE = "a backup's passphrase, for tests"
STORAGE = [f"{perm}:storage:*" for perm in ("read", "write", "list")]


def lanyard(broker: Broker, *arguments: str | Path, **variables: str | None) -> subprocess.CompletedProcess:
    """A command that knows the broker's address, secret and passphrases."""
    known = {"LANYARD_URL": broker.api and broker.api.url, "LANYARD_BACKUP_PASSPHRASE": BACKUP_PASSPHRASE}
    return run_lanyard(*map(str, arguments), env=broker.env(**known | variables))


def back_up(broker: Broker) -> Path:
    file = broker.home / "lanyard.backup"
    result = lanyard(broker, "backup", file)
    assert result.returncode == 0, result.stderr
    return file


def restore(broker: Broker, file: Path, *flags: str, **variables: str | None) -> subprocess.CompletedProcess:
    return lanyard(broker, "restore", file, "--data-dir", broker.data_dir, "--json", *flags, **variables)


def verdict(api: Api) -> dict:
    return ok(api.admin.get("/v1/audit/verify"))


def inspect(api: Api, token: str) -> dict:
    return ok(api.admin.post("/v1/inspect", token=token))


def storage_token(caller: Caller, **options) -> dict:
    return ok(caller.post("/v1/storage-tokens", **options), 201)


def s3(api: Api, token: str, method: str, path: str, **options) -> httpx.Response:
    endpoint = ok(api.admin.get("/v1/storage"))["gateway"]["endpoint"]
    headers = {"Authorization": f"Bearer {token}", **options.pop("headers", {})}
    return api.http.request(method, endpoint + path, headers=headers, **options)


def opens_storage(api: Api, token: str) -> bool:
    status = s3(api, token, "GET", "/").status_code
    assert status in (200, 401, 403)
    return status == 200


@contextmanager
def database(broker: Broker) -> Iterator[sqlite3.Connection]:
    with closing(sqlite3.connect(broker.data_dir / "lanyard.db")) as connection, connection:
        yield connection


def kill_during(broker: Broker, rng: random.Random, work: Callable[[Api], object], workers: int = 1) -> None:
    """Repeats `work` on some threads, and kills the broker at a random point of a round that is under way."""
    durations = []

    def repeat(client: Api) -> None:
        deadline = time.monotonic() + PATIENCE
        with suppress(httpx.TransportError):
            while (start := time.monotonic()) < deadline:
                work(client)
                durations.append(time.monotonic() - start)

    rounds, share = rng.randint(workers, 3 * workers), rng.random()
    with closing(Api(broker.api.url, broker.api.admin_secret)) as client, ThreadPoolExecutor(workers) as pool:
        running = [pool.submit(repeat, client) for _ in range(workers)]
        wait_for(lambda: len(durations) >= rounds or any(worker.done() for worker in running), "work to be done")
        time.sleep(share * max(durations, default=0))
        broker.kill()
        for worker in running:
            worker.result()
