"""A changed audit trail is named, and data that cannot be trusted stops the start and is left untouched."""

import json
import shutil
import socket
import subprocess

import pytest

from durability.helpers import database, lanyard, restore, verdict
from support.broker import LANYARD, Broker, run_lanyard
from support.callers import DATA
from support.replies import ok, refused
from support.waiting import PATIENCE

pytestmark = pytest.mark.slow

PAGE = 4096


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    with Broker(tmp_path_factory.mktemp("original")) as broker:
        api = broker.start()
        api.app().agent(DATA)
        for _ in range(3):
            api.edit_token()
        assert len(api.audit()) == 10
        broker.stop()
        return broker.data_dir


@pytest.fixture
def copy(broker, original):
    shutil.copytree(original, broker.data_dir)
    return broker


def doctor_folder_check(broker) -> str:
    before = broker.files()
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        env = broker.env(LANYARD_URL=f"http://127.0.0.1:{unheard.getsockname()[1]}", LANYARD_LISTEN="127.0.0.1:0")
        report = run_lanyard("doctor", "--json", "--data-dir", str(broker.data_dir), env=env).stdout
    assert broker.files() == before
    return next(check["detail"] for check in json.loads(report)["checks"] if check["name"] == "data folder")


def test_an_untouched_trail_verifies_up_to_its_last_hash(copy):
    api = copy.start()
    found = verdict(api)
    assert (found.pop("archived"), found.pop("archived_hash")) == (0, None)
    assert found == {"intact": True, "verified": 11, "hash": api.last_event()["hash"], "first_fault": None}
    assert lanyard(copy, "audit", "verify").returncode == 0


TAMPERING = {
    "a changed word": ("UPDATE audit SET record = json_set(record, '$.detail', 'x') WHERE number >= 4", 4, "altered"),
    "a changed time": ("UPDATE audit SET at = 0 WHERE number = 5", 5, "altered"),
    "a changed hash": ("UPDATE audit SET hash = zeroblob(32) WHERE number = 10", 10, "altered"),
    "a short link": ("UPDATE audit SET prev_hash = x'00' WHERE number = 2", 2, "altered"),
    "an event before the first": ("INSERT INTO audit VALUES (0, '{}', 0, x'', x'')", 1, "altered"),
    "the first gone": ("DELETE FROM audit WHERE number = 1", 1, "missing"),
    "one gone": ("DELETE FROM audit WHERE number = 6", 6, "missing"),
    "one gone, and the gap closed": (
        "DELETE FROM audit WHERE number = 6; UPDATE audit SET number = number - 1 WHERE number > 6",
        6,
        "altered",
    ),
    "the end cut off": ("DELETE FROM audit WHERE number > 7", 8, "missing"),
    "all gone": ("DELETE FROM audit", 1, "missing"),
}


@pytest.mark.parametrize(("sql", "number", "kind"), TAMPERING.values(), ids=TAMPERING)
def test_verify_names_the_first_event_at_fault(copy, sql, number, kind):
    with database(copy) as stored:
        stored.executescript(sql)
    copy.start()
    result = lanyard(copy, "audit", "verify", "--json")
    found = json.loads(result.stdout)
    assert (result.returncode, found["intact"], found["verified"]) == (1, False, number - 1)
    assert found["first_fault"] == {"id": f"evt-{number:06}", "kind": kind}


def test_an_end_cut_off_under_a_running_broker_shows_before_any_new_event(copy):
    api = copy.start()
    assert verdict(api)["intact"]
    with database(copy) as stored:
        stored.execute("DELETE FROM audit WHERE number > 9")
    assert verdict(api)["first_fault"] == {"id": "evt-000010", "kind": "missing"}


def test_a_ruined_page_of_a_trail_too_long_to_check_at_the_start_is_named_by_verify(copy):
    api = copy.start()
    for _ in range(60):
        api.edit_token()
    copy.stop()
    with database(copy) as stored:
        # Free pages, which make the file as large as a long trail would.
        stored.executescript("CREATE TABLE ballast AS SELECT zeroblob(17 << 20); DROP TABLE ballast")
        (record,) = stored.execute("SELECT record FROM audit WHERE number = 30").fetchone()
    with (copy.data_dir / "lanyard.db").open("r+b") as file:
        file.seek(file.read().index(record.encode()) // PAGE * PAGE)
        file.write(b"\xff" * PAGE)

    found = verdict(copy.start())
    assert (found["first_fault"]["kind"], 10 < found["verified"] < 30) == ("altered", True)


def test_an_unreadable_event_is_marked_in_its_place_and_stops_no_list_or_export(copy):
    with database(copy) as stored:
        stored.execute("UPDATE audit SET record = '{}' WHERE number = 6")
    listed = copy.start().audit()
    assert [event["id"] for event in listed if event["event_type"] == "event_unreadable"] == ["evt-000006"]
    export = lanyard(copy, "audit", "export")
    assert (export.returncode, "evt-000006" in export.stderr) == (1, True)
    assert [json.loads(line) for line in export.stdout.splitlines()][: len(listed)] == listed


def test_a_broken_trail_is_backed_up_and_restored_as_it_is_with_a_warning(copy):
    with database(copy) as stored:
        stored.execute("DELETE FROM audit WHERE number = 6")
    copy.start()
    file = copy.home / "backup"
    made = lanyard(copy, "backup", file)
    copy.stop()
    for result in (made, restore(copy, file, "--replace")):
        assert (result.returncode, "audit trail is broken: evt-000006 is missing" in result.stderr) == (0, True)
    assert verdict(copy.start())["first_fault"] == {"id": "evt-000006", "kind": "missing"}


@pytest.mark.parametrize("kind", ["gate", "secret", "storage secret"])
def test_a_deleted_sealed_row_stops_the_start_until_a_person_accepts_the_loss(copy, kind):
    api = copy.start()
    ok(api.admin.put("/v1/secrets/key", value="the value"))
    ok(api.admin.put("/v1/gates/shop", kind="http", url="http://127.0.0.1:0"))
    copy.stop()
    with database(copy) as stored:
        assert stored.execute("DELETE FROM sealed_records WHERE kind = ?", [kind]).rowcount == 1
    assert f"has lost {kind}/" in copy.refuses_to_start()
    assert f"has lost {kind}/" in doctor_folder_check(copy)

    api = copy.start(LANYARD_ACCEPT_LOST_RECORDS="true")
    assert f"{kind}/" in api.last_event(event_type="records_lost")["detail"]
    assert ("had no storage secret" in copy.stderr) == (kind == "storage secret")
    copy.stop()
    assert len(copy.start().audit(event_type="records_lost")) == 1


def test_a_second_broker_is_refused_even_with_the_lock_file_deleted(copy):
    api = copy.start()
    (copy.data_dir / "lanyard.lock").unlink()
    second = run_lanyard("serve", *copy.flags, env=copy.env())
    assert (second.returncode, "in use" in second.stderr) == (1, True), second.stderr
    assert api.revoke("all") > 0


def test_an_export_by_time_gets_the_events_on_each_side_of_an_unreadable_one(copy):
    trail = copy.start().audit()
    with database(copy) as stored:
        stored.execute("UPDATE audit SET record = '{}' WHERE number = 8")
    for flag, edge, expected in [("--until", trail[6], trail[:7]), ("--since", trail[8], trail[8:])]:
        result = lanyard(copy, "audit", "export", flag, edge["timestamp"])
        assert result.returncode == 0, result.stderr
        assert [json.loads(line) for line in result.stdout.splitlines()][: len(expected)] == expected


def test_a_list_that_meets_an_unreadable_ended_credential_says_that_the_database_is_damaged(copy):
    with database(copy) as stored:
        stored.execute("UPDATE nodes SET record = '{}', retired_at = 1 << 62 WHERE kind = 'agent'")
    assert "damaged" in refused(copy.start().admin.get("/v1/credentials"), 500, "internal_error")


def test_an_old_signing_key_does_not_stand_in_for_a_lost_new_one(copy):
    kid = ok(copy.start().admin.post("/v1/admin/signing-key"), 201)["kid"]
    copy.stop()
    with database(copy) as stored:
        assert stored.execute("DELETE FROM sealed_records WHERE name = ?", [kid]).rowcount == 1
    assert "signing key is gone" in copy.refuses_to_start()


REFUSED_ROWS = {
    "a newer format": ("PRAGMA user_version = 1000", "newer version"),
    "another program's": ("PRAGMA user_version = 0", "another program"),
    "no vault": ("DELETE FROM vault", "vault is gone"),
    "no sealed records": ("DELETE FROM sealed_records", "signing key is gone"),
    "an unreadable vault": ("UPDATE vault SET record = '{}'", "damaged"),
    "an unreadable node": ("UPDATE nodes SET record = '{}' WHERE kind = 'app'", "damaged"),
    "a renamed sealed record": ("UPDATE sealed_records SET name = 'other'", "altered"),
    "no list of records": ("DELETE FROM sealed_names", "list of records"),
    "a missing table": ("DROP TABLE denied_jtis", "damaged"),
    "no sealed end": ("DELETE FROM audit_head", "audit trail"),
    "an end moved back": (
        "DELETE FROM audit WHERE number > 7;"
        "UPDATE audit_head SET number = 7, hash = (SELECT hash FROM audit WHERE number = 7)",
        "audit trail",
    ),
    "an event past the end": ("INSERT INTO audit VALUES (11, '{}', 0, x'', x'')", "audit trail"),
}


@pytest.mark.parametrize(("sql", "named"), REFUSED_ROWS.values(), ids=REFUSED_ROWS)
def test_bad_rows_stop_the_start(copy, sql, named):
    with database(copy) as stored:
        stored.executescript(sql)
    complaint = copy.refuses_to_start()
    assert named in complaint
    assert "left untouched" in complaint
    assert named in doctor_folder_check(copy)


def test_a_first_start_without_room_says_so_and_can_be_repeated(broker):
    command = ["sh", "-c", 'ulimit -f 1 && exec "$@"', "sh", LANYARD, "serve", *broker.flags]
    result = subprocess.run(command, env=broker.env(), capture_output=True, text=True, timeout=PATIENCE, check=False)
    assert result.returncode == 1
    assert "tables could not be set up: disk I/O error. Check that its disk has room" in result.stderr
    assert verdict(broker.start())["intact"]


REFUSED_FILES = {
    "noise": lambda content: bytes(reversed(content)),
    "cut in half": lambda content: content[: len(content) // 2],
    "cut to nothing": lambda _: b"",
    "a ruined page": lambda content: content[: 2 * PAGE] + b"\xff" * PAGE + content[3 * PAGE :],
}


@pytest.mark.parametrize("spoil", REFUSED_FILES.values(), ids=REFUSED_FILES)
def test_a_bad_file_stops_the_start(copy, spoil):
    file = copy.data_dir / "lanyard.db"
    file.write_bytes(spoil(file.read_bytes()))
    complaint = copy.refuses_to_start()
    assert "damaged" in complaint
    assert "lanyard restore" in complaint


def corrupt(file):
    with file.open("r+b") as journal:
        journal.seek(200)
        journal.write(b"XXXX")


LOST_COMMITS = {
    "a ruined journal": lambda folder, _: corrupt(folder / "lanyard.db-wal"),
    "a deleted journal": lambda folder, _: (folder / "lanyard.db-wal").unlink(),
    "a journal with no database": lambda folder, _: (folder / "lanyard.db").unlink(),
    "no database at all": lambda folder, _: [file.unlink() for file in folder.glob("lanyard.db*")],
    "an older database": lambda folder, older: (
        (folder / "lanyard.db-wal").unlink(),
        shutil.copy(older / "lanyard.db", folder),
    ),
}


@pytest.mark.parametrize("lose", LOST_COMMITS.values(), ids=LOST_COMMITS)
def test_a_revocation_is_never_undone_in_silence(copy, original, lose):
    assert copy.start().revoke("all", "") > 0
    copy.kill()
    lose(copy.data_dir, original)
    assert "damaged" in lanyard(copy, "doctor", "--data-dir", copy.data_dir).stdout
    assert "damaged" in copy.refuses_to_start()


def test_a_person_can_accept_the_loss(copy):
    copy.start().app()
    copy.kill()
    (copy.data_dir / "lanyard.db-wal").unlink()
    assert "delete lanyard.lock" in copy.refuses_to_start()
    (copy.data_dir / "lanyard.lock").unlink()
    assert len(copy.start().credentials(kind="app")) == 1


def test_a_folder_without_its_database_starts_afresh_only_once_its_lock_is_gone_too(copy):
    for file in copy.data_dir.glob("lanyard.db*"):
        file.unlink()
    assert "gone or empty" in copy.refuses_to_start()
    assert not (copy.data_dir / "lanyard.db").exists()

    (copy.data_dir / "lanyard.lock").unlink()
    # A first start that fails leaves an empty database, which is not damage.
    assert "LANYARD_PASSPHRASE" in lanyard(copy, "serve", *copy.flags, LANYARD_PASSPHRASE=None).stderr
    assert copy.start().credentials(kind="app") == []


def test_newer_data_that_a_crash_left_in_the_journal_is_left_there(copy, original, tmp_path):
    with database(copy) as stored:
        stored.execute("PRAGMA user_version = 1000")
        shutil.copytree(copy.data_dir, tmp_path / "crashed")
    shutil.rmtree(copy.data_dir)
    (tmp_path / "crashed").rename(copy.data_dir)

    assert copy.files()["lanyard.db"] == (original / "lanyard.db").read_bytes()
    assert "newer version" in copy.refuses_to_start()
