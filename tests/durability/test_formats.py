"""The binary opens each release's data folder and restores its backup, on whatever day this runs.

So only what never expires is checked here. The rest is in src-tauri/broker/tests/broker/formats.rs, which sets the
clock to when the fixture was made. tests/fixtures/make.py makes the fixture of a new format.
"""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from durability.helpers import database, lanyard, restore, s3, storage_token, verdict
from support.api import Api
from support.broker import ROOT, Broker
from support.callers import DATA, App
from support.ports import hold_port
from support.replies import ok, refused

FIXTURES = ROOT / "tests" / "fixtures"
FORMATS = sorted(folder.name for folder in FIXTURES.glob("format-*"))
ORDERS = "read:gate/orders:*"


def install(broker: Broker, name: str) -> dict:
    """Copies a fixture's data folder, and gives what was known of it."""
    shutil.copytree(FIXTURES / name / "data", broker.data_dir)
    # Git keeps no modes.
    broker.data_dir.chmod(0o700)
    return json.loads((FIXTURES / name / "known.json").read_text())


def start(broker: Broker, name: str, source: str) -> tuple[Api, dict]:
    known = install(broker, name)
    if source == "backup":
        # A backup holds the database, and neither stored objects nor clients' records.
        for file in ("lanyard.db", "lanyard.lock"):
            (broker.data_dir / file).unlink()
        backup = FIXTURES / name / "lanyard.backup"
        result = restore(broker, backup, LANYARD_BACKUP_PASSPHRASE=known["backup_passphrase"])
        assert result.returncode == 0, result.stderr
    return broker.start(), known


def log_in(api: Api, login: dict) -> App:
    return App(api.http, id="", **login).log_in()


from_each_source = pytest.mark.parametrize("source", ["folder", "backup"])


@from_each_source
@pytest.mark.parametrize("name", FORMATS)
def test_what_every_format_holds(broker, name, source):
    api, known = start(broker, name, source)
    assert verdict(api)["intact"]
    assert [event["hash"] for event in api.audit()[: len(known["events"])]] == [it["hash"] for it in known["events"]]
    for listing in ("secrets", "issuers"):
        found = ok(api.admin.get(f"/v1/{listing}"))[listing]
        assert [one["name"] for one in found] == [one["name"] for one in known[listing]]
    assert known["gate"].items() <= ok(api.admin.get("/v1/gates/billing")).items()

    launch = log_in(api, known["app_login"]).launch_token(DATA)
    for task in ("closed-to-all", "closed-to-reports"):
        refused(launch.ask_to_register(DATA, task_id=task), 403)
    assert launch.register(DATA).is_valid()
    ended = known["ended"] + (known["live"] if source == "backup" else [])
    assert not any(api.bearer(token).is_valid() for token in ended)

    # That one backup was made before the upstream was set.
    ok(api.admin.delete("/v1/storage/upstream"), 404 if (name, source) == ("format-1", "backup") else 200)
    owner, upload = storage_token(api.admin, user="someone", owner=True)["token"], known["upload"]
    s3(api, owner, "POST", f"/notes/unfinished?uploadId={upload['id']}", content=upload["completion"])
    assert {key: s3(api, owner, "GET", f"/notes/{key}").text for key in known["objects"]} == known["objects"]
    headers = s3(api, owner, "HEAD", "/notes/large").headers
    assert (headers["content-type"], headers["x-amz-meta-by"]) == ("text/plain", "me")
    assert "<Value>blue</Value>" in s3(api, owner, "GET", "/notes/small?tagging").text


@from_each_source
def test_a_gate_of_format_1_gets_no_later_setting(broker, source):
    api, known = start(broker, "format-1", source)
    # A save by that release's own CLI, which knows none of the later fields, turns none of them on.
    ok(api.admin.put("/v1/gates/billing", **known["gate"], read_only=["POST /invoices/*"]))
    gate = ok(api.admin.get("/v1/gates/billing"))
    assert gate["patterns"] is False
    assert not {"sessions", "sampling", "folders", "inherit", "oauth", "token_routes"} & gate.keys()
    api.switch(False)
    token = api.edit_token("billing")
    for method in ("POST", "OPTIONS"):
        refused(token.send(method, "/gate/billing/invoices/7"), 403, "remediation_disabled")


@from_each_source
def test_the_restrictions_of_format_3_still_refuse(broker, source):
    api, known = start(broker, "format-3", source)
    for found, gate in zip(ok(api.admin.get("/v1/gates"))["gates"], known["gates"], strict=True):
        assert gate.items() <= found.items()
    assert [hook["name"] for hook in ok(api.admin.get("/v1/webhooks"))["webhooks"]] == ["chat"]
    assert not any(api.bearer(token).is_valid() for token in known["marked"])
    refused(api.anyone.post("/v1/app/auth", **known["paused_login"]), 403)

    # A restore lets nobody in with a secret from before it.
    secrets = known["person_secrets"].items()
    let_in = {name for name, secret in secrets if api.anyone.post("/v1/admin/auth", secret=secret).is_success}
    assert let_in == ({"lead", "auditor", "backend-dev"} if source == "folder" else set())

    api.switch(True)
    ok(api.admin.put("/v1/people/backend-dev/remediation", enabled=True))
    launch = log_in(api, known["shop_login"]).launch_token(ORDERS, single_use=False)
    refused(launch.ask_to_register(ORDERS, task_id="closed-to-member"), 403)
    agent = launch.register(ORDERS)
    ok(api.admin.post("/v1/grants", to=agent.id, gate="orders"), 201)

    def refund(amount: int = 1, note: str = "fine") -> str:
        return api.edit_check(agent.token, "orders", tool="POST/refunds", arguments={"amount": amount, "note": note})

    assert refund() == "allowed"
    assert {refund(amount=101), *(refund(note=whose) for whose in ("person", "app", "admin"))} == {"rule_violation"}

    outside = {name: api.edit_check(token, "billing") for name, token in known["outside"].items()}
    assert [name for name, reason in outside.items() if reason == "allowed"] == ["allowed"], outside

    keys = ["read:secret:database", "read:secret:billing-key"]
    holder = log_in(api, known["app_login"]).agent(*keys)
    assert ok(holder.post("/v1/secrets/database/release"))["value"] == "a made-up password"
    refused(holder.post("/v1/secrets/billing-key/release"), 403)


@from_each_source
def test_the_clients_of_format_3_get_their_configs_back(broker, source):
    api, known = start(broker, "format-3", source)
    for record in (broker.data_dir / "clients").glob("*.json"):
        record.write_text(json.dumps(json.loads(record.read_text()) | {"url": api.url}))
    for name, text in known["configs"].items():
        (broker.home / name).parent.mkdir()
        (broker.home / name).write_bytes(text.replace("/srv/data", str(broker.data_dir)).encode())

    def run(*arguments) -> str:
        result = lanyard(broker, *arguments, LANYARD_DATA_DIR=broker.data_dir)
        assert result.returncode == 0, result.stderr
        return result.stdout

    cursor, codex = known["configs_before"][".cursor/mcp.json"], known["configs_before"][".codex/config.toml"]
    (backup,) = (broker.data_dir / "backups/cursor").iterdir()
    assert run("connect", "--open-backup", backup) == cursor
    run("disconnect", "codex", "--yes")
    run("disconnect", "cursor", "--restore", "--yes")
    assert (broker.home / ".codex/config.toml").read_bytes().decode() == codex
    assert json.loads((broker.home / ".cursor/mcp.json").read_text()) == json.loads(cursor)


@pytest.mark.parametrize("name", FORMATS)
def test_doctor_reads_every_format_and_changes_nothing(broker, name):
    install(broker, name)
    before = broker.files()

    def doctor() -> dict[str, dict]:
        with hold_port() as unused:
            variables = {"LANYARD_URL": f"http://127.0.0.1:{unused.getsockname()[1]}", "LANYARD_LISTEN": "127.0.0.1:0"}
            result = lanyard(broker, "doctor", "--json", LANYARD_DATA_DIR=broker.data_dir, **variables)
        return {check["name"]: check for check in json.loads(result.stdout)["checks"]}

    found = doctor()
    assert "its database opens" in found["data folder"]["detail"]
    assert "LANYARD_PASSPHRASE opens this folder" in found["keyring"]["detail"]
    assert broker.files() == before

    # It does read the records.
    with database(broker) as connection:
        connection.execute("UPDATE sealed_records SET name = 'renamed' WHERE name = 'billing-key' AND kind = 'secret'")
    assert doctor()["data folder"]["status"] == "fault"


def test_every_column_of_the_newest_format_has_a_value_in_its_fixture(broker, tmp_path):
    api = broker.start()
    s3(api, storage_token(api.admin, user="someone", owner=True)["token"], "PUT", "/notes").raise_for_status()
    broker.stop()
    fixture = FIXTURES / f"format-{query(broker.data_dir / 'lanyard.db', 'PRAGMA user_version')[0][0]}"
    assert fixture.is_dir(), "a new format needs a fixture: see tests/fixtures/make.py"

    columns = """SELECT tables.name, columns.name, coalesce(columns.dflt_value, 'NULL')
                 FROM sqlite_schema AS tables, pragma_table_xinfo(tables.name) AS columns WHERE tables.type = 'table'"""
    for file in ("lanyard.db", "storage/index.db"):
        # Even reading would leave a journal beside the fixture.
        today, stored = broker.data_dir / file, Path(shutil.copy(fixture / "data" / file, tmp_path))
        assert query(stored, columns) == query(today, columns) != []
        for table, column, default in query(today, columns):
            is_given = f"{column} IS NOT {default} AND {column} NOT IN ('', 'null', '[]', '{{}}')"
            assert query(stored, f"SELECT 1 FROM {table} WHERE {is_given}"), f"{table}.{column} has no value"


def query(file: Path, sql: str) -> list[tuple]:
    with closing(sqlite3.connect(file)) as connection:
        return connection.execute(sql).fetchall()
