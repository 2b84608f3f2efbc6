"""The binary restores an earlier release's backup, and serves that release's stored objects.

The database's records are checked in src-tauri/broker/tests/broker/formats.rs, with the clock set to when it was made.
"""

import json
import shutil

from durability.helpers import restore, s3, storage_token, verdict
from support.broker import ROOT
from support.replies import ok, refused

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

    # A save by that release's own CLI, which knows none of the later fields, turns none of them on.
    ok(api.admin.put("/v1/gates/billing", **known["gate"], read_only=["POST /invoices/*"]))
    gate = ok(api.admin.get("/v1/gates/billing"))
    assert gate["patterns"] is False
    assert not {"sessions", "sampling", "folders", "inherit", "oauth", "token_routes"} & gate.keys()
    api.switch(False)
    token = api.edit_token("billing")
    for method in ("POST", "OPTIONS"):
        refused(token.send(method, "/gate/billing/invoices/7"), 403, "remediation_disabled")

    owner, upload = storage_token(api.admin, user="someone", owner=True)["token"], known["upload"]
    s3(api, owner, "POST", f"/notes/unfinished?uploadId={upload['id']}", content=upload["completion"])
    assert {key: s3(api, owner, "GET", f"/notes/{key}").text for key in known["objects"]} == known["objects"]
    headers = s3(api, owner, "HEAD", "/notes/large").headers
    assert (headers["content-type"], headers["x-amz-meta-by"]) == ("text/plain", "me")
    assert "<Value>blue</Value>" in s3(api, owner, "GET", "/notes/small?tagging").text
