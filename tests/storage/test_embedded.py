"""The store in the data folder: whatever breaks, the old object stays whole and leftovers go."""

import random
import stat

import pytest

from support.replies import ok
from support.s3 import BUCKET, MIB, Storage, fails, status
from support.small_disk import SmallDisk
from support.waiting import wait_for

OLD, NEW = random.randbytes(MIB), random.randbytes(4 * MIB)


@pytest.fixture
def storage(broker):
    storage = Storage.mint(broker.start().admin, user="me")
    storage.put("ai/x", OLD)
    return storage


def blob_files(broker) -> int:
    return len(list((broker.data_dir / "storage" / "pieces").iterdir()))


def wait_for_blobs(broker, count: int) -> None:
    wait_for(lambda: blob_files(broker) == count, f"{count} blob files")


def half_sent(broker, storage):
    connection = storage.send_head("PUT", f"/{BUCKET}/ai/x", {"Content-Length": len(NEW)})
    connection.sendall(NEW[: 2 * MIB])
    wait_for_blobs(broker, 2)
    return connection


def restarted(broker) -> Storage:
    return Storage.mint(broker.start().admin, user="me")


def test_a_dropped_connection(broker, storage):
    with half_sent(broker, storage):
        assert storage.get("ai/x") == OLD
    wait_for_blobs(broker, 1)
    assert (storage.get("ai/x"), status(broker.api)["health"]) == (OLD, {"state": "healthy"})


def test_kill_9(broker, storage):
    upload = storage.start_upload("ai/y")
    part = storage.add_part(upload, 1, b"sent before")
    with half_sent(broker, storage):
        broker.kill()
    storage = restarted(broker)
    wait_for_blobs(broker, 1)
    storage.complete(upload, part)
    assert (storage.get("ai/x"), storage.get("ai/y")) == (OLD, b"sent before")


@pytest.mark.slow
def test_a_stop_does_not_wait_for_a_stalled_upload(broker, storage):
    with half_sent(broker, storage):
        broker.stop()
    assert restarted(broker).get("ai/x") == OLD
    wait_for_blobs(broker, 1)


def test_no_bucket_is_made_in_the_room_that_is_kept_for_revocations(broker):
    with SmallDisk(broker.data_dir, 48) as disk:
        broker.under = disk.under
        owner = Storage.mint(broker.start().admin, user="me", owner=True)
        with fails(500, "InternalError"):
            owner.create_bucket(Bucket="photos")
        assert owner.s3.list_buckets()["Buckets"] == []
        assert "128 MiB" in status(broker.api)["health"]["cause"]


def test_a_failing_disk(broker, storage):
    with broker.failing_disk():
        for write in (
            lambda: storage.put("ai/x", NEW),
            lambda: storage.put("ai/x"),
            lambda: storage.delete_object(Key="ai/x"),
        ):
            with fails(500, "InternalError"):
                write()
        assert storage.get("ai/x") == OLD
        assert "has room" in status(broker.api)["health"]["cause"]
    wait_for_blobs(broker, 1)
    storage.put("ai/x", NEW)
    assert (storage.get("ai/x"), status(broker.api)["health"]) == (NEW, {"state": "healthy"})


def test_nothing_stays_on_disk_that_no_object_or_upload_needs(broker, storage):
    storage.put("ai/x", OLD)
    with fails(412, "PreconditionFailed"):
        storage.put("ai/x", OLD, IfNoneMatch="*")
    aborted, completed = storage.start_upload("ai/y"), storage.start_upload("ai/x")
    storage.add_part(aborted, 1, OLD)
    *_, used = (storage.add_part(completed, number, OLD) for number in (1, 2, 2))
    wait_for_blobs(broker, 4)
    storage.abort_multipart_upload(**aborted)
    storage.complete(completed, used)
    wait_for_blobs(broker, 1)
    storage.delete_object(Key="ai/x")
    wait_for_blobs(broker, 0)


def test_a_download_under_way_finishes_though_its_object_is_deleted(broker, storage):
    upload, part = storage.start_upload("ai/x"), NEW * 4
    storage.complete(upload, storage.add_part(upload, 1, part), storage.add_part(upload, 2, OLD))
    download = storage.get_object(Key="ai/x")["Body"]
    storage.delete_object(Key="ai/x")
    storage.put("ai/later")
    assert download.read() == part + OLD
    wait_for_blobs(broker, 0)


def test_keys_never_become_paths_and_files_are_private(broker, storage):
    key = "ai/telltale/name\0with\x01controls\r\n"
    storage.put(key, OLD)
    assert storage.keys() == [key, "ai/x"]
    folder = broker.data_dir / "storage"
    for path in [folder, *folder.rglob("*")]:
        assert "telltale" not in path.name
        assert stat.S_IMODE(path.stat().st_mode) == (0o700 if path.is_dir() else 0o600), path


@pytest.mark.parametrize("damage", [None, b"not a database" * 100], ids=["missing", "garbled"])
def test_a_lost_index_stops_only_storage_and_costs_no_file(broker, storage, damage):
    broker.stop()
    index = broker.data_dir / "storage" / "index.db"
    copy = index.read_bytes()
    index.write_bytes(damage) if damage else index.unlink()

    storage = restarted(broker)
    with fails(500, "InternalError"):
        storage.put("ai/x")
    assert (status(broker.api)["health"]["state"], blob_files(broker)) == ("failing", 1)
    assert ok(broker.api.anyone.get("/v1/health"))["status"] == "ok"

    index.write_bytes(copy)
    assert (storage.get("ai/x"), status(broker.api)["health"]) == (OLD, {"state": "healthy"})
