"""The store of the first release is migrated when it is opened, and all that it held is still there."""

import json
import shutil
import sqlite3
from contextlib import closing

from support.broker import ROOT
from support.s3 import Storage

FORMAT_1 = ROOT / "tests" / "fixtures" / "format-1"


def test_old_objects_and_uploads_work_with_the_new_operations(broker):
    known = json.loads((FORMAT_1 / "known.json").read_text())
    broker.start()
    broker.stop()
    store = shutil.copytree(FORMAT_1 / "data" / "storage", broker.data_dir / "storage")

    def version() -> int:
        with closing(sqlite3.connect(store / "index.db")) as index:
            return index.execute("PRAGMA user_version").fetchone()[0]

    assert version() == 1
    for is_first_start in (True, False):
        owner = Storage.mint(broker.start().admin, user="someone", owner=True)
        owner.bucket = "notes"
        if is_first_start:
            upload = {"Key": "unfinished", "UploadId": known["upload"]["id"]}
            (part,) = owner.list_parts(**upload)["Parts"]
            owner.complete(upload, {"PartNumber": 1, "ETag": part["ETag"]}, MpuObjectSize=part["Size"])
        assert owner.keys() == sorted(known["objects"])
        for key, text in known["objects"].items():
            assert owner.get(key, ChecksumMode="ENABLED") == owner.get(key, PartNumber=1) == text.encode()
            found = owner.get_object_attributes(Key=key, ObjectAttributes=["ObjectSize", "ObjectParts"])
            assert (found["ObjectSize"], "ObjectParts" in found) == (len(text.encode()), key in ("parts", "unfinished"))
        large = owner.get_object(Key="large")
        assert (large["Metadata"], large["ContentType"], large["TagCount"]) == ({"by": "me"}, "text/plain", 1)
        broker.stop()
        assert version() == 2
