"""The binary restores an earlier release's backup, and serves that release's stored objects.

The database's records are checked in src-tauri/broker/tests/broker/formats.rs, with the clock set to when it was made.
"""

import json
import shutil

from durability.helpers import restore, s3, storage_token, verdict
from support.broker import ROOT
from support.replies import ok

FORMAT_1 = ROOT / "tests" / "fixtures" / "format-1"


def test_format_1(broker):
    known = json.loads((FORMAT_1 / "known.json").read_text())
    shutil.copytree(FORMAT_1 / "data", broker.data_dir)
    passphrase = known["backup_passphrase"]
    result = restore(broker, FORMAT_1 / "lanyard.backup", "--replace", LANYARD_BACKUP_PASSPHRASE=passphrase)
    assert [app["name"] for app in json.loads(result.stdout)["apps"]] == ["reports"], result.stderr

    api = broker.start()
    ok(api.anyone.post("/v1/app/auth", **known["app_login"]))
    assert verdict(api)["intact"]
    assert api.audit()[len(known["events"]) - 1]["hash"] == known["events"][-1]["hash"]

    owner, upload = storage_token(api.admin, user="someone", owner=True)["token"], known["upload"]
    s3(api, owner, "POST", f"/notes/unfinished?uploadId={upload['id']}", content=upload["completion"])
    assert {key: s3(api, owner, "GET", f"/notes/{key}").text for key in known["objects"]} == known["objects"]
    headers = s3(api, owner, "HEAD", "/notes/large").headers
    assert (headers["content-type"], headers["x-amz-meta-by"]) == ("text/plain", "me")
    assert "<Value>blue</Value>" in s3(api, owner, "GET", "/notes/small?tagging").text
