"""A backup opens anywhere with its passphrase, a restore revives nothing, and a bad file changes nothing."""

import json
import random
import resource
import stat
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from docs import manual
from durability.helpers import (
    BACKUP_PASSPHRASE,
    STORAGE,
    back_up,
    lanyard,
    opens_storage,
    restore,
    s3,
    storage_token,
    verdict,
)
from support.broker import ADMIN_SECRET, LANYARD, Broker
from support.callers import DATA
from support.keyring import Keyring
from support.people import add_member, add_person
from support.replies import ok, refused
from support.sample_tree import EVERYTHING, SampleTree
from support.waiting import PATIENCE, wait_for

pytestmark = pytest.mark.slow

# A piece of the file: a nonce, a mebibyte and a tag.
PIECE = 12 + 2**20 + 16


def restored(broker, file, *flags, **variables) -> dict:
    result = restore(broker, file, *flags, **variables)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def scratch(broker) -> list:
    return list(broker.data_dir.glob("lanyard.scratch-*"))


@pytest.fixture(scope="module")
def large(tmp_path_factory) -> bytes:
    """A backup of three pieces."""
    with Broker(tmp_path_factory.mktemp("large")) as broker:
        api = broker.start()
        for number in range(18):
            ok(api.admin.put(f"/v1/secrets/s{number}", value="x" * 65_000))
        content = back_up(broker).read_bytes()
    assert 2 * PIECE < len(content) < 3 * PIECE
    return content


@pytest.fixture(scope="module")
def occupied(tmp_path_factory):
    with Broker(tmp_path_factory.mktemp("occupied")) as broker:
        broker.start().app()
        broker.kill()
        yield broker


def test_a_backup_opens_on_a_machine_with_another_keyring(broker, keyring, tmp_path_factory):
    api = broker.start(LANYARD_PASSPHRASE=None, **keyring.env)
    app = api.app(name="a telling name")
    ok(api.admin.put("/v1/secrets/key", value="a-stored-secret"))
    gate = ok(api.admin.put("/v1/gates/g", kind="http", url=api.url, headers={"X-Key": "{{secret:key}}"}))
    file = back_up(broker)
    trail = api.audit()
    broker.stop()
    keyring.empty()

    assert stat.S_IMODE(file.stat().st_mode) == 0o600
    assert not any(text in file.read_bytes() for text in (b"a telling name", b"a-stored-secret", b"SQLite"))
    with Keyring() as another, Broker(tmp_path_factory.mktemp("elsewhere")) as there:
        variables = {"LANYARD_PASSPHRASE": None, **another.env}
        assert [listed["name"] for listed in restored(there, file, **variables)["apps"]] == ["a telling name"]
        assert (another.count_items(), keyring.count_items()) == (1, 0)
        assert stat.S_IMODE((there.data_dir / "lanyard.db").stat().st_mode) == 0o600

        api = there.start(**variables)
        assert replace(app, http=api.http).log_in().agent(DATA).is_valid()
        assert ok(api.admin.get("/v1/gates/g")) == gate
        assert ok(api.admin.get("/v1/secrets"))["secrets"][0]["used_by"] == ["g"]
        assert trail[-1]["event_type"] == "backup_made"
        assert api.audit()[: len(trail)] == trail
        assert api.audit()[len(trail)]["event_type"] == "backup_restored"
        assert verdict(api)["intact"]


@pytest.mark.parametrize("shared_secret", [None, "a storage secret that another gateway knows too"], ids=bool)
def test_a_restore_brings_no_credential_back(broker, shared_secret):
    def mint() -> tuple[list[str], list[str]]:
        agent = api.app(*STORAGE).agent(*STORAGE)
        stored = [storage_token(agent), storage_token(api.admin, user="someone", owner=True)]
        return [agent.token, api.edit_token(format="opaque").token, api.admin.token], [it["token"] for it in stored]

    api = broker.start(LANYARD_STORAGE_SECRET=shared_secret)
    sample, before = SampleTree(api), mint()
    file = back_up(broker)
    after = mint()
    assert all(opens_storage(api, token) for token in before[1] + after[1])
    api.revoke("all")
    broker.kill()

    assert restored(broker, file, "--replace")["ended"] > len(EVERYTHING)
    api = broker.start(LANYARD_STORAGE_SECRET=shared_secret)
    assert sample.ended(api) == EVERYTHING
    assert not any(api.bearer(token).is_valid() for token in before[0] + after[0])
    assert not any(opens_storage(api, token) for token in before[1] + after[1])
    api.refuses(lambda: replace(sample.unused, http=api.http).ask_to_register(DATA), 401)
    assert {node["kind"] for node in api.credentials(state="live")} == {"app", "admin_token"}


def test_a_restore_forgets_the_admin_secret(broker):
    broker.start()
    file = back_up(broker)
    broker.stop()
    restored(broker, file, "--replace")
    api = broker.start(LANYARD_ADMIN_SECRET=None)
    refused(api.anyone.post("/v1/admin/auth", secret=ADMIN_SECRET), 401)
    ok(api.anyone.post("/v1/admin/auth", secret=wait_for(lambda: broker.stdout.strip(), "a new admin secret")))


def test_a_restore_replaces_only_when_told_and_keeps_what_was_there(broker, tmp_path_factory):
    api = broker.start()
    file = back_up(broker)
    later = api.app()
    owner = storage_token(api.admin, user="someone", owner=True)["token"]
    assert s3(api, owner, "PUT", "/notes").is_success
    assert s3(api, owner, "PUT", "/notes/plan", content=b"ship it").is_success
    assert "in use" in restore(broker, file, "--replace").stderr
    broker.kill()

    before = broker.files()
    result = restore(broker, file)
    assert (result.returncode, "--replace" in result.stderr, broker.files()) == (1, True, before)

    aside = broker.data_dir / restored(broker, file, "--replace")["replaced"]
    api = broker.start()
    assert ok(api.admin.get("/v1/admin/apps"))["apps"] == []
    owner = storage_token(api.admin, user="someone", owner=True)["token"]
    assert s3(api, owner, "GET", "/notes/plan").content == b"ship it"
    with Broker(tmp_path_factory.mktemp("aside")) as old:
        aside.rename(old.data_dir)
        assert old.start().bearer(later.token).is_valid()


@pytest.mark.parametrize("left", [b"not a database" * 1000, b""], ids=["noise", "nothing"])
def test_a_restore_mends_a_damaged_folder_and_keeps_the_damaged_files_as_they_were(broker, left):
    app = broker.start().app()
    file = back_up(broker)
    broker.kill()
    (broker.data_dir / "lanyard.db").write_bytes(left)
    damaged = {"lanyard.db": left, "lanyard.db-wal": broker.files()["lanyard.db-wal"]}

    aside = broker.data_dir / restored(broker, file, "--replace")["replaced"]
    assert {path.name: path.read_bytes() for path in aside.iterdir()} == damaged
    assert replace(app, http=broker.start().http).log_in().is_valid()


def test_a_restore_forgets_every_persons_secret(broker):
    api = broker.start()
    people = [add_member(api), add_person(api, "admin")]
    agent = people[0].agent(DATA)
    file = back_up(broker)
    broker.stop()
    restored(broker, file, "--replace")

    api = broker.start()
    assert not api.bearer(agent.token).is_valid()
    for person in (replace(person, http=api.http) for person in people):
        assert not person.is_valid()
        refused(person.ask_to_log_in(), 401)
        assert not ok(api.admin.get(person.path))["has_secret"]
        secret = ok(api.admin.post(f"{person.path}/secret"), 201)["secret"]
        assert replace(person, secret=secret).log_in().is_valid()


def test_a_restore_into_a_folder_whose_database_is_gone_has_nothing_to_replace(broker):
    app = broker.start().app()
    file = back_up(broker)
    broker.stop()
    (broker.data_dir / "lanyard.db").unlink()

    assert restored(broker, file)["replaced"] is None
    assert replace(app, http=broker.start().http).log_in().is_valid()


def pieces_from(content: bytes) -> int:
    return content.index(b"\n", content.index(b"\n") + 1) + 1


def flip(content: bytes, at: int) -> bytes:
    return content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]


def swap_pieces(content: bytes) -> bytes:
    first, second, third = (pieces_from(content) + number * PIECE for number in range(3))
    return content[:first] + content[second:third] + content[first:second] + content[third:]


BAD_FILES = {
    "empty": (lambda _: b"", "not a Lanyard backup"),
    "a database": (lambda _: b"SQLite format 3\0" + bytes(100_000), "not a Lanyard backup"),
    "newer": (lambda it: it.replace(b"backup 1\n", b"backup 2\n", 1), "newer"),
    "cut in its head": (lambda it: it[:100], "cut short"),
    "cut after its head": (lambda it: it[: pieces_from(it)], "cut short"),
    "cut between pieces": (lambda it: it[: pieces_from(it) + 2 * PIECE], "cut short"),
    "less its last byte": (lambda it: it[:-1], "cut short"),
    "with one more byte": (lambda it: it + b"\n", "damaged"),
    "with a flipped bit": (lambda it: flip(it, PIECE + 5000), "damaged"),
    "with pieces swapped": (swap_pieces, "damaged"),
    "with another id": (lambda it: it.replace(b'"id":"', b'"id":"0', 1), "damaged"),
    "with Windows line ends": (lambda it: it.replace(b"\n", b"\r\n"), "binary"),
    "asking for all memory": (lambda it: it.replace(b":65536,", b":4000000000,", 1), "damaged"),
    "asking for hours": (lambda it: it.replace(b'"passes":3', b'"passes":4000000', 1), "damaged"),
}


@pytest.mark.parametrize(("spoil", "named"), BAD_FILES.values(), ids=BAD_FILES)
def test_a_bad_file_is_named_and_changes_nothing(occupied, large, tmp_path, spoil, named):
    (tmp_path / "bad").write_bytes(spoil(large))
    before = occupied.files()
    result = restore(occupied, tmp_path / "bad", "--replace")
    assert (result.returncode, result.stdout) == (1, "")
    assert named in result.stderr
    assert (occupied.files(), scratch(occupied)) == (before, [])


@pytest.mark.parametrize("bad", ["empty", "newer", "less its last byte"])
@pytest.mark.parametrize("was_there", [False, True], ids=["no folder", "an empty folder"])
def test_a_refused_restore_neither_makes_nor_removes_a_folder(broker, large, bad, was_there):
    spoil, named = BAD_FILES[bad]
    (broker.home / "bad").write_bytes(spoil(large))
    if was_there:
        broker.data_dir.mkdir()
    assert named in restore(broker, broker.home / "bad").stderr
    assert (broker.data_dir.exists(), list(broker.data_dir.glob("*"))) == (was_there, [])


def test_a_refused_restore_leaves_none_of_the_folders_above_its_own(broker):
    (broker.home / "bad").write_bytes(b"")
    assert "not a Lanyard backup" in lanyard(broker, "restore", "bad", "--data-dir", "a/b/c").stderr
    assert not (broker.home / "a").exists()


def test_only_its_own_passphrase_opens_a_backup(broker, large):
    file = broker.home / "large"
    file.write_bytes(large)
    assert "passphrase is wrong" in restore(broker, file, LANYARD_BACKUP_PASSPHRASE="a mere guess").stderr
    assert not broker.data_dir.exists()
    restored(broker, file)
    assert len(ok(broker.start().admin.get("/v1/secrets"))["secrets"]) == 18


@pytest.mark.parametrize(
    ("share", "named"),
    [(0.5, "room"), (1, "could not be finished")],
    ids=["for the database", "for the ending of its credentials"],
)
def test_a_restore_that_runs_out_of_room_changes_nothing(broker, share, named):
    api = broker.start()
    for number in range(4):
        ok(api.admin.put(f"/v1/secrets/s{number}", value="x" * 65_000))
    # Ending them makes the database grow, by way of a journal that is smaller than it.
    *_, token = (api.edit_token().token for _ in range(60))
    file = back_up(broker)
    broker.stop()
    before, room = broker.files(), int(share * file.stat().st_size)
    result = subprocess.run(
        [LANYARD, "restore", file, "--data-dir", broker.data_dir, "--replace"],
        env=broker.env(LANYARD_BACKUP_PASSPHRASE=BACKUP_PASSPHRASE),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
        restore_signals=False,
        capture_output=True,
        text=True,
        timeout=PATIENCE,
        check=False,
    )
    assert (result.returncode, named in result.stderr, broker.files()) == (1, True, before), result.stderr
    assert broker.start().bearer(token).is_valid()


def test_kill_9_during_a_restore_leaves_the_old_data_or_the_restored(broker):
    api, rng = broker.start(), random.Random(5)
    revoked = api.app().agent(DATA)
    file = back_up(broker)
    api.revoke("agent", revoked.id)
    broker.stop()
    start = time.monotonic()
    restored(broker, file, "--replace")
    duration = time.monotonic() - start
    api = broker.start()

    for _ in range(4):
        later = api.app()
        broker.kill()
        command = [LANYARD, "restore", file, "--data-dir", broker.data_dir, "--replace"]
        with subprocess.Popen(command, env=broker.env(LANYARD_BACKUP_PASSPHRASE=BACKUP_PASSPHRASE)) as restoring:
            # Most of the time goes into key derivation, and the swap comes last.
            time.sleep(duration * rng.uniform(0.6, 1.05))
            restoring.kill()
        api = broker.start()
        assert api.bearer(later.token).is_valid() == api.admin.get(later.path).is_success
        assert not api.bearer(revoked.token).is_valid()
        assert verdict(api)["intact"]
        assert scratch(broker) == []


def test_a_backup_under_load_is_of_one_commit(broker):
    api = broker.start()
    answered = {api.edit_token().id}
    with ThreadPoolExecutor(1) as pool:
        backup = pool.submit(back_up, broker)
        while not backup.done():
            api.edit_token()
    broker.stop()

    restored(broker, backup.result(), "--replace")
    api = broker.start()
    kept = {node["id"] for node in api.credentials(kind="edit_token")}
    assert answered <= kept == {event["node_id"] for event in api.audit(event_type="edit_token_issued")}
    assert verdict(api)["intact"]


def test_a_backup_that_cannot_be_made_leaves_no_file(broker):
    api = broker.start()
    for passphrase, named in [("short", "8 characters"), ("two lines\nof text", "line break")]:
        assert named in refused(api.admin.post("/v1/admin/backup", passphrase=passphrase), 400)
    assert api.audit(event_type="backup_made") == []
    with broker.failing_disk():
        assert "room" in refused(api.admin.post("/v1/admin/backup", passphrase=BACKUP_PASSPHRASE), 500)
        assert lanyard(broker, "backup", "out").returncode == 1
    assert not (broker.home / "out").exists()
    assert scratch(broker) == []


def test_a_data_folder_whose_name_is_not_utf_8_is_backed_up(tmp_path):
    home = tmp_path / "caf\udce9"
    home.mkdir()
    with Broker(home) as broker:
        reply = broker.start().admin.post("/v1/admin/backup", passphrase=BACKUP_PASSPHRASE)
        assert (reply.status_code, len(reply.content) > 50_000) == (200, True)


def test_the_manuals_examples(broker):
    url, path = broker.start().url, f"{LANYARD.parent}:/usr/bin:/bin"
    env = broker.env(LANYARD_URL=url, LANYARD_BACKUP_PASSPHRASE=BACKUP_PASSPHRASE, PATH=path)
    manual.run(manual.examples("docs/upkeep.md"), env, {})
    assert (broker.home / "restored" / "lanyard.db").stat().st_size > 0
